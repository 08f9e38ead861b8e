//! The claims about the learned methods.

use super::{Claim, Finding, Findings, above, all, difference, mean};
use crate::experiment::paper::figures::learning::{ESTIMATORS, random_order, scorer};
use crate::experiment::paper::{Measure, StandIn};
use crate::experiment::samples::Samples;
use crate::metric::Metric;
use crate::search::{MethodName, Scorer};

/// Whether they learned.
pub fn claims(found: &Findings) -> Vec<Claim> {
    let learns = |method| {
        let name = found.who(method).label();
        Claim::new(
            format!("{name} has a higher HR-50 than its untrained self and a random order"),
            "",
            found.learns(method),
        )
    };
    let mut claims = ESTIMATORS.map(learns).into_iter().collect::<Vec<_>>();
    claims.extend([
        Claim::new("RLS comes nearer the optimum than either way of cutting at random", "", found.cuts_well()),
        Claim::new("RLS-Skip fills fewer cells than RLS", "", found.skips()),
    ]);
    claims
}

/// Whether the first of each metric's samples is beyond all the others: above them if `sign` is 1, and below if it is
/// -1.
fn under_every_metric(sign: f64, samples: impl Fn(Metric) -> Option<Vec<Samples>>) -> Finding {
    let mut texts = Vec::new();
    let mut verdicts = Vec::new();
    for metric in Metric::PAPER {
        let samples = samples(metric)?;
        let means = samples.iter().map(|one| Some(format!("{:.2}", mean(one)?))).collect::<Option<Vec<_>>>()?;
        texts.push(format!("{} {} against {}", metric.name().to_uppercase(), means[0], means[1..].join(" and ")));
        verdicts.extend(samples[1..].iter().map(|other| above(&samples[0].paired(other, |a, b| sign * (a - b)), 0.0)));
    }
    Some((texts.join("; "), all(verdicts)?))
}

impl Findings<'_> {
    pub fn beats_estimates(&self) -> Finding {
        let of = |method| self.quality(Metric::Dtw, self.who(method), Measure::Hr20);
        let graph = of(MethodName::Graph)?;
        let [t3s, tmn, rsse] = ESTIMATORS.map(of);
        let theirs = [t3s?, tmn?, rsse?];
        let [a, b, c] = theirs.each_ref().map(mean);
        let text = format!("{:.2} against {:.2}, {:.2} and {:.2}", mean(&graph)?, a?, b?, c?);
        Some((text, all(theirs.map(|other| above(&difference(&graph, &other), 0.0)))?))
    }

    fn learns(&self, method: MethodName) -> Finding {
        let who = self.who(method);
        let rows = [who, who.played_by(StandIn::Untrained), random_order(&self.0.plan.config)];
        under_every_metric(1.0, |metric| rows.iter().map(|&who| self.quality(metric, who, Measure::Hr50)).collect())
    }

    fn stretches(&self, metric: Metric, by: Scorer, stand_in: Option<StandIn>, measure: Measure) -> Option<Samples> {
        let config = &self.0.plan.config;
        self.0.samples(&config.stretches(metric, scorer(config, by, stand_in)), measure)
    }

    fn cuts_well(&self) -> Finding {
        let rows = [None, Some(StandIn::Random), Some(StandIn::Seldom)];
        under_every_metric(-1.0, |metric| {
            rows.iter().map(|&who| self.stretches(metric, Scorer::Rls, who, Measure::Ratio)).collect()
        })
    }

    fn skips(&self) -> Finding {
        let rows = [Scorer::RlsSkip, Scorer::Rls];
        under_every_metric(-1.0, |metric| {
            rows.iter().map(|&by| self.stretches(metric, by, None, Measure::Cells)).collect()
        })
    }
}
