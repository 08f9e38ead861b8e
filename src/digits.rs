//! Numbers without the digits that mean nothing.

/// `value` to this many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// An f32 with just the digits that tell it from its neighbours.
pub fn shortest(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}

/// A time to the millisecond. `second` is a second in its unit.
pub fn to_milliseconds(time: f64, second: f64) -> f64 {
    (time / second * 1e3).round() * second / 1e3
}
