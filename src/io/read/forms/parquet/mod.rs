//! Reads Parquet and GeoParquet a batch of columns at a time, by the rules of a data frame.

mod values;

use std::fs::File;
use std::io::Read;

use arrow_schema::DataType;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_schema};
use parquet::basic::LogicalType;
use parquet::file::reader::ChunkReader;
use serde_json::Value;

use self::values::Meaning;
use super::dataframe::{self, Column, Wanted};
use crate::contain::contained;
use crate::error::{Error, Result};
use crate::io::read::ReadError;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::files::Seekable;
use crate::io::read::table;
use crate::io::read::table::columns::Position;
use crate::io::read::table::head::Head;
use crate::io::read::values::{crs, shape};
use crate::trajectory::Coordinates;

/// A batch has so many rows, if each is a point, and so many if each may be a line.
const POINTS_A_BATCH: usize = 1 << 13;
const LINES_A_BATCH: usize = 1 << 10;

pub fn read(bytes: &mut dyn Read, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    match builder.source.seekable(bytes, b"PAR1")? {
        Seekable::OnDisk(file) => read_from(&|| File::try_clone(&file), builder),
        Seekable::Held(held) => {
            let held = bytes::Bytes::from(held);
            read_from(&|| Ok(held.clone()), builder)
        }
    }
}

/// Runs a call of the crate, and puts its failure in our words.
fn call<T>(work: impl FnOnce() -> parquet::errors::Result<T>, builder: &TrajectoryBuilder) -> Result<T> {
    let unreadable = |why: &str| -> Error {
        let remedy = "fetch it again, or save it with Snappy, Zstandard, LZ4 or gzip";
        builder.fault(0, format!("this Parquet file cannot be read ({why}); {remedy}"))
    };
    let outcome = contained(work).ok_or_else(|| unreadable("it is damaged"))?;
    outcome.map_err(|why| unreadable(&why.to_string().replace("Parquet error: ", "")))
}

struct Parquet<'a, R> {
    open: &'a dyn Fn() -> std::io::Result<R>,
    about: ArrowReaderMetadata,
    names: Vec<String>,
    meanings: Vec<Meaning>,
    /// The metadata of GeoParquet.
    geo: Value,
}

fn read_from<R: ChunkReader + 'static>(
    open: &dyn Fn() -> std::io::Result<R>,
    builder: &mut TrajectoryBuilder,
) -> Result<(), ReadError> {
    let file = call(|| Parquet::new(open), builder)?;
    // A column that cannot be read matters only if it has a role, and then it fails again below.
    let fetch = |column: usize, rows| {
        let first = contained(|| file.batches(&[column], rows).ok()?.next()?.ok());
        let texts =
            |batch: arrow_array::RecordBatch| file.meanings[column].column(batch.column(0), Wanted::Text).texts();
        first.flatten().map(texts).unwrap_or_default()
    };
    let head = Head::new(&file.names, builder, &fetch);
    let mut columns = table::columns_named(&head, file.geometry(), builder)?;
    if let Position::Shape(index) = columns.position {
        let encoding = &file.geo["columns"][&head.names[index]]["encoding"];
        if encoding.as_str().is_some_and(|encoding| encoding.contains("polygon")) {
            return Err(ReadError::Unrecognized("this file has areas; give lines or points".into()));
        }
        let first = || head.values(index, 1).first().and_then(|text| shape::parse(text).ok()?.1);
        let known = file.stated_coordinates(index).unwrap_or_else(|| first().or(Some(Coordinates::Degrees)));
        columns.coordinates = dataframe::coordinates_of_geometry(known, builder)?;
    }
    table::review(&mut columns, &head, builder)?;

    let before = builder.points();
    let used: Vec<_> = (0..head.width).filter(|&index| columns.used().any(|used| used == index)).collect();
    let batch_rows = if matches!(columns.position, Position::Axes(_)) { POINTS_A_BATCH } else { LINES_A_BATCH };
    let mut batches = call(|| file.batches(&used, batch_rows), builder)?;
    let mut done = 0;
    while let Some(batch) = call(|| Ok(batches.next().transpose()?), builder)?.filter(|_| !used.is_empty()) {
        let rows = batch.num_rows();
        let column = |index: usize, wanted| match used.binary_search(&index) {
            Ok(place) => file.meanings[index].column(batch.column(place), wanted),
            Err(_) => Column::Text { codes: vec![0; rows], values: head.values(index, 1) },
        };
        dataframe::add(column, done..done + rows, &columns, builder, |_| ())?;
        done += rows;
    }
    table::finish("Parquet", &mut columns, &head.names, before, builder)?;
    let is_integer =
        |id: usize| file.about.schema().fields().get(id).is_some_and(|field| field.data_type().is_integer());
    builder.has_integer_ids = matches!(columns.labels.id[..], [id] if is_integer(id));
    Ok(())
}

