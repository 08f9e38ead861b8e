//! The report on how the input was interpreted, and what was left out.

use std::collections::{BTreeMap, BTreeSet};

use crate::listing::first_few;
use crate::search::Lineage;

/// A count of rows, files or shapes that were not used, with the first as an example.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    /// How many there were.
    pub count: usize,
    /// The first one's location, and the reason.
    pub(super) first: Option<(String, String)>,
}

/// How the input was interpreted, and what was left out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadReport {
    /// A description of each format that was read, with its columns.
    pub(super) formats: BTreeSet<String>,
    /// How many files were read.
    pub files: usize,
    /// The rows and points that had no usable position or id.
    pub left_out: Tally,
    /// The files in folders that held no trajectories.
    pub passed_over: Tally,
    /// The skipped files in no known format, and the files in unsupported formats, by their message.
    unrecognized: Tally,
    unsupported: BTreeMap<String, Tally>,
    /// The areas, and the markers beside lines.
    pub other_shapes: Tally,
    /// How many trajectories there were before they were cut at pauses, if they were.
    pub cut_from: Option<usize>,
    /// For each in-memory input, the index of its id column, if it was a table with one.
    #[doc(hidden)]
    pub id_columns: Vec<Option<usize>>,
    /// The lineage inherited from any stored indexes among the inputs.
    pub(crate) lineage: Lineage,
    pub(crate) hints: Vec<String>,
}

impl Tally {
    pub(super) fn add(&mut self, count: usize, first: impl FnOnce() -> (String, String)) {
        self.count += count;
        self.first.get_or_insert_with(first);
    }

    pub(super) fn merge(&mut self, later: Self) {
        later.first.into_iter().for_each(|first| self.add(later.count, || first));
    }

    /// Describes the first, as in "d.csv:4: latitude 400 is out of range".
    pub fn example(&self) -> Option<String> {
        self.first.as_ref().map(|(location, reason)| format!("{location}: {reason}"))
    }
}

impl ReadReport {
    pub(crate) fn of_index() -> Self {
        Self::default().with_index()
    }

    /// Counts one stored index among what was read.
    pub(super) fn with_index(mut self) -> Self {
        self.formats.insert("an index".into());
        self.files += 1;
        self
    }

    pub(super) fn skip_file(&mut self, location: String, reason: String, is_known_format: bool) {
        let kind =
            if is_known_format { self.unsupported.entry(reason.clone()).or_default() } else { &mut self.unrecognized };
        for tally in [kind, &mut self.passed_over] {
            tally.add(1, || (location.clone(), reason.clone()));
        }
    }

    /// The file that best explains why a folder gave nothing, with its reason.
    pub(super) fn best_skip_reason(&self) -> Option<&(String, String)> {
        self.unsupported.values().next().unwrap_or(&self.passed_over).first.as_ref()
    }

    /// Describes the first few file formats that were read, with their columns.
    pub fn form(&self) -> String {
        first_few(&self.formats, 4, "; ")
    }

    /// Says what was left out, and what may have been misread.
    pub fn warnings(&self) -> Vec<String> {
        let tallies = [
            (&self.left_out, ["bad row was left out", "bad rows were left out"]),
            (
                &self.unrecognized,
                ["file with no trajectories was passed over", "files with no trajectories were passed over"],
            ),
            (
                &self.other_shapes,
                ["shape that is not a trajectory was passed over", "shapes that are not trajectories were passed over"],
            ),
        ];
        let unread = self.unsupported.values().map(|tally| (tally, ["file was not read", "files were not read"]));
        let told = tallies.into_iter().chain(unread).filter_map(|(tally, [one, many])| {
            match (tally.count, tally.example()?) {
                (1, example) => Some(format!("1 {one}: {example}")),
                (count, example) => Some(format!("{count} {many}. The first is {example}")),
            }
        });
        told.chain(self.hints.iter().cloned()).collect()
    }
}
