//! Checks that the input was interpreted correctly.
//!
//! Column names and metadata decide the first *reading* (interpretation), and the resulting paths are tested for
//! plausible movement. If they fail and exactly one other reading passes, that one is taken, with a warning. Otherwise
//! the error names the flag for each reading. What the user has specified is never overridden.

mod movement;
mod opening;
pub mod survey;

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use self::movement::{Diagnosis, Motion};
use self::survey::{FILE, Survey};
use super::builder::Builder;
use super::context::Revision;
use super::context::SurveyRequest;
use super::files::InputSource;
use super::names::Name;
use super::options::Role;
use super::pass::InputReader;
use super::table::{IdKind, TableSchema};
use super::values::time::TimeKind;
use super::{FixStore, ReadReport, quoted};
use crate::error::{Error, Result};
use crate::trajectory::origins::without_suffix;
use crate::trajectory::{Clock, Fix, System, Trajectories, per_second, time_order};

/// A survey samples about this many rows of the suspect trajectories.
const SURVEYED_ROWS: usize = 1 << 17;
/// An error names at most this many columns that could be the id.
const NAMED_COLUMNS: usize = 8;
/// A thread examines this many paths at a time.
const PATHS_PER_TASK: usize = 64;

/// What is wrong with the suspect trajectories, each with its number.
type Diagnoses = [(usize, Diagnosis)];

struct Judge<'a> {
    reader: &'a InputReader<'a>,
    folder: Option<&'a Path>,
    /// The option that names columns.
    flag: &'static str,
    revision: Revision,
    /// The evidence for the first change of the id, and the original id.
    id_change: Option<(String, String)>,
    warnings: Vec<String>,
}

/// Rereads the input until a reading passes the checks. Each revision only adds to the one before, so there are few.
pub fn settle(reader: &InputReader, folder: Option<&Path>) -> Result<(FixStore, ReadReport)> {
    let flag = reader.options.columns_option();
    let mut judge =
        Judge { reader, folder, flag, revision: Revision::default(), id_change: None, warnings: Vec::new() };
    loop {
        let mut built = judge.build()?;
        let (columns, source) = built.table.clone().unwrap_or_default();
        let motion = motion_of(&built);
        if judge.revises_dates(&built)?
            || built.table.is_some() && judge.revises_values(&built, &columns, &source, motion)?
        {
            continue;
        }
        let findings = judge.examine(&built.store, motion)?;
        if built.table.is_some() && judge.revises_rows(&built, &findings, (&columns, &source), motion)? {
            continue;
        }
        judge.conclude(&mut built, &findings, &columns, &source)?;
        if let Some((evidence, former)) = judge.id_change.clone() {
            let id = columns.spell(&columns.id);
            judge.say(&source, &evidence, &format!("{flag} id={id}"), &format!("{flag} id={former}"));
        }
        built.report.hints.extend(judge.warnings);
        return Ok((built.store, built.report));
    }
}

fn motion_of(built: &Builder) -> Motion {
    let has_dates = built.store.all.clock == Some(Clock::Dates);
    let first = built.opening.runs().flat_map(|(_, fixes)| fixes).map(|fix| fix.time).find(|time| !time.is_nan());
    Motion {
        coordinates: built.store.all.system.internal(),
        second: if has_dates { Some(1.0) } else { built.store.all.clock.and(first).and_then(per_second) },
        has_dates,
        has_times_of_day: built.notes.seen(&[TimeKind::OfDay]).is_some(),
    }
}

