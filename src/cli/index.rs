//! `gtrss index`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::console;
use super::flags::{ComputeFlags, GraphFlags};
use super::reading::{self, Reading};
use crate::io::{self, Input};
use crate::progress::Progress;
use crate::search;
use crate::search::graph::{self, GraphOptions};

/// Store the data and its index in one file or in shards, which every command takes as DATA
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss index trips.csv.gz -o trips.gtrss")]
pub struct Index {
    /// The trajectories
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The file to write or, with --shards, the folder
    #[arg(short, long, value_name = "PATH")]
    out: PathBuf,
    /// Split the data into this many files of whole trajectories, with about as many points in each. Only one is in
    /// memory at a time
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    shards: Option<u32>,
    #[command(flatten)]
    flags: IndexFlags,
}

#[derive(clap::Args)]
pub struct IndexFlags {
    /// Build and store the paper's graph too, for --method graph
    #[arg(long)]
    graph: bool,
    #[command(flatten)]
    compute: ComputeFlags,
    #[command(flatten)]
    shape: GraphFlags,
    #[command(flatten)]
    reading: Reading,
}

impl Index {
    pub fn run(&self) -> Result<()> {
        self.flags.options()?;
        reading::check_inputs(&self.data)?;
        let (input, progress) = (Input::paths(&self.data), console::meter());
        if let Some(count) = self.shards {
            return self.flags.shard(input, &self.out, count as usize, &progress);
        }
        // An index may replace itself.
        reading::prepare_output(&self.out, self.data.iter().filter(|path| !io::is_index(path)))?;
        let (index, started) = (self.flags.build(input, &progress)?, Instant::now());
        index.save(&self.out)?;
        lap(&format!("wrote {}", self.out.display()), started, &*progress);
        Ok(())
    }
}

fn lap(what: &str, started: Instant, progress: &dyn Progress) -> Instant {
    progress.note(&format!("{what} in {:.2} s", started.elapsed().as_secs_f64()));
    Instant::now()
}

impl IndexFlags {
    fn options(&self) -> Result<GraphOptions> {
        let options = self.shape.single()?;
        ensure!(
            self.graph || options == GraphOptions::default(),
            "the graph's flags need --graph; add it, or leave them out"
        );
        Ok(options)
    }

    pub fn build(&self, input: Input, progress: &Arc<dyn Progress>) -> Result<search::Index> {
        let (options, started) = (self.options()?, Instant::now());
        self.compute.run(|| {
            let mut index = self.reading.load_from(input, &**progress)?;
            lap(&format!("read {} trajectories", index.data.len()), started, &**progress);
            self.complete(&mut index, &options, progress)?;
            Ok(index)
        })
    }

    pub fn shard(&self, input: Input, folder: &Path, count: usize, progress: &Arc<dyn Progress>) -> Result<()> {
        let (options, started) = (self.options()?, Instant::now());
        let complete = |index: &mut _| self.complete(index, &options, progress);
        let report = self
            .compute
            .run(|| Ok(io::shards::write(input, &self.reading.options(), (folder, count), &**progress, complete)?))?;
        reading::tell(&report, "the data", &**progress);
        lap(&format!("wrote {count} shards to {}", folder.display()), started, &**progress);
        Ok(())
    }

    /// Builds the exact index and, on request, the graph.
    fn complete(
        &self,
        index: &mut search::Index,
        options: &GraphOptions,
        progress: &Arc<dyn Progress>,
    ) -> crate::error::Result<()> {
        let started = Instant::now();
        progress.begin("building the index", 1);
        let megabytes = index.bounds().bytes() as f64 / 1e6;
        progress.advance(1);
        let started = lap(&format!("built the exact index, {megabytes:.1} MB,"), started, &**progress);
        if self.graph && index.stored_graph(options).is_none() {
            let (data, parameters) = (&index.data, index.graph_parameters(options)?);
            let backend = self.compute.processor(parameters.demand(data), progress)?.open(data);
            let (graph, cost) = graph::build_all(data, &*backend, &[parameters], &**progress)?.remove(0);
            let (megabytes, rate) = (graph.bytes() as f64 / 1e6, cost.cells as f64 / cost.dtsm_seconds / 1e9);
            let built =
                format!("built the graph, {megabytes:.1} MB, on {}, DTSM at {rate:.1} × 10⁹ cells/s,", backend.name());
            lap(&built, started, &**progress);
            index.graph = Some(graph);
        }
        Ok(())
    }
}
