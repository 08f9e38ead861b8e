//! A search's results as columns, which `_index.py` makes into a DataFrame without looking at a row.

use gtrss::{Clock, Results, Row};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict, PyList};

/// How NumPy writes a missing date.
const NOT_A_TIME: i64 = i64::MIN;

/// Maps each column's name to its dtype and its values: a list of texts, or the bytes of an array.
pub fn columns<'py>(py: Python<'py>, results: &Results) -> PyResult<Bound<'py, PyDict>> {
    let rows: Vec<_> = py.detach(|| results.rows().collect());
    let all = PyDict::new(py);
    let texts =
        |name, of: for<'a> fn(&Row<'a>) -> &'a str| all.set_item(name, ("text", PyList::new(py, rows.iter().map(of))?));
    let numbers = |name, dtype, of: &dyn Fn(&Row) -> [u8; 8]| {
        let bytes: Vec<_> = rows.iter().map(of).collect();
        all.set_item(name, (dtype, PyByteArray::new(py, bytes.as_flattened())))
    };
    let counts = |name, of: fn(&Row) -> usize| numbers(name, "int64", &|row| (of(row) as i64).to_ne_bytes());
    let floats = |name, of: &dyn Fn(&Row) -> f64| numbers(name, "float64", &|row| of(row).to_ne_bytes());
    let times = |name, of: fn(&Row) -> Option<f64>| match results.clock() {
        None => Ok(()),
        Some(Clock::Dates) => numbers(name, "datetime64[us]", &|row| {
            of(row).map_or(NOT_A_TIME, |seconds| (seconds * 1e6).round() as i64).to_ne_bytes()
        }),
        Some(_) => floats(name, &|row| of(row).unwrap_or(f64::NAN)),
    };

    texts("query_id", |row| row.query_id)?;
    counts("rank", |row| row.rank)?;
    texts("trajectory_id", |row| row.trajectory_id)?;
    counts("start", |row| row.hit.start)?;
    counts("end", |row| row.hit.end)?;
    floats("distance", &|row| row.distance)?;
    floats("distance_per_point", &|row| row.distance_per_point)?;
    times("start_time", |row| row.start_time)?;
    times("end_time", |row| row.end_time)?;
    Ok(all)
}
