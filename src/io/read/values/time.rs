//! One time, in any of its usual spellings.
//!
//! jiff reads ISO 8601, and every date by a pattern. No pattern takes a zone's abbreviation, `24:00`, or a year that
//! comes after the clock, so those are taken apart here.

use std::fmt;

use jiff::Timestamp;
use jiff::fmt::strtime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};

use super::{is_missing, number};
use crate::io::read::options::{DecimalMark, TimeFormat};
use crate::io::read::quoted;

const DAY: f64 = 86_400.0;
/// The pattern of each outline that has one reading.
#[rustfmt::skip]
const PATTERNS: [(&str, &str); 7] = [
    ("422", "%Y %m %d"), ("8", "%Y%m%d"), ("4M2", "%Y %b %d"),
    ("2M4", "%d %b %Y"), ("2M2", "%d %b %y"), ("M24", "%b %d %Y"), ("M22", "%b %d %y"),
];
/// Zones, with their hours ahead of UTC.
#[rustfmt::skip]
const ZONES: [(&str, i8); 22] = [
    ("z", 0), ("utc", 0), ("gmt", 0), ("wet", 0), ("west", 1), ("bst", 1), ("cet", 1), ("cest", 2), ("eet", 2), ("eest", 3),
    ("est", -5), ("edt", -4), ("cst", -6), ("cdt", -5), ("mst", -7), ("mdt", -6), ("pst", -8), ("pdt", -7),
    ("jst", 9), ("kst", 9), ("aest", 10), ("aedt", 11),
];

/// Dates are Unix seconds, and one with no zone is taken as UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Time {
    Missing,
    Number(f64),
    /// Seconds since midnight.
    OfDay(f64),
    Date(f64),
    /// With the day first, and with the month first, where each is possible.
    Either([Option<f64>; 2]),
}

/// A time as it comes: the text of a file, or the typed value of a table.
#[derive(Clone, Copy)]
pub enum Stamp<'a> {
    Text(&'a str),
    Number(f64),
    Date(f64),
}

impl Stamp<'_> {
    pub fn time(self, format: Option<&TimeFormat>, mark: Option<DecimalMark>) -> Option<Time> {
        match self {
            Self::Text(text) => parse(text, format, mark),
            Self::Number(value) | Self::Date(value) if !value.is_finite() => value.is_nan().then_some(Time::Missing),
            Self::Number(number) => Some(of_number(number, format)),
            Self::Date(seconds) => Some(Time::Date(seconds)),
        }
    }
}

impl fmt::Display for Stamp<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) => out.write_str(&quoted(text)),
            Self::Number(value) | Self::Date(value) => value.fmt(out),
        }
    }
}

fn of_number(number: f64, format: Option<&TimeFormat>) -> Time {
    match format {
        Some(TimeFormat::Count { seconds, zero }) => Time::Date(zero + number * seconds),
        // As 20240531080000. In milliseconds that would be centuries away.
        _ if (19e12..21e12).contains(&number) => {
            by_pattern(&number.to_string(), "%Y%m%d%H%M%S").unwrap_or(Time::Number(number))
        }
        _ => Time::Number(number),
    }
}

pub fn parse(text: &str, format: Option<&TimeFormat>, mark: Option<DecimalMark>) -> Option<Time> {
    if let Some(TimeFormat::Pattern(pattern)) = format
        && let Some(time) = by_pattern(text, pattern)
    {
        return Some(time);
    }
    if !text.contains(':')
        && let Some(number) = number::plain(text, mark).filter(|number| number.is_finite())
    {
        return Some(of_number(number, format));
    }
    iso(text).or_else(|| spelled(text, DateOrder::of(format))).or_else(|| match is_missing(text) {
        true => Some(Time::Missing),
        false => {
            ["%Y%m%dT%H%M%S%.f%z", "%Y%m%dT%H%M%S%.fZ", "%Y%m%dT%H%M%S%.f"].iter().find_map(|iso| by_pattern(text, iso))
        }
    })
}

/// What comes first in a date that is all numbers.
#[derive(Clone, Copy, PartialEq)]
enum DateOrder {
    Day,
    Month,
    Year,
}

impl DateOrder {
    /// A pattern tells its order also to the values that miss it.
    fn of(format: Option<&TimeFormat>) -> Option<Self> {
        match format? {
            TimeFormat::DayFirst => Some(Self::Day),
            TimeFormat::MonthFirst => Some(Self::Month),
            TimeFormat::Count { .. } => None,
            TimeFormat::Pattern(pattern) => {
                let pattern = pattern.replace("%-", "%").replace("%Y", "%y");
                let [day, month, year] = ["%d", "%m", "%y"].map(|field| pattern.find(field));
                match (day?, month?) {
                    (day, month) if year.is_some_and(|year| year < day.min(month)) => Some(Self::Year),
                    (day, month) => Some(if day < month { Self::Day } else { Self::Month }),
                }
            }
        }
    }
}

