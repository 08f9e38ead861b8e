//! Reads GeoJSON, also with a feature on each line. A line is a trajectory. Points are rows, unless the file has lines.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::builder::TrajectoryBuilder;
use super::columns::{Header, Labels};
use super::shape::{self, Shape};
use super::text::Text;
use super::{ReadError, record};
use crate::error::{Error, Result};
use crate::trajectory::Coordinates;

/// It starts each feature of a sequence (RFC 8142).
pub const RECORD_SEPARATOR: char = '\x1e';
/// The text is held whole.
const MAX_BYTES: usize = 2 << 30;
/// Where converters put a line's times.
const TIMES: [&str; 3] = ["coordTimes", "times", "timestamps"];

type Members<'a> = BTreeMap<String, &'a RawValue>;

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

pub fn read(text: Text, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let json = whole(text, builder)?;
    let before = builder.points();
    let mut walk = Walk { json: &json, counted: (0, 1), features: Vec::new(), crs: None };
    if let Some(at) = shape::too_deep(&json) {
        return Err(builder.fault(walk.line_at(at), shape::nesting_problem()).into());
    }
    let unrecognized =
        || ReadError::Unrecognized("this is not GeoJSON; give a FeatureCollection of lines or points".into());
    for value in serde_json::Deserializer::from_str(&json).into_iter::<&RawValue>() {
        let found = value.map_err(|why| (why.line() as u64, why.to_string()));
        match found.and_then(|value| walk.visit(value, Feature::default())) {
            Ok(()) => {}
            Err(_) if !json.contains("\"coordinates\"") => return Err(unrecognized()),
            Err((line, why)) => {
                return Err(builder.fault(line, format!("this is not valid GeoJSON ({why}); mend it")).into());
            }
        }
    }
    if walk.features.iter().all(|feature| feature.kind.is_empty()) {
        return Err(unrecognized());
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
    builder
        .describe(before, format!("GeoJSON with {}", known.labels.describe(&known.names, builder.is_timed).join(", ")));
    Ok(())
}

fn whole(mut text: Text, builder: &TrajectoryBuilder) -> Result<String> {
    let mut json = String::new();
    loop {
        let chunk = text.rest().map_err(Error::io(&builder.path, "read it"))?.replace(RECORD_SEPARATOR, " ");
        if chunk.is_empty() {
            shape::mend_nan(&mut json);
            return Ok(json);
        }
        if json.len() + chunk.len() > MAX_BYTES {
            return Err(builder.fault(0, format!("this JSON is over the limit of {} GiB; split it", MAX_BYTES >> 30)));
        }
        json.push_str(&chunk);
        text.take(chunk.len());
    }
}

/// The first version of GeoJSON could name a system, as `urn:ogc:def:crs:EPSG::32616`.
fn coordinates_of(crs: &RawValue) -> Option<Coordinates> {
    let code = crs.get().split_once("EPSG")?.1.split('"').next()?.rsplit([':', '/']).next()?;
    shape::coordinates_of(code.parse().ok()?)
}

struct Walk<'a> {
    json: &'a str,
    /// An offset in the text and its line, from which the next is counted.
    counted: (usize, u64),
    features: Vec<Feature<'a>>,
    crs: Option<&'a RawValue>,
}

impl<'a> Walk<'a> {
    fn line_at(&mut self, at: usize) -> u64 {
        let (from, line) = self.counted;
        let lines = memchr::memchr_iter(b'\n', &self.json.as_bytes()[from.min(at)..from.max(at)]).count() as u64;
        self.counted = (at, if at >= from { line + lines } else { line - lines });
        self.counted.1
    }

    /// `within` is the feature that `value` is part of. A failure has its line.
    fn visit(&mut self, value: &'a RawValue, within: Feature<'a>) -> Result<(), (u64, String)> {
        let line = self.line_at(value.get().as_ptr().addr() - self.json.as_ptr().addr());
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
        known.labels = Header::new(&known.names, builder.options)
            .labels(matches!(shape, Shape::Lines(_)))
            .map_err(|problem| builder.fault(line, problem))?;
    }
    let values: Vec<_> = properties.values().map(|value| text_of(value)).collect();
    record::add_shape(builder, line, &known.labels, shape, &times, |index| values[index].trim())
}

fn members(object: Option<&RawValue>) -> Members<'_> {
    object.and_then(|object| serde_json::from_str(object.get()).ok()).unwrap_or_default()
}

/// Numbers keep their digits, since ids are text.
fn text_of(value: &RawValue) -> String {
    match value.get() {
        "null" => String::new(),
        json if json.starts_with(['[', '{']) => String::new(),
        json => serde_json::from_str(json).unwrap_or_else(|_| json.into()),
    }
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
