//! `gtrss dtsm`.

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::console::{self, Format};
use super::flags::{self, ComputeFlags};
use super::reading::{self, Reading};
use crate::io::{Cell, Sheet};
use crate::kernel::cpu::{Cpu, Level};
use crate::kernel::{Backend, Demand, Job, Threshold, best_walk};
use crate::metric::DEFAULT_THRESHOLD;
use crate::progress::Progress;
use crate::report::plot;
use crate::trajectory::Dataset;

/// A walk takes a byte for each to draw.
const PLOTTED_CELLS: usize = 400_000_000;

/// Score every pair of A × B with the paper's DTSM, and find the two stretches that they share
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss dtsm monday.csv tuesday.csv --alpha 30")]
pub struct Dtsm {
    /// The first trajectory of each pair
    a: PathBuf,
    /// The second trajectory of each pair
    b: PathBuf,
    /// How to print the pairs
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Draw the best pair's matrix A with its best walk, as SVG or PNG
    #[arg(long, value_name = "FILE", value_parser = flags::picture)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    flags: DtsmFlags,
    #[command(flatten)]
    reading: Reading,
}

#[derive(clap::Args)]
pub struct DtsmFlags {
    /// Points this far apart or less match, α: metres, or the unit of x,y
    #[arg(long, default_value_t = DEFAULT_THRESHOLD, allow_negative_numbers = true)]
    alpha: f64,
    #[command(flatten)]
    pub compute: ComputeFlags,
}

impl Dtsm {
    pub fn run(&self) -> Result<()> {
        let alpha = self.flags.threshold()?;
        reading::check_inputs([&self.a, &self.b])?;
        self.plot.iter().try_for_each(|path| reading::prepare_output(path, [&self.a, &self.b]))?;
        self.flags.compute.run(|| {
            let (a, b) = self.reading.load_pair(&self.a, &self.b)?;
            let (sheet, scores, backend) = self.flags.compare(&a, &b, &console::meter())?;
            let best = scores.iter().enumerate().min_by_key(|(_, score)| Reverse(**score));
            if let Some((path, (pair, _))) = self.plot.as_ref().zip(best) {
                let (first, second) = (pair / b.len(), pair % b.len());
                let (ids, route, columns) = ([&*a.ids[first], &b.ids[second]], a.route(first), b.span(second).len());
                let cells = route.points.len() * columns;
                ensure!(
                    cells <= PLOTTED_CELLS,
                    "the best pair has {cells} cells, and a plot at most {PLOTTED_CELLS}; try --split-gap"
                );
                let matrix = Cpu::new(b.clone(), Level::widest()).matches(&route, second as u32, alpha);
                plot::matrix::svg(ids, &matrix, columns, self.flags.alpha).save_by_ending(path)?;
            }
            console::note(format_args!("backend: {}", backend.name()));
            console::print_sheet(&sheet, self.format)
        })
    }
}

impl DtsmFlags {
    fn threshold(&self) -> Result<Threshold> {
        Ok(Threshold::new("alpha", self.alpha)?)
    }

    /// The row and the score of each pair, and the backend that found them.
    pub fn compare(
        &self,
        a: &Dataset,
        b: &Arc<Dataset>,
        progress: &Arc<dyn Progress>,
    ) -> Result<(Sheet, Vec<u32>, Arc<dyn Backend>)> {
        let processor = self.compute.processor(Demand::all_pairs(a, b), progress)?;
        let (backend, tracks, alpha) = (processor.open(b), b.all(), self.threshold()?);
        let cpu = Cpu::new(b.clone(), processor.level);
        let routes: Vec<_> = (0..a.len()).map(|i| a.route(i)).collect();
        let jobs: Vec<_> = routes.iter().map(|probe| Job { probe, tracks: &tracks }).collect();

        progress.begin("comparing", a.len());
        let (mut rows, all_scores) = (Vec::new(), backend.similarities(&jobs, alpha));
        for ((id, route), scores) in a.ids.iter().zip(&routes).zip(&all_scores) {
            rows.par_extend(scores.par_iter().enumerate().map(|(track, &score)| {
                // The score printed is the walk's own. A device's may differ by a pair that lies on α.
                let walk = (score > 0).then(|| best_walk(&cpu, route, track as u32, alpha)).flatten();
                let score = walk.as_ref().map_or(0, |walk| walk.score);
                let ends = walk.map(|walk| [walk.a.start, walk.a.end, walk.b.start, walk.b.end]);
                let mut row = vec![id.into(), (&b.ids[track]).into(), u64::from(score).into()];
                row.extend((0..4).map(|index| Cell::from(ends.map(|ends| ends[index]))));
                row
            }));
            progress.advance(1);
        }
        let columns = vec!["a_id", "b_id", "score", "a_start", "a_end", "b_start", "b_end"];
        Ok((Sheet { columns, rows }, all_scores.concat(), backend))
    }
}
