//! `gtrss passes`.

use crate::{Folder, column, number};

pub const ROAD: &str = "x,y\n0,0\n1000,0\n";

/// One trajectory from its fixes, each written as `t,x,y`.
pub fn log(fixes: &str) -> String {
    format!("t,x,y\n{}\n", fixes.replace(' ', "\n"))
}

/// Each pass's direction and duration.
pub fn passes(fixes: &str, route: &str, flags: &str) -> String {
    let folder = Folder::with(&[("d.csv", &log(fixes)), ("r.csv", route)]);
    folder.ok("index d.csv -o d.gtrss");
    let rows = folder.rows(&format!("passes d.csv --queries r.csv {flags}"));
    assert_eq!(rows, folder.rows(&format!("passes d.gtrss --queries r.csv {flags}")));
    rows.iter().map(|row| format!("{} {}", row["direction"], row["duration"])).collect::<Vec<_>>().join(", ")
}

#[test]
fn a_pass_follows_all_of_the_route_in_order_whatever_the_fixes() {
    let detour = "0,-100,0 50,400,0 60,500,120 70,600,0 120,1100,0";
    for (fixes, flags, expected) in [
        ("0,-500,10 100,1500,10", "", "forward 50"),
        ("0,-100,0 60,500,0 200,503,2 360,500,0 420,1100,0", "", "forward 400"),
        ("0,-100,0 50,400,0 100,900,0 150,900,500", "", ""),
        (detour, "", ""),
        (detour, "--tolerance 130", "forward 100"),
        ("0,-100,0 80,700,0 120,300,0 200,1100,0", "", ""),
        ("0,-100,0 120,1100,0 360,-100,0", "--direction both", "forward 100, backward 200"),
        ("0,1100,0 120,-100,0", "", ""),
        ("0,-100,0 50,400,0 3650,600,0 3700,1100,0", "--max-gap 10m", ""),
        ("0,-100,0 50,400,0 3650,600,0 3700,1100,0", "--max-gap 2h", "forward 3680"),
        ("0,-100,0 240,1100,0 300,-100,0 420,1100,0", "--sort duration", "forward 100, forward 200"),
        ("0,-100,0 240,1100,0 300,-100,0 420,1100,0", "--from 21", "forward 100"),
    ] {
        assert_eq!(passes(fixes, ROAD, flags), expected, "{fixes} {flags}");
    }
}

#[test]
fn one_lap_ends_where_the_next_begins() {
    let laps = "0,0,0 10,400,0 20,400,400 30,0,400 40,0,0 60,400,0 80,400,400 100,0,400 120,0,0 150,400,0 180,400,400 210,0,400 240,0,0";
    assert_eq!(passes(laps, "x,y\n0,0\n400,0\n400,400\n0,400\n0,0\n", ""), "forward 40, forward 80, forward 120");
}

#[test]
fn a_pass_has_its_fixes_its_length_and_its_line() {
    let folder =
        Folder::with(&[("d.csv", &log("0,-900,0 10,-100,0 70,500,0 80,600,30 90,700,0 130,1100,0")), ("r.csv", ROAD)]);
    assert_eq!(
        folder.ok("passes d.csv --queries r.csv --format csv --plot map.svg"),
        "query_id,trajectory_id,pass,direction,start,end,length,max_offset,start_time,end_time,duration,moving_time\n\
         r,d,1,forward,1,6,1008.81,30,20,120,100,100\n"
    );
    assert!(
        ["1 forward pass, in a median of 100 s", "Duration (s)"]
            .iter()
            .all(|words| folder.read("map.svg").contains(words))
    );
    let line = "[[0.0,0.0],[500.0,0.0],[600.0,30.0],[700.0,0.0],[1000.0,0.0]]";
    assert!(folder.ok("passes d.csv --queries r.csv --format geojson").contains(line));
    assert_eq!(column(&folder.rows("passes d.csv --query-id d --query-range 1:4"), "trajectory_id"), ["d"]);
}

#[test]
fn a_plot_shows_unix_times_as_dates_and_by_hour() {
    let fixes = "1717185900000,-100,0 1717186020000,1100,0 1717885900000,-100,0 1717886020000,1100,0";
    let folder = Folder::with(&[("d.csv", &log(fixes)), ("r.csv", ROAD)]);
    folder.ok("passes d.csv --queries r.csv --plot map.svg");
    let plot = folder.read("map.svg");
    assert!(
        ["2024-06-0", "Hour of entry", "forward median", "85th percentile"].iter().all(|words| plot.contains(words))
    );
}

#[test]
fn a_drawn_ocean_crossing_follows_the_great_circle_over_the_antimeridian() {
    let fixes = (0..=2200).map(|step| format!("{},{},0.0001\n", 60 * step, 169.0 + f64::from(step) / 100.0));
    let folder = Folder::with(&[
        ("d.csv", &format!("t,lon,lat\n{}", String::from_iter(fixes))),
        ("r.csv", "lon,lat\n170,0\n-170,0\n"),
    ]);
    let rows = folder.rows("passes d.csv --queries r.csv");
    assert!(rows.len() == 1 && (number(&rows[0], "duration") - 120_000.0).abs() < 1.0, "{rows:?}");
    assert!((number(&rows[0], "max_offset") - 11.1).abs() < 1.0);
}

#[test]
fn with_no_pass_it_names_the_way_to_find_out_why() {
    let folder =
        Folder::with(&[("d.csv", "id,x,y\nfar,0,900\nfar,1000,900\nnear,0,120\nnear,1000,120\n"), ("r.csv", ROAD)]);
    let outcome = folder.run("passes d.csv --queries r.csv");
    assert!(
        outcome.code == Some(0) && outcome.err.contains("no trajectory passes along \"r\"; --near-misses"),
        "{}",
        outcome.err
    );
    folder.refuses("passes d.csv --queries r.csv --tolerance 1000", &["--tolerance", "longer route"]);
    folder.refuses("passes d.csv --queries r.csv --sort duration", &["needs times"]);
}

#[test]
fn shards_give_the_passes_of_the_whole() {
    let folder = Folder::with_city(400, 6);
    folder.ok("index data.csv --shards 3 -o shards");
    folder.ok("index data.csv -o city.gtrss");
    let of = |data: &str| folder.rows(&format!("passes {data} --queries queries.csv --tolerance 300 --direction both"));
    let whole = of("data.csv");
    assert!(whole.len() > 3, "{whole:?}");
    assert_eq!(of("shards"), whole);
    assert_eq!(of("city.gtrss"), whole);
}
