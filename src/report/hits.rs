//! A search's hits as rows of cells.

use crate::api::{Results, Row};
use crate::io::Cell;

const COLUMNS: [&str; 9] =
    ["query_id", "rank", "trajectory_id", "start", "end", "distance", "distance_per_point", "start_time", "end_time"];

/// The last two are left out if the data has no times.
pub fn columns(results: &Results) -> &'static [&'static str] {
    &COLUMNS[..if results.clock().is_some() { 9 } else { 7 }]
}

pub fn cells(results: &Results, row: &Row) -> Vec<Cell> {
    let mut cells = vec![
        row.query_id.into(),
        row.rank.into(),
        row.trajectory_id.into(),
        row.hit.start.into(),
        row.hit.end.into(),
        row.distance.into(),
        row.distance_per_point.into(),
    ];
    if let Some(clock) = results.clock() {
        cells.extend([row.start_time, row.end_time].map(|time| Cell::from(time.map(|time| Cell::time(clock, time)))));
    }
    cells
}
