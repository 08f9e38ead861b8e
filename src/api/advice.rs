//! Warnings for a search that is right by its definition, and yet may not answer the user's question.

use crate::io::quoted;
use crate::search::Index;
use crate::trajectory::Dataset;

/// A query is on the data when swapped if that brings it so many times nearer.
const NEARER: f64 = 20.0;

/// Why a query found nothing, and how near it came.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Miss {
    /// The query's number, from 0.
    pub query: usize,
    /// The least distance at which it would find something.
    pub nearest: f64,
    /// The same as a warning, which is given unless the index is one of several shards.
    pub message: String,
}

/// Warns of the first query that is far from the data, and on it if its two coordinates are swapped.
pub fn about_swapped_axes(index: &Index, queries: &Dataset) -> Option<String> {
    let data = &index.data;
    let extent = index.sampling().extent?;
    let size = f64::from((extent.high[0] - extent.low[0]).max(extent.high[1] - extent.low[1]));
    let away = |[x, y, z]: [f32; 3]| f64::from(extent.squared_distance([x, y])).sqrt().max(f64::from(-z) - size);
    let is_swapped = |&query: &usize| {
        let first = queries.route_points(query).next().expect("a trajectory has a point");
        let [a, b] = data.frame.position(first);
        let is_possible = data.frame.coordinates.check([b, a]).is_ok();
        is_possible && away(first) > size.max(NEARER * away(data.frame.project([b, a])))
    };
    let query = (0..queries.len()).find(is_swapped)?;
    let [first, second] = data.frame.coordinates.names();
    let id = quoted(&queries.ids[query]);
    Some(format!(
        "the query {id} is far from the data, and on it if {first} and {second} are swapped; check both files"
    ))
}
