//! The flags that say what an experiment runs on.

use std::path::PathBuf;

use anyhow::Result;

use super::{console, flags};
use crate::experiment::subject::Subject;
use crate::io;

#[derive(clap::Args)]
pub struct SubjectFlags {
    /// The trajectories [default: the generated city]
    data: Vec<PathBuf>,
    /// The queries [default: the city's own, or stretches of trajectories held out of DATA]
    #[arg(long, value_name = "FILE", requires = "data")]
    queries: Option<PathBuf>,
    /// How many trajectories the generated city has
    #[arg(long, value_name = "N", conflicts_with = "data", value_parser = clap::value_parser!(u32).range(1..))]
    trajectories: Option<u32>,
    /// Use at most this many queries
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_queries: Option<u32>,
}

impl SubjectFlags {
    pub fn check(&self) -> Result<()> {
        flags::check_inputs(self.data.iter().chain(&self.queries))
    }

    /// `trajectories` and `queries` are how many to make where the flags do not say.
    pub fn load(&self, trajectories: usize, queries: usize, seed: u64) -> Result<Subject> {
        let most = self.max_queries.map(|count| count as usize);
        let subject = match (&self.data[..], &self.queries) {
            ([], _) => {
                Subject::city(seed, self.trajectories.map_or(trajectories, |n| n as usize), most.unwrap_or(queries))?
            }
            (_, None) => Subject::holding_out(self.name(), &io::load(&self.data)?.data, most.unwrap_or(queries), seed)?,
            (_, Some(path)) => {
                let given = io::read(&[path])?;
                let data = io::load(&self.data)?.data;
                let all = data.alongside(given)?;
                Subject {
                    name: self.name(),
                    queries: all.subset((0..all.len()).take(most.unwrap_or(usize::MAX))),
                    data,
                }
            }
        };
        let Subject { name, data, queries } = &subject;
        console::note(format_args!("data: {name}, trajectories: {}, queries: {}", data.len(), queries.len()));
        Ok(subject)
    }

    /// The first file's name, without its endings.
    fn name(&self) -> String {
        let name = self.data[0].file_prefix().map_or("data".into(), |name| name.to_string_lossy());
        if self.data.len() > 1 { format!("{name} and {} more", self.data.len() - 1) } else { name.into() }
    }
}
