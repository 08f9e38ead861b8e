//! The library's promised interface.

use std::sync::{Arc, Mutex};

use gtrss::{
    Coordinates, DtsmOptions, Error, Index, IndexOptions, Method, Metric, Progress, ReadOptions, Reporter,
    SearchOptions, Trajectories,
};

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
    // The exact method would only scan a few short lines.
    let mut data = lines(5000);
    for line in 0..5000 {
        data.add(&format!("line {line}"), &[[900.0, 10.0 * f64::from(line)]; 200])?;
    }
    let index = Index::new(data);
    let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    index.save(&file)?;
    let mut options = SearchOptions::default();
    options.metric = Metric::Erp;
    options.within = Some(60.0);
    let hits = index.search(&lines(1), &options)?.remove(0);
    let found: Vec<_> =
        hits.iter().map(|hit| (index.id(hit), hit.trajectory, hit.start..hit.end, hit.distance)).collect();
    assert_eq!(found, [("line 0", 0, 0..3, 0.0), ("line 1", 1, 0..3, 30.0), ("line 2", 2, 0..3, 60.0)]);
    let stored = Index::open(&file)?.searcher(&options)?.search(&lines(1))?.into_answers().remove(0);
    assert_eq!(stored.hits, hits);
    assert!(stored.scored < 500, "the bounds left {}", stored.scored);
    Ok(())
}

/// Keeps the name of each stage that begins, and each warning.
#[derive(Default)]
struct Log(Mutex<Vec<String>>);

impl Progress for Log {
    fn begin(&self, stage: &str, _: usize) {
        self.0.lock().unwrap().push(stage.into());
    }

    fn warn(&self, text: &str) {
        self.0.lock().unwrap().push(text.into());
    }
}

impl Log {
    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

#[test]
fn a_searcher_builds_its_graph_once_and_hands_it_on() -> Result<(), Error> {
    let log = Arc::new(Log::default());
    let mut options = SearchOptions::default();
    options.method = Method::Graph;
    options.k = Some(1);
    options.progress = Reporter::new(log.clone());
    let searcher = Index::new(lines(100)).searcher(&options)?;
    assert!(!log.take().is_empty());

    assert_eq!(searcher.search(&lines(1))?.rows().next().unwrap().trajectory_id, "line 0");
    options.metric = Metric::Erp;
    assert_eq!(searcher.with_options(&options)?.search_by_id("line 0", ..)?.rows().next().unwrap().distance, 30.0);
    assert_eq!(log.take(), ["searching"; 2]);
    Ok(())
}

#[cfg(feature = "gpu")]
#[test]
fn a_scan_runs_on_the_gpu_or_says_why_not() -> Result<(), Error> {
    let index = Index::new(lines(100));
    let log = Arc::new(Log::default());
    let mut options = SearchOptions::default();
    options.method = Method::Scan;
    options.compute.backend = gtrss::Backend::Gpu;
    options.progress = Reporter::new(log.clone());
    let results = index.searcher(&options)?.search(&lines(1))?;

    let has_no_adapter = log.take().iter().any(|warning| warning.contains("no GPU can be used"));
    assert!(!has_no_adapter || std::env::var_os("GTRSS_REQUIRE_GPU").is_none());
    assert_eq!(results.backend().starts_with("gpu:"), !has_no_adapter);
    assert_eq!(results.answers()[0].hits, index.search(&lines(1), &SearchOptions::default())?[0]);
    Ok(())
}

#[test]
fn search_among_ranks_each_candidate_once_and_no_other() -> Result<(), Error> {
    let index = Index::new(lines(10));
    let route = [[100.0, 0.0], [200.0, 0.0]];
    let hits = index.search_among(&route, &[7, 3, 7, 9], &SearchOptions::default())?;
    let found: Vec<_> = hits.iter().map(|hit| (hit.trajectory, hit.start..hit.end, hit.distance)).collect();
    assert_eq!(found, [(3, 1..3, 60.0), (7, 1..3, 140.0), (9, 1..3, 180.0)]);

    assert_eq!(index.search_among(&route, &[], &SearchOptions::default())?, []);
    let refusal = index.search_among(&route, &[10], &SearchOptions::default()).unwrap_err();
    assert!(refusal.to_string().contains("no trajectory 10"));
    Ok(())
}

#[test]
fn dtsm_gives_each_pairs_score_and_stretches() -> Result<(), Error> {
    let overlaps = Index::new(lines(7)).dtsm(&lines(1), &DtsmOptions::default())?;
    let found: Vec<_> = overlaps.iter().skip(5).map(|pair| (pair.b_id, pair.score, pair.stretches)).collect();
    assert_eq!(found, [("line 5", 6, Some((0..3, 0..3))), ("line 6", 0, None)]);
    Ok(())
}

#[test]
fn shards_are_written_and_loaded_as_one_set() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let [whole, shards] = ["whole", "shards"].map(|name| folder.path().join(name));
    Index::new(lines(9)).save(&whole)?;
    gtrss::shards::write(&whole, &shards, 3, &ReadOptions::default(), &IndexOptions::default())?;
    assert_eq!(Index::open(&gtrss::shards::list(&shards)?[2])?.shard().unwrap().number, 3);
    assert!(Index::load(&shards, &ReadOptions::default())?.0.ids().eq(lines(9).ids()));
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
