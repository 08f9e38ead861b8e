//! Trajectories as a reader or a program gives them: f64 positions, with the points of different ids in any order.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::Coordinates;
use super::origins::number_repeats;
use crate::error::{Error, Result};

/// The most points of one trajectory. Kernels count columns in f32, which is exact up to 2²⁴.
pub const MAX_POINTS: usize = 16_000_000;

/// How times were written, and so how they are written back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// Numbers in the file's own unit.
    Numbers,
    /// Dates, held as Unix seconds.
    Dates,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    pub position: [f64; 2],
    /// An unknown time is NaN.
    pub time: f64,
}

/// A fix with its number in the order given, and its trajectory.
#[derive(Clone, Copy)]
pub struct NumberedFix {
    pub number: usize,
    pub trajectory: usize,
    pub fix: Fix,
}

/// Consecutive fixes of one trajectory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub trajectory: u32,
    pub fixes: u32,
}

/// Named trajectories: the data of an [`Index`](crate::Index), or its queries.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectories {
    pub(crate) coordinates: Coordinates,
    /// `None` until a fix has a time.
    pub(crate) clock: Option<Clock>,
    pub(crate) ids: Vec<String>,
    /// These three are as in [`Origins`](super::Origins). There are rows for all the fixes, or for none.
    pub(crate) suffixes: Vec<u32>,
    pub(crate) has_integer_ids: bool,
    pub(crate) rows: Vec<u32>,
    pub(crate) lengths: Vec<usize>,
    /// Whether each trajectory keeps the order given, whatever its times.
    pub(crate) in_own_order: Vec<bool>,
    /// Whether the fixes' times are sequence numbers. They order the points, and there is no clock.
    pub(crate) is_sequenced: bool,
    /// The step of a stored index that they were read from.
    pub(crate) resample: Option<f64>,
    pub(super) runs: Vec<Run>,
    pub(super) fixes: Vec<Fix>,
    /// How many fixes came before those, and have been released.
    released: usize,
    numbers: HashMap<String, u32>,
    /// The last of `numbers` to be asked for.
    last: Option<u32>,
}

impl Trajectories {
    /// An empty set.
    pub fn new(coordinates: Coordinates) -> Self {
        Self {
            coordinates,
            clock: None,
            ids: Vec::new(),
            suffixes: Vec::new(),
            has_integer_ids: false,
            rows: Vec::new(),
            lengths: Vec::new(),
            in_own_order: Vec::new(),
            is_sequenced: false,
            resample: None,
            runs: Vec::new(),
            fixes: Vec::new(),
            released: 0,
            numbers: HashMap::new(),
            last: None,
        }
    }

    /// Appends points to the trajectory `id`, which is made if it is new.
    ///
    /// # Errors
    /// If there is no point, or one is impossible. Nothing is added then.
    pub fn add(&mut self, id: &str, positions: &[[f64; 2]]) -> Result<()> {
        let fault = |problem| Error::input(format!("trajectory {id:?}"), problem);
        if positions.is_empty() {
            return Err(fault("it has no points; give at least one".into()));
        }
        let held = self.numbers.get(id).map_or(0, |&number| self.lengths[number as usize]);
        check_length(held + positions.len()).map_err(fault)?;
        positions.iter().try_for_each(|&position| self.coordinates.check(position)).map_err(fault)?;
        positions.iter().try_for_each(|&position| self.push(id, position, f64::NAN)).map_err(fault)
    }

    /// Adds a new trajectory as [`Trajectories::positions`] and `ordered_times` gave it in another process.
    #[doc(hidden)]
    pub fn add_timed(&mut self, id: &str, positions: &[[f64; 2]], seconds: &[f64]) -> Result<()> {
        let first = self.fixes.len();
        self.add(id, positions)?;
        self.fixes[first..].iter_mut().zip(seconds).for_each(|(fix, &time)| fix.time = time);
        let number = self.number(id) as usize;
        self.in_own_order[number] = true;
        self.clock = Some(Clock::Dates);
        Ok(())
    }

    /// What its positions are.
    pub fn coordinates(&self) -> Coordinates {
        self.coordinates
    }

