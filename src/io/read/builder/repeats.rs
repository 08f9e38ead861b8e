//! Leaves out the fixes that an earlier file has already given, such as last week's rows in this week's export.
//!
//! Rows that one file repeats are kept, so that a stretch's `start` and `end` still count that file's points.

use std::collections::HashMap;

use crate::trajectory::origins::without_suffix;
use crate::trajectory::{Coordinates, Fix, Trajectories};

/// An index holds f32, so its positions may be this far off: in degrees, and as a share of the data's extent.
const DEGREES_OFF: f64 = 2e-5;
const SHARE_OFF: f64 = 1e-6;

/// A fix with its number, its file and its trajectory.
#[derive(Clone, Copy)]
struct Given<'a> {
    fix: &'a Fix,
    number: usize,
    file: usize,
    trajectory: usize,
}

/// Returns how many it left out. `file_ends` has the number of fixes after each file.
pub fn remove(all: &mut Trajectories, file_ends: &[usize]) -> usize {
    if file_ends.len() < 2 || !all.is_all_held() {
        return 0;
    }
    let mut repeats = Vec::new();
    let is_near = nearness(all);
    for mut namesakes in in_several_files(all, file_ends) {
        if namesakes.iter().any(|given| given.fix.time.is_nan()) {
            repeats.extend(repeated_lines(&mut namesakes, &is_near));
            continue;
        }
        namesakes.sort_by(|a, b| a.fix.time.total_cmp(&b.fix.time));
        for at_once in namesakes.chunk_by(|a, b| a.fix.time == b.fix.time) {
            let is_repeat = |later: &&Given| {
                at_once
                    .iter()
                    .take_while(|earlier| earlier.file < later.file)
                    .any(|earlier| is_near(earlier.fix, later.fix))
            };
            repeats.extend(at_once.iter().filter(is_repeat).map(|given| given.number));
        }
    }
    if !repeats.is_empty() {
        repeats.sort_unstable();
        all.remove(&repeats);
    }
    repeats.len()
}

/// The fixes of each id, as it was given, that more than one file has.
fn in_several_files<'a>(all: &'a Trajectories, file_ends: &[usize]) -> Vec<Vec<Given<'a>>> {
    let mut numbers = HashMap::new();
    let name = |(id, &suffix): (&'a String, &u32)| {
        let next = numbers.len();
        *numbers.entry(without_suffix(id, suffix)).or_insert(next)
    };
    let names: Vec<_> = all.ids.iter().zip(&all.suffixes).map(name).collect();
    let given = || {
        let mut file = 0;
        all.owned_fixes().enumerate().map(move |(number, (trajectory, fix))| {
            file += file_ends[file..].iter().take_while(|&&end| end <= number).count();
            Given { fix, number, file, trajectory }
        })
    };

    // Files that follow each other in time repeat nothing, which is the usual case, and is seen without sorting.
    #[derive(Clone, Copy)]
    struct Seen {
        file: Option<usize>,
        latest: f64,
        latest_before_file: Option<f64>,
        may_repeat: bool,
    }
    let mut seen =
        vec![Seen { file: None, latest: f64::NAN, latest_before_file: None, may_repeat: false }; numbers.len()];
    for Given { fix, file, trajectory, .. } in given() {
        let seen = &mut seen[names[trajectory]];
        if seen.file.replace(file).is_some_and(|last| last != file) {
            seen.latest_before_file = Some(seen.latest);
        }
        seen.may_repeat |= seen.latest_before_file.is_some_and(|latest| fix.time <= latest || fix.time.is_nan());
        seen.latest = seen.latest.max(fix.time);
    }
    let mut groups = vec![Vec::new(); seen.len()];
    if seen.iter().any(|seen| seen.may_repeat) {
        given()
            .filter(|given| seen[names[given.trajectory]].may_repeat)
            .for_each(|given| groups[names[given.trajectory]].push(given));
    }
    groups
}

/// Without times, only a file's whole share of a trajectory can be known to repeat another's.
fn repeated_lines(namesakes: &mut [Given], is_near: &impl Fn(&Fix, &Fix) -> bool) -> Vec<usize> {
    namesakes.sort_by_key(|given| (given.file, given.trajectory));
    let mut by_length = HashMap::<usize, Vec<&[Given]>>::new();
    let mut repeats = Vec::new();
    for line in namesakes.chunk_by(|a, b| (a.file, a.trajectory) == (b.file, b.trajectory)) {
        let earlier = by_length.entry(line.len()).or_default();
        let is_same = |other: &&[Given]| {
            other[0].file < line[0].file && other.iter().zip(line).all(|(a, b)| is_near(a.fix, b.fix))
        };
        if earlier.iter().any(is_same) {
            repeats.extend(line.iter().map(|given| given.number));
        } else {
            earlier.push(line);
        }
    }
    repeats
}

fn nearness(all: &Trajectories) -> impl Fn(&Fix, &Fix) -> bool + use<> {
    let coordinates = all.coordinates;
    let off = match (coordinates, all.owned_fixes().next()) {
        (Coordinates::Planar, Some((_, first))) => {
            let away =
                |(_, fix): (usize, &Fix)| (0..2).map(|axis| (fix.position[axis] - first.position[axis]).abs()).sum();
            SHARE_OFF * all.owned_fixes().map(away).fold(0.0, f64::max)
        }
        _ => DEGREES_OFF,
    };
    move |a, b| {
        let [east, north] = [0, 1].map(|axis| (a.position[axis] - b.position[axis]).abs());
        let east = if coordinates == Coordinates::Degrees {
            east.min((east - 360.0).abs()) * a.position[1].to_radians().cos()
        } else {
            east
        };
        east.max(north) <= off
    }
}
