//! An answer as GeoJSON (RFC 7946): a line for each query, and one for each matched stretch.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::{hits, table};
use crate::api::Results;
use crate::trajectory::Coordinates;

/// Writes a feature at a time. A hit's columns are its properties. Each query follows its matches, so it is drawn on
/// top.
pub fn write(out: &mut dyn Write, results: &Results) -> io::Result<()> {
    let Results { data, queries, .. } = results;
    write!(out, r#"{{"type":"FeatureCollection","features":["#)?;
    let mut separator = "\n";
    let mut write_feature = |role: &str, mut properties: Value, points: &mut dyn Iterator<Item = [f32; 3]>| {
        properties["role"] = role.into();
        let positions: Vec<_> = points.map(|point| data.frame.rounded_position(point)).collect();
        let geometry = line(&positions, data.frame.coordinates);
        let separator = std::mem::replace(&mut separator, ",\n");
        write!(out, r#"{separator}{{"type":"Feature","properties":{properties},"geometry":{geometry}}}"#)
    };
    for query in 0..queries.len() {
        for row in results.rows_of(query) {
            let properties = table::object(hits::columns(results), &hits::cells(results, &row));
            let mut stretch = data.route_points(row.hit.trajectory).take(row.hit.end).skip(row.hit.start);
            write_feature("match", properties, &mut stretch)?;
        }
        write_feature("query", json!({ "query_id": queries.ids[query] }), &mut queries.route_points(query))?;
    }
    writeln!(out, "\n]}}")
}

/// A lone point is given twice, so that a map program sees one layer. A line is cut where it crosses the antimeridian.
fn line(positions: &[[f64; 2]], coordinates: Coordinates) -> Value {
    let mut parts = Vec::new();
    let mut part = vec![positions[0]];
    for (&from, &to) in positions.iter().zip(&positions[usize::from(positions.len() > 1)..]) {
        if coordinates == Coordinates::Degrees && (to[0] - from[0]).abs() > 180.0 {
            let edge = 180f64.copysign(from[0]);
            let [before, after] = [from, to].map(|at| 180.0 - at[0].abs());
            let lat = from[1] + (to[1] - from[1]) * if before > 0.0 { before / (before + after) } else { 0.0 };
            part.push([edge, lat]);
            parts.push(std::mem::replace(&mut part, vec![[-edge, lat]]));
        }
        part.push(to);
    }
    if parts.is_empty() {
        return json!({ "type": "LineString", "coordinates": part });
    }
    parts.push(part);
    json!({ "type": "MultiLineString", "coordinates": parts })
}

#[cfg(test)]
#[test]
fn a_line_is_cut_at_the_antimeridian_and_has_two_points() {
    let of = |positions: &[[f64; 2]]| line(positions, Coordinates::Degrees)["coordinates"].to_string();
    assert_eq!(of(&[[179.0, 0.0], [-177.0, 4.0]]), "[[[179.0,0.0],[180.0,1.0]],[[-180.0,1.0],[-177.0,4.0]]]");
    assert_eq!(of(&[[8.0, 47.0]]), "[[8.0,47.0],[8.0,47.0]]");
}