    /// The ids, in the order in which they first appeared.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ids.iter().map(String::as_str)
    }

    /// A copy of each trajectory's points, in time order. The trajectories are in the order of [`Trajectories::ids`].
    pub fn positions(&self) -> Vec<Vec<[f64; 2]>> {
        let in_order = |(trajectory, path): (usize, Vec<Fix>)| {
            let time = |fix: &Fix| if self.in_own_order[trajectory] { f64::NAN } else { fix.time };
            let order = time_order(&path.iter().map(time).collect::<Vec<_>>());
            order.into_iter().map(|place| path[place].position).collect()
        };
        self.paths(|_| true).into_iter().map(in_order).collect()
    }

    /// Each trajectory's times, in the order given.
    pub(crate) fn times(&self) -> Vec<Vec<f64>> {
        let mut all: Vec<_> = self.lengths.iter().map(|&length| Vec::with_capacity(length)).collect();
        self.owned_fixes().for_each(|(trajectory, fix)| all[trajectory].push(fix.time));
        all
    }

    /// The fixes of some trajectories, in the order given, each with its number.
    pub(crate) fn paths(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<(usize, Vec<Fix>)> {
        let mut all: Vec<_> = (0..self.ids.len()).map(|trajectory| is_wanted(trajectory).then(Vec::new)).collect();
        let mut rest = &self.fixes[..];
        for run in &self.runs {
            let fixes = rest.split_off(..run.fixes as usize).unwrap_or_default();
            all[run.trajectory as usize].iter_mut().for_each(|path| path.extend_from_slice(fixes));
        }
        all.into_iter().enumerate().filter_map(|(trajectory, path)| Some((trajectory, path?))).collect()
    }

    /// The fixes that are held, in the order given.
    pub(crate) fn fixes(&self) -> &[Fix] {
        &self.fixes
    }

    pub(crate) fn points(&self) -> usize {
        self.released + self.fixes.len()
    }

    /// Makes room for so many more fixes.
    pub(crate) fn reserve(&mut self, fixes: usize) -> Result<()> {
        crate::memory::reserve(&mut self.fixes, fixes)?;
        crate::memory::reserve(&mut self.runs, fixes)
    }

    /// Hands over each fix that is held, with its trajectory, and forgets it.
    pub(crate) fn release(&mut self, mut take: impl FnMut(u32, [f64; 2], f64)) {
        self.released += self.fixes.len();
        self.rows.clear();
        let mut fixes = self.fixes.drain(..);
        for run in self.runs.drain(..) {
            fixes.by_ref().take(run.fixes as usize).for_each(|fix| take(run.trajectory, fix.position, fix.time));
        }
    }

    /// Some of the trajectories, which must be given their fixes again.
    pub(crate) fn emptied(&self, part: Range<usize>) -> Self {
        let ids = self.ids[part.clone()].to_vec();
        let lengths = vec![0; part.len()];
        let suffixes = self.suffixes[part.clone()].to_vec();
        let in_own_order = self.in_own_order[part].to_vec();
        Self { ids, suffixes, lengths, in_own_order, ..self.like() }
    }

    /// An empty set of the same kind.
    fn like(&self) -> Self {
        let Self { clock, has_integer_ids, is_sequenced, .. } = *self;
        Self { clock, has_integer_ids, is_sequenced, ..Self::new(self.coordinates) }
    }

    /// Each fix that is held, with its trajectory, in the order given.
    pub(crate) fn owned_fixes(&self) -> impl Iterator<Item = (usize, &Fix)> {
        self.runs
            .iter()
            .flat_map(|run| std::iter::repeat_n(run.trajectory as usize, run.fixes as usize))
            .zip(&self.fixes)
    }

    pub(crate) fn is_all_held(&self) -> bool {
        self.released == 0
    }

    /// The same, with each fix's number.
    pub(crate) fn numbered_fixes(&self) -> impl Iterator<Item = NumberedFix> {
        (self.released..).zip(self.owned_fixes()).map(|(number, (trajectory, &fix))| NumberedFix {
            number,
            trajectory,
            fix,
        })
    }

    /// Leaves out the fixes with these numbers, which rise, and any trajectory that then has none.
    pub(crate) fn remove(&mut self, numbers: &[usize]) {
        let mut survivors = Survivors::of(self);
        let mut numbers = numbers.iter().peekable();
        self.numbered_fixes()
            .filter(|given| numbers.next_if_eq(&&given.number).is_none())
            .for_each(|given| survivors.add(given));
        *self = survivors.kept;
    }

    /// Fixes are numbered in the order given.
    pub(crate) fn time_mut(&mut self, fix: usize) -> &mut f64 {
        &mut self.fixes[fix - self.released].time
    }

    /// Appends one fix, or says what is wrong with it. An unknown `time` is NaN.
    pub(crate) fn push(&mut self, id: &str, position: [f64; 2], time: f64) -> Result<(), String> {
        self.coordinates.check(position)?;
        let trajectory = self.number(id);
        self.push_to(trajectory, position, time)
    }

    /// The same for a trajectory's number, and a position that has been checked.
    pub(crate) fn push_to(&mut self, trajectory: u32, position: [f64; 2], time: f64) -> Result<(), String> {
        check_length(self.lengths[trajectory as usize] + 1)?;
        match self.runs.last_mut() {
            Some(run) if run.trajectory == trajectory => run.fixes += 1,
            _ => self.runs.push(Run { trajectory, fixes: 1 }),
        }
        self.lengths[trajectory as usize] += 1;
        self.fixes.push(Fix { position, time });
        Ok(())
    }

    /// The trajectory with this id. If it is new, it must be given a fix.
    pub(crate) fn number(&mut self, id: &str) -> u32 {
        let known = self.last.filter(|&last| self.ids[last as usize] == id).or_else(|| self.numbers.get(id).copied());
        let number = known.unwrap_or_else(|| {
            self.numbers.insert(id.to_owned(), self.ids.len() as u32);
            self.begin(id)
        });
        *self.last.insert(number)
    }

    /// A new trajectory, whatever others have this name. It must be given a fix, and then a unique id.
    pub(crate) fn begin(&mut self, name: &str) -> u32 {
        self.ids.push(name.to_owned());
        self.suffixes.push(0);
        self.lengths.push(0);
        self.in_own_order.push(false);
        self.ids.len() as u32 - 1
    }

    pub(crate) fn make_ids_unique(&mut self) {
        if self.numbers.len() < self.ids.len() {
            number_repeats(&mut self.ids, &mut self.suffixes, &HashSet::new());
            self.numbers = self.ids.iter().cloned().zip(0..).collect();
        }
    }
}

