//! What the unit tests share: seeded cases, and awkward data.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::kernel::{Query, Scoring};
use crate::metric::Metric;
use crate::trajectory::{Coordinates, Dataset, Route, Trajectories};

pub type Positions = Vec<[f64; 2]>;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

pub fn trajectories(coordinates: Coordinates, tracks: &[Positions]) -> Trajectories {
    let mut given = Trajectories::new(coordinates);
    tracks.iter().enumerate().for_each(|(number, track)| given.add(&number.to_string(), track).unwrap());
    given
}

pub fn dataset(coordinates: Coordinates, tracks: &[Positions]) -> Arc<Dataset> {
    Arc::new(Dataset::new(trajectories(coordinates, tracks)))
}

pub fn route(data: &Dataset, positions: &Positions) -> Route {
    data.alongside(trajectories(data.frame.coordinates, std::slice::from_ref(positions))).unwrap().route(0)
}

pub fn query(data: &Dataset, positions: &Positions, scoring: impl Into<Scoring>) -> Query {
    Query::new(route(data, positions), &scoring.into(), &data.frame).unwrap()
}

pub fn metric() -> impl Strategy<Value = Metric> {
    prop::sample::select(&Metric::ALL[..])
}

/// A walk in steps of ten, which often parks, returns, and passes exactly 50 from another.
pub fn walk(most: usize) -> impl Strategy<Value = Positions> + Clone {
    let step = prop_oneof![1 => Just([0, 0]), 3 => [-4..5, -4..5]];
    ([-20..20, -20..20], prop::collection::vec(step, 1..=most)).prop_map(|(mut at, steps)| {
        let step = |[x, y]: [i32; 2]| {
            at = [at[0] + x, at[1] + y];
            at.map(|value| f64::from(10 * value))
        };
        steps.into_iter().map(step).collect()
    })
}

/// A [`walk`] in degrees, in one of three places: two a few hundred kilometres apart, and one across the globe.
pub fn walk_on_earth(most: usize) -> impl Strategy<Value = Positions> + Clone {
    let place = prop::sample::select(&[[8.0, 47.0], [8.0, 47.0], [11.0, 48.0], [179.99, -40.0]][..]);
    (place, walk(most))
        .prop_map(|([lon, lat], walk)| walk.iter().map(|[x, y]| [lon + x / 7e4, lat + y / 1e5]).collect())
}
