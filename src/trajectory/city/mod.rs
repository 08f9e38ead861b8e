//! The generated city, which stands in for the paper's ride-hailing data.
//!
//! Rides run between uneven hot spots on an irregular road network, with a fix every three seconds. The seed fixes
//! everything, and ride `i` is the same however many are asked for, so a smaller set is the start of a larger one.

mod drive;
mod roads;

use std::ops::RangeInclusive;

use rayon::prelude::*;

use self::roads::{Roads, SIDE, TASTES, span};
use super::{Clock, Coordinates, Trajectories};
use crate::random::{Purpose, Random};

const SECONDS_PER_FIX: f64 = 3.0;
const SECONDS_PER_MONTH: usize = 30 * 86_400;
const HOT_SPOTS: usize = 40;
/// The share of the rides' ends that lie anywhere, and not at a hot spot.
const BACKGROUND: f64 = 0.3;

/// Which of the two independent series of rides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Series {
    Data,
    Queries,
}

impl Series {
    /// The paper's lengths.
    pub fn points(self) -> RangeInclusive<usize> {
        match self {
            Self::Data => 90..=300,
            Self::Queries => 30..=90,
        }
    }
}

pub struct Ride {
    pub id: String,
    /// Seconds into the month.
    start: f64,
    /// Metres, rounded to a tenth, so that a written file reads back the same.
    positions: Vec<[f64; 2]>,
}

impl Ride {
    /// Each time, with its position.
    pub fn fixes(&self) -> impl Iterator<Item = (f64, [f64; 2])> {
        self.positions.iter().enumerate().map(|(i, &position)| (self.start + i as f64 * SECONDS_PER_FIX, position))
    }
}

pub struct City {
    seed: u64,
    roads: Roads,
    /// The running total of the junctions' popularity.
    demand: Vec<f64>,
}

impl City {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::new(seed, Purpose::Roads, 0);
        let roads = Roads::new(&mut random);
        let mut popularity = vec![BACKGROUND / roads.junctions.len() as f64; roads.junctions.len()];
        let harmonic: f64 = (1..=HOT_SPOTS).map(|rank| 1.0 / (rank + 2) as f64).sum();
        for rank in 1..=HOT_SPOTS {
            let center = random.normal_pair().map(|offset| SIDE * (0.5 + 0.22 * offset).clamp(0.05, 0.95));
            let radius = random.between(200.0, 700.0);
            let pull: Vec<_> = roads.junctions.iter().map(|&at| libm::exp(-span(at, center) / radius * 2.0)).collect();
            let share = (1.0 - BACKGROUND) / (rank + 2) as f64 / harmonic / pull.iter().sum::<f64>();
            popularity.iter_mut().zip(pull).for_each(|(total, pull)| *total += pull * share);
        }
        let running_total = |total: &mut f64, value: f64| {
            *total += value;
            Some(*total)
        };
        Self { seed, roads, demand: popularity.into_iter().scan(0.0, running_total).collect() }
    }

    /// The first `count` rides of a series, made in parallel a block at a time.
    pub fn rides(&self, series: Series, count: usize) -> impl Iterator<Item = Ride> {
        const BLOCK: usize = 4096;
        (0..count).step_by(BLOCK).flat_map(move |first| {
            (first..count.min(first + BLOCK)).into_par_iter().map(|i| self.ride(series, i)).collect::<Vec<_>>()
        })
    }

    pub fn trajectories(&self, series: Series, count: usize) -> Trajectories {
        let mut all = Trajectories::new(Coordinates::Planar);
        all.clock = Some(Clock::Numbers);
        for ride in self.rides(series, count) {
            ride.fixes().for_each(|(time, at)| all.push(&ride.id, at, time).expect("rides are short and in the city"));
        }
        all
    }

    /// Draws whole rides until one has a length that the series allows.
    fn ride(&self, series: Series, number: usize) -> Ride {
        let (purpose, prefix, crow_flies) = match series {
            Series::Data => (Purpose::Rides, "ride", 600.0..6500.0),
            Series::Queries => (Purpose::QueryRides, "query", 300.0..2200.0),
        };
        let mut random = Random::new(self.seed, purpose, number as u64);
        loop {
            let [from, to] = [(); 2].map(|()| self.popular_junction(&mut random));
            if !crow_flies.contains(&span(self.roads.junctions[from], self.roads.junctions[to])) {
                continue;
            }
            let legs = self.roads.route(from, to, random.below(TASTES));
            let positions = drive::fixes(&legs, &mut random);
            if series.points().contains(&positions.len()) {
                let start = random.below(SECONDS_PER_MONTH) as f64;
                return Ride { id: format!("{prefix}-{number}"), start, positions };
            }
        }
    }

    fn popular_junction(&self, random: &mut Random) -> usize {
        let drawn = random.between(0.0, 1.0);
        self.demand.partition_point(|&total| total < drawn).min(self.demand.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rides_have_the_papers_lengths_and_stay_in_the_city() {
        let city = City::new(3);
        for series in [Series::Data, Series::Queries] {
            for ride in city.rides(series, 100) {
                assert!(series.points().contains(&ride.positions.len()));
                assert!(ride.positions.iter().flatten().all(|value| (-600.0..SIDE + 600.0).contains(value)));
                assert!(ride.positions.windows(2).all(|pair| span(pair[0], pair[1]) < 150.0));
            }
        }
    }

    #[test]
    fn the_seed_fixes_the_city_and_a_small_set_starts_a_large_one() {
        let rides = |seed, count| City::new(seed).rides(Series::Data, count).map(|r| r.positions).collect::<Vec<_>>();
        assert_eq!(rides(1, 5), rides(1, 20)[..5]);
        assert_ne!(rides(1, 5), rides(2, 5));
    }
}
