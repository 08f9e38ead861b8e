//! Tells the files of an earlier sweep or report from a user's own, before any is replaced.

use std::path::{Path, PathBuf};

use super::paper::{COMBINED_TITLE, TITLE};
use super::plot::{Svg, is_picture};
use crate::error::{Result, require};
use crate::experiment::paper::FORMAT;
use crate::experiment::store::Format;
use crate::io::{claim, first_bytes};

/// Claims each of `names` in `folder`, and the measurements beside them, and returns their paths.
///
/// Pages and plots are known by how they start. Any other file is ours if measurements of this format lie beside it.
pub fn claim_all(folder: &Path, names: &[String], format: &Format, inputs: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let names = [names, &[format.file_name.into()]].concat();
    claim_files(folder, &names, format.is_in(folder), Some(format.file_name), inputs)
}

/// The same for a combined report, which has no measurements of its own and is known by its page.
pub fn claim_combined(folder: &Path, names: &[String]) -> Result<()> {
    require(!folder.join(FORMAT.file_name).exists(), || {
        format!("{} has a report of its own, which would be overwritten; write somewhere else", folder.display())
    })?;
    claim_files(folder, names, starts_with_title(&folder.join("report.html"), COMBINED_TITLE), None, &[]).map(drop)
}

fn starts_with_title(path: &Path, title: &str) -> bool {
    String::from_utf8_lossy(&first_bytes(path)).contains(title)
}

/// `is_marked` says whether the folder shows that an earlier run wrote there.
fn claim_files(
    folder: &Path,
    names: &[String],
    is_marked: bool,
    measurements: Option<&str>,
    inputs: &[PathBuf],
) -> Result<Vec<PathBuf>> {
    let is_ours = |path: &Path| match path.extension().and_then(|ending| ending.to_str()) {
        Some("svg") => Svg::is_ours(path),
        Some("png") => is_marked && is_picture(path),
        Some("md" | "html") => starts_with_title(path, TITLE),
        // What a link leads to is elsewhere, and the measurements here say nothing of it.
        _ => is_marked && (!path.is_symlink() || measurements.is_some_and(|name| path.ends_with(name))),
    };
    let paths: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
    paths.iter().try_for_each(|path| claim(path, inputs, is_ours))?;
    Ok(paths)
}
