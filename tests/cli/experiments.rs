//! `sweep` and `bench`.

use crate::{Folder, column, number, parse};

const SMALL_GRAPH: &str = "--candidates 32 --entry-grid 4";

#[test]
fn a_sweep_measures_every_combination_and_plots_each_swept_parameter() {
    let folder = Folder::with_city(200, 8);
    let flags = format!("--method graph,scan,exact --neighbors 4,32 -k 5,20 --delta 0.5,1 {SMALL_GRAPH}");
    folder.ok(&format!("sweep data.csv --queries queries.csv {flags} --out out"));
    let text = folder.read("out/measurements.csv");
    assert!(text.starts_with("dataset,metric,method,scorer,backend,neighbors,delta,beam,k,hr,rr,ms_per_query,scored,"));

    let rows = parse(&text);
    let (graph, exact) = rows.split_at(8);
    assert_eq!(column(exact, "method"), ["scan", "scan", "exact", "exact"]);
    // RR is (k + 1) / 2N, except that at k = 20 one of the 160 answers is tied with the one before it.
    assert_eq!([column(exact, "hr"), column(exact, "rr")], [["1"; 4], ["0.015", "0.052469", "0.015", "0.052469"]]);
    assert_eq!(column(exact, "rr"), column(exact, "rr_floor"));
    for (few, many) in graph.iter().zip(&graph[4..]) {
        assert!(number(few, "hr") < number(many, "hr") && number(few, "rr") > number(many, "rr"));
    }
    for plot in ["hr-neighbors", "rr-k", "time-delta", "hr-method", "frontier-dtw"] {
        assert!(folder.read(&format!("out/{plot}.svg")).contains("<polyline"), "{plot}");
    }
    assert!(folder.read("out/rr-k.svg").contains("floor") && !folder.path("out/hr-beam.svg").exists());

    // The generated files are the built-in city, and a second sweep leaves no plot of the first.
    folder.ok(&format!(
        "sweep --trajectories 200 --max-queries 8 --neighbors 4 -k 5,20 --delta 0.5 {SMALL_GRAPH} --out out"
    ));
    let again = parse(&folder.read("out/measurements.csv"));
    assert_eq!((column(&again, "rr"), &*again[0]["dataset"]), (column(&rows[..2], "rr"), "generated city"));
    assert!(folder.path("out/hr-k.svg").exists() && !folder.path("out/hr-neighbors.svg").exists());
}

#[test]
fn without_queries_some_trajectories_are_held_out() {
    let folder = Folder::with_city(50, 1);
    folder.ok("sweep data.csv --method exact --metric dtw,edr,erp -k 99 --out out");
    for row in parse(&folder.read("out/measurements.csv")) {
        assert_eq!(["trajectories", "queries", "hr"].map(|name| number(&row, name)), [45.0, 5.0, 1.0]);
    }
}

#[cfg(unix)]
#[test]
fn a_files_name_stays_text_in_plots_and_spreadsheets() {
    let folder = Folder::with(&[("=<b>&.csv", "trajectory_id,x,y\na,0,0\nb,1,1\nc,2,2\n")]);
    folder.ok("sweep ./=<b>&.csv -k 1,2 --out out");
    assert!(folder.read("out/hr-k.svg").contains("=&lt;b&gt;&amp;"));
    assert!(folder.read("out/measurements.csv").contains("\n'=<b>&,"));
}

#[test]
fn a_bench_keeps_its_samples_and_passes_against_itself() {
    let folder = Folder::with(&[]);
    let bench = "bench --quick --trajectories 150 --backend simd:portable --threads 1 --samples 2 --out run.json";
    let table = folder.ok(bench);
    assert!(
        ["limit", "dtsm/128x800", "matrix/16x200", "exact/erp", "graph/edr", "build/graph"]
            .iter()
            .all(|name| table.contains(name))
    );
    folder.ok(&format!("{bench} --append"));

    let run: serde_json::Value = serde_json::from_str(&folder.read("run.json")).unwrap();
    assert!(run["machine"]["compiler"].as_str().unwrap().starts_with("rustc"));
    let workload =
        run["workloads"].as_array().unwrap().iter().find(|workload| workload["name"] == "dtw/16x200").unwrap();
    assert_eq!((&workload["cells"], workload["samples_s"].as_array().unwrap().len()), (&192_000.into(), 4));
    assert!(folder.read("run-edr-batch.svg").contains("simd:portable"));
    folder.ok("compare run.json run.json");
    folder.refuses(&format!("{bench} --append --only dtw"), &["other workloads"]);
    folder.refuses("bench --quick --trajectories 9 --backend scalar --only nothing", &["no workload"]);
}
