//! A measure's value for each seed and query, and the 95% interval of their mean.

/// A row for each seed. A query that was not measured is `None`.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples(pub Vec<Vec<Option<f64>>>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// Half the interval's width. One value has no interval.
    pub margin: Option<f64>,
    pub queries: usize,
    pub seeds: usize,
}

impl Samples {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        Self(vec![values.into_iter().map(Some).collect()])
    }

    /// Student's interval over the queries' means and that over the seeds' means, added in quadrature.
    pub fn estimate(&self) -> Option<Estimate> {
        let column = |query: usize| self.0.iter().map(|row| *row.get(query)?).collect::<Option<Vec<_>>>();
        let columns: Vec<_> = (0..self.0.first()?.len()).filter_map(column).collect();
        let by_query: Vec<_> = columns.iter().map(|column| mean(column)).collect();
        let of_seed = |seed: usize| mean(&columns.iter().map(|column| column[seed]).collect::<Vec<_>>());
        let by_seed: Vec<_> = (0..columns.first()?.len()).map(of_seed).collect();
        let margin = margin(&by_query).map(|over_queries| over_queries.hypot(margin(&by_seed).unwrap_or(0.0)));
        Some(Estimate { mean: mean(&by_query), margin, queries: by_query.len(), seeds: by_seed.len() })
    }

    /// Pairs the values of one query and seed. A method without seeds is paired with each seed of the other.
    pub fn paired(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let row = |(ours, theirs): (&Vec<Option<f64>>, &Vec<Option<f64>>)| {
            ours.iter().zip(theirs).map(|(a, b)| Some(combine((*a)?, (*b)?))).collect()
        };
        Self(self.0.iter().cycle().zip(other.0.iter().cycle()).take(self.0.len().max(other.0.len())).map(row).collect())
    }
}

impl Estimate {
    /// Kept within what the measure can be: from 0 to `most`.
    pub fn interval(&self, most: f64) -> Option<[f64; 2]> {
        self.margin.map(|margin| [(self.mean - margin).max(0.0), (self.mean + margin).min(most)])
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn margin(values: &[f64]) -> Option<f64> {
    let freedom = values.len().checked_sub(1).filter(|&freedom| freedom > 0)?;
    let mean = mean(values);
    let v = freedom as f64;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / v;
    // The 97.5th percentile of t. From 5 degrees of freedom on, Fisher's series is within 0.2% of it.
    let series = 1.96 + 2.372 / v + 2.822 / (v * v) + 2.556 / (v * v * v);
    let t = [12.706, 4.303, 3.182, 2.776].get(freedom - 1).copied().unwrap_or(series);
    Some(t * (variance / values.len() as f64).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_students_over_queries_and_widens_with_seeds() {
        // The standard error of 1 to 11 is 1, and t is 2.228.
        let margin = |samples: Samples| samples.estimate().unwrap().margin.unwrap();
        assert!((margin(Samples::of((1..=11).map(f64::from))) - 2.228).abs() < 0.001);
        // Two seeds 2 apart have a standard error of 1 too, and t is 12.706.
        let seeds = Samples([0, 2].map(|shift| (1..=11).map(|value| Some(f64::from(value + shift))).collect()).into());
        assert!((margin(seeds) - 2.228f64.hypot(12.706)).abs() < 0.001);
    }

    #[test]
    fn only_queries_that_both_sides_measured_are_paired() {
        let difference = Samples::of([5.0, 7.0]).paired(&Samples(vec![vec![None, Some(4.0)]]), |a, b| a - b);
        assert_eq!(difference.estimate(), Some(Estimate { mean: 3.0, margin: None, queries: 1, seeds: 1 }));
        assert_eq!(Samples(vec![vec![None]]).estimate(), None);
    }
}
