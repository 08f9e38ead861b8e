//! The figures that show whether the learned methods learned.

use super::{Part, Place, Point};
use crate::experiment::paper::{Basis, Contender, Measure, Plan, StandIn, Task};
use crate::io::Cell;
use crate::learned::ModelName;
use crate::metric::Metric;
use crate::search::{MethodName, Scorer};

pub const ESTIMATORS: [MethodName; 3] = [MethodName::T3s, MethodName::Tmn, MethodName::Rsse];

/// Every estimator has the same candidates, so RSSE's stand for all.
pub fn random_order(basis: &Basis) -> Contender {
    basis.contender(MethodName::Rsse).played_by(StandIn::Random)
}

pub fn floors(Plan { basis, .. }: &Plan, metric: Metric) -> Vec<Point> {
    let mut rows = vec![("Random order", "", random_order(basis))];
    for who in ESTIMATORS.map(|method| basis.contender(method)) {
        rows.extend([(who.label(), "untrained", who.played_by(StandIn::Untrained)), (who.label(), "", who)]);
    }
    rows.push(("Exact order", "", random_order(basis).played_by(StandIn::Exact)));
    let measures = [Measure::Hr20, Measure::R10At50, Measure::Hr50];
    let row = |(name, variant, who)| {
        Place::new(metric, name, variant, Cell::Empty).points(&measures, basis.quality(metric, who))
    };
    rows.into_iter().flat_map(row).collect()
}

/// A scorer on a query's true top trajectories.
pub fn scorer(basis: &Basis, scorer: Scorer, stand_in: Option<StandIn>) -> Contender {
    Contender { scorer, stand_in, ..basis.contender(MethodName::Exact) }
}

pub fn scorers(Plan { basis, .. }: &Plan, metric: Metric) -> Vec<Point> {
    let rows = [
        ("PSS", "", Scorer::Pss, None),
        ("POS", "", Scorer::Pos, None),
        ("Random cuts", "at half of the points", Scorer::Rls, Some(StandIn::Random)),
        ("Random cuts", "a query's length apart", Scorer::Rls, Some(StandIn::Seldom)),
        ("RLS", "", Scorer::Rls, None),
        ("RLS-Skip", "", Scorer::RlsSkip, None),
    ];
    let row = |(name, variant, by, stand_in)| {
        let tasks = basis.stretches(metric, scorer(basis, by, stand_in));
        Place::new(metric, name, variant, Cell::Empty).points(&[Measure::Ratio, Measure::Cells], tasks)
    };
    rows.into_iter().flat_map(row).collect()
}

pub fn curves(Plan { basis, .. }: &Plan, metric: Metric) -> Vec<Point> {
    use ModelName::*;
    let checks = basis.learning.map_or(Vec::new(), |recipe| recipe.checks());
    let curve = |(name, model)| {
        checks.iter().enumerate().map(move |(check, &steps)| Point {
            place: Place::new(metric, name, "", steps),
            measure: Measure::Loss,
            tasks: vec![Task::Train { model, metric }],
            part: Part::Nth(check),
        })
    };
    [("T3S", T3s), ("TMN", Tmn), ("RSSE", Rsse), ("RLS", Rls), ("RLS-Skip", RlsSkip)]
        .into_iter()
        .flat_map(curve)
        .collect()
}
