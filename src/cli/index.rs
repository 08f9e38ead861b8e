//! `gtrss index`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::console::{self, Meter};
use super::flags::{ComputeFlags, GraphFlags};
use super::reading::{self, Reading};
use crate::io;
use crate::search::graph::{self, GraphOptions};

/// Store the data and its index in one file, which every command takes as DATA
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss index trips.csv.gz -o trips.gtrss")]
pub struct Index {
    /// The trajectories
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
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
        let options = self.shape.single()?;
        ensure!(
            self.graph || options == GraphOptions::default(),
            "the graph's flags need --graph; add it, or leave them out"
        );
        reading::check_inputs(&self.data)?;
        // An index may replace itself.
        reading::prepare_output(&self.out, self.data.iter().filter(|path| !io::is_index(path)))?;

        self.compute.run(|| {
            let mut clock = Instant::now();
            let mut lap = |what: &str| {
                let seconds = std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
                console::note(format_args!("{what} in {seconds:.2} s"));
            };
            let mut index = self.reading.load(&self.data)?;
            lap(&format!("read {} trajectories", index.data.len()));
            lap(&format!("built the exact index, {:.1} MB,", index.bounds().bytes() as f64 / 1e6));
            if self.graph && index.stored_graph(&options).is_none() {
                let (data, parameters) = (&index.data, index.graph_parameters(&options)?);
                let backend = self.compute.processor(parameters.cells(data))?.open(data);
                let (graph, cost) = graph::build_all(data, &*backend, &[parameters], &Meter::default())?.remove(0);
                let (megabytes, rate) = (graph.bytes() as f64 / 1e6, cost.cells as f64 / cost.dtsm_seconds / 1e9);
                lap(&format!(
                    "built the graph, {megabytes:.1} MB, on {}, DTSM at {rate:.1} × 10⁹ cells/s,",
                    backend.name()
                ));
                index.graph = Some(graph);
            }
            index.save(&self.out)?;
            lap(&format!("wrote {}", self.out.display()));
            Ok(())
        })
    }
}
