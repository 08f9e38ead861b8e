//! The paper's section V.
//!
//! A [`Plan`] fixes the data and every parameter. Each figure is a list of points, and each point names the [`Task`]s
//! that measure it. The task runner runs the tasks that the [`Store`] lacks, so figures share work and a run can
//! resume.

pub mod figures;
mod pairs;
mod plan;
mod runner;
mod store;
mod task;
mod training;

pub use pairs::PairAlgorithm;
pub use plan::{Contender, Outside, Plan, Request, RunConfig, Scale};
pub use store::{FORMAT, SET_ASIDE, Store};
pub use task::{LONGEST_K, Measure, StandIn, Task};
pub use training::MODELS_FOLDER;

use self::figures::FigureName;
use self::runner::TaskRunner;
use super::answers::Answers;
use super::testbed::Testbed;
use crate::distinct::distinct;
use crate::error::Result;
use crate::kernel::cpu::Level;
use crate::kernel::{Processor, Query};
use crate::learned::Models;
use crate::metric::Metric;
use crate::progress::Progress;
use crate::search::{Engine, Goal, MapData, Scan};
use crate::sort;

/// Measures what `store` lacks of the `wanted` figures, and saves it after each task.
pub fn measure(
    store: &mut Store,
    wanted: &[FigureName],
    testbed: &Testbed,
    outside: &[Answers],
    processor: &Processor,
    progress: &dyn Progress,
) -> Result<()> {
    let plan = store.plan.clone();
    let mut main = TaskRunner::new(testbed.clone(), &plan.config, processor);
    let mut other = None::<TaskRunner>;
    for answers in outside {
        store.add(Task::Outside(answers.into()), main.evaluate_outside(answers)?)?;
    }

    let mut models = Models::default();
    for &name in wanted.iter().filter(|name| plan.config.learning.is_some() || !name.needs_learning()) {
        let mut tasks = distinct(name.points(&plan).into_iter().flat_map(|point| point.tasks));
        tasks.retain(|task| !store.has(task));
        for (model, metric) in distinct(tasks.iter().flat_map(Task::models)) {
            training::provide(&mut models, model, metric, testbed, store, progress)?;
        }
        tasks.retain(|task| !store.has(task));
        // One other size is held at a time.
        sort::by_key(&mut tasks, Task::shape);
        progress.begin(&format!("measuring {}", name.name()), tasks.len());
        for task in tasks {
            let runner = match task.shape().filter(|&shape| shape != main.shape()) {
                None => &mut main,
                Some(shape) => match other.take().filter(|runner| runner.shape() == shape) {
                    Some(runner) => other.insert(runner),
                    None => {
                        other.insert(TaskRunner::new(plan.config.resized(testbed, shape)?, &plan.config, processor))
                    }
                },
            };
            let outcome = runner.run(&task, &models)?;
            store.add(task, outcome)?;
            progress.advance(1);
        }
        other = None;
        store.finish(name)?;
    }
    Ok(())
}

/// The first query with its five best matches under DTW, for the report's map.
pub fn example(Testbed { data, queries, .. }: &Testbed, config: &RunConfig) -> Result<MapData> {
    let query = Query::new(queries.route(0), &config.scoring(Metric::Dtw), &data.frame)?;
    let answer = Engine::new(data, &Level::widest().into()).answer(&Scan, &query, Goal::top(5)?);
    Ok(MapData { in_metres: config.in_metres, ..MapData::new(data, &queries.ids[0], &query.route, &answer.hits) })
}
