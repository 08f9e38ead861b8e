//! `sweep`.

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
fn seeds_become_an_interval_and_many_settings_become_panels_and_a_front() {
    let folder = Folder::with_city(60, 6);
    let sweep = format!("sweep data.csv --queries queries.csv {SMALL_GRAPH} --neighbors 2,8");
    folder
        .ok(&format!("{sweep} --seed 0,1 --delta 0,0.5,1 --beam 1,2,3,4 -k 3,5 --bare --lines graph=Climb --out out"));
    let rows = parse(&folder.read("out/measurements.csv"));
    assert!(rows.len() == 48 && rows.iter().all(|row| row["seeds"] == "2" && row["method"] == "Climb"));
    let of_seed = |seed: u32| {
        folder.ok(&format!("{sweep} --seed {seed} --delta 0 -k 3 --out one"));
        number(&parse(&folder.read("one/measurements.csv"))[0], "hr")
    };
    let [low, mean, high] = ["hr_low", "hr", "hr_high"].map(|name| number(&rows[0], name));
    assert!((mean - of_seed(0).midpoint(of_seed(1))).abs() < 1e-4 && low < mean && mean < high);

    // The 24 lines against the neighbours are four panels of six.
    assert_eq!(folder.read("out/bare/hr-neighbors-legend.svg").matches("delta").count(), 6);
    assert!((1..=4).all(|beam| folder.path(&format!("out/bare/hr-neighbors-beam-{beam}.pdf")).exists()));
    let fastest =
        rows.iter().filter(|row| row["k"] == "3").min_by_key(|row| number(row, "ms_per_query").to_bits()).unwrap();
    assert!(fastest["pareto"] == "1" && folder.read("out/frontier-dtw.svg").contains("Climb, off its front"));
}

#[test]
fn the_filters_and_the_metrics_parameters_take_lists_where_they_apply() {
    let folder = Folder::with_city(60, 4);
    let lists = "--metric dtw,edr --epsilon 20,80 --method grid,osf --cell 50,400 --radius 30,300";
    folder.ok(&format!("sweep data.csv --queries queries.csv {lists} --out out"));
    let rows = parse(&folder.read("out/measurements.csv"));
    // Grid has two settings and OSF four, under DTW and under each ε of EDR.
    assert_eq!(column(&rows, "epsilon"), [["20"; 6], ["20"; 6], ["80"; 6]].concat());
    assert!(
        number(&rows[0], "scored") < number(&rows[1], "scored")
            && number(&rows[2], "scored") < number(&rows[3], "scored")
    );
    assert!(["epsilon", "cell", "radius"].iter().all(|name| folder.path(&format!("out/hr-{name}.svg")).exists()));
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
    let folder = Folder::with(&[("=<b>&.csv", "trajectory_id,x,y\na,0,0\nb,100,100\nc,200,200\n")]);
    folder.ok("sweep ./=<b>&.csv -k 1,2 --out out");
    assert!(folder.read("out/hr-k.svg").contains("=&lt;b&gt;&amp;"));
    assert!(folder.read("out/measurements.csv").contains("\n'=<b>&,"));
}

#[test]
fn an_outside_methods_settings_are_rows_of_a_sweep_and_are_evaluated_one_at_a_time() {
    let folder = Folder::with_city(60, 4);
    folder.write_answers_at_settings("mine.csv");
    folder.ok("sweep data.csv --queries queries.csv --method exact --answers mine=mine.csv --out out");
    let rows = parse(&folder.read("out/measurements.csv"));
    assert_eq!([column(&rows, "setting"), column(&rows, "hr")], [["", "2", "10"], ["1", "0.2", "1"]]);

    let evaluate = "evaluate data.csv --queries queries.csv --answers mine.csv --format json";
    assert!(folder.ok(&format!("{evaluate} --setting 2")).contains("\"hr\": 0.2,"));
    folder.refuses(evaluate, &["--setting", "10"]);
}
