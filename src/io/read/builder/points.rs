//! Gives each point to its trajectory. A few must wait until later rows show what they are.

use std::collections::BTreeMap;
use std::mem::take;

use super::chains::{Link, chains};
use super::{BLOCK, Owner, TrajectoryBuilder, location};
use crate::error::Result;
use crate::io::read::values::time::{Stamp, abbreviated_zone};
use crate::trajectory::Coordinates;

/// A receiver that has no fix writes this.
const NO_FIX: [f64; 2] = [0.0; 2];
/// A zone is in doubt if it is so many hours from the sun's time where it is used.
const FOREIGN_HOURS: f64 = 4.0;

#[derive(Default)]
pub struct PerFile {
    of_file: Option<u32>,
    whole: Option<u32>,
    /// Whether any row has had an id.
    has_ids: bool,
    /// The rows before that, each with its spare id.
    without_id: Vec<(String, Waiting)>,
    /// The points at 0,0 that are all that a trajectory has so far.
    zeros: BTreeMap<u32, Vec<Waiting>>,
}

struct Waiting {
    line: u64,
    position: [f64; 2],
    text: String,
    typed: Option<Stamp<'static>>,
}

impl Waiting {
    fn new(line: u64, position: [f64; 2], stamp: Stamp) -> Self {
        let (text, typed) = match stamp {
            Stamp::Text(text) => (text, None),
            Stamp::Number(number) => ("", Some(Stamp::Number(number))),
            Stamp::Date(seconds) => ("", Some(Stamp::Date(seconds))),
        };
        Self { line, position, text: text.into(), typed }
    }

    fn stamp(&self) -> Stamp<'_> {
        self.typed.unwrap_or(Stamp::Text(&self.text))
    }
}

/// Whether 0,0 beside this position is no fix. Whole degrees are a drawing's, which may well start there.
fn is_far_from_zero(neighbor: [f64; 2]) -> bool {
    neighbor.iter().any(|degrees| degrees.abs() > 1.0) && neighbor.iter().any(|degrees| degrees.fract() != 0.0)
}