/// Gathers some fixes of a set into a new one. Its trajectories are in the order of their first fixes.
pub struct Survivors<'a> {
    source: &'a Trajectories,
    renumbered: Vec<Option<u32>>,
    pub kept: Trajectories,
}

impl<'a> Survivors<'a> {
    pub fn of(source: &'a Trajectories) -> Self {
        Self { source, renumbered: vec![None; source.ids.len()], kept: source.like() }
    }

    pub fn add(&mut self, NumberedFix { number, trajectory, fix }: NumberedFix) {
        let Self { source, renumbered, kept } = self;
        let new = *renumbered[trajectory].get_or_insert_with(|| kept.begin(&source.ids[trajectory]));
        kept.suffixes[new as usize] = source.suffixes[trajectory];
        kept.in_own_order[new as usize] = source.in_own_order[trajectory];
        kept.rows.extend(source.rows.get(number));
        kept.push_to(new, fix.position, fix.time).expect("it fitted before");
    }
}

/// The order of fixes with these times. Equal times keep the given order, and so do all if one is missing.
pub fn time_order(times: &[f64]) -> Vec<usize> {
    let mut order: Vec<_> = (0..times.len()).collect();
    if times.iter().all(|time| !time.is_nan()) {
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    }
    order
}

fn check_length(points: usize) -> Result<(), String> {
    if points > MAX_POINTS {
        return Err(format!("a trajectory may have at most {MAX_POINTS} points; cut it into trips"));
    }
    Ok(())
}
