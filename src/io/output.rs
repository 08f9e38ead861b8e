//! Writes files whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, require};

/// Makes a folder and proves that it takes files, so that long work does not fail at its end.
pub fn prepare_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(Error::io(folder, "make this folder"))?;
    temporary_in(folder).map(drop).map_err(Error::io(folder, "write in this folder"))
}

/// The same for a folder in which `names` will be replaced. They must be from an earlier run, which left `marker`, and
/// be none of the `inputs`.
pub fn claim_folder(folder: &Path, marker: &str, names: &[&str], inputs: &[&PathBuf]) -> Result<()> {
    for path in names.iter().map(|name| folder.join(name)) {
        let Ok(real) = path.canonicalize() else { continue };
        let is_input = inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real));
        require(folder.join(marker).exists() && !is_input, || {
            let whose = if is_input { "is an input" } else { "is not from an earlier run" };
            format!("{} {whose}, and would be overwritten; give another folder with --out", path.display())
        })?;
    }
    prepare_folder(folder)
}

/// Succeeds if there is no such file.
pub fn remove_file(path: &Path) -> Result<()> {
    if path.exists() { std::fs::remove_file(path).map_err(Error::io(path, "remove it")) } else { Ok(()) }
}

/// [`prepare_folder`] for the folder of one file.
pub fn prepare_file(path: &Path) -> Result<()> {
    require(!path.is_dir(), || format!("{} is a folder; give a file's name", path.display()))?;
    prepare_folder(path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new(".")))
}

/// Writes under a temporary name and then renames, so a kill or a full disk leaves any old file whole.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
    let write = || {
        let temporary = temporary_in(path.parent().unwrap_or(path))?;
        let mut writer = BufWriter::with_capacity(1 << 16, temporary.as_file());
        fill(&mut writer)?;
        writer.flush()?;
        drop(writer);
        temporary.as_file().sync_all()?;
        temporary.persist(path).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(Error::io(path, "write it"))
}

fn temporary_in(folder: &Path) -> io::Result<NamedTempFile> {
    // Opened here, the file has ordinary permissions, and an error does not name a file that the user never asked for.
    tempfile::Builder::new().prefix(".gtrss-").make_in(folder, |path| File::create_new(path))
}