impl<'a> Judge<'a> {
    /// Reads the input. If an id column is empty throughout a file, rereads with the next best.
    fn build(&mut self) -> Result<Builder<'a>> {
        loop {
            let mut builder = Builder::new(self.reader.options, self.folder)?;
            self.reader.pass(&self.revision, None, &mut |piece| builder.take(piece))?;
            let known = self.revision.empty_ids.len();
            self.revision.empty_ids.extend(builder.empty_ids.drain(..));
            if self.revision.empty_ids.len() == known {
                return builder.finish().map(|()| builder);
            }
        }
    }

    fn say(&mut self, source: &InputSource, evidence: &str, taken: &str, former: &str) {
        self.warnings
            .push(format!("{}: {evidence}, so it was read with {taken}; {former} undoes that", source.location(0)));
    }

    /// Settles dates whose day and month are ambiguous, which were read day first. Returns whether to read again.
    fn revises_dates(&mut self, built: &Builder) -> Result<bool> {
        let Some(location) = built.notes.seen(&[TimeKind::EitherFirst]) else { return Ok(false) };
        let shown = [TimeKind::DayFirst, TimeKind::MonthFirst].map(|kind| built.notes.seen(&[kind]).is_some());
        if shown[0] == shown[1] {
            self.revision.is_month_first = true;
            let month_first = self.build()?;
            let [day_first, month_first] = [self.order_and_duration(built)?, self.order_and_duration(&month_first)?];
            let (doubt, remedy) =
                ("the day or the month could come first", "give `time_format` day-first or month-first");
            if day_first.0 != month_first.0 {
                return Err(Error::input(location, format!("{doubt}, and the answer depends on it; {remedy}")));
            }
            self.revision.is_month_first = month_first.1 < day_first.1;
            let first = if self.revision.is_month_first { "month" } else { "day" };
            self.warnings.retain(|earlier| !earlier.contains(doubt));
            self.warnings
                .push(format!("{location}: {doubt}, and the {first} was taken; it changes no match, but {remedy}"));
        }
        self.revision.is_month_first |= shown == [false, true];
        Ok(self.revision.is_month_first)
    }

    /// A checksum of each trajectory's point order and `split_gap` cuts, and the sum of all the time intervals.
    fn order_and_duration(&self, built: &Builder) -> Result<(u64, f64)> {
        let (mut checksum, mut total) = (DefaultHasher::new(), 0.0);
        built.store.visit_each(0..built.store.all.ids.len(), |_, path| {
            let times: Vec<_> = path.iter().map(|fix| fix.time).collect();
            for &[a, b] in time_order(&times).array_windows() {
                let interval = (times[b] - times[a]).abs().max(0.0);
                (a, self.reader.options.split_gap.is_some_and(|gap| interval > gap)).hash(&mut checksum);
                total += interval;
            }
        })?;
        Ok((checksum.finish(), total))
    }

    /// Revises the reading, and returns true, if the times, the position or the id are not what their names say.
    fn revises_values(
        &mut self,
        built: &Builder,
        columns: &TableSchema,
        source: &InputSource,
        motion: Motion,
    ) -> Result<bool> {
        let (options, all, rows) = (self.reader.options, &built.store.all, &built.opening);
        let are_bare_numbers =
            all.clock == Some(Clock::Numbers) && !motion.has_times_of_day && columns.notation.unit.is_none();
        if are_bare_numbers && !self.revision.is_hhmmss && opening::are_hhmmss(rows) {
            self.say(source, "no time ends in 60 to 99", "times as hhmmss", "`time_format` seconds");
            self.revision.is_hhmmss = true;
            return Ok(true);
        }
        let is_in_range = all.system == System::Planar && 10 * built.notes.beyond_degrees < all.points();
        let either =
            || source.fault(0, "x,y could be degrees, or lie on a plane; give `coordinates` degrees or planar");
        let are_open = is_in_range && all.are_axes_inferred && !options.is_query && !self.revision.are_xy_degrees;
        if are_open && opening::are_degrees(rows, motion).ok_or_else(either)? {
            self.say(source, "x,y move as degrees do", "`coordinates` degrees", "`coordinates` planar");
            self.revision.are_xy_degrees = true;
            return Ok(true);
        }
        let id = columns.spell(&columns.id);
        let is_by_name = columns.id.len() == 1 && columns.added_ids == 0 && !columns.roles.mention(&[Role::Id]);
        let what = is_by_name.then(|| opening::refute_id(rows, columns.id_kind, motion)).flatten();
        if let Some(what) = what {
            self.id_change.get_or_insert((format!("{} {what}", quoted(&id)), id.clone()));
            self.revision.refused_ids.push(id);
        }
        Ok(what.is_some())
    }

    /// Examines every trajectory that is to be sorted by time, and returns the suspect ones.
    fn examine(&self, store: &FixStore, motion: Motion) -> Result<Vec<(usize, Diagnosis)>> {
        let sorted: Vec<_> =
            (0..store.all.ids.len()).filter(|&trajectory| !store.all.in_own_order[trajectory]).collect();
        let examine = |paths: &[Cow<[Fix]>]| Vec::from_iter(paths.iter().map(|path| motion.examine(path)));
        let mut findings = Vec::new();
        for part in store.parts(&sorted, |&trajectory| store.all.lengths[trajectory]) {
            self.reader.options.progress.advance(0);
            self.reader.pipeline.run(store.paths(part)?.chunks(PATHS_PER_TASK), examine, |found| {
                findings.extend(found);
                Ok::<_, Error>(())
            })?;
        }
        Ok(sorted.into_iter().zip(findings).filter(|(_, finding)| *finding != Diagnosis::Sound).collect())
    }

    /// Revises the reading, and returns true, if an unused column must order the rows or tell movers apart.
    fn revises_rows(
        &mut self,
        built: &Builder,
        findings: &Diagnoses,
        (columns, source): (&TableSchema, &InputSource),
        motion: Motion,
    ) -> Result<bool> {
        let (all, flag, id) = (&built.store.all, self.flag, columns.spell(&columns.id));
        let (has_id, is_time_free) = (!columns.id.is_empty(), !columns.roles.mention(&[Role::Time, Role::Sequence]));
        let has_failed = findings.iter().any(|(_, finding)| matches!(finding, Diagnosis::Impossible(_)));
        let is_reset = is_time_free && findings.iter().any(|(_, finding)| matches!(finding, Diagnosis::ClockReset(_)));
        let may_lack_order =
            is_time_free && all.clock.is_none() && !all.is_sequenced && self.revision.sequence.is_none();
        // If there is no id, a column of any name may be one, except those that name a part of one mover's log.
        let is_eligible = |name: &Name| {
            let is_year = name.has("year yr season");
            let is_part =
                name.has("date month week weekday day hour minute") || all.clock.is_some() && name.has("seg segment");
            let fits = if has_id && !is_reset {
                name.looks_like_id() || name.text == FILE || is_year
            } else {
                has_id || !is_year
            };
            let is_new = !self.revision.added_ids.contains(&name.text);
            !columns.roles.mention(&[Role::Id]) && is_new && (has_failed || fits && !is_part)
        };
        let mut names: Vec<_> = columns.spare().map(|index| columns.names[index].clone()).collect();
        names.retain(|name| !name.key.is_empty());
        let has_file_each = built.report.files > 1 && built.provenance.shares.len() == built.report.files;
        names.extend((has_id && has_file_each && !self.revision.is_file_the_id).then(|| Name::new(FILE)));
        names.retain(|name| may_lack_order || is_eligible(name));
        let request = request(names, findings, all, columns.id_kind);
        if request.columns.is_empty() || request.rows.is_empty() {
            return Ok(false);
        }
        let survey = Survey::take(self.reader, &self.revision, &request, motion)?;
        if let Some(Name { text, .. }) = may_lack_order.then(|| survey.counter()).flatten() {
            self.say(source, "the rows are out of order", &format!("{flag} sequence={text}"), &format!("{flag} t=-"));
            self.revision.sequence = Some(text.clone());
            return Ok(true);
        }
        let candidates = survey.ids(is_eligible);
        let Some(first) = candidates.first() else { return Ok(false) };
        let name = if first.name.text == FILE { "the file".into() } else { quoted(&first.name.text) };
        let [jump, step] = [first.jump, first.step].map(|distance| motion.show(distance));
        let evidence = format!("where {name} changes the position jumps by {jump}, against a usual step of {step}");
        let with = |name: &str| {
            if has_id && name != FILE { format!("{flag} id={name}+{id}") } else { format!("{flag} id={name}") }
        };
        let mut readings: Vec<_> = candidates.iter().map(|one| with(&one.name.text)).collect();
        readings.extend((is_reset && !first.name.looks_like_id()).then(|| format!("{flag} t=- for the file's order")));
        if readings.len() > 1 {
            let remedy = format!("give {}, or {flag} id={id} to read it as it is", readings.join(", "));
            return Err(source.fault(0, format!("{evidence}, and several readings fit; {remedy}")));
        }
        self.revision.is_file_the_id |= first.name.text == FILE;
        self.revision.added_ids.push(first.name.text.clone());
        self.id_change.get_or_insert((evidence, id));
        Ok(true)
    }

    /// Reports the findings that no other column explains. A trajectory whose clock steps back while its path continues
    /// keeps the file's order.
    fn conclude(
        &mut self,
        built: &mut Builder,
        findings: &Diagnoses,
        columns: &TableSchema,
        source: &InputSource,
    ) -> Result<()> {
        let (all, flag) = (&mut built.store.all, self.flag);
        let (mut impossible, mut steps_back, mut points) = (Vec::new(), Vec::new(), 0);
        for (trajectory, finding) in findings {
            let id = quoted(&all.ids[*trajectory]);
            if let Diagnosis::Impossible(evidence) = finding {
                impossible.push(format!("{id} {evidence}"));
                points += all.lengths[*trajectory];
            } else if let Diagnosis::ClockChange(point) | Diagnosis::ClockReset(point) = finding {
                let is_kept = matches!(finding, Diagnosis::ClockChange(_)) || !self.reader.options.names(&[Role::Time]);
                all.in_own_order[*trajectory] = is_kept;
                let order = if is_kept { "so the file's order was kept" } else { "and yet it was sorted by time" };
                steps_back
                    .push(format!("the clock steps back at point {point} of {id} while its path goes on, {order}"));
            }
        }
        let regroup = format!("if it joins several movers, name what tells them apart, with {flag} id=NAME or id=A+B");
        // A few impossible paths among many sound ones are faults of the data, and not of the reading.
        if 10 * points >= all.points() && built.table.is_some() && !self.reader.options.names(&[Role::Id]) {
            let former = self.id_change.take().map_or(columns.spell(&columns.id), |(_, former)| former);
            let (mut spare, others): (Vec<_>, _) =
                columns.spare().partition(|&index| columns.names[index].looks_like_id());
            spare.extend(others);
            let names: String = spare
                .iter()
                .take(NAMED_COLUMNS)
                .map(|&index| format!(", {}", quoted(&columns.names[index].text)))
                .collect();
            let names = names.replacen(',', ", such as by", 1);
            let problem = format!("{}; {regroup}{names}; {flag} id={former} reads it as it is", impossible[0]);
            return Err(source.fault(0, problem));
        }
        for (found, remedy) in
            [(impossible, regroup), (steps_back, format!("give dates and times in UTC, or {flag} t=-"))]
        {
            let others = if found.len() > 1 { format!(", as in {} more", found.len() - 1) } else { String::new() };
            self.warnings.extend(found.first().map(|first| format!("{first}{others}; {remedy}")));
        }
        Ok(())
    }
}

