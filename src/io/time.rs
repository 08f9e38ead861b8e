//! Times as text.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::Cell;
use crate::trajectory::Clock;

/// A number, or an ISO 8601 date as Unix seconds. A date with no zone is taken as UTC.
pub fn parse(text: &str) -> Option<(Clock, f64)> {
    if let Some(number) = text.parse().ok().filter(|number: &f64| number.is_finite()) {
        return Some((Clock::Numbers, number));
    }
    let moment = text.parse::<Timestamp>().or_else(|_| TimeZone::UTC.to_timestamp(text.parse::<DateTime>()?));
    Some((Clock::Dates, moment.ok()?.as_microsecond() as f64 / 1e6))
}

impl Cell {
    /// A time in the form that the data had: a number as it was, a date in UTC.
    pub fn time(clock: Clock, time: f64) -> Self {
        match (clock, Timestamp::from_microsecond((time * 1e6).round() as i64)) {
            _ if time.is_nan() => Self::Empty,
            (Clock::Dates, Ok(moment)) => Self::Text(moment.to_string()),
            _ => Self::Number(time),
        }
    }
}
