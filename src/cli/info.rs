//! `gtrss info`.

use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, FactsFormat};
use super::flags;
use crate::io::{self, Cell, Row};
use crate::search::Index;
use crate::trajectory::Rect;

/// Show what was understood of the data
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss info trips.csv.gz")]
pub struct Info {
    /// The trajectories
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// How to print it
    #[arg(long, value_enum, default_value_t)]
    format: FactsFormat,
}

impl Info {
    pub fn run(&self) -> Result<()> {
        flags::check_inputs(&self.data)?;
        console::print_facts(facts(&io::load(&self.data)?), self.format)
    }
}

fn facts(Index { data, graph, .. }: &Index) -> Row {
    let mut lengths: Vec<_> = (0..data.len()).map(|i| data.span(i).len()).collect();
    lengths.sort_unstable();
    let extent = Rect::around(data.points.iter().copied());
    let side = |axis: usize| Cell::rounded((extent.high[axis] - extent.low[axis]).into(), 6);
    let time = |pick: fn(f64, f64) -> f64| {
        data.times.as_ref().map(|(clock, times)| Cell::time(*clock, times.iter().copied().fold(f64::NAN, pick))).into()
    };
    let interval = data.times.as_ref().and_then(|(_, times)| {
        let steps = (0..data.len()).flat_map(|i| times[data.span(i)].windows(2)).map(|pair| (pair[1] - pair[0]) as f32);
        let mut steps: Vec<_> = steps.filter(|step| !step.is_nan()).collect();
        let middle = steps.len().checked_sub(1)? / 2;
        Some(Cell::single(*steps.select_nth_unstable_by(middle, f32::total_cmp).1))
    });
    vec![
        ("trajectories", data.len().into()),
        ("points", data.points.len().into()),
        ("coordinates", (&data.frame.coordinates.names().join(",")).into()),
        ("shortest", lengths.first().copied().into()),
        ("median_length", lengths.get(lengths.len() / 2).copied().into()),
        ("longest", lengths.last().copied().into()),
        ("median_interval", interval.into()),
        ("first_time", time(f64::min)),
        ("last_time", time(f64::max)),
        ("width", side(0)),
        ("height", side(1)),
        ("far_from_centre", data.flat.iter().filter(|&&flat| !flat).count().into()),
        ("graph", graph.as_ref().map(|graph| Cell::Text(graph.parameters.to_string())).into()),
    ]
}
