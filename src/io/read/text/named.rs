//! Reads a small table by its columns' names.

use std::path::Path;
use std::str::FromStr;

use super::Text;
use super::rows::{Rows, Sample};
use crate::error::{Error, Result};
use crate::io::formula::unguard;
use crate::io::read::quoted;

/// One row.
pub struct Fields<'a> {
    names: &'a [String],
    row: &'a Rows<'a>,
}

/// Gives each row to `take`, whose complaint is put at that row's line.
pub fn read_table(path: &Path, required: &[&str], mut take: impl FnMut(&Fields) -> Result<(), String>) -> Result<()> {
    let mut text = Text::open(path)?;
    let start = text.rest().map_err(Error::io(path, "read it"))?;
    let wanted = required.join(",");
    let spelled = |name: &str| name.trim_start_matches('\u{feff}').to_lowercase().replace([' ', '-'], "_");
    let is_header = |row: &Vec<String>| required.iter().all(|&name| row.iter().any(|found| spelled(found) == name));
    let found =
        Sample::each(start, None).find_map(|sample| Some((sample.separator, sample.rows.iter().position(is_header)?)));
    let (separator, titles) = found.unwrap_or((b',', 0));

    let mut rows = Rows::new(text, path, separator);
    for _ in 0..=titles {
        if !rows.advance()? {
            return Err(Error::input(path.display(), format!("this file is empty; give a header with {wanted}")));
        }
    }
    let names: Vec<_> = rows.fields().map(spelled).collect();
    if let Some(missing) = required.iter().find(|&&name| !names.iter().any(|found| found == name)) {
        return Err(
            rows.fault(format!("the header, {}, lacks {missing}; it must name {wanted}", quoted(&names.join(","))))
        );
    }
    if let Some(index) =
        (0..names.len()).find(|&index| !names[index].is_empty() && names[..index].contains(&names[index]))
    {
        return Err(rows.fault(format!("two columns are called {}; rename one", quoted(&names[index]))));
    }
    while rows.advance()? {
        if rows.len() < names.len() || rows.overflows(names.len()) {
            let found = rows.len();
            let expected = names.len();
            return Err(rows.fault(format!("this row has {found} fields and the header {expected}; mend the row")));
        }
        if !rows.fields().zip(&names).all(|(field, name)| spelled(field) == *name) {
            take(&Fields { names: &names, row: &rows }).map_err(|problem| rows.fault(problem))?;
        }
    }
    Ok(())
}

impl Fields<'_> {
    /// Empty if there is no such column.
    pub fn get(&self, name: &str) -> &str {
        self.names.iter().position(|found| found == name).map_or("", |index| unguard(self.row.get(index)))
    }

    pub fn parse<T: FromStr>(&self, name: &str, kind: &str) -> Result<Option<T>, String> {
        let text = self.get(name);
        let number = || text.replace(',', ".").parse().map_err(|_| format!("{name} is {}; give {kind}", quoted(text)));
        (!text.is_empty()).then(number).transpose()
    }

    /// Data frames write a whole number as `3.0` when its column has gaps.
    pub fn whole(&self, name: &str) -> Result<Option<usize>, String> {
        match self.parse::<f64>(name, "a whole number")? {
            Some(number) if number < 0.0 || number.fract() != 0.0 => {
                Err(format!("{name} is {number}; give a whole number of 0 or more"))
            }
            number => Ok(number.map(|number| number as usize)),
        }
    }
}
