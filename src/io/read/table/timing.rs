//! Finds from their values the columns of dates, times and sequence numbers that no name gave away.

use super::columns::{Columns, Labels};
use super::head::{Head, MANY_ROWS, Points, groups};
use super::header::Header;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::options::{Role, TimeFormat};
use crate::io::read::values::time::{self, Time};
use crate::trajectory::time_order;

/// A counter must shorten the paths to this share, or less, before the rows are put in its order.
const SHORTER: f64 = 0.75;

pub fn settle(columns: &mut Columns, head: &Head, header: &Header, builder: &TrajectoryBuilder) {
    let format = builder.options.time_format.as_ref();
    let parse = |text: &str| time::parse(text, format, builder.decimal_mark);
    let unused = head.unused(columns);
    let Some(time) = columns.labels.time else {
        if !header.is_chosen(Role::Time) {
            find_order(columns, &unused, head, header, builder);
        }
        return;
    };
    let labels = &mut columns.labels;
    if labels.date.is_none() && !header.is_chosen(Role::Date) && !unused.is_empty() {
        let is_day = |text: &str| !text.contains(':') && matches!(parse(text), Some(Time::Date(_) | Time::Either(_)));
        if head.are_all(time, |text| matches!(parse(text), Some(Time::OfDay(_)))) {
            labels.date = unused.into_iter().find(|&index| head.are_all(index, is_day));
        }
    } else if labels.date.is_some() && !matches!(format, Some(TimeFormat::Pattern(_))) {
        labels.is_compact = head.are_all(time, is_compact_clock) && are_compact_clocks(&head.values(time, MANY_ROWS));
    }
}

fn is_compact_clock(text: &str) -> bool {
    let whole = text.split('.').next().and_then(|whole| whole.parse::<u32>().ok());
    whole.is_some_and(|clock| clock < 240_000 && clock / 100 % 100 < 60 && clock % 100 < 60)
}

/// Small numbers could also be hours or seconds, so one must have all six digits.
fn are_compact_clocks(values: &[String]) -> bool {
    values.iter().all(|text| text.is_empty() || is_compact_clock(text))
        && values.iter().any(|text| text.split('.').next().is_some_and(|whole| whole.len() == 6))
}

/// Takes a column of times unless its order makes the paths longer, or else a counter whose order makes them shorter.
fn find_order(columns: &mut Columns, unused: &[usize], head: &Head, header: &Header, builder: &TrajectoryBuilder) {
    let is_number = |text: &str| text.parse::<f64>().is_ok();
    let is_date = |text: &str| text.contains(':') && matches!(time::parse(text, None, None), Some(Time::Date(_)));
    let is_time = |&index: &usize| {
        let is_called_so = header.words(index).last().is_some_and(|word| word == "time");
        index < head.width && head.are_all(index, |text| is_date(text) || is_called_so && is_number(text))
    };
    let is_counter = |&index: &usize| index < head.width && head.are_all(index, |text| text.parse::<u32>().is_ok());
    let times = unused.iter().copied().filter(is_time).map(|index| (index, false));
    let counters = unused.iter().copied().filter(is_counter).map(|index| (index, true));
    for (index, is_sequence) in times.chain(counters) {
        let labels = Labels { time: Some(index), is_sequence, ..columns.labels.clone() };
        let tried = Columns { labels, ..columns.clone() };
        let points = head.points(&tried, builder);
        let trajectories = groups(&head.labels(&columns.labels.id, &points));
        let Some(share) = sorted_share(&points, &trajectories, is_sequence) else { continue };
        if share <= if is_sequence { SHORTER } else { 1.0 + 1e-9 } {
            *columns = tried;
            return;
        }
    }
}

/// The length of the paths in time order, as a share of that in the file's order. It is `None` if the times are mostly
/// the same or, for a counter, if any is repeated or their steps are uneven.
fn sorted_share(points: &Points, trajectories: &[Vec<usize>], is_sequence: bool) -> Option<f64> {
    let mut intervals = Vec::new();
    let mut given = 0.0;
    let mut sorted = 0.0;
    for members in trajectories {
        let fixes: Vec<_> = members.iter().map(|&member| points.fixes[member]).collect();
        let times: Vec<_> = fixes.iter().map(|fix| fix.time).collect();
        let order = time_order(&times);
        intervals.extend(order.windows(2).map(|pair| times[pair[1]] - times[pair[0]]));
        given += points.motion.length(&fixes);
        sorted += points.motion.length(&order.iter().map(|&place| fixes[place]).collect::<Vec<_>>());
    }
    let least = intervals.iter().copied().fold(f64::INFINITY, f64::min);
    let is_usual = |&&interval: &&f64| if is_sequence { least > 0.0 && interval == least } else { interval > 0.0 };
    // A file that is shuffled and longer than its head shows only some of its counts.
    let is_partial = is_sequence && least > 0.0 && points.rows.len() > MANY_ROWS / 2 && sorted < given / 2.0;
    (2 * intervals.iter().filter(is_usual).count() > intervals.len() || is_partial).then_some(if given > 0.0 {
        sorted / given
    } else {
        1.0
    })
}
