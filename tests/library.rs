//! The library, used as its documentation shows.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use gtrss::{
    Coordinates, Direction, DtsmOptions, Error, Index, IndexOptions, Input, Method, Metric, Progress, ReadOptions,
    Reporter, SearchOptions, Trajectories,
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
fn an_index_and_its_options_can_be_shared_between_threads() {
    let (index, options) = (Index::new(lines(3)), SearchOptions::default());
    let search = || index.search(&lines(1), &options).unwrap();
    assert_eq!(std::thread::scope(|scope| scope.spawn(search).join().unwrap()), search());
}

#[test]
fn the_defaults_and_the_serialized_names_are_as_documented() {
    let SearchOptions { k, within, metric, epsilon, gap_point, .. } = SearchOptions::default();
    assert_eq!((k, within, metric, epsilon, gap_point), (None, None, Metric::Dtw, 50.0, None));
    let names = serde_json::json!([Metric::Dtw, Metric::Edr, Metric::Erp, Coordinates::Degrees, Coordinates::Planar]);
    assert_eq!(names.to_string(), r#"["dtw","edr","erp","degrees","planar"]"#);
}

#[test]
fn a_file_is_read_in_time_order_and_can_be_added_to() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data.csv"), "id,t,x,y\na,2,9,0\na,1,0,0\nb,1,0,3\n").unwrap();
    let mut data = Trajectories::read(folder.path().join("data.csv"))?;
    data.add("c", &[[0.0, 4.0]])?;
    assert!(data.ids().eq(["a", "b", "c"]));
    assert_eq!(data.positions(), [vec![[0.0, 0.0], [9.0, 0.0]], vec![[0.0, 3.0]], vec![[0.0, 4.0]]]);
    Ok(())
}

#[test]
fn of_two_appends_to_one_index_the_second_is_refused_and_can_be_repeated() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let stored = folder.path().join("lines.gtrss");
    Index::new(lines(1)).save(&stored)?;
    let mut reading = ReadOptions::default();
    reading.coordinates = Some(Coordinates::Planar);
    let with = |id: &str| {
        let new = Input::Arrays(vec![(id.into(), vec![[1.0, 2.0]])]);
        Index::load(Input::Several(vec![(&stored).into(), new]), &reading).map(|(index, _)| index)
    };
    let [first, second] = [with("first")?, with("second")?];
    first.save(&stored)?;
    assert!(second.save(&stored).unwrap_err().to_string().contains("such as \"first\""));
    with("second")?.save(&stored)?;
    assert!(Index::open(&stored)?.ids().eq(["line 0", "first", "second"]));
    Ok(())
}

#[test]
fn a_hit_is_aligned_with_the_options_of_its_search_or_not_at_all() -> Result<(), Error> {
    let index = Index::new(lines(2));
    let route = [[150.0, 13.0], [50.0, 13.0]];
    let mut queries = Trajectories::new(Coordinates::Planar);
    queries.add("route", &route)?;
    let mut options = SearchOptions::default();
    options.resample = Some(50.0);
    options.direction = Some(Direction::Both);
    let hit = index.search(&queries, &options)?[0][0];
    let pairs = index.align_hit(&route, &hit, &options)?;
    let found: Vec<_> = pairs.iter().map(|pair| (pair.query_point.unwrap(), pair.point.unwrap(), pair.cost)).collect();
    assert_eq!((hit.distance, found), (9.0, vec![(1, 0, 3.0), (0, 1, 3.0), (0, 1, 3.0)]));
    assert!(index.align_hit(&route, &hit, &SearchOptions::default()).unwrap_err().to_string().contains("distance 9,"));
    Ok(())
}

#[test]
fn an_error_says_its_kind_and_where_it_was() {
    let Err(Error::Io { path, action, cause, .. }) = Index::open("no such file") else { panic!("not an I/O error") };
    assert_eq!((path, action, cause.kind()), (PathBuf::from("no such file"), "open it", std::io::ErrorKind::NotFound));

    let mut data = Trajectories::new(Coordinates::Planar);
    let Err(Error::Input { place, problem, .. }) = data.add("a", &[]) else { panic!("not an input error") };
    assert!(place.contains("\"a\"") && problem.contains("no points"));

    let mut options = SearchOptions::default();
    options.k = Some(0);
    let Err(Error::Usage(message)) = Index::new(data.clone()).search(&data, &options) else {
        panic!("not a usage error")
    };
    assert!(message.starts_with("k is 0"));
}

/// `cargo install --git` needs a package's name as soon as a second package has a binary.
#[test]
fn the_repository_installs_by_its_address_alone() {
    let mut cargo = std::process::Command::new(env!("CARGO"));
    let output = cargo.args(["metadata", "--no-deps", "--format-version", "1"]).output().unwrap();
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();

    let packages = metadata["packages"].as_array().unwrap();
    let targets = packages.iter().flat_map(|package| package["targets"].as_array().unwrap());
    let binaries: Vec<_> = targets.filter(|target| target["kind"][0] == "bin").map(|target| &target["name"]).collect();
    assert_eq!(binaries, ["gtrss"]);
}