impl<'a, R: ChunkReader + 'static> Parquet<'a, R> {
    /// Columns come in Parquet's own few types. The Arrow schema that a file may hold only tells which are durations.
    fn new(open: &'a dyn Fn() -> std::io::Result<R>) -> parquet::errors::Result<Self> {
        let about = ArrowReaderMetadata::load(&open()?, ArrowReaderOptions::new().with_skip_arrow_metadata(true))?;
        let stored = about.metadata().file_metadata().key_value_metadata();
        let written = parquet_to_arrow_schema(about.parquet_schema(), stored).ok();
        let mut names = Vec::new();
        let mut meanings = Vec::new();
        for (field, own) in about.schema().fields().iter().zip(about.parquet_schema().root_schema().get_fields()) {
            let as_written = written.as_ref().and_then(|schema| schema.field_with_name(field.name()).ok());
            let meaning = match as_written.map(|field| field.data_type()) {
                Some(DataType::Duration(unit)) => Meaning::Duration(*unit),
                _ if own.get_basic_info().logical_type_ref() == Some(&LogicalType::Uuid) => Meaning::Uuid,
                _ => Meaning::Plain,
            };
            // pandas gives this name to an index that had none. One of times is a time, as in a data frame.
            let is_time = field.data_type().is_temporal() || matches!(meaning, Meaning::Duration(_));
            let is_index = field.name().starts_with("__index_level_") && is_time;
            names.push(if is_index { "index_timestamp".into() } else { field.name().clone() });
            meanings.push(meaning);
        }
        let mut file = Self { open, about, names, meanings, geo: Value::Null };
        file.geo = file.json("geo").unwrap_or_default();
        Ok(file)
    }

    fn batches(&self, columns: &[usize], rows: usize) -> parquet::errors::Result<ParquetRecordBatchReader> {
        let projection = ProjectionMask::roots(self.about.parquet_schema(), columns.iter().copied());
        let reader = ParquetRecordBatchReaderBuilder::new_with_metadata((self.open)()?, self.about.clone());
        reader.with_projection(projection).with_batch_size(rows).build()
    }

    /// The JSON that the file's metadata has under a key.
    fn json(&self, key: &str) -> Option<Value> {
        let entries = self.about.metadata().file_metadata().key_value_metadata()?;
        serde_json::from_str(entries.iter().find(|entry| entry.key == key)?.value.as_ref()?).ok()
    }

    fn logical_type(&self, column: usize) -> Option<&LogicalType> {
        self.about.parquet_schema().root_schema().get_fields().get(column)?.get_basic_info().logical_type_ref()
    }

    fn geometry(&self) -> Option<usize> {
        let is_native = |&column: &usize| {
            matches!(self.logical_type(column), Some(LogicalType::Geometry(_) | LogicalType::Geography(_)))
        };
        let primary = self.names.iter().position(|name| self.geo["primary_column"] == **name);
        primary.or_else(|| (0..self.names.len()).find(is_native))
    }

    /// What the file states of a geometry's coordinates, if it states anything. It may state that they are unknown.
    fn stated_coordinates(&self, column: usize) -> Option<Option<Coordinates>> {
        if let Some(crs) = self.geo["columns"][self.names.get(column)?].get("crs") {
            return Some(of_projjson(crs));
        }
        let LogicalType::Geometry(geometry) = self.logical_type(column)? else { return None };
        let name = geometry.crs.as_ref().filter(|name| !name.is_empty())?;
        let defined =
            name.strip_prefix("projjson:").map_or_else(|| serde_json::from_str(name).ok(), |key| self.json(key));
        Some(defined.map_or_else(|| crs::of_name(name), |crs| of_projjson(&crs)))
    }
}

/// Reads a coordinate reference system in PROJJSON, or a string that names one.
fn of_projjson(crs: &Value) -> Option<Coordinates> {
    if let Some(name) = crs.as_str() {
        return crs::of_name(name);
    }
    match crs["type"].as_str()? {
        "BoundCRS" => of_projjson(&crs["source_crs"]),
        "CompoundCRS" => of_projjson(&crs["components"][0]),
        "GeographicCRS" | "DerivedGeographicCRS" => Some(Coordinates::Degrees),
        "GeodeticCRS" if crs["coordinate_system"]["subtype"] == "ellipsoidal" => Some(Coordinates::Degrees),
        _ => Some(Coordinates::Planar),
    }
}
