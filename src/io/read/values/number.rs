//! Numbers as people write them.

use crate::io::read::options::DecimalMark;

/// A number in any grouping. Where it could be read in two ways, as `1,234` can, `mark` decides. Without one, a point
/// is a decimal mark, and a comma stays in doubt.
pub fn plain(text: &str, mark: Option<DecimalMark>) -> Option<f64> {
    if mark != Some(DecimalMark::Comma)
        && let Ok(number) = text.parse()
    {
        return Some(number);
    }
    match (readings(text), mark) {
        ([Some(point), Some(comma)], _) if point == comma => Some(point),
        ([point @ Some(_), Some(_)], None) => point.filter(|_| text.contains('.')),
        ([point, comma], Some(DecimalMark::Comma)) => comma.or(point),
        ([point, comma], _) => point.or(comma),
    }
}

/// The mark that this number proves, if it can be read in one way alone.
pub fn mark_shown_by(text: &str) -> Option<DecimalMark> {
    match readings(text) {
        [Some(_), None] => Some(DecimalMark::Point),
        [None, Some(_)] => Some(DecimalMark::Comma),
        _ => None,
    }
}

pub fn is_in_doubt(text: &str) -> bool {
    plain(text, None).is_none() && readings(text)[0].is_some()
}

/// The text's value with a decimal point, and its value with a decimal comma.
fn readings(text: &str) -> [Option<f64>; 2] {
    let text = text.replace('\u{2212}', "-");
    let (sign, digits) = text.split_at(usize::from(text.starts_with(['-', '+'])));
    [('.', ','), (',', '.')].map(|(decimal, grouping)| {
        let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
        let groups: Vec<_> = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
        let is_grouped = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let point = if fraction.is_empty() { "" } else { "." };
        format!("{sign}{}{point}{fraction}", groups.concat()).parse().ok().filter(|_| groups.len() == 1 || is_grouped)
    })
}

/// Degrees along an axis (0 is east), with either decimal mark, and perhaps with minutes, seconds and a hemisphere.
pub fn degrees(text: &str, axis: usize) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let text = text.replace(',', ".").replace('\u{2212}', "-").to_uppercase();
        let without =
            |letter: char| text.strip_suffix(letter).or(text.strip_prefix(letter)).filter(|rest| !rest.contains('-'));
        let [ahead, behind] = [['E', 'W'], ['N', 'S']][axis].map(without);
        let (sign, angle) = match behind.or(text.strip_prefix('-')) {
            Some(angle) => (-1.0, angle),
            None => (1.0, ahead.unwrap_or(&text)),
        };
        let parts = angle.split(['°', 'º', '\'', '′', '"', '″']).map(str::trim).filter(|part| !part.is_empty());
        let is_sixtieths = |part: &f64| (0.0..60.0).contains(part);
        match parts.take(4).map(|part| part.parse().ok()).collect::<Option<Vec<f64>>>()?[..] {
            [whole, ref rest @ ..] if whole >= 0.0 && rest.len() <= 2 && rest.iter().all(is_sixtieths) => {
                Some(sign * (whole + rest.iter().zip([60.0, 3600.0]).map(|(part, per)| part / per).sum::<f64>()))
            }
            _ => None,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_in_any_grouping_and_a_doubt_is_not_guessed() {
        for text in
            ["-1234567.5", "-1,234,567.5", "-1.234.567,5", "−1\u{a0}234\u{a0}567,5", "-1'234'567.5", "-1,2345675E+06"]
        {
            assert_eq!(plain(text, None), Some(-1_234_567.5), "{text}");
        }
        let marks = [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)];
        assert_eq!(marks.map(|mark| plain("1,234", mark)), [None, Some(1234.0), Some(1.234)]);
        assert_eq!(marks.map(|mark| plain("1.234", mark)), [Some(1.234), Some(1.234), Some(1234.0)]);
        assert_eq!(
            ["0,234", "12 5", "1,2,3", "", "-", "--1"].map(|text| plain(text, None)),
            [Some(0.234), None, None, None, None, None]
        );
    }

    #[test]
    fn degrees_take_a_hemisphere_of_their_own_axis() {
        for text in ["-47.255", "-47,255", "47.255 S", "s47,255°", "47°15'18\"S", "-47° 15.3′"] {
            assert!((degrees(text, 1).unwrap() + 47.255).abs() < 1e-12, "{text}");
        }
        assert_eq!(["47.2 E", "-47.2 S", "47°61'", "N", "4 7"].map(|text| degrees(text, 1)), [None; 5]);
    }
}
