//! A table's first rows as text, from which its columns are judged.

use super::columns::Columns;
use super::record;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::movement::Motion;
use crate::io::read::values::is_missing;
use crate::io::read::values::time::{self, Time};
use crate::trajectory::{Clock, Fix};

/// So many rows show what kind of values a column has.
pub const FEW_ROWS: usize = 20;
/// So many show how things move.
pub const MANY_ROWS: usize = 1000;

/// A column's values are fetched only if a question needs them.
pub struct Head<'a> {
    /// The table's own names, and then those of the `key=value` folders above it.
    pub names: Vec<String>,
    pub width: usize,
    /// The value that each of those folders gives.
    pub constants: Vec<String>,
    fetch: &'a dyn Fn(usize, usize) -> Vec<String>,
}

/// The first rows that have a position.
pub struct Points {
    pub motion: Motion,
    pub rows: Vec<usize>,
    pub fixes: Vec<Fix>,
}

/// A table's names with those of the folders that it lacks, and the folders' values.
pub fn with_partitions(own: &[String], partitions: &[(String, String)]) -> (Vec<String>, Vec<String>) {
    let (keys, values): (Vec<_>, _) = partitions.iter().filter(|(key, _)| !own.contains(key)).cloned().unzip();
    ([own, &keys].concat(), values)
}

impl<'a> Head<'a> {
    /// `fetch` gives up to so many values of a column.
    pub fn new(own: &[String], builder: &TrajectoryBuilder, fetch: &'a dyn Fn(usize, usize) -> Vec<String>) -> Self {
        let partitions = if own.is_empty() { &[] } else { &builder.source.partitions[..] };
        let (names, constants) = with_partitions(own, partitions);
        Self { names, width: own.len(), constants, fetch }
    }

    pub fn values(&self, column: usize, rows: usize) -> Vec<String> {
        match column.checked_sub(self.width) {
            Some(folder) => vec![self.constants[folder].clone(); rows],
            None => (self.fetch)(column, rows),
        }
    }

    /// Whether a column's first few values all pass a test. Missing ones do not count, but one must be there.
    pub fn are_all(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let mut values = self.values(column, FEW_ROWS);
        values.retain(|value| !is_missing(value));
        !values.is_empty() && values.iter().all(|value| test(value))
    }

    /// The columns that have no role, or only that of a stand-in.
    pub fn unused(&self, columns: &Columns) -> Vec<usize> {
        let stand_ins = [columns.labels.title, columns.labels.spare_id];
        let is_used = |&index: &usize| columns.used().any(|used| used == index) && !stand_ins.contains(&Some(index));
        (0..self.names.len()).filter(|index| !is_used(index)).collect()
    }

    /// The rows as these columns would read them. A time that is in doubt takes either reading.
    pub fn points(&self, columns: &Columns, builder: &TrajectoryBuilder) -> Points {
        let mut held = vec![Vec::new(); self.names.len()];
        let labels = &columns.labels;
        let signs = columns.notation.hemispheres.into_iter().flatten();
        for index in columns.indices().iter().copied().chain(labels.time).chain(labels.date).chain(signs) {
            held[index] = self.values(index, MANY_ROWS);
        }
        let mut clock = Clock::Numbers;
        let point = |row: usize| {
            let field = |index: usize| held[index].get(row).map_or("", String::as_str);
            let position = record::point(columns, builder.decimal_mark, field)?;
            let text = record::time(labels, field);
            let time = match time::parse(&text, builder.options.time_format.as_ref(), builder.decimal_mark) {
                Some(Time::Number(number)) => number,
                Some(Time::Date(at) | Time::OfDay(at) | Time::Either([Some(at), _] | [_, Some(at)])) => {
                    clock = Clock::Dates;
                    at
                }
                _ => f64::NAN,
            };
            Some((row, Fix { position, time }))
        };
        let (rows, fixes): (_, Vec<_>) = (0..held[columns.indices()[0]].len()).filter_map(point).unzip();
        Points { motion: Motion::new(columns.coordinates, Some(clock), &fixes), rows, fixes }
    }

    /// What these columns hold in the row of each point, joined.
    pub fn labels(&self, columns: &[usize], points: &Points) -> Vec<String> {
        let held: Vec<_> = columns.iter().map(|&column| self.values(column, MANY_ROWS)).collect();
        let label = |&row: &usize| held.iter().filter_map(|values| values.get(row)).cloned().collect::<Vec<_>>();
        points.rows.iter().map(|row| label(row).join(record::ID_JOINER)).collect()
    }
}

/// The places in `labels` of each distinct one, in the order in which they first come.
pub fn groups(labels: &[String]) -> Vec<Vec<usize>> {
    let mut numbers = std::collections::HashMap::new();
    let mut groups = Vec::<Vec<_>>::new();
    for (place, label) in labels.iter().enumerate() {
        let number = *numbers.entry(label).or_insert(groups.len());
        groups.resize(numbers.len(), Vec::new());
        groups[number].push(place);
    }
    groups
}
