//! An answer as GeoJSON (RFC 7946): a line for each query, and one for each matched stretch.

use serde_json::{Value, json};

use super::table;
use crate::io::Sheet;
use crate::search::Answer;
use crate::trajectory::{Coordinates, Dataset};

/// `sheet` has a row for each hit, which becomes its properties. Each query follows its matches, so it is drawn on top.
pub fn collection(sheet: &Sheet, data: &Dataset, routes: &Dataset, answers: &[Answer]) -> String {
    let (mut rows, mut features) = (table::json(sheet).into_iter(), Vec::new());
    let mut add = |role: &str, mut properties: Value, points: &[[f32; 3]]| {
        properties["role"] = role.into();
        let positions: Vec<_> = points.iter().map(|&point| data.frame.rounded_position(point)).collect();
        let geometry = line(&positions, data.frame.coordinates);
        features.push(json!({ "type": "Feature", "properties": properties, "geometry": geometry }).to_string());
    };
    for (query, answer) in answers.iter().enumerate() {
        for (hit, row) in answer.hits.iter().zip(&mut rows) {
            add("match", row, &data.route(hit.trajectory).points[hit.start..hit.end]);
        }
        add("query", json!({ "query_id": routes.ids[query] }), &routes.route(query).points);
    }
    format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}", features.join(",\n"))
}

/// A lone point is given twice, so that a map program sees one layer. A line is cut where it crosses the antimeridian.
fn line(positions: &[[f64; 2]], coordinates: Coordinates) -> Value {
    let (mut parts, mut part) = (Vec::new(), vec![positions[0]]);
    for (&from, &to) in positions.iter().zip(&positions[usize::from(positions.len() > 1)..]) {
        if coordinates == Coordinates::Degrees && (to[0] - from[0]).abs() > 180.0 {
            let (edge, [before, after]) = (180f64.copysign(from[0]), [from, to].map(|at| 180.0 - at[0].abs()));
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