/// The zone that a time gives by its abbreviation alone, with the hours ahead of UTC that it is taken for.
pub fn abbreviated_zone(text: &str) -> Option<(&str, i8)> {
    let hours = |word: &str| ZONES.iter().find(|zone| zone.0.eq_ignore_ascii_case(word)).map(|zone| zone.1);
    let mut words = text.split_once(':')?.1.split_whitespace().take_while(|word| !word.contains(['+', '-']));
    words.find_map(|word| Some((word, hours(word).filter(|&hours| hours != 0)?)))
}

/// The moment that a date stands for, unless it is in doubt.
pub fn unix_seconds(text: &str) -> Option<f64> {
    match parse(text, None, None)? {
        Time::Date(seconds) | Time::Either([Some(seconds), None] | [None, Some(seconds)]) => Some(seconds),
        Time::Missing | Time::Number(_) | Time::OfDay(_) | Time::Either(_) => None,
    }
}

fn seconds(moment: Timestamp) -> f64 {
    moment.as_microsecond() as f64 / 1e6
}

fn iso(text: &str) -> Option<Time> {
    let pieces = (text.as_bytes().get(4) == Some(&b'-')).then(|| Pieces::parse(text).ok())??;
    let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC);
    let moment = offset.to_timestamp(pieces.date().to_datetime(pieces.time().unwrap_or_default())).ok()?;
    Some(Time::Date(seconds(moment)))
}

fn by_pattern(text: &str, pattern: &str) -> Option<Time> {
    let parts = strtime::parse(pattern, text).ok()?;
    match parts.to_timestamp().or_else(|_| TimeZone::UTC.to_timestamp(parts.to_datetime()?)) {
        Ok(moment) => Some(Time::Date(seconds(moment))),
        Err(_) if parts.day().is_some() => None,
        Err(_) => Some(Time::OfDay(parts.to_time().ok()?.duration_since(jiff::civil::Time::MIN).as_secs_f64())),
    }
}

/// A date, then a clock such as `8:05:00.5`, and then in any order AM or PM, a zone and the year.
fn spelled(text: &str, order: Option<DateOrder>) -> Option<Time> {
    let Some(colon) = text.find(':') else { return date(text, "", 0.0, order) };
    let (day, rest) = text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (clock, rest) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len()));
    let mut parts = clock.trim_end_matches(',').splitn(3, ':');
    let (mut hour, minute): (u8, u8) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let second: f64 =
        parts.next().map_or(Ok(0.0), |part| part.parse().or_else(|_| part.replace(',', ".").parse())).ok()?;

    let mut offset = None;
    let mut year = "";
    for word in rest.split(['[', '(']).next()?.split_whitespace() {
        let is = |names: [&str; 2]| names.iter().any(|name| name.eq_ignore_ascii_case(word));
        if is(["am", "a.m."]) || is(["pm", "p.m."]) {
            hour = Some(hour).filter(|hour| *hour <= 12)? % 12 + if is(["pm", "p.m."]) { 12 } else { 0 };
        } else if word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit()) {
            year = word;
        } else if offset.is_none() {
            offset = Some(zone(word)?);
        }
    }
    if hour > 24 || minute > 59 || second >= 61.0 {
        return None;
    }
    let of_day = f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + second - offset.unwrap_or(0.0);
    match day.split_once(" day") {
        // Python writes a duration as `2 days 08:05:00`.
        Some((days, _)) => Some(Time::Number(f64::from(days.parse::<i32>().ok()?) * DAY + of_day)),
        None if day.is_empty() && year.is_empty() => Some(Time::OfDay(of_day)),
        None => date(day.strip_suffix(['T', 't']).unwrap_or(day), year, of_day, order),
    }
}

