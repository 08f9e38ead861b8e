//! No file makes a reader panic, hang or take much memory.

use super::options::DecimalMark;
use super::tests::{GEOJSON, GPX, from_bytes};
use super::{ReadOptions, hints, number, read_table, shape, time};
use crate::fuzz::run;
use crate::trajectory::Dataset;

fn seeds(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().into()).collect()
}

/// A case's length picks its options.
fn ending(case: &[u8]) -> String {
    let columns = ["id,t,lon,lat", "id=id", "geometry"].get(case.len() % 12).map(|columns| columns.parse().unwrap());
    let options = ReadOptions {
        columns: columns.unwrap_or_default(),
        strict: case.len().is_multiple_of(5),
        split_gap: Some(60.0),
        ..Default::default()
    };
    match from_bytes(case, &options) {
        Err(error) => error.to_string(),
        Ok((given, report)) => {
            let data = Dataset::new(given).cut_at_pauses(60.0, &Default::default());
            assert!(
                data.len() > 0
                    && data.offsets.is_sorted_by(|a, b| a < b)
                    && data.points.as_flattened().iter().all(|value| value.is_finite())
            );
            assert_eq!(data.ids.iter().collect::<std::collections::HashSet<_>>().len(), data.len());
            [report.warnings(), hints::about(&data, &options)].concat().concat()
        }
    }
}

#[test]
fn delimited_text() {
    let mut seeds = seeds(&[
        "id,t,lon,lat\na,1,8.5,47.25\nb,2,8.6,47.3\na,900,8.7,47.25\n",
        "Title;;\r\n;;\r\nTrip ID;Date;Time;X (m);Y (m)\r\n;;;m;m\r\n\"a;\"\"b\"\"\n\";02/01/2020;10:00;1.234,5;7\r\nc;13/01/2020;9:00 PM;2,5;8\r\nTotal;;;1;2",
        "id,time,lat,lon\na,01/02/2020 10:00,47°15'N,8.5 E\nid,time,lon,lat\na,02/01/2020 10:00,8,47\n",
        "TRIP_ID,POLYLINE\nT1,\"[[-8.5,41.1],[-8.6,41.2]]\"\nT1,[]\nT2,\"SRID=4326;LINESTRING (1 2, 3 4)\"\n",
        "Geolife trajectory\nWGS 84\nFeet\nReserved 3\n0,2,255\n0\n39.9,116.3,0,100,39814.3,2009-01-01,08:00:00\n",
        "1,2008-02-02 15:00:00,116.51,39.92\n1,2008-02-02 15:10:00,116.52,39.93\n",
        "d,o,1475280000,108.9,34.2\nd,o,1475280003,108.9,34.3\n",
        "x  y  t\n1 2 23:59:00\n3\t4 00:01:00\n",
    ]);
    seeds.push("\u{feff}id\tlon\tlat\né\t8\t47\n".encode_utf16().flat_map(u16::to_le_bytes).collect());
    run("delimited text", 3000, &seeds, ending);
}

#[test]
fn gpx() {
    run("GPX", 3000, &seeds(&[GPX]), ending);
}

#[test]
fn geojson() {
    let points = r#"{"type":"Feature","properties":{"trip":7,"time":"2024-05-31T08:00:00Z"},"geometry":{"type":"Point","coordinates":[8,47]}}"#;
    let nested = r#"{"crs":{"properties":{"name":"EPSG:3857"}},"type":"GeometryCollection","geometries":[{"type":"MultiPoint","coordinates":[[1,2]]}]}"#;
    run("GeoJSON", 3000, &seeds(&[GEOJSON, &format!("{points}\n{points}"), nested]), ending);
}

#[cfg(feature = "parquet")]
#[test]
fn parquet() {
    let seeds = [
        &include_bytes!("../../../tests/files/pandas.parquet")[..],
        include_bytes!("../../../tests/files/polars.parquet"),
    ];
    run("Parquet", 3000, &seeds.map(Vec::from), ending);
}

#[test]
fn values() {
    let seeds = seeds(&[
        "2024-05-31T16:05:00.5-04:00[America/New_York]",
        "Fri May 31st 8:05:00 pm GMT+0200 2024",
        "31/05/24 20:05",
        "20240531T200500Z",
        "20240531200500",
        "−1\u{a0}234,5",
        "47°15'18\"S",
        "SRID=4326;MULTILINESTRING Z ((1 2 3, 4 5 6), (7 8 9))",
        "[[(1, 2), (3, 4)]]",
        r#"{"type":"LineString","coordinates":[[1,2],[3,null]]}"#,
        "0105000020e610000001000000010200000001000000000000000000f03f0000000000000040",
    ]);
    run("times, numbers and geometries", 20_000, &seeds, |case| {
        let text = &String::from_utf8_lossy(case);
        let format = ["%d/%m/%y %H:%M", "days"].get(case.len() % 6).map(|format| format.parse().unwrap());
        let time = time::parse(text, format.as_ref(), None).map(|time| std::mem::discriminant(&time));
        let numbers =
            [number::plain(text, Some(DecimalMark::Comma)), number::degrees(text, 1)].map(|number| number.is_some());
        let shape =
            shape::parse(text).map(|(shape, kind)| (format!("{shape:?}").chars().take(5).collect::<String>(), kind));
        format!("{} {numbers:?} {:?}", time.is_some(), shape.ok()).replace('"', "")
    });
}

#[test]
fn answers() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let seeds = seeds(&["title\nquery_id,rank,trajectory_id\n'=q,1,\"a,b\"\nq,2.0,c\n", "Rank;Query ID\r\n1,0;q\r\n"]);
    run("tables of answers", 1000, &seeds, |case| {
        std::fs::write(&file, case).unwrap();
        let read = read_table(file.path(), &["query_id", "rank"], |row| row.whole("rank").map(drop));
        read.map_or_else(|error| error.to_string(), |()| String::new())
    });
}
