//! The library's promised interface.

use gtrss::{Coordinates, Error, Index, Metric, SearchOptions, Trajectories};

/// Parallel lines, ten apart.
fn lines(count: u32) -> Trajectories {
    let mut lines = Trajectories::new(Coordinates::Planar);
    for line in 0..count {
        lines.add(&format!("line {line}"), &[0.0, 100.0, 200.0].map(|x| [x, 10.0 * f64::from(line)])).unwrap();
    }
    lines
}

#[test]
fn a_saved_index_answers_as_the_one_in_memory() -> Result<(), Error> {
    let (index, file) = (Index::new(lines(500)), tempfile::NamedTempFile::new().unwrap().into_temp_path());
    index.save(&file)?;
    let mut options = SearchOptions::default();
    (options.metric, options.within) = (Metric::Erp, Some(60.0));
    let hits = index.search(&lines(1), &options)?.remove(0);
    let found: Vec<_> =
        hits.iter().map(|hit| (index.id(hit), hit.trajectory, hit.start..hit.end, hit.distance)).collect();
    assert_eq!(found, [("line 0", 0, 0..3, 0.0), ("line 1", 1, 0..3, 30.0), ("line 2", 2, 0..3, 60.0)]);
    assert_eq!(Index::open(&file)?.search(&lines(1), &options)?, [hits]);
    Ok(())
}

#[test]
fn empty_data_gives_empty_answers() {
    assert_eq!(Index::new(lines(0)).search(&lines(2), &SearchOptions::default()).unwrap(), [[], []]);
}

#[test]
fn a_refused_trajectory_leaves_nothing_behind() {
    let mut data = Trajectories::new(Coordinates::Degrees);
    assert!(data.add("a", &[[8.0, 47.0], [47.0, 116.0]]).unwrap_err().to_string().contains("latitude 116"));
    assert!(data.add("b", &[]).is_err() && data.ids().len() == 0);
}

#[test]
fn a_missing_file_is_an_io_error() {
    assert!(matches!(Trajectories::read("no such file"), Err(Error::Io { .. })));
}