impl TrajectoryBuilder<'_> {
    pub fn begin_whole(&mut self) {
        self.per_file.whole = None;
    }

    /// An impossible position is left out. An empty `time` is a missing one.
    pub fn point(&mut self, line: u64, owner: Owner, position: [f64; 2], time: Stamp) -> Result<()> {
        if let Err(problem) = self.all.coordinates.check(position) {
            return self.leave_out(line, || problem);
        }
        let trajectory = self.trajectory(owner)?;
        if position == NO_FIX && self.all.coordinates == Coordinates::Degrees {
            match self.latest.get(trajectory as usize).filter(|last| !last[0].is_nan()) {
                Some(&last) if is_far_from_zero(last) => return self.leave_out_zero(line),
                Some(_) => {}
                None => {
                    self.per_file.zeros.entry(trajectory).or_default().push(Waiting::new(line, position, time));
                    return Ok(());
                }
            }
        } else if !self.per_file.zeros.is_empty() {
            for zero in self.per_file.zeros.remove(&trajectory).unwrap_or_default() {
                match is_far_from_zero(position) {
                    true => self.leave_out_zero(zero.line)?,
                    false => self.push(zero.line, trajectory, NO_FIX, zero.stamp())?,
                }
            }
        }
        self.push(line, trajectory, position, time)
    }

    /// A point whose id is empty. If every row's is, it goes by its `spare` id, where the table has one.
    pub fn point_without_id(&mut self, line: u64, spare: Option<&str>, position: [f64; 2], time: Stamp) -> Result<()> {
        let Some(spare) = spare.filter(|_| !self.per_file.has_ids) else { return self.leave_out_without_id(line) };
        self.per_file.without_id.push((spare.into(), Waiting::new(line, position, time)));
        Ok(())
    }

    /// A trajectory whose positions have been checked, and are all kept.
    pub fn array(&mut self, id: &str, positions: &[[f64; 2]]) -> Result<()> {
        self.begin_whole();
        let trajectory = self.trajectory(Owner::Ordered(id))?;
        positions.iter().try_for_each(|&position| self.push(0, trajectory, position, Stamp::Text("")))
    }

    /// The parts of a multi-line. Those that touch are one trajectory. `times` has a list for each part, or none.
    pub fn lines(&mut self, line: u64, name: &str, parts: &[Vec<[f64; 2]>], times: &[Vec<String>]) -> Result<()> {
        let times_of = |part: usize| times.get(part).filter(|times| times.len() == parts[part].len());
        let has_times = (0..parts.len()).any(|part| times_of(part).is_some());
        for chain in chains(parts, self.all.coordinates, has_times) {
            self.begin_whole();
            for (place, Link { part, is_reversed }) in chain.into_iter().enumerate() {
                let count = parts[part].len();
                // The shared point is given once, unless the times tell of a wait there.
                for step in usize::from(place > 0 && !has_times)..count {
                    let point = if is_reversed { count - 1 - step } else { step };
                    let time = times_of(part).map_or("", |times| &times[point]);
                    let is_repeat = place > 0
                        && step == 0
                        && times_of(part - 1).and_then(|times| times.last()).is_none_or(|last| last == time);
                    if !is_repeat {
                        self.point(line, Owner::Whole(name), parts[part][point], Stamp::Text(time))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes the points that still wait. Returns whether they went by their spare ids.
    pub fn end_points(&mut self) -> Result<bool> {
        let without_id = take(&mut self.per_file.without_id);
        self.per_file.has_ids |= !without_id.is_empty();
        for (spare, point) in &without_id {
            match spare.as_str() {
                "" => self.leave_out_without_id(point.line)?,
                spare => self.point(point.line, Owner::Id(spare), point.position, point.stamp())?,
            }
        }
        for (trajectory, zeros) in take(&mut self.per_file.zeros) {
            zeros.iter().try_for_each(|zero| self.push(zero.line, trajectory, NO_FIX, zero.stamp()))?;
        }
        Ok(!without_id.is_empty())
    }

    fn trajectory(&mut self, owner: Owner) -> Result<u32> {
        let Self { all, per_file, source, .. } = self;
        Ok(match owner {
            Owner::File => *per_file.of_file.get_or_insert_with(|| all.begin(&source.name)),
            Owner::Whole(name) | Owner::Ordered(name) => {
                let number =
                    *per_file.whole.get_or_insert_with(|| all.begin(if name.is_empty() { &source.name } else { name }));
                all.in_own_order[number as usize] = matches!(owner, Owner::Ordered(_));
                number
            }
            Owner::Id(id) => {
                let number = all.number(id);
                // An index may have given it as it stood.
                all.in_own_order[number as usize] = false;
                if !std::mem::replace(&mut per_file.has_ids, true) {
                    take(&mut per_file.without_id)
                        .iter()
                        .try_for_each(|(_, point)| self.leave_out_without_id(point.line))?;
                }
                number
            }
        })
    }

    fn push(&mut self, line: u64, trajectory: u32, position: [f64; 2], stamp: Stamp) -> Result<()> {
        let Self { all, timeline, source, options, .. } = self;
        let time = match stamp {
            Stamp::Text("") => Ok(f64::NAN),
            stamp => timeline.read(stamp, self.decimal_mark, all.points(), options, || location(source, line)),
        };
        let time = time.map_err(|problem| self.fault(line, problem))?;
        if !self.is_timed && !time.is_nan() {
            self.begin_times(stamp, position);
        }
        if self.keeps_rows {
            self.all.rows.extend(u32::try_from((self.earlier_rows as u64 + line).wrapping_sub(1)).ok());
        }
        self.all.push_to(trajectory, position, time).map_err(|problem| self.fault(line, problem))?;
        if self.latest.len() <= trajectory as usize {
            self.latest.resize(trajectory as usize + 1, [f64::NAN; 2]);
        }
        self.latest[trajectory as usize] = position;
        if self.all.points().is_multiple_of(BLOCK) { self.end_block() } else { Ok(()) }
    }

    /// Looks at a file's first time. CST names zones on both sides of the world, and other abbreviations have namesakes.
    #[cold]
    fn begin_times(&mut self, stamp: Stamp, [lon, _]: [f64; 2]) {
        self.is_timed = true;
        self.timeline.has_true_times |= !self.is_sequence;
        let Stamp::Text(text) = stamp else { return };
        let Some((zone, hours)) = abbreviated_zone(text) else { return };
        let from_sun = ((lon / 15.0 - f64::from(hours) + 60.0) % 24.0 - 12.0).abs();
        if zone.eq_ignore_ascii_case("cst") || self.all.coordinates == Coordinates::Degrees && from_sun > FOREIGN_HOURS
        {
            let remedy = "if it means another zone here, write that zone's offset in its place";
            self.warn_once("the zone", format!("{zone} was taken for UTC{hours:+}; {remedy}"));
        }
    }

    fn leave_out_zero(&mut self, line: u64) -> Result<()> {
        self.excused += 1;
        self.leave_out(line, || "0,0 is far from its neighbours, so the receiver had no fix; remove the row".into())
    }

    /// Logs leave the id empty between trips.
    fn leave_out_without_id(&mut self, line: u64) -> Result<()> {
        self.excused += 1;
        self.leave_out(line, || "the id is empty; give every point its trajectory".into())
    }
}
