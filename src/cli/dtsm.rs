//! `gtrss dtsm`.

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;

use super::console::{self, Format, Meter};
use super::flags::{self, ComputeFlags};
use crate::io::{self, Cell, Sheet};
use crate::kernel::{Job, Threshold, best_walk};
use crate::metric::DEFAULT_THRESHOLD;
use crate::progress::Progress;

/// Score every pair of A × B with the paper's DTSM, and find the two stretches that they share
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss dtsm monday.csv tuesday.csv --alpha 30")]
pub struct Dtsm {
    /// The first trajectory of each pair
    a: PathBuf,
    /// The second trajectory of each pair
    b: PathBuf,
    /// Points this far apart or less match, α: metres, or the unit of x,y
    #[arg(long, default_value_t = DEFAULT_THRESHOLD, allow_negative_numbers = true)]
    alpha: f64,
    /// How to print the pairs
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    compute: ComputeFlags,
}

impl Dtsm {
    pub fn run(&self) -> Result<()> {
        let alpha = Threshold::new("alpha", self.alpha)?;
        flags::check_inputs([&self.a, &self.b])?;
        self.compute.run(|| {
            let b = io::load(&[&self.b])?.data;
            let a = b.alongside(io::read(&[&self.a])?)?;
            let processor = self.compute.processor(a.points.len() as f64 * b.points.len() as f64)?;
            let (backend, tracks, meter) = (processor.open(&b), b.all(), Meter::default());
            let routes: Vec<_> = (0..a.len()).map(|i| a.route(i)).collect();
            let jobs: Vec<_> = routes.iter().map(|probe| Job { probe, tracks: &tracks }).collect();

            meter.begin("comparing", a.len());
            let mut rows = Vec::new();
            for ((id, route), scores) in a.ids.iter().zip(&routes).zip(backend.similarities(&jobs, alpha)) {
                rows.par_extend(scores.par_iter().enumerate().map(|(track, &score)| {
                    let find = || best_walk(&*backend, route, track as u32, b.span(track).len(), alpha);
                    let ends = (score > 0).then(find).flatten().map(|w| [w.a.start, w.a.end, w.b.start, w.b.end]);
                    let mut row = vec![id.into(), (&b.ids[track]).into(), u64::from(score).into()];
                    row.extend((0..4).map(|place| Cell::from(ends.map(|ends| ends[place]))));
                    row
                }));
                meter.advance(1);
            }
            console::note(format_args!("backend: {}", backend.name()));
            let columns = vec!["a_id", "b_id", "score", "a_start", "a_end", "b_start", "b_end"];
            console::print_sheet(&Sheet { columns, rows }, self.format)
        })
    }
}
