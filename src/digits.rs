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

/// As `str::parse`, and quicker for a short decimal such as `-8.6123`.
#[inline(always)]
pub fn parse(text: &str) -> Option<f64> {
    const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let digits = text.as_bytes().strip_prefix(b"-").unwrap_or(text.as_bytes());
    let (mut whole, mut point) = (0i64, None);
    // Up to 15 digits and their power of ten are exact in f64, so one division rounds as `str::parse` does.
    if !(2..=15).contains(&digits.len()) {
        return text.parse().ok();
    }
    for (place, &byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = whole * 10 + i64::from(byte - b'0'),
            b'.' if point.is_none() => point = Some(place),
            _ => return text.parse().ok(),
        }
    }
    let value = whole as f64 / POWERS[point.map_or(0, |place| digits.len() - 1 - place)];
    Some(if digits.len() < text.len() { -value } else { value })
}

#[cfg(test)]
proptest::proptest! {
    #![proptest_config(crate::testing::seeded(5000))]

    #[test]
    fn a_number_is_parsed_to_the_bit_as_by_the_standard_library(text in "[-+]?[0-9]{0,10}[.]?[0-9]{0,9}([.e-][0-9])?") {
        assert_eq!(parse(&text).map(f64::to_bits), text.parse().ok().map(f64::to_bits));
    }
}
