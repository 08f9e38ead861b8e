//! Tells the files of an earlier sweep or report from a user's own, before any is replaced.

use std::path::{Path, PathBuf};

use super::paper::TITLE;
use super::plot::{Svg, is_picture};
use crate::error::Result;
use crate::experiment::store::Format;
use crate::io::{claim, first_bytes};

/// Claims each of `names` in `folder`, and the measurements beside them, and returns their paths.
///
/// Pages and plots are known by how they start. Any other file is ours if measurements of this format lie beside it.
pub fn claim_all(folder: &Path, names: &[String], format: &Format, inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let has_measurements = format.is_in(folder);
    let is_ours = |path: &Path| match path.extension().and_then(|ending| ending.to_str()) {
        Some("svg") => Svg::is_ours(path),
        Some("png") => has_measurements && is_picture(path),
        Some("md" | "html") => String::from_utf8_lossy(&first_bytes(path)).contains(TITLE),
        // What a link leads to is elsewhere, and the measurements here say nothing of it.
        _ => has_measurements && (!path.is_symlink() || path.ends_with(format.file_name)),
    };
    let paths: Vec<_> =
        names.iter().map(String::as_str).chain([format.file_name]).map(|name| folder.join(name)).collect();
    paths.iter().try_for_each(|path| claim(path, inputs, is_ours))?;
    Ok(paths)
}
