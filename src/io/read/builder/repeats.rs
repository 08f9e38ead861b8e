//! Leaves out the fixes that an earlier file has already given, such as last week's rows in this week's export.
//!
//! Rows that one file repeats are kept, so that a stretch's `start` and `end` still count that file's points. A
//! [`Survey`] of all the fixes finds the names that may have repeats, and only those are sorted and compared. Spilled
//! fixes take the same two steps, a part at a time.

use std::collections::HashMap;

use super::BLOCK;
use crate::error::Result;
use crate::io::read::spill::SpillFile;
use crate::trajectory::origins::without_suffix;
use crate::trajectory::{Coordinates, Fix, NumberedFix, RoundingError, Trajectories, time_order};

/// A file that gave fixes.
#[derive(Clone, Copy)]
pub struct FileEnd {
    /// How many fixes there were after it.
    pub fixes: usize,
    pub is_index: bool,
}

/// Returns how many it left out.
pub fn remove(all: &mut Trajectories, files: &[FileEnd]) -> usize {
    if files.len() < 2 {
        return 0;
    }
    let mut survey = Survey::new(all, files);
    all.numbered_fixes().for_each(|given| survey.add(given));
    let mut repeats = survey.repeats_among(all.numbered_fixes());
    if !repeats.is_empty() {
        repeats.sort_unstable();
        all.remove(&repeats);
    }
    repeats.len()
}

/// The same where the fixes are in a spill file.
pub fn remove_spilled(all: &mut Trajectories, spill: &mut SpillFile, files: &[FileEnd]) -> Result<usize> {
    if files.len() < 2 {
        return Ok(0);
    }
    spill.take(all)?;
    let mut survey = Survey::new(all, files);
    spill.for_each(|given| survey.add(given))?;
    let Some(parts) = survey.parts(BLOCK) else { return Ok(0) };
    spill.remove(all, |trajectory| parts[survey.names[trajectory]], |fixes| survey.repeats_among(fixes))
}

/// What the fixes of each name are like. A name is an id as it was given, without a `#2`.
struct Survey<'a> {
    files: &'a [FileEnd],
    coordinates: Coordinates,
    is_sequenced: bool,
    /// The number of each trajectory's name.
    names: Vec<usize>,
    seen: Vec<Seen>,
    /// The file of the latest fix.
    file: usize,
    first_position: Option<[f64; 2]>,
    extent: f64,
}

#[derive(Clone, Copy)]
struct Seen {
    fixes: usize,
    file: Option<usize>,
    latest: f64,
    latest_before_file: Option<f64>,
    may_repeat: bool,
}

/// A fix of a name that may have repeats.
#[derive(Clone, Copy)]
struct Suspect {
    given: NumberedFix,
    file: usize,
}

impl<'a> Survey<'a> {
    fn new(all: &Trajectories, files: &'a [FileEnd]) -> Self {
        let mut numbers = HashMap::new();
        let mut names = Vec::with_capacity(all.ids.len());
        for (id, &suffix) in all.ids.iter().zip(&all.suffixes) {
            let next = numbers.len();
            names.push(*numbers.entry(without_suffix(id, suffix)).or_insert(next));
        }
        let unseen = Seen { fixes: 0, file: None, latest: f64::NAN, latest_before_file: None, may_repeat: false };
        let seen = vec![unseen; numbers.len()];
        let Trajectories { coordinates, is_sequenced, .. } = *all;
        Self { files, coordinates, is_sequenced, names, seen, file: 0, first_position: None, extent: 0.0 }
    }

    /// Takes the fixes in the order given. Files that follow each other in time repeat nothing, which is the usual case.
    fn add(&mut self, NumberedFix { number, trajectory, fix }: NumberedFix) {
        self.file += self.files[self.file..].iter().take_while(|file| file.fixes <= number).count();
        let seen = &mut self.seen[self.names[trajectory]];
        if seen.file.replace(self.file).is_some_and(|last| last != self.file) {
            seen.latest_before_file = Some(seen.latest);
        }
        // An index keeps no sequence numbers.
        let overlaps = |latest: f64| fix.time <= latest || fix.time.is_nan() || self.is_sequenced && latest.is_nan();
        seen.may_repeat |= seen.latest_before_file.is_some_and(overlaps);
        seen.latest = seen.latest.max(fix.time);
        seen.fixes += 1;

        let [x, y] = *self.first_position.get_or_insert(fix.position);
        self.extent = self.extent.max((fix.position[0] - x).abs() + (fix.position[1] - y).abs());
    }

