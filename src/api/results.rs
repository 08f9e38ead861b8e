//! What a search found.

use std::sync::Arc;

use crate::digits;
use crate::error::Result;
use crate::search::{Answer, Hit};
use crate::trajectory::{Clock, Dataset};

/// The answers to some queries. It shares the index's data, for the ids and the times.
pub struct Results {
    pub(crate) data: Arc<Dataset>,
    /// The queries are in the data's frame.
    pub(crate) queries: Dataset,
    answers: Vec<Answer>,
    backend: String,
}

/// One hit with all that the command prints of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The id of the query.
    pub query_id: &'a str,
    /// The best hit of a query has rank 1.
    pub rank: usize,
    /// The id of the hit's trajectory.
    pub trajectory_id: &'a str,
    /// The trajectory's number, the stretch and the distance.
    pub hit: Hit,
    /// The hit's distance, with only the digits that were computed.
    pub distance: f64,
    /// The distance over the query's number of points, to six digits.
    pub distance_per_point: f64,
    /// The time of the stretch's first point, if it is known. [`Results::clock`] says what it counts.
    pub start_time: Option<f64>,
    /// The time of its last point.
    pub end_time: Option<f64>,
}

impl Results {
    pub(super) fn new(data: Arc<Dataset>, queries: Dataset, answers: Vec<Answer>, backend: String) -> Result<Self> {
        // Rows cannot fail, so what they need of a stored index is read now.
        for hit in answers.iter().flat_map(|answer| &answer.hits) {
            data.read_trajectory(hit.trajectory);
        }
        data.check().map(|()| Self { data, queries, answers, backend })
    }

    /// There is an answer for each query, in their order.
    pub fn answers(&self) -> &[Answer] {
        &self.answers
    }

    /// Gives up the answers alone.
    pub fn into_answers(self) -> Vec<Answer> {
        self.answers
    }

    /// The backend that really scored, such as `simd:avx2`.
    pub fn backend(&self) -> &str {
        &self.backend
    }

    /// What the rows' times count, or `None` if the data has no times.
    pub fn clock(&self) -> Option<Clock> {
        self.data.times.as_ref().map(|(clock, _)| *clock)
    }

    /// Every hit, by query and then by rank. Each row is made as it is asked for.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.answers.len()).flat_map(|query| self.rows_of(query))
    }

    pub(crate) fn rows_of(&self, query: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        let points = self.queries.span(query).len() as f64;
        (1..).zip(&self.answers[query].hits).map(move |(rank, &hit)| Row {
            query_id: &self.queries.ids[query],
            rank,
            trajectory_id: &self.data.ids[hit.trajectory],
            hit,
            distance: digits::shortest(hit.distance as f32),
            distance_per_point: digits::rounded(hit.distance / points, 6),
            start_time: self.time(hit.trajectory, hit.start),
            end_time: self.time(hit.trajectory, hit.end - 1),
        })
    }

    fn time(&self, trajectory: usize, point: usize) -> Option<f64> {
        self.data.times_of(trajectory).get(point).copied().filter(|time| !time.is_nan())
    }
}
