//! Checks a table's id against how its first rows move. A name can mislead, and no list of names is complete.

use super::columns::{Columns, named};
use super::head::{Head, Points, groups};
use super::header::Header;
use crate::io::read::builder::TrajectoryBuilder;
use crate::io::read::movement::median;
use crate::io::read::options::Role;
use crate::io::read::quoted;
use crate::trajectory::{Coordinates, time_order};

/// A column tells movers apart if the step where it changes is so many times the usual one.
const APART: f64 = 5.0;
/// A heading is within so many degrees of the way that its mover goes.
const HEADING_ERROR: f64 = 20.0;
/// An id that differs in each of so many rows only numbers them.
const NUMBERED_ROWS: usize = 10;
/// Columns whose names do not look like ids are tried in so many files.
const FILES_SEARCHED: usize = 3;

pub fn settle(columns: &mut Columns, head: &Head, header: &Header, builder: &mut TrajectoryBuilder) {
    if header.is_chosen(Role::Id) {
        return;
    }
    let points = std::cell::LazyCell::new({
        let columns = columns.clone();
        let builder = &*builder;
        move || head.points(&columns, builder)
    });
    let flag = builder.options.columns_option();
    let labels = &mut columns.labels;
    let mut warnings = Vec::new();

    let mut refused = None;
    if let [id] = labels.id[..]
        && ["track", "tag", "id", "uid"].contains(&header.key(id))
        && let Some(what) = not_an_id(header.key(id), &head.labels(&[id], &points), &points)
    {
        let name = &head.names[id];
        warnings.push(format!("{} {what}, so it was not taken for the id; {flag} id={name} takes it", quoted(name)));
        labels.id = labels.spare_id.take().into_iter().collect();
        refused = Some(id);
    }

    let is_searching = columns.labels.id.is_empty() && builder.files() < FILES_SEARCHED;
    let is_tried = |&index: &usize| Some(index) != refused && (is_searching || header.may_be_id(index));
    let candidates: Vec<_> = head.unused(columns).into_iter().filter(is_tried).collect();
    let labels = &mut columns.labels;
    let mut likely = None;
    if !candidates.is_empty() {
        let trajectories = groups(&head.labels(&labels.id, &points));
        let split = |&column: &usize| Split::by(column, &head.labels(&[column], &points), &trajectories, &points);
        let splits = candidates.iter().filter_map(split);
        if let Some(best) =
            splits.min_by_key(|split| (!header.may_be_id(split.column), !split.is_at_once, split.rank()))
        {
            let id = [&[best.column], &labels.id[..]].concat();
            let choice = named("id", &id, &head.names);
            let evidence = format!(
                "where {} changes the position jumps by {}, against a usual step of {}",
                quoted(&head.names[best.column]),
                points.motion.show(best.jump),
                points.motion.show(best.step)
            );
            if !header.may_be_id(best.column) {
                likely = Some(choice);
            } else if best.is_at_once {
                let other = if labels.id.is_empty() { "id=-".into() } else { named("id", &labels.id, &head.names) };
                warnings.push(format!("{evidence}, so it was read with {choice}; {flag} {other} undoes that"));
                labels.id = id;
            } else if labels.id.is_empty() || labels.spare_id == Some(best.column) {
                warnings.push(format!("{evidence}; if it tells trajectories apart, give {flag} {choice}"));
            }
        }
    }
    drop(points);
    builder.likely_id = builder.likely_id.take().or(likely);
    warnings.into_iter().for_each(|warning| builder.warn_once("the id", warning));
}

/// Says what a column with one of the vaguer names is, if it is no id.
fn not_an_id(key: &str, values: &[String], points: &Points) -> Option<&'static str> {
    let members = groups(values);
    let is_one_log = points.motion.is_one_log(&points.fixes);
    let runs = values.chunk_by(|a, b| a == b).count();
    let is_code = |value: &String| value.chars().count() == 1 || value.parse().is_ok_and(|number: f64| number <= 360.0);
    match key {
        "track" if is_heading(values, &members, points) => Some("is a heading"),
        "track" | "tag" if is_one_log && runs > members.len() && values.iter().all(is_code) => {
            Some("changes to and fro along one smooth log")
        }
        _ if is_one_log && members.len() == values.len() && values.len() >= NUMBERED_ROWS => Some("numbers the rows"),
        _ => None,
    }
}

/// The values are angles, and have fractions or are the way that the mover goes while they last.
fn is_heading(values: &[String], members: &[Vec<usize>], points: &Points) -> bool {
    let angle = |value: &String| value.parse().ok().filter(|angle: &f64| (0.0..=360.0).contains(angle));
    let Some(angles) = values.iter().map(angle).collect::<Option<Vec<_>>>() else { return false };
    let error = |pair: &[usize]| {
        let [east, north] = points.motion.offset(&points.fixes[pair[0]], &points.fixes[pair[1]]);
        ((libm::atan2(east, north).to_degrees() - angles[pair[0]] + 540.0) % 360.0 - 180.0).abs()
    };
    let errors = members.iter().flat_map(|members| members.windows(2)).map(error);
    // Small numbers would pass for the headings of anything that goes north.
    let is_course = points.motion.coordinates == Coordinates::Degrees
        && angles.iter().any(|&angle| angle > 2.0 * HEADING_ERROR)
        && median(errors).is_some_and(|error| error < HEADING_ERROR);
    is_course || angles.iter().any(|angle| angle.fract() != 0.0)
}

/// A column that cuts the trajectories where they jump.
struct Split {
    column: usize,
    /// The usual distance between two rows of a trajectory that it tells apart, and between two that it does not.
    jump: f64,
    step: f64,
    /// How many trajectories it makes.
    count: usize,
    /// Whether some of those are under way at once, so that they cannot be one mover's.
    is_at_once: bool,
}

impl Split {
    fn by(column: usize, values: &[String], trajectories: &[Vec<usize>], points: &Points) -> Option<Self> {
        let distance = |pair: &[usize]| points.motion.distance(&points.fixes[pair[0]], &points.fixes[pair[1]]);
        let mut jumps = Vec::new();
        let mut steps = Vec::new();
        let mut count = 0;
        let mut divided = 0;
        let mut is_at_once = false;
        for members in trajectories {
            let times: Vec<_> = members.iter().map(|&member| points.fixes[member].time).collect();
            let members: Vec<_> = time_order(&times).into_iter().map(|place| members[place]).collect();
            let own: Vec<_> = members.iter().map(|&member| values[member].clone()).collect();
            let parts = groups(&own);
            let changes: Vec<_> = members.windows(2).filter(|pair| values[pair[0]] != values[pair[1]]).collect();
            is_at_once |= changes.len() >= parts.len();
            jumps.extend(changes.into_iter().map(distance));
            let pairs = parts.iter().flat_map(|part| part.windows(2));
            steps.extend(pairs.map(|pair| distance(&[members[pair[0]], members[pair[1]]])));
            count += parts.len();
            divided += usize::from(parts.len() > 1);
        }
        let jump = median(jumps)?;
        let step = median(steps)?;
        let is_general = 4 * divided >= trajectories.len() && 2 * count <= values.len();
        let is_filled = 10 * values.iter().filter(|value| value.is_empty()).count() < values.len();
        // A column that names places, as a stop's id does, has no steps.
        (is_general && is_filled && step > 0.0 && jump > APART * step).then_some(Self {
            column,
            jump,
            step,
            count,
            is_at_once,
        })
    }

    /// The column that leaves the shortest steps is best, and of those the first.
    fn rank(&self) -> (u64, usize) {
        (self.step.to_bits(), usize::MAX - self.count)
    }
}
