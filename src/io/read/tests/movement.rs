//! Rows that are grouped or ordered in a way that no name shows.

use std::fmt::Write;

use super::*;
use crate::random::{Purpose, Random};

fn table(header: &str, rows: usize, row: impl FnMut(usize) -> String) -> String {
    (0..rows).map(row).fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

/// The trajectories' count, and all the warnings.
fn judged(text: &str) -> (usize, String) {
    let (given, report) = from_bytes(text.as_bytes(), &ReadOptions::default()).unwrap();
    (given.ids().len(), report.warnings().join("\n"))
}

#[track_caller]
fn makes(text: &str, trajectories: usize, words: &[&str]) {
    let (count, warnings) = judged(text);
    assert!(count == trajectories && warnings.lines().count() == 1, "{count}: {warnings}");
    assert!(words.iter().all(|word| warnings.contains(word)), "{warnings}");
}

const START: usize = 1_700_000_000;

#[test]
fn a_heading_a_flag_and_a_rows_number_are_no_ids() {
    let east = |row: usize| format!("{},{},47.25", START + row, 8.5 + row as f64 / 1e3);
    makes(
        &table("t,lon,lat,track", 6, |row| format!("{},{}", east(row), [89, 90, 90, 91, 90, 89][row])),
        1,
        &["heading"],
    );
    makes(
        &table("t,lon,lat,tag", 3, |row| format!("{},{}", east(row), ["T", "C", "T"][row])),
        1,
        &["`columns` id=tag"],
    );
    makes(&table("t,lon,lat,id", 12, |row| format!("{},{row}", east(row))), 1, &["numbers the rows"]);
    // Under any other name, the id is kept.
    makes(&table("t,lon,lat,trip", 40, |row| format!("{},{}", east(row), row * 7 % 5)), 5, &["shreds", "id=-"]);
    assert_eq!(
        judged(&table("t,lon,lat,track", 40, |row| format!("{},{}", east(row), 1 + row / 20))),
        (2, String::new())
    );
}

#[test]
fn movers_that_are_under_way_at_once_are_told_apart_or_warned_of() {
    let fleet = |name: &str, rows: usize| {
        let row = |row: usize| {
            format!(
                "{},{},{},{}",
                row % 3,
                START + row / 3 * 60,
                47.2 + (row % 3) as f64 / 10.0,
                8.5 + (row / 3) as f64 / 1e3
            )
        };
        table(&format!("{name},time,lat,lon"), rows, row)
    };
    makes(&fleet("vid", 12), 3, &["id=vid", "11000 m"]);
    makes(&fleet("unit", 12), 1, &["two places at once", "`columns` id=unit"]);
    let nameless: String =
        fleet("unit", 300).lines().map(|line| format!("{}\n", line.split_once(',').unwrap().1)).collect();
    makes(&nameless, 1, &["two places at once", "`columns` id=NAME"]);
}

#[test]
fn trips_that_are_numbered_within_each_user_are_joined_with_the_user() {
    let text = "uid,tid,t,lng,lat\n1,0,0,8.5,47.25\n1,0,10,8.501,47.25\n2,0,5,8.6,47.3\n2,0,15,8.601,47.3\n";
    warns(text, "1/0:8.5,8.501 2/0:8.6,8.601", &["id=uid+tid", "id=tid"]);
    reads(text, &with_columns("id=tid+uid"), "0/1:8.5,8.501 0/2:8.6,8.601");
    reads("a+b,a,b,x,y\nc,d,e,1,0", &with_columns("id=a+b"), "c:1");
}

#[test]
fn a_column_that_parts_one_storm_from_the_next_is_offered() {
    let text = "SID,ISO_TIME,LAT,LON\nA,2001-08-18 00:00,15,-40\nA,2001-08-18 03:00,15.2,-40.8\nB,2001-09-01 00:00,22,-85\nB,2001-09-01 03:00,22.4,-85.5";
    makes(text, 1, &["`columns` id=SID"]);
    assert!(from_bytes(text.as_bytes(), &ReadOptions::default()).unwrap().1.form().contains("t=ISO_TIME"));
}

#[test]
fn an_id_that_is_always_empty_gives_way_and_one_that_is_empty_between_trips_does_not() {
    reads("trip_id,vehicle_id,x,y\n,a,1,0\n,b,2,0\n,a,3,0", &ReadOptions::default(), "a:1,3 b:2");
    let late = table("trip_id,vehicle_id,x,y", 3000, |row| format!("{},v,{row},0", if row < 2998 { "" } else { "a" }));
    warns(late, "a:2998,2999", &["2998 bad rows", "d.csv:2: the id is empty"]);
}

#[test]
fn a_clock_that_fails_does_not_reorder_a_path() {
    let at = |times: [&str; 4]| table("time,lon,lat", 4, |row| format!("{},8.{}1,47", times[row], row + 1));
    let travelled = "d:8.11,8.21,8.31,8.41";
    warns(
        at(["2023-10-29 02:58", "2023-10-29 02:59", "2023-10-29 02:00", "2023-10-29 02:01"]),
        travelled,
        &["steps back"],
    );
    warns(
        at(["2024-02-28 14:00", "2043-10-14 14:01", "2024-02-28 14:02", "2024-02-28 14:03"]),
        travelled,
        &["steps back"],
    );
    // By day it may be the rows that are out of order, so they are sorted.
    let by_day = at(["2023-10-29 12:58", "2023-10-29 12:59", "2023-10-29 12:00", "2023-10-29 12:01"]);
    warns(by_day, "d:8.31,8.41,8.11,8.21", &["steps back", "t=-"]);
}

#[test]
fn a_date_or_a_counter_is_found_by_its_values() {
    let usual = ReadOptions::default();
    reads("day,time,x,y\n2020-01-01,10:00,1,0\n2020-01-01,11:00,2,0\n2020-01-02,09:00,3,0", &usual, "d:1,2,3");
    reads("date,time,x,y\n20200102,9,3,0\n20200101,235950,1,0\n20200101,235959,2,0", &usual, "d:1,2,3");
    reads("frame,x,y\n3,30,0\n1,10,0\n2,20,0", &usual, "d:10,20,30");
    reads("pulse,x,y\n3,10,0\n1,20,0\n2,30,0", &usual, "d:10,20,30");
    reads("edited,x,y\n2020-01-03 10:00,10,0\n2020-01-01 10:00,20,0\n2020-01-02 10:00,30,0", &usual, "d:10,20,30");
}

#[test]
fn a_sequence_orders_the_points_and_is_no_time() {
    let text = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\na,47,2,20001\na,47,1,10001";
    let data = Dataset::new(from_bytes(text.as_bytes(), &ReadOptions::default()).unwrap().0);
    assert!(data.times.is_none() && data.track(0)[0][0] < data.track(0)[1][0]);
    reads("n,x,y\n2,1,0\n1,2,0", &with_columns("sequence=n"), "d:2,1");
}

#[test]
fn zero_zero_is_no_fix_where_its_neighbours_are_far() {
    warns(
        "id,lon,lat\na,0,0\nb,0,0\na,8.5,47.2\nb,0.001,0\na,0,0\na,0,0",
        "a:8.5 b:0,0.001",
        &["3 bad rows", "d.csv:2", "no fix"],
    );
    reads("id,lon,lat\na,0,0\na,10,0\na,0,0\nb,0,0", &ReadOptions::default(), "a:0,10,0 b:0");
}

#[test]
fn sparse_noisy_parked_and_shuffled_files_raise_no_alarm() {
    for seed in 0..20 {
        let mut random = Random::new(seed, Purpose::Experiment, 0);
        let mut noise = |metres: usize| (random.below(2 * metres + 1) as f64 - metres as f64) / 1e5;
        let mut texts = vec![
            table("t,lon,lat", 200, |row| format!("{},{},{}", START + row / 5, 8.5 + noise(30), 47.0 + noise(30))),
            table("t,lon,lat", 200, |row| {
                format!("{},{},47", START + row * 36_000, 8.5 + (row % 2) as f64 / 5.0 + noise(30))
            }),
            table("t,lon,lat", 200, |row| {
                format!(
                    "{},{},{}",
                    START + row,
                    8.5 + row as f64 / 1e4,
                    47.0 + noise(if row % 20 == 7 { 5000 } else { 9 })
                )
            }),
            table("t,lon,lat", 200, |row| {
                format!("{},{},{}", START + row * 60, (row * 4 % 360) as f64 - 179.5, 51.0 * (row as f64 / 14.0).sin())
            }),
        ];
        let mut shuffled = String::from("id,t,x,y,speed\n");
        for point in (0..200).map(|row| row * 77 % 200) {
            writeln!(
                shuffled,
                "{},{point},{},{},{}",
                point % 4,
                point as f64 + 1e5 * noise(3),
                1e5 * noise(3),
                point % 7
            )
            .unwrap();
        }
        texts.push(shuffled);
        for (number, text) in texts.iter().enumerate() {
            assert_eq!(judged(text).1, "", "seed {seed}, file {number}");
        }
    }
}
