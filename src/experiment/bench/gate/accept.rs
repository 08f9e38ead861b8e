//! The file of intended changes, which the gate lets through. Each line is one of:
//!
//! ```text
//! exact/dtw: the tighter bound costs more to compute
//! graph (answer changed, hr fell): ties now go to the lower id
//! # a comment
//! ```

use std::io::Read;
use std::path::Path;

use encoding_rs_io::DecodeReaderBytes;

use super::WorkloadVerdict;
use crate::error::{Error, Result};
use crate::io::quoted;

#[derive(Clone, Default)]
pub struct Accepted(Vec<Acceptance>);

#[derive(Clone)]
struct Acceptance {
    /// A workload's name, or its first parts.
    workload: String,
    verdicts: Vec<WorkloadVerdict>,
    reason: String,
}

impl Accepted {
    pub fn load(path: &Path) -> Result<Self> {
        let mut text = String::new();
        let read = std::fs::File::open(path).and_then(|file| DecodeReaderBytes::new(file).read_to_string(&mut text));
        read.map_err(|cause| match cause.kind() {
            std::io::ErrorKind::InvalidData => Error::input(path.display(), "it is not UTF-8; save it as UTF-8"),
            _ => Error::io(path, "read it")(cause),
        })?;
        let text = text.replace("\r\n", "\n");
        let lines = (1..)
            .zip(text.split(['\n', '\r']).map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        let parse = |(number, line)| {
            Acceptance::parse(line).map_err(|problem| Error::input(format!("{}:{number}", path.display()), problem))
        };
        lines.map(parse).collect::<Result<_>>().map(Self)
    }

    /// Why this regression is intended, if it is.
    pub fn reason(&self, workload: &str, verdict: WorkloadVerdict) -> Option<&str> {
        let line = self.0.iter().find(|line| line.names(workload) && line.verdicts.contains(&verdict));
        line.map(|line| &*line.reason)
    }

    /// The lines' names that match none of these workloads, which are likely to be misspelt.
    pub fn unknown_names(&self, workloads: &[&str]) -> Vec<&str> {
        let is_unknown = |line: &&Acceptance| !workloads.iter().any(|workload| line.names(workload));
        self.0.iter().filter(is_unknown).map(|line| &*line.workload).collect()
    }
}

impl Acceptance {
    /// A line that lists no verdicts accepts a higher cost, and never a changed answer.
    fn parse(line: &str) -> Result<Self, String> {
        let malformed =
            || "give a workload, a colon and a reason, as in \"exact/dtw: the new bound costs more\"".to_owned();
        let (subject, reason) = line.split_once(':').filter(|(_, reason)| !reason.is_empty()).ok_or_else(malformed)?;
        let (workload, verdicts) =
            match subject.trim_end().strip_suffix(')').and_then(|subject| subject.split_once('(')) {
                Some((workload, listed)) => {
                    (workload.trim(), listed.split(',').map(regression_named).collect::<Result<_, _>>()?)
                }
                None => (subject.trim(), WorkloadVerdict::COSTS.into()),
            };
        if workload.is_empty() || workload.contains(char::is_whitespace) {
            return Err(malformed());
        }
        Ok(Self { workload: workload.trim_end_matches('/').into(), verdicts, reason: reason.trim().into() })
    }

    fn names(&self, workload: &str) -> bool {
        workload.strip_prefix(&self.workload).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
}

fn regression_named(words: &str) -> Result<WorkloadVerdict, String> {
    let all = [WorkloadVerdict::COSTS, WorkloadVerdict::RESULTS].concat();
    all.iter().copied().find(|verdict| verdict.words().eq_ignore_ascii_case(words.trim())).ok_or_else(|| {
        let known = Vec::from_iter(all.iter().map(|verdict| verdict.words().to_lowercase())).join(", ");
        format!("{} is not a kind of regression; give any of: {known}", quoted(words.trim()))
    })
}
