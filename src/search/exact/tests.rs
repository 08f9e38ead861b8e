//! The exact method against the scan.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::kernel::cpu::Level;
use crate::kernel::{Processor, Scoring};
use crate::metric::Metric;
use crate::search::{Engine, Scan};
use crate::testing::*;
use crate::trajectory::Coordinates::{Degrees, Planar};
use crate::trajectory::city::{City, Series};

/// The exact method, but that it goes through the bounds even where a scan would be quicker.
pub struct Forced<'a>(pub &'a Exact);

impl Method for Forced<'_> {
    fn start<'a>(&'a self, query: &'a Query, _: Goal) -> Box<dyn Search + 'a> {
        Box::new(Cascade::new(self.0, query, CostModel::new(&self.0.cpu.data, &self.0.bounds.landmarks, query), 2))
    }
}

/// Returns how many trajectories the exact method scored.
fn check(data: &Arc<Dataset>, processor: &Processor, queries: &[Query], goals: &[Goal]) -> usize {
    let engine = Engine::new(data, processor);
    let bounds = Bounds::new(data, &engine.cpu);
    let exact = Exact { bounds: bounds.into(), cpu: engine.cpu.clone() };
    let scan = Scan;
    // The exact method would scan data this small, so the cascade is also run whatever it costs.
    let forced = Forced(&exact);
    let mut scored = 0;
    for &goal in goals {
        for (found, expected) in
            engine.answer_all(&exact, queries, goal).iter().zip(engine.answer_all(&scan, queries, goal))
        {
            assert_eq!(found.hits, expected.hits, "{goal:?} on {}", processor.name());
            scored += found.scored;
        }
        let hits = |method: &dyn Method| {
            engine.answer_all(method, queries, goal).into_iter().map(|answer| answer.hits).collect::<Vec<_>>()
        };
        assert_eq!(hits(&forced), hits(&scan), "{goal:?} on {}", processor.name());
    }
    scored
}

/// Each k, alone and with a distance that some trajectory has exactly.
fn goals(data: &Arc<Dataset>, query: &Query, k: usize) -> [Goal; 4] {
    let mut distances = Processor::from(Level::widest()).open(data).score(query, &data.all());
    distances.sort_by(f32::total_cmp);
    let within = distances[k % distances.len()];
    let any = f32::INFINITY;
    [(k, any), (data.len() + 5, any), (3, within), (usize::MAX, within)].map(|(k, within)| Goal { k, within })
}

/// Walks, parked vehicles and single points, many of them several times over.
fn awkward(walk: impl Strategy<Value = Positions> + Clone) -> impl Strategy<Value = Vec<Positions>> {
    let parked = walk.clone().prop_map(|walk| vec![walk[0]; walk.len()]);
    let track = prop_oneof![4 => walk.clone(), 1 => parked, 1 => walk.prop_map(|walk| walk[..1].to_vec())];
    (vec(track, 1..300), vec(any::<prop::sample::Index>(), 150..600))
        .prop_map(|(tracks, picks)| picks.iter().map(|pick| pick.get(&tracks).clone()).collect())
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn exact_equals_scan_on_awkward_data(
        tracks in awkward(walk(40)),
        probe in walk(30),
        away in prop_oneof![3 => Just(0.0), 1 => Just(3e4)],
        scale in prop::sample::select(&[1.0, 1.0, 0.37, 1e-7, 1e6][..]),
        metric in metric(),
        k in 1..30usize,
        backend in any::<prop::sample::Index>(),
    ) {
        let scaled = |walk: &Positions, away: f64| walk.iter().map(|p| p.map(|v| (v + away) * scale)).collect::<Positions>();
        let data = dataset(Planar, &tracks.iter().map(|track| scaled(track, 0.0)).collect::<Vec<_>>());
        let scoring = Scoring { epsilon: 50.0 * scale, ..metric.into() };
        for query in [query(&data, &scaled(&probe, away), scoring), query(&data, &scaled(&tracks[0], 0.0), scoring)] {
            check(&data, backend.get(processors()), std::slice::from_ref(&query), &goals(&data, &query, k));
        }
    }

    #[test]
    fn exact_equals_scan_across_the_globe(tracks in awkward(walk_on_earth(20)), probe in walk_on_earth(20), metric in metric(), k in 1..30usize) {
        let data = dataset(Degrees, &tracks);
        let query = query(&data, &probe, metric);
        check(&data, &Level::widest().into(), std::slice::from_ref(&query), &goals(&data, &query, k));
    }

    #[test]
    fn no_bound_is_above_its_distance(tracks in vec(walk(60), 1..100), probe in walk(300), metric in metric()) {
        let data = dataset(Planar, &tracks);
        let query = query(&data, &probe, metric);
        for level in Level::available() {
            let Engine { cpu, backend, .. } = Engine::new(&data, &level.into());
            let Bounds { order, landmarks, boxes } = Bounds::new(&data, &cpu);
            let coarse = landmarks.bound(&cpu, &query);
            let fine = boxes.bounds(&cpu, &query, &order);
            let members = coarse.of_members(&Vec::from_iter(0..order.len().div_ceil(64) as u32)).into_flattened();
            for (index, distance) in backend.score(&query, &order).into_iter().enumerate() {
                prop_assert!(fine[index] <= distance && f32::from(members[index]) * coarse.unit <= distance * 1.000_01);
                prop_assert!(coarse.of_groups()[index / 64] <= members[index]);
            }
        }
    }
}

#[test]
fn on_the_city_it_equals_the_scan_and_scores_few_trajectories() {
    let city = City::new(2);
    let data = Arc::new(Dataset::new(city.trajectories(Series::Data, 5000)));
    let routes = data.project_into_frame(city.trajectories(Series::Queries, 4)).unwrap();
    for metric in Metric::ALL {
        let queries = Query::all(&routes, &metric.into()).unwrap();
        let scored = check(&data, &Level::widest().into(), &queries, &[Goal::top(10).unwrap()]);
        assert!(scored < 4 * 5000 / 8, "{metric:?} scored {scored}");
    }
}
