//! What a user can settle about files, each with the spelling that its flag takes.

use std::str::FromStr;

use super::quoted;
use crate::trajectory::Coordinates;

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub columns: ColumnChoice,
    /// Messages then name `--query-columns`.
    pub for_queries: bool,
    pub coordinates: Option<Coordinates>,
    /// Tried before the usual ones. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    pub decimal_mark: Option<DecimalMark>,
    pub time_format: Option<TimeFormat>,
    /// In seconds.
    pub split_gap: Option<f64>,
    pub strict: bool,
}

impl ReadOptions {
    pub(super) fn columns_flag(&self) -> &'static str {
        if self.for_queries { "--query-columns" } else { "--columns" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Id,
    Time,
    Date,
    /// 0 is east and 1 north.
    Axis(usize, Coordinates),
    Shape,
}

#[derive(Clone, Debug, Default)]
pub enum ColumnChoice {
    #[default]
    Automatic,
    /// A role with no name has no column. Roles that are not listed are found as usual.
    ByName(Vec<(Role, Option<String>)>),
    ByPosition(Vec<Option<Role>>),
}

impl FromStr for Role {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Ok(match &*name.trim().to_lowercase() {
            "id" | "trajectory_id" => Self::Id,
            "t" | "time" => Self::Time,
            "date" => Self::Date,
            "lon" | "lng" | "longitude" => Self::Axis(0, Coordinates::Degrees),
            "lat" | "latitude" => Self::Axis(1, Coordinates::Degrees),
            "x" => Self::Axis(0, Coordinates::Planar),
            "y" => Self::Axis(1, Coordinates::Planar),
            "geometry" | "wkt" | "polyline" => Self::Shape,
            _ => return Err(format!("there is no role {}; use id, t, date, lon, lat, x, y or geometry", quoted(name))),
        })
    }
}

impl FromStr for ColumnChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let given = |word: &str| Some(word.trim().to_owned()).filter(|word| !word.is_empty() && word != "-");
        let (choice, roles): (_, Vec<Role>) = if text.contains('=') {
            let named = |part: &str| {
                let (role, name) = part.split_once('=').ok_or("give every column by name, or every one by position")?;
                Ok((role.parse()?, given(name)))
            };
            let named = text.split(',').map(named).collect::<Result<Vec<_>, String>>()?;
            (Self::ByName(named.clone()), named.into_iter().map(|(role, _)| role).collect())
        } else {
            let placed = text.split(',').map(|part| given(part).map(|role| role.parse()).transpose());
            let placed = placed.collect::<Result<Vec<_>, _>>()?;
            (Self::ByPosition(placed.clone()), placed.into_iter().flatten().collect())
        };
        let axes = |kind| roles.iter().filter(|role| matches!(role, Role::Axis(_, of) if *of == kind)).count();
        let by_name = matches!(choice, Self::ByName(_));
        match (axes(Coordinates::Degrees), axes(Coordinates::Planar), roles.contains(&Role::Shape)) {
            _ if (1..roles.len()).any(|index| roles[..index].contains(&roles[index])) => {
                Err("a role is given twice; give each one column".into())
            }
            (2, 0, false) | (0, 2, false) | (0, 0, true) => Ok(choice),
            (_, 0, false) | (0, _, false) if by_name => Ok(choice),
            _ => Err("give the position once: as lon and lat, as x and y, or as geometry".into()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TimeFormat {
    DayFirst,
    MonthFirst,
    /// As `strptime` takes it.
    Pattern(String),
    /// A number counts steps of so many `seconds` from `zero`, in Unix seconds.
    Count {
        seconds: f64,
        zero: f64,
    },
}

impl FromStr for TimeFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let unix = |seconds| Self::Count { seconds, zero: 0.0 };
        Ok(match &*text.to_lowercase() {
            "day-first" | "dmy" => Self::DayFirst,
            "month-first" | "mdy" => Self::MonthFirst,
            "seconds" => unix(1.0),
            "milliseconds" => unix(1e-3),
            // Spreadsheets count from 30 December 1899.
            "days" => Self::Count { seconds: 86_400.0, zero: -25_569.0 * 86_400.0 },
            _ if text.contains('%') => Self::Pattern(text.into()),
            _ => {
                let known = "day-first, month-first, seconds, milliseconds, days";
                return Err(format!("give {known}, or a pattern such as \"%d/%m/%Y %H:%M\""));
            }
        })
    }
}

pub fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[mark] if !mark.is_ascii_alphanumeric() && !b"\"\r\n".contains(&mark) => Ok(mark),
        _ => Err("give one punctuation mark, or the word tab or space"),
    }
}

/// In seconds.
pub fn duration(text: &str) -> Result<f64, &'static str> {
    let days = text.strip_suffix('d').and_then(|days| days.parse::<f64>().ok()).map(|days| days * 86_400.0);
    let seconds = days.or_else(|| Some(text.parse::<jiff::SignedDuration>().ok()?.as_secs_f64()));
    seconds.filter(|&seconds| seconds > 0.0).ok_or("give a length of time with its unit, such as 90s, 30m, 2h or 1d")
}
