//! Warnings for a search that is right by its definition, and yet may not answer the user's question.

use crate::digits;
use crate::io::quoted;
use crate::search::Index;
use crate::trajectory::{Dataset, Sampling};

/// Steps that differ by more than this factor make a search depend on the sampling.
const UNLIKE: f64 = 3.0;
/// Data with fewer points has no usual step.
const FEW_POINTS: usize = 10;
/// A query is on the data when swapped if that brings it so many times nearer.
const NEARER: f64 = 20.0;

/// Why a query found nothing, and how near it came.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Miss {
    /// The query's number, from 0.
    pub query: usize,
    /// The least distance or tolerance at which it would find something.
    pub nearest: f64,
    /// The same as a warning, which is given unless the index is one of several shards.
    pub message: String,
}

pub fn about_spacing(index: &Index, queries: &Dataset) -> Option<String> {
    if index.data.points.len() < FEW_POINTS {
        return None;
    }
    let data = index.sampling();
    // Waiting lowers the median and jumps raise the ninth decile, so both must differ.
    let ratios = |query: Sampling| Some([query.step? / data.step?, query.long_step? / data.long_step?]);
    let is_unlike = |ratios: [f64; 2]| {
        ratios.iter().all(|&ratio| ratio > UNLIKE) || ratios.iter().all(|&ratio| ratio < 1.0 / UNLIKE)
    };
    let samplings =
        queries.all().into_iter().map(|query| (query, Sampling::of_windows(queries, &[queries.whole(query)])));
    let unlike: Vec<_> = samplings.filter(|&(_, sampling)| ratios(sampling).is_some_and(is_unlike)).collect();
    let &(query, sampling) = unlike.first()?;

    let [theirs, ours] = [sampling.step?, data.step?].map(|step| digits::rounded(step, 2));
    let unit = index.coordinates().unit();
    let others =
        if unlike.len() > 1 { format!(", and {} more queries differ too", unlike.len() - 1) } else { String::new() };
    Some(format!(
        "the query {} has a point every {theirs}{unit} and the data every {ours}{unit}{others}, so the matches depend on \
         the sampling; give `resample` {}, or for each way along a route use `passes`",
        quoted(&queries.ids[query as usize]),
        theirs.min(ours)
    ))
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
