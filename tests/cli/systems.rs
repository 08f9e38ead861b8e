//! Data and queries that state a coordinate system.

use serde_json::Value;

use crate::{Folder, column, number};

fn line(code: u32, [x, y]: [f64; 2]) -> String {
    format!("id;geom\na;\"SRID={code};LINESTRING({x} {y},{} {y})\"\n", x + 900.0)
}

fn distance(folder: &Folder, flags: &str) -> f64 {
    number(&folder.rows(&format!("search {flags} --metric frechet --whole --resample 0"))[0], "distance")
}

#[test]
fn distances_are_metres_on_the_ground_in_any_system() {
    for (data, query, metres) in [
        (line(3857, [1_200_000.0, 8_399_798.0]), line(3857, [1_200_000.0, 8_399_738.0]), 30.0),
        (line(3435, [1_170_000.0, 1_900_100.0]), line(3435, [1_170_000.0, 1_900_000.0]), 30.48),
        (line(32632, [500_000.0, 5_500_010.0]), line(32633, [500_000.0, 5_500_000.0]), 432_900.0),
    ] {
        let found = distance(&Folder::with(&[("d.csv", &data), ("q.csv", &query)]), "d.csv --queries q.csv");
        assert!((found / metres - 1.0).abs() < 0.005, "{found} for {data}");
    }
}

#[test]
fn a_given_system_holds_for_plain_x_and_y_and_is_stored() {
    let folder = Folder::with(&[
        ("d.csv", "id,x,y\na,500000,4982950.4\na,500000,4984061.3\n"),
        ("metres.csv", "x,y\n500010,4982950.4\n500010,4984061.3\n"),
        ("degrees.csv", "lon,lat\n9,45\n9,45.01\n"),
        ("unsaid.csv", "x,y\n9,45\n9,45.01\n"),
    ]);
    folder.refuses("search d.csv --queries degrees.csv", &["--crs"]);
    folder.refuses("info d.csv --crs 1", &["cannot be converted"]);
    for words in [
        "index d.csv -o plain",
        "index plain --crs EPSG:32632 -o stated",
        "index d.csv --crs 32632 --shards 1 -o shards",
    ] {
        folder.ok(words);
    }
    for data in ["d.csv --crs 32632", "stated", "shards"] {
        let found =
            ["metres", "degrees"].map(|query| distance(&folder, &format!("{data} --queries {query}.csv")).round());
        assert_eq!(found, [10.0, 0.0], "{data}");
        let facts: Value = serde_json::from_str(&folder.ok(&format!("info {data} --format json"))).unwrap();
        assert_eq!((&facts["crs"], facts["south"].as_f64()), (&"EPSG:32632".into(), Some(4_982_950.4)));
    }
    assert!(distance(&folder, "stated --queries unsaid.csv") < 0.5);
    let map: Value = serde_json::from_str(&folder.ok("search stated --queries degrees.csv --format geojson")).unwrap();
    assert_eq!(map["crs"]["properties"]["name"], "EPSG:32632");
    assert_eq!(map["features"][0]["geometry"]["coordinates"][0], serde_json::json!([500_000.0, 4_982_950.4]));
    let erp = folder.rows("search stated --queries degrees.csv --metric erp --gap-point 500000,4983000");
    assert!(number(&erp[0], "distance") < 1.0);
}

#[test]
fn plain_data_is_taken_to_be_in_the_system_of_its_queries() {
    let folder = Folder::with(&[("d.csv", "x,y\n1000,60\n1900,60\n"), ("q.csv", &line(3857, [1000.0, 0.0]))]);
    assert_eq!(distance(&folder, "d.csv --queries q.csv"), 60.0);
    assert!(folder.run("search d.csv --queries q.csv").err.contains("states no system"));
}

#[test]
fn queries_with_swapped_axes_are_refused_unless_their_columns_are_named() {
    let folder =
        Folder::with(&[("d.csv", "lon,lat\n8.499,47.25\n8.5,47.25\n"), ("q.csv", "lon,lat\n47.25,8.499\n47.25,8.5\n")]);
    for command in ["search", "passes"] {
        folder.refuses(&format!("{command} d.csv --queries q.csv"), &["swapped", "--query-columns"]);
    }
    assert_eq!(distance(&folder, "d.csv --queries q.csv --query-columns lat,lon"), 0.0);
    assert!(distance(&folder, "d.csv --queries q.csv --query-columns lon,lat") > 5e6);
}

#[test]
fn an_index_and_a_shard_of_version_3_open_with_their_system() {
    let folder = Folder::with(&[("q.csv", "lon,lat\n9,45\n9,45.01\n")]);
    for file in [&include_bytes!("../formats/index-v3.gtrss")[..], include_bytes!("../formats/shard-v3.gtrss")] {
        folder.write("old", file);
        let rows = folder.rows("search old --queries q.csv -k 1 --resample 0");
        assert_eq!([column(&rows, "trajectory_id"), column(&rows, "end_time")], [["é0"], ["2024-05-31T06:01:00Z"]]);
        assert!(number(&rows[0], "distance") < 1.0 && folder.ok("info old").contains("EPSG:32632"));
        assert_eq!(gtrss::Index::open(folder.path("old")).unwrap().time_zone(), Some("+02:00"));
    }
}
