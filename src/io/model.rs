//! A learned model's file.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::write_file;
use crate::error::{Error, Result};
use crate::learned::{Model, Models};

impl Model {
    pub fn save(&self, path: &Path) -> Result<()> {
        write_file(path, |out| out.write_all(&self.to_bytes()))
    }

    pub fn open(path: &Path) -> Result<Self> {
        Self::from_bytes(&std::fs::read(path).map_err(Error::io(path, "read it"))?, path)
    }
}

impl Models {
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        paths.iter().map(|path| Ok((path.display().to_string(), Model::open(path)?))).collect::<Result<_>>().map(Self)
    }
}