    /// Gives each name that may have repeats a part, of about `size` fixes. It is `None` if there is no such name.
    fn parts(&self, size: usize) -> Option<Vec<Option<usize>>> {
        let mut fixes = 0;
        let part = |seen: &Seen| {
            let part = seen.may_repeat.then_some(fixes / size)?;
            fixes += seen.fixes;
            Some(part)
        };
        let parts = self.seen.iter().map(part).collect();
        (fixes > 0).then_some(parts)
    }

    /// The numbers of the repeats among `fixes`, which has all of a name's fixes or none, in the order given.
    fn repeats_among(&self, fixes: impl IntoIterator<Item = NumberedFix>) -> Vec<usize> {
        let name = |given: &NumberedFix| self.names[given.trajectory];
        let suspect =
            |given: NumberedFix| Suspect { given, file: self.files.partition_point(|file| file.fixes <= given.number) };
        let mut suspects: Vec<_> =
            fixes.into_iter().filter(|given| self.seen[name(given)].may_repeat).map(suspect).collect();
        suspects.sort_by_key(|suspect| name(&suspect.given));

        let mut repeats = Vec::new();
        for namesakes in suspects.chunk_by_mut(|a, b| name(&a.given) == name(&b.given)) {
            match namesakes.iter().any(|suspect| suspect.given.fix.time.is_nan()) {
                true => self.add_repeated_lines(namesakes, &mut repeats),
                false => self.add_repeated_fixes(namesakes, &mut repeats),
            }
        }
        repeats
    }

    fn add_repeated_fixes(&self, namesakes: &mut [Suspect], repeats: &mut Vec<usize>) {
        namesakes.sort_by(|a, b| a.given.fix.time.total_cmp(&b.given.fix.time));
        for at_once in namesakes.chunk_by(|a, b| a.given.fix.time == b.given.fix.time) {
            let is_repeat = |later: &&Suspect| {
                let mut earlier = at_once.iter().take_while(|earlier| earlier.file < later.file);
                earlier.any(|earlier| self.is_near(&earlier.given.fix, &later.given.fix))
            };
            repeats.extend(at_once.iter().filter(is_repeat).map(|suspect| suspect.given.number));
        }
    }

    /// Without times, only a file's whole share of a trajectory can be known to repeat what came before.
    fn add_repeated_lines(&self, namesakes: &mut [Suspect], repeats: &mut Vec<usize>) {
        let key = |suspect: &Suspect| (suspect.file, suspect.given.trajectory);
        namesakes.sort_by_key(key);
        let mut by_length = HashMap::<usize, Vec<&[Suspect]>>::new();
        let mut stored = HashMap::<usize, &[Suspect]>::new();
        for line in namesakes.chunk_by(|a, b| key(a) == key(b)) {
            let (file, trajectory) = key(&line[0]);
            let earlier = by_length.entry(line.len()).or_default();
            let is_same = |other: &&[Suspect]| other[0].file < file && self.are_near(other, line);
            let is_stored = || stored.get(&trajectory).is_some_and(|whole| self.is_part_of(line, whole));
            if earlier.iter().any(is_same) || is_stored() {
                repeats.extend(line.iter().map(|suspect| suspect.given.number));
                continue;
            }
            earlier.push(line);
            if self.files[file].is_index {
                stored.entry(trajectory).or_insert(line);
            }
        }
    }

    /// An index has joined the shares of several files, and has put them in the order of any sequence numbers.
    fn is_part_of(&self, line: &[Suspect], stored: &[Suspect]) -> bool {
        let times: Vec<_> = line.iter().map(|suspect| suspect.given.fix.time).collect();
        let ordered: Vec<_> = time_order(&times).into_iter().map(|place| line[place]).collect();
        let differ_in_time = |(a, b): (&Suspect, &Suspect)| (a.given.fix.time - b.given.fix.time).abs() > 0.0;
        stored
            .windows(line.len())
            .any(|part| self.are_near(part, &ordered) && !part.iter().zip(&ordered).any(differ_in_time))
    }

    fn are_near(&self, a: &[Suspect], b: &[Suspect]) -> bool {
        a.iter().zip(b).all(|(a, b)| self.is_near(&a.given.fix, &b.given.fix))
    }

    fn is_near(&self, a: &Fix, b: &Fix) -> bool {
        RoundingError::new(self.coordinates, self.extent).explains(a.position, b.position)
    }
}
