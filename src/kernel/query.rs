//! A query, made ready for the kernels: its points and its metric's parameters, in the data's frame.

use crate::error::{Error, Result, require};
use crate::metric::stretch::Costs;
use crate::metric::{self, DEFAULT_THRESHOLD, Metric};
use crate::trajectory::{Dataset, Frame, MAX_COORDINATE, Route};

/// The distance up to which two points match, ε or α. It is held squared, so that matching takes no root.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    pub squared: f32,
}

impl Threshold {
    pub fn new(name: &str, distance: f64) -> Result<Self> {
        require((0.0..=MAX_COORDINATE).contains(&distance), || {
            format!("{name} is {distance}; give a distance from 0 to {MAX_COORDINATE:e}, such as 50")
        })?;
        Ok(Self { squared: (distance as f32).powi(2) })
    }
}

/// A metric with its parameters, as a user states them.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Scoring {
    pub metric: Metric,
    pub epsilon: f64,
    /// In the input's coordinates. `None` is the mean of each query's points.
    pub gap_point: Option<[f64; 2]>,
}

impl From<Metric> for Scoring {
    fn from(metric: Metric) -> Self {
        Self { metric, epsilon: DEFAULT_THRESHOLD, gap_point: None }
    }
}

#[derive(Clone, Debug)]
pub enum Rule {
    Dtw,
    Edr(Threshold),
    Erp {
        gap: [f32; 3],
        /// Each query point's distance to the gap point.
        drops: Vec<f32>,
    },
}

#[derive(Clone, Debug)]
pub struct Query {
    pub route: Route,
    pub rule: Rule,
}

impl Query {
    pub fn new(mut route: Route, scoring: &Scoring, frame: &Frame) -> Result<Self> {
        let epsilon = Threshold::new("epsilon", scoring.epsilon)?;
        if let Some(position) = scoring.gap_point {
            frame.coordinates.check(position).map_err(|problem| Error::Usage(format!("the gap point: {problem}")))?;
        }
        let rule = match scoring.metric {
            Metric::Dtw => Rule::Dtw,
            Metric::Edr => Rule::Edr(epsilon),
            Metric::Erp => {
                let mean = || metric::mean(&route.precise()).map(|value| value as f32);
                let gap = scoring.gap_point.map_or_else(mean, |position| frame.project(position));
                route.flat &= frame.is_flat(gap);
                let axes = if route.flat { 2 } else { 3 };
                let drop = |point: &[f32; 3]| (0..axes).map(|a| (point[a] - gap[a]).powi(2)).sum::<f32>().sqrt();
                Rule::Erp { gap, drops: route.points.iter().map(drop).collect() }
            }
        };
        Ok(Self { route, rule })
    }

    /// Every trajectory of `queries`, which is in the data's frame.
    pub fn all(queries: &Dataset, scoring: &Scoring) -> Result<Vec<Self>> {
        (0..queries.len()).map(|i| Self::new(queries.route(i), scoring, &queries.frame)).collect()
    }

    pub fn metric(&self) -> Metric {
        match self.rule {
            Rule::Dtw => Metric::Dtw,
            Rule::Edr(_) => Metric::Edr,
            Rule::Erp { .. } => Metric::Erp,
        }
    }

    /// The same metric, for the plain reference.
    pub fn costs(&self) -> Costs {
        match self.rule {
            Rule::Dtw => Costs::Dtw,
            Rule::Edr(epsilon) => Costs::Edr { epsilon: f64::from(epsilon.squared).sqrt() },
            Rule::Erp { gap, .. } => Costs::Erp { gap: gap.map(f64::from) },
        }
    }

    pub fn points(&self) -> &[[f32; 3]] {
        &self.route.points
    }
}
