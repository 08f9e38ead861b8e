//! What the times of all the files mean together: numbers or dates, and whether the day or the month comes first.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::io::read::options::{DecimalMark, ReadOptions};
use crate::io::read::values::time::{Stamp, Time};
use crate::trajectory::{Clock, Trajectories, time_order};

/// Numbers in this range are taken as Unix seconds when they stand beside dates.
pub const UNIX_SECONDS: Range<f64> = 1e8..1e10;
const HALF_A_DAY: f64 = 43_200.0;
const DOUBT: &str = "the day or the month could come first";
const DOUBT_REMEDY: &str = "give `time_format` day-first or month-first";

#[derive(Default)]
pub struct Timeline {
    /// Whether any file had times that are not sequence numbers.
    pub has_true_times: bool,
    has_dates: bool,
    has_numbers: bool,
    /// Numbers that cannot stand beside dates.
    has_small_numbers: bool,
    /// Where the first time with no date is.
    undated: Option<String>,
    /// Whether the month comes first in this file, once a date has shown it.
    month_first: Option<bool>,
    /// Whether any file has shown the day first, and the month first.
    shown: [bool; 2],
    /// Fixes that are stored with the day first, each with its time if the month is.
    doubts: Vec<(usize, f64)>,
    /// How many of them are from earlier files, and where the first is.
    earlier_doubts: usize,
    first_doubt: String,
}

impl Timeline {
    /// The time of the fix that will have the number `fix`. It is NaN if it is missing.
    pub fn read(
        &mut self,
        stamp: Stamp,
        mark: Option<DecimalMark>,
        fix: usize,
        options: &ReadOptions,
        location: impl Fn() -> String,
    ) -> Result<f64, String> {
        let unreadable = || {
            let remedy =
                format!("give its pattern with `time_format`, or another column with {}", options.columns_option());
            format!("the time {stamp} cannot be read; {remedy}")
        };
        let time = stamp.time(options.time_format.as_ref(), mark).ok_or_else(unreadable)?;
        let value = match time {
            Time::Missing => return Ok(f64::NAN),
            Time::Number(value) | Time::Date(value) => value,
            Time::OfDay(value) => {
                self.undated.get_or_insert_with(location);
                value
            }
            Time::Either([Some(day_first), Some(month_first)]) if self.month_first.is_none() => {
                if self.doubts.is_empty() {
                    self.first_doubt = location();
                }
                self.doubts.push((fix, month_first));
                day_first
            }
            Time::Either(both) => {
                let month_first = *self.month_first.get_or_insert(both[0].is_none());
                both[usize::from(month_first)].ok_or_else(|| {
                    let first = if month_first { "month" } else { "day" };
                    format!("{stamp} is no date with the {first} first, as earlier rows have it; mend it, or see `time_format`")
                })?
            }
        };
        let is_date = matches!(time, Time::Date(_) | Time::Either(_));
        self.has_dates |= is_date;
        self.has_numbers |= !is_date;
        self.has_small_numbers |= !is_date && !UNIX_SECONDS.contains(&value);
        if self.has_dates && self.has_small_numbers {
            let remedy = "use one form, or give the numbers' unit with `time_format`";
            return Err(format!("the time is {stamp}, but numbers and dates cannot be mixed; {remedy}"));
        }
        Ok(value)
    }

    /// A file's own dates settle its doubts.
    fn settle(&mut self, all: &mut Trajectories) {
        if let Some(month_first) = self.month_first {
            self.shown[usize::from(month_first)] = true;
            let settled = self.doubts.drain(self.earlier_doubts..);
            settled.filter(|_| month_first).for_each(|(fix, time)| *all.time_mut(fix) = time);
        }
    }

    pub fn end_file(&mut self, all: &mut Trajectories) {
        self.settle(all);
        self.month_first = None;
        self.earlier_doubts = self.doubts.len();
    }

    /// Fails on any open doubt. It is for fixes that will not all be in memory in the end, to settle one.
    pub fn require_settled(&mut self, all: &mut Trajectories, options: &ReadOptions) -> Result<()> {
        self.settle(all);
        let (location, doubt, remedy) = match &self.undated {
            Some(location) => {
                (location, "the times have no date", format!("add the dates, or give {} t=-", options.columns_option()))
            }
            None if self.doubts.is_empty() => return Ok(()),
            None => (&self.first_doubt, DOUBT, DOUBT_REMEDY.into()),
        };
        Err(Error::input(location, format!("{doubt}, and shards are made without holding all the data; {remedy}")))
    }

    /// Returns a warning if a doubt remains on which no answer depends.
    pub fn finish(mut self, all: &mut Trajectories, options: &ReadOptions) -> Result<Option<String>> {
        all.clock = if self.has_dates { Some(Clock::Dates) } else { self.has_numbers.then_some(Clock::Numbers) };
        all.is_sequenced = all.clock.take_if(|_| !self.has_true_times).is_some();
        if let Some(location) =
            self.undated.as_ref().filter(|_| all.times().iter().any(|times| crosses_midnight(times)))
        {
            let remedy = format!("add the dates, or keep the file's order with {} t=-", options.columns_option());
            return Err(Error::input(
                location,
                format!("the times have no date, and seem to cross midnight; {remedy}"),
            ));
        }
        if self.doubts.is_empty() || self.shown == [true, false] {
            return Ok(None);
        }
        let mut swap = |all: &mut Trajectories| {
            self.doubts.iter_mut().for_each(|(fix, time)| std::mem::swap(all.time_mut(*fix), time));
        };
        if self.shown == [false, true] {
            swap(all);
            return Ok(None);
        }
        let [month_first, day_first] = [(); 2].map(|()| {
            swap(all);
            all.times().iter().map(|times| course(times, options.split_gap)).collect::<Vec<_>>()
        });
        let doubt = DOUBT;
        let remedy = DOUBT_REMEDY;
        match day_first == month_first {
            true => Ok(Some(format!(
                "{}: {doubt}, and the day was taken; it changes no match, but {remedy}",
                self.first_doubt
            ))),
            false => Err(Error::input(self.first_doubt, format!("{doubt}, and the answer depends on it; {remedy}"))),
        }
    }

    /// Takes note of times that were stored in an index.
    pub fn include(&mut self, clock: Clock) {
        self.has_true_times = true;
        *(if clock == Clock::Dates { &mut self.has_dates } else { &mut self.has_numbers }) = true;
    }
}

/// The order of a trajectory's points, and whether it is cut before each.
fn course(times: &[f64], gap: Option<f64>) -> Vec<(usize, bool)> {
    let order = time_order(times);
    let is_cut = |pair: &[usize]| gap.is_some_and(|gap| (times[pair[1]] - times[pair[0]]).abs() > gap);
    order.windows(2).map(|pair| (pair[0], is_cut(pair))).collect()
}

/// It leaps by over half a day, and is not simply in order, or newest first throughout.
fn crosses_midnight(times: &[f64]) -> bool {
    let is_in_order = times.is_sorted() || times.len() > 2 && times.is_sorted_by(|a, b| a >= b);
    !is_in_order && times.windows(2).any(|pair| (pair[1] - pair[0]).abs() > HALF_A_DAY)
}
