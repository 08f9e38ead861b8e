//! What was understood of the files, and what was left out.

use std::collections::BTreeSet;

/// How many there were of something, and the first with its location and reason.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub count: usize,
    pub first: Option<(String, String)>,
}

#[derive(Clone, Debug, Default)]
pub struct ReadReport {
    /// Each form that was met, with its columns.
    pub forms: BTreeSet<String>,
    pub files: usize,
    /// Rows and points with no usable position or id.
    pub left_out: Tally,
    /// Files in folders that hold no trajectories.
    pub passed_over: Tally,
    /// Areas, and markers beside lines.
    pub other_shapes: Tally,
    /// How many trajectories there were before they were cut at pauses.
    pub cut_from: Option<usize>,
    pub hints: Vec<String>,
}

impl Tally {
    pub(super) fn add(&mut self, first: impl FnOnce() -> (String, String)) {
        self.count += 1;
        self.first.get_or_insert_with(first);
    }

    /// As in "d.csv:4: latitude 400 is out of range".
    pub fn example(&self) -> Option<String> {
        self.first.as_ref().map(|(location, reason)| format!("{location}: {reason}"))
    }
}

impl ReadReport {
    pub(super) fn of_index() -> Self {
        Self { forms: ["an index".into()].into(), files: 1, ..Self::default() }
    }

    /// The first few forms.
    pub fn form(&self) -> String {
        const SHOWN: usize = 4;
        let more = (self.forms.len() > SHOWN).then(|| format!("and {} more", self.forms.len() - SHOWN));
        self.forms.iter().take(SHOWN).cloned().chain(more).collect::<Vec<_>>().join("; ")
    }

    pub fn warnings(&self) -> Vec<String> {
        let tallies = [
            (&self.left_out, ["bad row was left out", "bad rows were left out"]),
            (
                &self.passed_over,
                ["file with no trajectories was passed over", "files with no trajectories were passed over"],
            ),
            (
                &self.other_shapes,
                ["shape that is no trajectory was passed over", "shapes that are no trajectories were passed over"],
            ),
        ];
        let told = tallies.into_iter().filter_map(|(tally, [one, many])| match (tally.count, tally.example()?) {
            (1, example) => Some(format!("1 {one}: {example}")),
            (count, example) => Some(format!("{count} {many}. The first is {example}")),
        });
        told.chain(self.hints.iter().cloned()).collect()
    }
}
