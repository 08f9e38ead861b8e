//! Reads GeoJSON, also with a feature on each line. A line is a trajectory. Points are rows, unless the file has lines.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::json::{Lines, Members, members, text_of};
use crate::error::Result;
use crate::io::read::ReadError;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::table::columns::{Labels, Notation};
use crate::io::read::table::header::Header;
use crate::io::read::table::record;
use crate::io::read::values::crs;
use crate::io::read::values::shape::{self, Shape};
use crate::trajectory::Coordinates;

/// Where converters put a line's times.
const TIMES: [&str; 3] = ["coordTimes", "times", "timestamps"];

/// Any GeoJSON object. What may be large stays text until it is needed.
#[derive(Deserialize)]
struct Object<'a> {
    r#type: Option<String>,
    #[serde(borrow)]
    crs: Option<&'a RawValue>,
    id: Option<&'a RawValue>,
    properties: Option<&'a RawValue>,
    features: Option<Vec<&'a RawValue>>,
    geometries: Option<Vec<&'a RawValue>>,
    geometry: Option<&'a RawValue>,
    coordinates: Option<&'a RawValue>,
}

/// A geometry, with the id and the properties of its feature.
#[derive(Clone, Default)]
struct Feature<'a> {
    line: u64,
    id: Option<&'a RawValue>,
    properties: Option<&'a RawValue>,
    kind: String,
    coordinates: Option<&'a RawValue>,
}

pub fn invalid(line: u64, why: impl std::fmt::Display, builder: &TrajectoryBuilder) -> ReadError {
    builder.fault(line, format!("this is not valid GeoJSON ({why}); mend it")).into()
}

pub fn read(values: &[&RawValue], lines: Lines, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let before = builder.points();
    let mut walk = Walk { lines, features: Vec::new(), crs: None };
    for value in values {
        walk.visit(value, Feature::default()).map_err(|(line, why)| invalid(line, why, builder))?;
    }
    if walk.features.iter().all(|feature| feature.kind.is_empty()) {
        return Err(ReadError::Unrecognized("this is not GeoJSON; give a FeatureCollection of lines or points".into()));
    }
    builder
        .expect(builder.options.coordinates.or(walk.crs.and_then(coordinates_of)).unwrap_or(Coordinates::Degrees))?;

    let has_lines = walk.features.iter().any(|feature| feature.kind.contains("LineString"));
    let mut known = Properties::default();
    for feature in &walk.features {
        if has_lines && feature.kind == "Point" {
            builder.pass_over_shape(feature.line, "a marker beside lines");
        } else {
            add(feature, &mut known, builder)?;
        }
    }
    if builder.end_points()? {
        known.labels.id = known.labels.spare_id.into_iter().collect();
    }
    builder
        .describe(before, format!("GeoJSON with {}", known.labels.describe(&known.names, builder.is_timed).join(", ")));
    Ok(())
}

/// The first version of GeoJSON could name a system, as `urn:ogc:def:crs:EPSG::32616`.
fn coordinates_of(crs: &RawValue) -> Option<Coordinates> {
    let crs: serde_json::Value = serde_json::from_str(crs.get()).ok()?;
    let code = || crs::of_code(crs["properties"]["code"].as_u64()?.try_into().ok()?);
    crs::of_name(crs["properties"]["name"].as_str().or(crs.as_str()).unwrap_or_default()).or_else(code)
}

struct Walk<'a> {
    lines: Lines<'a>,
    features: Vec<Feature<'a>>,
    crs: Option<&'a RawValue>,
}

impl<'a> Walk<'a> {
    /// `within` is the feature that `value` is part of. A failure has its line.
    fn visit(&mut self, value: &'a RawValue, within: Feature<'a>) -> Result<(), (u64, String)> {
        let line = self.lines.of(value);
        let object: Object = serde_json::from_str(value.get()).map_err(|why| (line, why.to_string()))?;
        self.crs = self.crs.or(object.crs);
        let id = within.id.or(object.id);
        let properties = within.properties.or(object.properties);
        let feature = Feature { line, id, properties, ..within };
        match (object.features, object.geometries.or(object.geometry.map(|geometry| vec![geometry]))) {
            (Some(features), _) => features.into_iter().try_for_each(|one| self.visit(one, Feature::default())),
            (_, Some(parts)) => parts.into_iter().try_for_each(|part| self.visit(part, feature.clone())),
            _ => {
                let kind = object.coordinates.and(object.r#type).unwrap_or_default();
                self.features.push(Feature { kind, coordinates: object.coordinates, ..feature });
                Ok(())
            }
        }
    }
}

/// The last feature's property names and what they mean, which the next usually shares.
#[derive(Default)]
struct Properties {
    names: Vec<String>,
    labels: Labels,
}

fn add(feature: &Feature, known: &mut Properties, builder: &mut TrajectoryBuilder) -> Result<()> {
    let line = feature.line;
    let shape = feature.coordinates.map_or(Some(Shape::Missing), |json| shape::from_json(&feature.kind, json.get()));
    let Some(shape) = shape else {
        return builder.leave_out(line, || "this geometry cannot be read; mend it, or remove it".into());
    };
    let mut properties = members(feature.properties);
    let times = times_of(&properties);
    // A point's own id tells it from the other points of its trajectory.
    if let (Some(id), Shape::Lines(_)) = (feature.id, &shape)
        && !properties.keys().any(|name| name.eq_ignore_ascii_case("id"))
    {
        properties.insert("id".into(), id);
    }
    if !properties.keys().eq(&known.names) {
        known.names = properties.keys().cloned().collect();
        known.labels = Header::new(&known.names, known.names.len(), builder.options)
            .labels(matches!(shape, Shape::Lines(_)))
            .map_err(|problem| builder.fault(line, problem))?;
    }
    builder.is_sequence = known.labels.is_sequence;
    let plain = |value: &&RawValue| if value.get().starts_with(['[', '{']) { String::new() } else { text_of(value) };
    let values: Vec<_> = properties.values().map(plain).collect();
    record::add_shape(builder, line, &known.labels, &Notation::default(), shape, &times, |index| &values[index])
}

/// A list for each line.
fn times_of(properties: &Members) -> Vec<Vec<String>> {
    let nested = members(properties.get("coordinateProperties").copied());
    let Some(json) = TIMES.iter().find_map(|&name| properties.get(name).or(nested.get(name))) else {
        return Vec::new();
    };
    let lists = serde_json::from_str(json.get()).or_else(|_| serde_json::from_str(json.get()).map(|one| vec![one]));
    let texts = |list: Vec<&RawValue>| list.into_iter().map(text_of).collect();
    lists.unwrap_or_default().into_iter().map(texts).collect()
}
