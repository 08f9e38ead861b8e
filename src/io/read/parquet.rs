//! Reads Parquet and GeoParquet. Each value is turned into the text that a CSV would have, so the same rules apply.

use std::cell::Cell;
use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use jiff::Timestamp;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;
use serde_json::Value;

use super::builder::TrajectoryBuilder;
use super::columns::{self, Header, Position};
use super::files::{self, Source};
use super::{ReadError, record};
use crate::error::Error;
use crate::trajectory::Coordinates;

pub fn read(mut bytes: impl Read, source: &Source, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    // The reader must jump about, so a pipe or a gzipped file is held whole.
    let is_plain = |file: &File| files::peek(file, 4).is_ok_and(|(start, _)| start == b"PAR1");
    let file = source.path.is_file().then(|| File::open(&source.path).ok()).flatten().filter(is_plain);
    let mut held = Vec::new();
    if file.is_none() {
        bytes.read_to_end(&mut held).map_err(Error::io(&source.path, "read it"))?;
    }
    let outcome = contained(|| match file {
        Some(file) => read_rows(&SerializedFileReader::new(file)?, builder),
        None => read_rows(&SerializedFileReader::new(bytes::Bytes::from(held))?, builder),
    });
    let why = match outcome {
        Some(Ok(outcome)) => return outcome,
        Some(Err(why)) => why.to_string().replace("Parquet error: ", ""),
        None => "it is damaged, or has a type that is not supported".into(),
    };
    let remedy = "fetch it again, or save it with Snappy, Zstandard, LZ4 or gzip";
    Err(builder.fault(0, format!("this Parquet file cannot be read ({why}); {remedy}")).into())
}

/// The crate panics on some damaged files. Such a panic becomes `None`, and is not printed.
fn contained<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_EXPECTED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |about| {
            if !IS_EXPECTED.get() {
                usual(about);
            }
        }));
    });
    IS_EXPECTED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_EXPECTED.set(false);
    outcome.ok()
}

fn read_rows(reader: &dyn FileReader, builder: &mut TrajectoryBuilder) -> Result<Result<(), ReadError>, ParquetError> {
    let about = reader.metadata().file_metadata();
    let before = builder.points();
    let fields = about.schema().get_fields();
    let names: Vec<_> = fields.iter().map(|field| field.name().to_owned()).collect();
    let geo = about.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "geo");
    let geo: Value = geo.and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok()).unwrap_or_default();
    let primary = names.iter().position(|name| geo["primary_column"] == **name);

    let mut columns = match Header::new(&names, builder.options).columns(primary) {
        Ok(Some(columns)) => columns,
        Ok(None) => return Ok(Err(ReadError::Unrecognized(super::lacks_position(&names, builder.options)))),
        Err(problem) => return Ok(Err(builder.fault(0, problem).into())),
    };
    if let Position::Shape(index) = columns.position {
        let geometry = &geo["columns"][names.get(index).map_or("", String::as_str)];
        if geometry["encoding"].as_str().is_some_and(|encoding| encoding.contains("polygon")) {
            return Ok(Err(ReadError::Unrecognized("this file has areas; give lines or points".into())));
        }
        let crs = Some(&geometry["crs"]["source_crs"]).filter(|bound| !bound.is_null()).unwrap_or(&geometry["crs"]);
        let crs = Some(&crs["components"][0]).filter(|first| !first.is_null()).unwrap_or(crs);
        if builder.options.coordinates.is_none() && crs["type"] == "ProjectedCRS" {
            columns.coordinates = Coordinates::Planar;
        }
    }

    let used: Vec<_> = (0..fields.len()).filter(|&index| columns.used().any(|used| used == index)).collect();
    let projection = used.iter().map(|&index| fields[index].clone()).collect();
    let projection = Type::group_type_builder(about.schema().name()).with_fields(projection).build()?;
    let mut texts = vec![String::new(); fields.len()];
    if let Err(error) = builder.expect(columns.coordinates) {
        return Ok(Err(error.into()));
    }
    for (number, row) in (1..).zip(reader.get_row_iter(Some(projection))?) {
        for (&index, (_, value)) in used.iter().zip(row?.get_column_iter()) {
            texts[index].clear();
            spell(value, &fields[index], Some(index) == columns.labels.id, &mut texts[index]);
        }
        if let Err(error) =
            record::add(builder, number, &columns, |index| texts.get(index).map_or("", |text| text.trim()))
        {
            return Ok(Err(error.into()));
        }
    }
    builder.describe(before, format!("Parquet with {}", columns.describe(&names, builder.is_timed)));
    Ok(Ok(()))
}

/// Lists become JSON, and bytes that are not text become hexadecimal.
fn spell(value: &Field, column: &Type, is_id: bool, out: &mut String) {
    let in_nanoseconds = |of_day: bool| match column.get_basic_info().logical_type_ref() {
        Some(LogicalType::Timestamp(time)) => !of_day && time.unit == TimeUnit::NANOS,
        Some(LogicalType::Time(time)) => of_day && time.unit == TimeUnit::NANOS,
        _ => false,
    };
    let moment =
        |microseconds: i64| Timestamp::from_microsecond(microseconds).map_or(String::new(), |at| at.to_string());
    let of_day = |microseconds: i64| moment(microseconds).get(11..).unwrap_or_default().to_owned();
    let _ = match *value {
        Field::Null => Ok(()),
        Field::Str(ref text) => out.write_str(text),
        Field::Double(number) => write!(out, "{number}"),
        Field::Float(number) if is_id => write!(out, "{number}"),
        Field::Float(number) => write!(out, "{}", f64::from(number)),
        Field::Long(count) if in_nanoseconds(false) => out.write_str(&moment(count / 1000)),
        Field::Long(count) if in_nanoseconds(true) => out.write_str(&of_day(count / 1000)),
        Field::TimestampMicros(count) => out.write_str(&moment(count)),
        Field::TimestampMillis(count) => out.write_str(&moment(count.saturating_mul(1000))),
        Field::Date(days) => out.write_str(&moment(i64::from(days).saturating_mul(86_400_000_000))),
        Field::TimeMicros(count) => out.write_str(&of_day(count)),
        Field::TimeMillis(count) => out.write_str(&of_day(i64::from(count) * 1000)),
        Field::Bytes(ref bytes) => match bytes.as_utf8() {
            Ok(text) if !text.contains(char::is_control) => out.write_str(text),
            _ => {
                let digit = |half: u8| char::from(b"0123456789abcdef"[usize::from(half)]);
                out.extend(bytes.data().iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
                Ok(())
            }
        },
        Field::ListInternal(ref list) => spell_list(list.elements().iter(), column, out),
        Field::Group(ref group) => {
            let along = |axis| group.get_column_iter().find(|(name, _)| columns::axis_of(name) == Some(axis));
            spell_list((0..2).map(|axis| along(axis).map_or(&Field::Null, |(_, value)| value)), column, out)
        }
        _ => write!(out, "{value}"),
    };
}

fn spell_list<'a>(values: impl Iterator<Item = &'a Field>, column: &Type, out: &mut String) -> std::fmt::Result {
    out.push('[');
    for (index, value) in values.enumerate() {
        out.push_str(if index > 0 { "," } else { "" });
        match *value {
            Field::Null => out.push_str("null"),
            Field::Double(number) if !number.is_finite() => out.push_str("null"),
            _ => spell(value, column, false, out),
        }
    }
    out.write_char(']')
}
