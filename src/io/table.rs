//! Reads a small table by its columns' names.

use std::path::Path;
use std::str::FromStr;

use super::delimited::Rows;
use super::{quoted, sheet};
use crate::error::{Error, Result};

/// One row.
pub struct Fields<'a> {
    names: &'a [String],
    row: &'a csv::StringRecord,
}

/// Gives each row to `take`, whose complaint is put at that row's line.
pub fn read_table(path: &Path, required: &[&str], mut take: impl FnMut(&Fields) -> Result<(), String>) -> Result<()> {
    let mut rows = Rows::new(super::open(path)?, path)?;
    let wanted = required.join(",");
    if !rows.advance()? {
        return Err(Error::input(path.display(), format!("this file is empty; give a header with {wanted}")));
    }
    let names: Vec<_> = rows.row.iter().map(|name| name.trim().to_lowercase()).collect();
    if let Some(missing) = required.iter().find(|&&name| !names.iter().any(|found| found == name)) {
        return Err(
            rows.fault(format!("the header, {}, lacks {missing}; it must name {wanted}", quoted(&names.join(","))))
        );
    }
    if let Some(place) =
        (0..names.len()).find(|&place| !names[place].is_empty() && names[..place].contains(&names[place]))
    {
        return Err(rows.fault(format!("two columns are called {}; rename one", quoted(&names[place]))));
    }
    while rows.advance()? {
        if rows.row.len() != names.len() {
            let (found, expected) = (rows.row.len(), names.len());
            return Err(rows.fault(format!("this row has {found} fields and the header {expected}; mend the row")));
        }
        take(&Fields { names: &names, row: &rows.row }).map_err(|problem| rows.fault(problem))?;
    }
    Ok(())
}

impl Fields<'_> {
    /// Empty if there is no such column.
    pub fn get(&self, name: &str) -> &str {
        self.names.iter().position(|found| found == name).map_or("", |place| sheet::unguard(self.row[place].trim()))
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
