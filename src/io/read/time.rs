//! One time, in any of its usual spellings.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use super::options::{DecimalMark, TimeFormat};
use super::{is_missing, number, quoted};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Zones, with their hours ahead of UTC. CST and BST also name zones in Asia, which keep one offset, so no order
/// suffers.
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
    let month_first = match format {
        Some(TimeFormat::DayFirst) => Some(false),
        Some(TimeFormat::MonthFirst) => Some(true),
        Some(TimeFormat::Pattern(pattern)) => {
            pattern.find("%m").zip(pattern.find("%d")).map(|(month, day)| month < day)
        }
        _ => None,
    };
    spelled(text, month_first).or_else(|| match is_missing(text) {
        true => Some(Time::Missing),
        false => {
            ["%Y%m%dT%H%M%S%.f%z", "%Y%m%dT%H%M%S%.fZ", "%Y%m%dT%H%M%S%.f"].iter().find_map(|iso| by_pattern(text, iso))
        }
    })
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

fn by_pattern(text: &str, pattern: &str) -> Option<Time> {
    let parts = strtime::parse(pattern, text).ok()?;
    match parts.to_timestamp().or_else(|_| TimeZone::UTC.to_timestamp(parts.to_datetime()?)) {
        Ok(moment) => Some(Time::Date(seconds(moment))),
        Err(_) if parts.day().is_some() => None,
        Err(_) => Some(Time::OfDay(parts.to_time().ok()?.duration_since(jiff::civil::Time::MIN).as_secs_f64())),
    }
}

/// A date, then a clock such as `8:05:00.5`, and then in any order AM or PM, a zone and the year.
fn spelled(text: &str, month_first: Option<bool>) -> Option<Time> {
    let Some(colon) = text.find(':') else { return date(text, "", 0.0, month_first) };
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
    match day.is_empty() && year.is_empty() {
        true => Some(Time::OfDay(of_day)),
        false => date(day.strip_suffix(['T', 't']).unwrap_or(day), year, of_day, month_first),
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

fn date(text: &str, late_year: &str, of_day: f64, month_first: Option<bool>) -> Option<Time> {
    let mut numbers = [""; 3];
    let mut count = 0;
    let mut month = None;
    let is_gap = |c: char| c.is_whitespace() || "-/.,年月日".contains(c);
    for word in text.split(is_gap).chain([late_year]).filter(|word| !word.is_empty()) {
        let begins = |name: &&str| {
            word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        if word.starts_with(|c: char| c.is_ascii_digit()) {
            *numbers.get_mut(count)? =
                ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
            count += 1;
        } else if let Some(index) = MONTHS.iter().position(begins) {
            month = Some(index as i8 + 1);
        } else if !WEEKDAYS.iter().any(begins) && word != "at" {
            return None;
        }
    }
    let at = |year: &str, month: Option<i8>, day: &str| {
        let year = match (year.len(), year.parse::<i16>().ok()?) {
            (4, year) => year,
            (2, year) => year + if year < 70 { 2000 } else { 1900 },
            _ => return None,
        };
        let midnight = Date::new(year, month?, day.parse().ok()?).ok()?.at(0, 0, 0, 0);
        Some(seconds(TimeZone::UTC.to_timestamp(midnight).ok()?) + of_day)
    };
    let found = match (&numbers[..count], month) {
        (&[year, day], Some(_)) if year.len() == 4 => at(year, month, day),
        (&[day, year], Some(_)) => at(year, month, day),
        (&[all], None) if all.len() == 8 && all.is_ascii() => at(&all[..4], all[4..6].parse().ok(), &all[6..]),
        (&[year, month, day], None) if year.len() == 4 => at(year, month.parse().ok(), day),
        (&[a, b, year], None) => {
            let both = [at(year, b.parse().ok(), a), at(year, a.parse().ok(), b)];
            // Those who write dots put the day first.
            match month_first.or(text.contains('.').then_some(false)) {
                Some(month_first) => both[usize::from(month_first)],
                None if both[0] == both[1] => both[0],
                None => return Some(Time::Either(both)),
            }
        }
        _ => None,
    };
    found.map(Time::Date)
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