/// Seconds ahead of UTC.
fn zone(word: &str) -> Option<f64> {
    let (name, shift) = word.split_at(word.find(['+', '-']).unwrap_or(word.len()));
    let named = ZONES.iter().find(|zone| zone.0.eq_ignore_ascii_case(name)).map(|zone| f64::from(zone.1) * 3600.0);
    let Some(digits) = shift.get(1..) else { return named };
    let (hours, minutes) = match digits.split_once(':') {
        Some(both) => both,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    let sign = if shift.starts_with('-') { -60.0 } else { 60.0 };
    ((name.is_empty() || named == Some(0.0)) && hours <= 18 && minutes <= 59)
        .then(|| sign * (f64::from(hours) * 60.0 + f64::from(minutes)))
}

/// The date's outline chooses its pattern. In an outline, `M` is a month's name and a digit is a number's length.
fn date(text: &str, late_year: &str, of_day: f64, order: Option<DateOrder>) -> Option<Time> {
    let mut words = String::new();
    let mut outline = String::new();
    for word in text.split(|c: char| c.is_whitespace() || "-/.,年月日".contains(c)).chain([late_year]) {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
        let (kind, word) = match word.get(..3) {
            _ if word.is_empty() || word == "at" => continue,
            _ if digits.parse::<u32>().is_ok() => (char::from_digit(digits.len().max(2) as u32, 10)?, digits),
            Some(start) if strtime::parse("%a", start).is_ok() => continue,
            start => ('M', start?),
        };
        outline.push(kind);
        words.extend([word, " "]);
    }
    let at = |pattern: &str| {
        let midnight = strtime::parse(pattern, words.trim_end()).ok()?.to_date().ok()?.at(0, 0, 0, 0);
        Some(seconds(Offset::UTC.to_timestamp(midnight).ok()?) + of_day)
    };
    let both = match &*outline {
        "222" if order == Some(DateOrder::Year) => return at("%y %m %d").map(Time::Date),
        "222" => ["%d %m %y", "%m %d %y"].map(at),
        "224" => ["%d %m %Y", "%m %d %Y"].map(at),
        _ => return at(PATTERNS.iter().find(|(known, _)| *known == outline)?.1).map(Time::Date),
    };
    match order {
        Some(DateOrder::Month) => both[1].map(Time::Date),
        // Those who write dots put the day first.
        _ if order == Some(DateOrder::Day) || text.contains('.') || both[0] == both[1] => both[0].map(Time::Date),
        _ => Some(Time::Either(both)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 31 May 2024, 20:05 UTC.
    const MOMENT: f64 = 1_717_185_900.0;

    #[test]
    fn the_usual_spellings_are_one_moment() {
        for text in [
            "2024-05-31T20:05:00Z",
            "2024-05-31 20:05",
            "2024/05/31 22:05:00.000+02",
            "2024-06-01T01:35:00+0530",
            "2024-05-31T16:05:00-04:00[America/New_York]",
            "2024-05-31 22:05:00 +0200 CEST",
            "31.05.2024 20:05:00,0",
            "31 May 2024 8:05 PM",
            "31-MAY-24 20:05",
            "May 31st, 2024 at 1:05:00 pm PDT",
            "Fri, 31 May 2024 20:05:00 GMT",
            "Fri May 31 22:05:00 CEST 2024",
            "Fri May 31 2024 22:05:00 GMT+0200 (Central European Summer Time)",
            "Friday, 31 May 2024 20:05",
            "2024-5-31 24:05 GMT+4",
            "2024年5月31日 20:05",
            "20240531T200500Z",
            "20240531 20:05",
            "20240531200500",
        ] {
            assert_eq!(parse(text, None, None), Some(Time::Date(MOMENT)), "{text}");
        }
    }

    #[test]
    fn a_format_settles_what_the_text_does_not() {
        let with = |text: &str, format: &str| parse(text, Some(&format.parse().unwrap()), None);
        assert_eq!(parse("5/31/24 8:05 PM", None, None), Some(Time::Either([None, Some(MOMENT)])));
        assert_eq!(with("05/31/2024 20:05", "month-first"), Some(Time::Date(MOMENT)));
        assert_eq!(with("05/31/2024 20:05", "day-first"), None);
        assert_eq!(with("310524 200500", "%d%m%y %H%M%S"), Some(Time::Date(MOMENT)));
        assert_eq!(with("24/05/31 20:05:00", "%y/%m/%d %H:%M"), Some(Time::Date(MOMENT)));
        assert!(matches!(with("01/02/2024", "%Y-%m-%d"), Some(Time::Either([Some(_), Some(_)]))));
        assert_eq!(parse("1 days 00:00:01.5", None, None), Some(Time::Number(86_401.5)));
        assert_eq!(with("45443,75", "days"), Some(Time::Date(MOMENT - 125.0 * 60.0)));
    }

    #[test]
    fn what_is_no_time_is_not_guessed() {
        assert_eq!(["", "NaT", "NaN", "null"].map(|text| parse(text, None, None)), [Some(Time::Missing); 4]);
        assert_eq!(parse("12:30:05 am", None, None), Some(Time::OfDay(1805.0)));
        for text in [
            "noon",
            "inf",
            "2024-02-30",
            "2024-05-31 25:00",
            "2024-05-31 8:00 Mars",
            "2024-05-31 下午 8:00",
            "13:00 pm",
        ] {
            assert_eq!(parse(text, None, None), None, "{text}");
        }
    }
}