/// Requests the rows of the most suspect trajectories. For a long one, these are the rows around its first jump.
fn request(columns: Vec<Name>, findings: &Diagnoses, all: &Trajectories, kind: IdKind) -> SurveyRequest {
    let doubt = |(trajectory, finding): &(usize, Diagnosis)| match *finding {
        Diagnosis::Impossible(_) => Some((0, *trajectory, 0)),
        Diagnosis::ClockReset(point) => Some((0, *trajectory, point)),
        Diagnosis::Rough => Some((1, *trajectory, 0)),
        // A vehicle may well stop reporting, and turn up elsewhere.
        Diagnosis::Jumps(point) => (kind != IdKind::Vehicle).then_some((1, *trajectory, point)),
        Diagnosis::Sound | Diagnosis::ClockChange(_) => None,
    };
    let mut suspects: Vec<_> = findings.iter().filter_map(doubt).collect();
    let worst = suspects.iter().map(|suspect| suspect.0).min();
    suspects.retain(|suspect| Some(suspect.0) == worst);
    // Some receivers in any fleet are faulty, which is no reason to doubt the ids of all.
    let points: usize = suspects.iter().map(|suspect| all.lengths[suspect.1]).sum();
    suspects.retain(|_| kind != IdKind::Vehicle || 10 * points >= all.points());
    let stride =
        suspects.iter().map(|suspect| all.lengths[suspect.1].min(SURVEYED_ROWS)).sum::<usize>().div_ceil(SURVEYED_ROWS);
    let rows = suspects.into_iter().step_by(stride.max(1)).map(|(_, trajectory, point)| {
        let end = all.lengths[trajectory].min(SURVEYED_ROWS.max(point + SURVEYED_ROWS / 2));
        (without_suffix(&all.ids[trajectory], all.suffixes[trajectory]).into(), end.saturating_sub(SURVEYED_ROWS)..end)
    });
    SurveyRequest { columns, has_failed: worst == Some(0), rows: rows.collect() }
}
