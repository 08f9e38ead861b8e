//! A sheet as text: aligned for a terminal, as Markdown, or as JSON.

use comfy_table::{CellAlignment, Table, presets};

use crate::io::{Cell, Sheet};

pub fn aligned(sheet: &Sheet) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(&sheet.columns);
    table.add_rows(sheet.rows.iter().map(|row| row.iter().map(|cell| printable(&cell.to_string()))));
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        if sheet.rows.iter().any(|row| row[index].number().is_some()) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.trim_fmt()
}

pub fn markdown(sheet: &Sheet) -> String {
    let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
    let text = |cell: &Cell| markdown_text(&cell.to_string());
    let numeric = |index: usize| sheet.rows.iter().any(|row| row[index].number().is_some());
    let rule = (0..sheet.columns.len()).map(|index| if numeric(index) { "---:" } else { "---" }.into()).collect();
    let head = [sheet.columns.iter().map(|&name| name.into()).collect(), rule];
    head.into_iter()
        .chain(sheet.rows.iter().map(|row| row.iter().map(text).collect()))
        .map(line)
        .collect::<Vec<_>>()
        .join("\n")
}

pub fn markdown_text(text: &str) -> String {
    let escape = |c: char| if "\\`*_[]<>|&~".contains(c) { format!("\\{c}") } else { c.into() };
    printable(text).chars().map(escape).collect()
}

/// A user's text without the control characters that a terminal would obey, and that XML forbids.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || ['\u{fffe}', '\u{ffff}'].contains(&c), "\u{fffd}")
}

/// An object for each row.
pub fn json(sheet: &Sheet) -> Vec<serde_json::Value> {
    let object =
        |row: &Vec<Cell>| sheet.columns.iter().zip(row).map(|(&name, cell)| (name, serde_json::json!(cell))).collect();
    sheet.rows.iter().map(object).collect()
}
