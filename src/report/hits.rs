//! A search's hits, passes and near misses, as rows of cells.

use crate::api::{Passes, Results, Row};
use crate::io::Cell;
use crate::search::passes::{NearMiss, Pass};
use crate::trajectory::Clock;

pub fn columns(results: &Results) -> Vec<&'static str> {
    let mut columns = vec!["query_id", "rank", "trajectory_id", "start", "end", "distance", "distance_per_point"];
    columns.extend(results.clock().iter().flat_map(|_| ["start_time", "end_time"]));
    columns.extend(results.has_direction().then_some("direction"));
    columns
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
    cells.extend(results.clock().into_iter().flat_map(|clock| times(clock, [row.start_time, row.end_time])));
    cells.extend(results.has_direction().then(|| row.hit.direction.name().into()));
    cells
}

pub fn pass_columns(passes: &Passes) -> Vec<&'static str> {
    let mut columns = vec!["query_id", "trajectory_id", "pass", "direction", "start", "end", "length", "max_offset"];
    columns.extend(passes.clock().iter().flat_map(|_| ["start_time", "end_time", "duration", "moving_time"]));
    columns
}

pub fn pass_cells(passes: &Passes, pass: &Pass) -> Vec<Cell> {
    let mut cells = vec![
        passes.route_id(pass).into(),
        passes.trajectory_id(pass).into(),
        pass.number.into(),
        pass.direction.name().into(),
        pass.start.into(),
        pass.end.into(),
        pass.length.into(),
        pass.max_offset.into(),
    ];
    if let Some(clock) = passes.clock() {
        cells.extend(times(clock, [pass.start_time, pass.end_time]));
        cells.extend([pass.duration.into(), pass.moving_time.into()]);
    }
    cells
}

pub fn near_miss_columns(passes: &Passes) -> Vec<&'static str> {
    let mut columns = vec!["query_id", "trajectory_id", "direction", "share", "reason", "along", "point"];
    columns.extend(passes.data.frame.system.external().names());
    columns.extend(passes.clock().map(|_| "time"));
    columns
}

pub fn near_miss_cells(passes: &Passes, miss: &NearMiss) -> Vec<Cell> {
    let (route_id, trajectory_id) = passes.ids_of(miss);
    let mut cells = vec![
        route_id.into(),
        trajectory_id.into(),
        miss.direction.name().into(),
        miss.share.into(),
        miss.reason.name().into(),
        miss.along.into(),
        miss.point.into(),
    ];
    cells.extend(miss.position.map(Cell::from));
    cells.extend(passes.clock().map(|clock| miss.time.map(|time| Cell::time(clock, time)).into()));
    cells
}

fn times(clock: Clock, times: [Option<f64>; 2]) -> [Cell; 2] {
    times.map(|time| time.map(|time| Cell::time(clock, time)).into())
}
