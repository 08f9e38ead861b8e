//! One value of a table: a number, a time or a geometry.

pub mod crs;
pub mod json;
pub mod number;
pub mod shape;
pub mod time;

/// How programs write that there is no value.
pub fn is_missing(text: &str) -> bool {
    const MARKS: [&str; 11] = ["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "\\n"];
    MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}
