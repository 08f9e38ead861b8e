//! One point of a figure, or one cell of a table.

use crate::experiment::paper::plan::band_of;
use crate::experiment::paper::{Measure, Outside, RunConfig, Task};
use crate::experiment::samples::{Estimate, Samples};
use crate::io::Cell;
use crate::metric::Metric;

/// Where a point stands in its figure.
#[derive(Clone, Debug, PartialEq)]
pub struct Position {
    pub metric: Option<Metric>,
    pub method: String,
    /// Tells apart the lines of one method.
    pub variant: &'static str,
    /// An outside method may have several settings, and on the frontier so may any.
    pub setting: Option<String>,
    pub x: Cell,
}

#[derive(Clone, Debug)]
pub struct Point {
    pub position: Position,
    pub measure: Measure,
    /// One for each seed, or none where the line is cut by design.
    pub tasks: Vec<Task>,
    pub part: Part,
}

/// Which of a task's values count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    All,
    Band(usize),
    SumOfFirst(usize),
    Nth(usize),
}

impl Point {
    /// `samples` are those of its tasks and its measure.
    pub fn estimate(&self, mut samples: Samples, config: &RunConfig) -> Option<Estimate> {
        match self.part {
            Part::All => {}
            Part::Band(band) => {
                let values = samples.0.iter_mut().flat_map(|row| row.iter_mut().zip(&config.query_points));
                values.filter(|(_, points)| band_of(**points) != band).for_each(|(value, _)| *value = None);
            }
            Part::Nth(position) => samples = Samples::of([(*samples.0.first()?.get(position)?)?]),
            Part::SumOfFirst(count) => {
                samples = Samples::of([samples.0.first()?.get(..count)?.iter().copied().sum::<Option<f64>>()?]);
            }
        }
        self.measure.estimate(&samples)
    }
}

impl Position {
    pub(super) fn new(
        metric: impl Into<Option<Metric>>,
        method: &str,
        variant: &'static str,
        x: impl Into<Cell>,
    ) -> Self {
        Self { metric: metric.into(), method: method.into(), variant, setting: None, x: x.into() }
    }

    pub(super) fn of_outside(one: &Outside) -> Self {
        Self { setting: one.setting.clone(), ..Self::new(one.metric, &one.name, "", Cell::Empty) }
    }

    pub(super) fn at(&self, x: impl Into<Cell>) -> Self {
        Self { x: x.into(), ..self.clone() }
    }

    pub(super) fn points(&self, measures: &[Measure], tasks: Vec<Task>) -> Vec<Point> {
        measures
            .iter()
            .map(|&measure| Point { position: self.clone(), measure, tasks: tasks.clone(), part: Part::All })
            .collect()
    }
}
