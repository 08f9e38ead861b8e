//! A reader for each form of file, which is known by its first bytes.

mod archive;
pub mod dataframe;
mod delimited;
mod fit;
mod geojson;
mod gpx;
mod json;
mod kml;
mod layout;
#[cfg(feature = "parquet")]
mod parquet;
mod tcx;
mod unsupported;
mod xml;

use std::io::Read;

use super::ReadError;
use super::builder::TrajectoryBuilder;
use super::files::{self, Source};
use super::text::Text;
use crate::error::{Error, Result};

/// So many bytes tell a file's form.
const START: usize = 512;
/// The most bytes of a file that is held whole.
const MAX_HELD: usize = 2 << 30;

/// Reads one file, or all that an archive holds. `on_bytes` hears how much of an archive has been read.
pub fn read(
    bytes: impl Read,
    source: &Source,
    builder: &mut TrajectoryBuilder,
    on_bytes: &dyn Fn(usize),
) -> Result<()> {
    let (start, mut bytes) = files::peek(bytes, START).map_err(Error::io(&source.path, "read it"))?;
    match start.starts_with(archive::MAGIC) {
        true => archive::read(&mut bytes, source, builder, on_bytes),
        false => read_file(&mut bytes, &start, source, builder),
    }
}

fn read_file(bytes: &mut dyn Read, start: &[u8], source: &Source, builder: &mut TrajectoryBuilder) -> Result<()> {
    builder.file(source, |builder| match start {
        #[cfg(feature = "parquet")]
        [b'P', b'A', b'R', b'1', ..] => parquet::read(bytes, builder),
        _ if fit::is_fit(start) => fit::read(bytes, builder),
        _ => unsupported::binary(start).map_or_else(|| read_text(bytes, start, builder), Err),
    })
}

fn read_text(bytes: &mut dyn Read, start: &[u8], builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let encoding = builder.options.encoding.map(|encoding| encoding.0).or_else(|| xml::declared_encoding(start));
    let mut text = Text::new(bytes, start, encoding);
    let is_legacy = text.is_legacy.clone();
    let first_trajectory = builder.trajectories();
    let start = text.rest().map_err(|cause| builder.unreadable(cause))?.trim_start();
    let known_form = unsupported::text(start);
    let outcome = match start.chars().next() {
        Some('<') => xml::read(text, builder),
        _ if json::is_json(start) => json::read(text, builder),
        _ => delimited::read(text, builder),
    };
    builder.check_ids(first_trajectory, is_legacy.get());
    outcome.map_err(|error| match (error, known_form) {
        (ReadError::Unrecognized(_), Some(form)) => form,
        (ReadError::Unrecognized(reason), None) if is_legacy.get() && reason != layout::NOT_TEXT => {
            ReadError::Unrecognized(format!("{reason}. It is not UTF-8, so see `encoding` too"))
        }
        (error, _) => error,
    })
}

fn too_large_to_hold() -> String {
    format!("this file is over the limit of {} GiB; split it", MAX_HELD >> 30)
}
