//! Reproduces the experiments in the paper's section V.
//!
//! A [`PaperPlan`] fixes the data and every parameter. Each figure is a list of points, and each point names the
//! [`PaperTask`]s that measure it. The task runner runs the tasks that the [`PaperStore`] lacks, so figures share work
//! and a run can resume.

pub mod figures;
pub mod leaderboard;
mod outside;
mod pairs;
mod plan;
mod runner;
mod store;
mod task;
mod training;

pub use plan::{FilterSweep, MethodConfig, PaperPlan, PlanRequest, RunConfig, RunScale};
pub use store::{FORMAT, PaperStore, SET_ASIDE};
pub use task::{LONGEST_K, Measure, Outside, PairAlgorithm, PaperTask, StandIn};
pub use training::MODELS_FOLDER;

use self::figures::{FigureName, frontier};
use self::runner::Runners;
use super::added::AddedMethods;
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

/// Measures the added methods, and then the tasks of the `wanted` figures that `store` lacks. Saves after each task.
pub fn measure(
    store: &mut PaperStore,
    wanted: &[FigureName],
    testbed: &Testbed,
    added: &AddedMethods,
    processor: &Processor,
    progress: &dyn Progress,
) -> Result<()> {
    let config = store.plan.config.clone();
    let mut runners = Runners::new(testbed, &config, processor);
    outside::measure(store, added, wanted.contains(&FigureName::Fig10), &mut runners, progress)?;

    let mut models = Models::default();
    let mut run = |store: &mut PaperStore, stage: &str, tasks: Vec<PaperTask>| -> Result<()> {
        let mut tasks = distinct(tasks);
        tasks.retain(|task| !store.has(task) && !matches!(task, PaperTask::Outside(_)));
        for (model, metric) in distinct(tasks.iter().flat_map(PaperTask::models)) {
            training::provide(&mut models, model, metric, testbed, store, progress)?;
        }
        tasks.retain(|task| !store.has(task));
        sort::by_key(&mut tasks, PaperTask::shape);
        progress.begin(&format!("measuring {stage}"), tasks.len());
        for task in tasks {
            let outcome = runners.for_task(&task)?.run(&task, &models)?;
            store.add(task, outcome)?;
            progress.advance(1);
        }
        runners.release_other();
        Ok(())
    };
    for &name in wanted.iter().filter(|name| config.learning.is_some() || !name.needs_learning()) {
        let tasks_of =
            |store: &PaperStore| Vec::from_iter(name.points(&store.plan).into_iter().flat_map(|point| point.tasks));
        if name == FigureName::Frontier {
            // Build first, so that later tasks use the full graph rather than computing links on demand.
            run(store, "the builds", leaderboard::builds(store))?;
            // The number of rounds depends on their results, so each is a stage with its own time left.
            for round in 1.. {
                run(store, &format!("{}, round {round}", name.name()), tasks_of(store))?;
                let further = frontier::filter_sweeps(&store.plan, &|tasks, measure| store.mean(tasks, measure));
                if further == store.plan.sweeps.filters {
                    break;
                }
                store.plan.sweeps.filters = further;
            }
            run(store, "speed with ExactS", leaderboard::timings_as_in_the_paper(store))?;
        } else {
            run(store, &name.name(), tasks_of(store))?;
        }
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
