//! What each column of a table holds.

use super::names::Name;
use super::options::Roles;
use super::values::time::TimeNotation;
use crate::trajectory::System;

/// What an id's name says that it stands for.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum IdKind {
    #[default]
    Trip,
    Vehicle,
    /// As `id`, which may only number the rows.
    Bare,
    /// As `track` and `tag`, which may be a heading or a flag.
    Code,
}

/// Which column holds what, and how its values are written.
#[derive(Clone, Default)]
pub struct Columns {
    /// The table's own names, if it has any, and then those of the `key=value` folders above it, with their values.
    pub names: Vec<Name>,
    pub constants: Vec<String>,
    /// What the user has said of them.
    pub roles: Roles,
    /// The two axes, or one column with a point or a whole trajectory in each row.
    pub position: Vec<usize>,
    pub system: System,
    /// The code of that system, if the values state it.
    pub srid: u32,
    pub is_latitude_first: bool,
    /// The units in a degree, if that is not 1.
    pub scale: Option<f64>,
    /// The columns that may say west, and south.
    pub hemispheres: Option<[usize; 2]>,
    pub polyline_decimals: u32,
    /// Whether points are only markers, beside lines.
    pub has_markers: bool,
    /// The id is these columns joined. With none, the file is one trajectory. A check may have added the first few.
    pub id: Vec<usize>,
    pub added_ids: usize,
    pub id_kind: IdKind,
    pub has_integer_ids: bool,
    /// The first of these that has a value names a whole trajectory with no id.
    pub titles: Vec<usize>,
    /// One column each, or the hour, minute and second, and the year, month and day.
    pub time: Vec<usize>,
    pub date: Vec<usize>,
    pub has_clock_parts: bool,
    /// Whether `time` only orders the points.
    pub is_sequence: bool,
    pub notation: TimeNotation,
    /// The column for each that a survey asks for, if the table has it.
    pub surveyed: Vec<Option<usize>>,
}

impl Columns {
    /// The columns that hold no position, id or time. A date may be a part of an id as well.
    pub fn spare(&self) -> impl Iterator<Item = usize> {
        let used = [&self.position, &self.id, &self.time];
        (0..self.names.len()).filter(move |index| !used.iter().any(|used| used.contains(index)))
    }

    /// Some columns as the option `columns` takes them. Without names, they are counted from 1.
    pub fn spell(&self, indices: &[usize]) -> String {
        let name =
            |&index: &usize| self.names.get(index).map_or(format!("column {}", index + 1), |name| name.text.clone());
        if indices.is_empty() { "-".into() } else { indices.iter().map(name).collect::<Vec<_>>().join("+") }
    }

    pub fn describe(&self) -> String {
        let role = |role: &str, indices: &[usize]| indices.first().map(|_| format!("{role}={}", self.spell(indices)));
        let id = role("id", &self.id).or(Some("no id".into()));
        let time = role(if self.is_sequence { "sequence" } else { "t" }, &self.time);
        let labels = [id, role("date", &self.date), time.or(self.date.is_empty().then(|| "no time".into()))];
        let shape = [if self.is_latitude_first { "latlon" } else { "geometry" }; 2];
        let position = if self.position.len() == 2 { self.system.external().names() } else { shape };
        let position = position.iter().zip(&self.position).map(|(name, &index)| role(name, &[index]));
        labels.into_iter().chain(position).flatten().collect::<Vec<_>>().join(", ")
    }
}
