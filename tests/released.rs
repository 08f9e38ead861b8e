//! What the crate has offered in a release, which must keep compiling and meaning the same. Add to it, and change
//! nothing.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use gtrss::{Coordinates, Error, Hit, Index, Metric, SearchOptions, Trajectories};

fn is_plain_data<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_copy<T: Copy + std::fmt::Debug + PartialEq>() {}
fn is_stored<T: Eq + serde::Serialize + serde::de::DeserializeOwned>() {}
fn is_cloned<T: Clone + std::fmt::Debug>() {}
fn is_error<T: std::error::Error + Send + Sync + 'static>() {}

#[test]
fn the_types_keep_their_traits_and_their_stored_names() {
    is_plain_data::<(Index, Trajectories, SearchOptions, Hit, Metric, Coordinates)>();
    is_copy::<(Hit, Metric, Coordinates)>();
    is_stored::<(Metric, Coordinates)>();
    is_cloned::<(Trajectories, SearchOptions)>();
    is_error::<Error>();
    let names = serde_json::json!([Metric::Dtw, Metric::Edr, Metric::Erp, Coordinates::Degrees, Coordinates::Planar]);
    assert_eq!(names.to_string(), r#"["dtw","edr","erp","degrees","planar"]"#);
    assert_eq!(std::collections::HashSet::from([Metric::default(), Metric::Dtw]).len(), 1);
}

#[test]
fn the_functions_keep_their_signatures_and_defaults() -> Result<(), Error> {
    let SearchOptions { k, within, metric, epsilon, gap_point, .. } = SearchOptions::default();
    assert_eq!(
        (k, within, metric, epsilon, gap_point),
        (None::<usize>, None::<f64>, Metric::Dtw, 50.0, None::<[f64; 2]>)
    );

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data.csv"), "id,t,x,y\na,2,9,0\na,1,0,0\nb,1,0,3\n").unwrap();
    let mut data: Trajectories = Trajectories::read(folder.path().join("data.csv"))?;
    data.add("c", &[[0.0, 4.0]])?;
    assert_eq!((data.ids().len(), data.ids().next()), (3, Some("a")));
    assert_eq!(data.positions(), [vec![[0.0, 0.0], [9.0, 0.0]], vec![[0.0, 3.0]], vec![[0.0, 4.0]]]);

    Index::new(data).save(folder.path().join("index"))?;
    let index: Index = Index::open(folder.path().join("index"))?;
    let mut queries = Trajectories::new(Coordinates::Planar);
    queries.add("route", &[[9.0, 0.0]])?;
    let hits: Vec<Vec<Hit>> = index.search(&queries, &SearchOptions::default())?;
    let Hit { trajectory, start, end, distance, .. } = hits[0][0];
    assert_eq!((trajectory, start, end, distance), (0usize, 1usize, 2usize, 0.0f64));
    let among: Vec<Hit> = index.search_among(&[[0.0, 0.0]], &[2usize, 1], &SearchOptions::default())?;
    assert_eq!(among.iter().map(|hit| (index.id(hit), hit.distance)).collect::<Vec<_>>(), [("b", 3.0), ("c", 4.0)]);
    Ok(())
}

#[test]
fn the_errors_keep_their_variants_and_fields() {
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
