//! Files in and out.

mod delimited;
mod index;
mod output;
mod sheet;
mod table;
mod time;

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub use delimited::quoted;
pub use index::is_index;
pub use output::{claim_folder, prepare_file, prepare_folder, remove_file, write_file};
pub use sheet::{Cell, Row, Sheet};
pub use table::{Fields, read_table};

use crate::error::{Error, Result};
use crate::search::Index;
use crate::trajectory::{Coordinates, Trajectories};

impl Trajectories {
    /// Reads a CSV file, plain or gzipped, with the columns `trajectory_id`, an optional `t`, and `lon,lat` or `x,y`.
    ///
    /// # Errors
    /// If the file cannot be read or is malformed. The message has the line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        read(&[path])
    }
}

/// The trajectories of all the files. Points with one id are gathered, across files too.
pub fn read(paths: &[impl AsRef<Path>]) -> Result<Trajectories> {
    let mut all = None;
    for path in paths.iter().map(AsRef::as_ref) {
        if is_index(path) {
            let data = Index::open(path)?.data;
            let added = gathering(&mut all, data.frame.coordinates).and_then(|all| data.give_back(all));
            added.map_err(|problem| Error::input(path.display(), problem))?;
        } else {
            delimited::read(open(path)?, path, &mut all)?;
        }
    }
    all.ok_or_else(|| Error::Usage("no data was given; name a file".into()))
}

/// One index file as it was stored, or else the trajectories of all the files.
pub fn load(paths: &[impl AsRef<Path>]) -> Result<Index> {
    match paths {
        [path] if is_index(path.as_ref()) => Index::open(path),
        _ => read(paths).map(Index::new),
    }
}

/// The set to which a file with these coordinates adds.
fn gathering(all: &mut Option<Trajectories>, coordinates: Coordinates) -> Result<&mut Trajectories, String> {
    let all = all.get_or_insert_with(|| Trajectories::new(coordinates));
    if all.coordinates == coordinates {
        Ok(all)
    } else {
        Err("some files have lon,lat and some x,y; give all in one form".into())
    }
}

/// The bytes of a file, unpacked if it is gzipped.
fn open(path: &Path) -> Result<Box<dyn Read>> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path).map_err(Error::io(path, "open it"))?);
    let gzipped = file.fill_buf().map_err(Error::io(path, "read it"))?.starts_with(&[0x1f, 0x8b]);
    Ok(if gzipped { Box::new(flate2::bufread::MultiGzDecoder::new(file)) } else { Box::new(file) })
}
