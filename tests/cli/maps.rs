//! Seeing an answer, and taking the query from the data.

use serde_json::{Value, json};

use crate::{Folder, column};

const DATA: &str =
    "id,lon,lat\n<b>&,8.499,47.25\n<b>&,8.5,47.25\n<b>&,8.501,47.25\n=1+1,8.5,47.2501\n=1+1,8.501,47.2501\nfar,9,48\n";

#[test]
fn a_query_from_the_data_is_left_out_of_its_answer() {
    let folder = Folder::with(&[("d.csv", DATA)]);
    for method in ["exact", "scan", "graph"] {
        let rows = folder.rows(&format!("search d.csv --query-id =1+1 -k 2 --method {method}"));
        assert_eq!([column(&rows, "trajectory_id"), column(&rows, "rank")], [["<b>&", "far"], ["1", "2"]]);
    }
    let rows = folder.rows("search d.csv --query-id <b>& --query-range 2: -k 1");
    assert_eq!(["trajectory_id", "start", "end"].map(|name| &*rows[0][name]), ["'=1+1", "1", "2"]);
    folder.refuses("search d.csv --query-id nobody", &["\"nobody\"", "\"far\""]);
    folder.refuses("search d.csv --query-id far --query-range 0:2", &["within 0:1"]);
    folder.refuses("search d.csv --query-id far --query-range 1:1", &["20:80"]);
    folder.refuses("search d.csv --query-id far --queries d.csv", &["cannot be used"]);
}

#[test]
fn geojson_has_each_stretch_and_the_query() {
    let out = Folder::with(&[("d.csv", DATA)]).ok("search d.csv --query-id =1+1 -k 1 --format geojson");
    let features = &serde_json::from_str::<Value>(&out).unwrap()["features"];
    assert_eq!(features[0]["geometry"], json!({ "type": "LineString", "coordinates": [[8.5, 47.25], [8.501, 47.25]] }));
    assert_eq!(
        ["role", "trajectory_id", "query_id"].map(|name| &features[0]["properties"][name]),
        ["match", "<b>&", "=1+1"]
    );
    assert_eq!((&features[1]["properties"]["role"], &features[2]), (&json!("query"), &Value::Null));
}

#[test]
fn an_id_stays_text_in_plots_and_our_csv_is_read_back() {
    let folder = Folder::with(&[("d.csv", DATA), ("data.svg", DATA)]);
    folder.write("answers.csv", folder.ok("search d.csv --queries d.csv --format csv --plot maps/map.svg"));
    assert!(folder.ok("evaluate d.csv --queries d.csv --answers answers.csv --format json").contains("\"hr\": 1.0"));
    folder.ok("dtsm d.csv d.csv --plot matrix.svg");
    let map = folder.read("maps/map.svg");
    let matrix = folder.read("matrix.svg");
    assert!([&map, &matrix].iter().all(|svg| svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>")));
    assert!(map.contains(" km") && matrix.contains("DTSM score 6") && matrix.contains("0:3 of A"));
    folder.ok("dtsm d.csv d.csv --plot matrix.png");
    assert!(std::fs::read(folder.path("matrix.png")).unwrap().starts_with(b"\x89PNG"));
    folder.refuses("search d.csv --query-id far --plot map.pdf", &[".svg"]);
    folder.refuses("search data.svg --query-id far --plot data.svg", &["the data itself"]);
}
