//! `gtrss passes --near-misses`.

use crate::Folder;
use crate::passes::ROAD;

/// Each trajectory is named after what it does, and has its fixes as `t,x,y`.
fn attempts() -> Folder {
    let stand = String::from_iter((1..40).map(|minute| format!(" {},500,{}", 60 + 60 * minute, minute % 2)));
    let tracks = [
        ("passes", "0,-100,0 120,1100,0"),
        ("detours", "0,-100,0 50,400,0 60,400,200 80,600,200 90,600,0 140,1100,0"),
        ("turns-off", "0,-100,0 80,700,0 130,700,500"),
        ("turns-back", "0,-100,0 90,800,0 140,300,0"),
        ("loses-signal", "0,-100,0 10,0,0 20,100,0 50,400,0 3650,700,0 3690,1100,0"),
        ("parks", &format!("0,-100,0 60,500,0{stand} 2460,1100,0")),
        ("joins", "0,350,-500 50,350,0 125,1100,0"),
        ("ends", "0,-100,0 65,550,0"),
        ("gives-up", "0,-100,0 50,400,0 100,400,500"),
        ("comes-back", "0,1100,0 85,250,0 135,250,500"),
    ];
    let rows = tracks.iter().flat_map(|(id, fixes)| fixes.split(' ').map(move |fix| format!("{id},{fix}\n")));
    Folder::with(&[("d.csv", &format!("id,t,x,y\n{}", String::from_iter(rows))), ("r.csv", ROAD)])
}

fn listed(folder: &Folder, flags: &str) -> Vec<String> {
    let rows = folder.rows(&format!("passes d.csv --queries r.csv --near-misses {flags}"));
    rows.iter()
        .map(|row| ["trajectory_id", "share", "reason", "along", "point"].map(|name| &*row[name]).join(" "))
        .collect()
}

#[test]
fn each_trajectory_that_followed_half_the_route_has_its_share_its_reason_and_the_spot() {
    let folder = attempts();
    let expected = [
        "parks 1 stop 500 20",
        "detours 0.8 left the road 400 1",
        "turns-back 0.8 turned back 800 1",
        "turns-off 0.7 left the road 700 1",
        "loses-signal 0.7 gap 400 3",
        "joins 0.65 joined late 350 0",
        "ends 0.55 ended early 550 1",
    ];
    assert_eq!(listed(&folder, ""), expected);
    assert_eq!(
        listed(&folder, "--direction backward"),
        ["comes-back 0.75 left the road 750 1", "turns-back 0.5 joined late 200 1"]
    );
    assert_eq!(listed(&folder, "--from 30"), ["joins 0.65 joined late 350 0"]);
}

#[test]
fn a_map_and_a_plot_show_them() {
    let folder = attempts();
    let map = folder.ok("passes d.csv --queries r.csv --near-misses --format geojson");
    assert!(
        map.contains(r#""reason":"turned back""#) && map.contains(r#"{"type":"Point","coordinates":[800.0,0.0]}"#),
        "{map}"
    );
    assert_eq!(folder.rows("passes d.csv --queries r.csv --plot map.svg").len(), 1);
    assert!(
        ["2 near misses: left the road", "1 near miss: gap"].iter().all(|words| folder.read("map.svg").contains(words))
    );
}
