//! Times two builds in turns, so that whatever slows the machine slows both.
//!
//! A process can be a little fast or slow for all its life, by where its memory happens to lie. So each round has a new
//! process for each build, and times again only the workloads that the rounds before it left in doubt.

use super::paired;
use super::results::{Results, Timed};
use super::worker::{Greeting, Identity, Program, Worker};
use crate::distinct::distinct;
use crate::error::Result;
use crate::progress::Progress;

pub struct Schedule {
    /// The most rounds.
    pub rounds: usize,
    /// The pairs of samples in a round.
    pub samples: usize,
    /// The share by which a time may change and leave no doubt.
    pub threshold: f64,
}

/// Returns the runs of the base build and of the new one, sample by sample.
pub fn measure(programs: &[Program; 2], schedule: &Schedule, progress: &dyn Progress) -> Result<[Results; 2]> {
    let mut round = Round::start(programs)?;
    let pairing = Some(jiff::Timestamp::now().to_string());
    let mut runs =
        round.greetings.each_ref().map(|greeting| Results { pairing: pairing.clone(), ..greeting.run.clone() });
    let mut doubtful = distinct(round.greetings.iter().rev().flat_map(|greeting| greeting.workloads.clone()));
    for number in 1..=schedule.rounds {
        progress.begin(&format!("timing both builds, round {number}"), (schedule.samples + 1) * doubtful.len());
        round.time(&doubtful, schedule.samples, &mut runs, progress)?;
        doubtful.retain(|(name, backend, threads)| {
            match runs.each_ref().map(|run| run.find((name, backend, *threads))) {
                [Some(before), Some(after)] => paired::is_in_doubt(before, after, schedule.threshold),
                _ => false,
            }
        });
        if doubtful.is_empty() || number == schedule.rounds {
            break;
        }
        progress.note(&format!("timing {} workloads again, in new processes", doubtful.len()));
        let only = distinct(doubtful.iter().map(|(name, ..)| name.clone()));
        drop(round);
        round = Round::start(&programs.clone().map(|program| Program { only: only.clone(), ..program }))?;
    }
    Ok(runs)
}

/// The sides take turns at going first, and do so on each of two cores.
fn order(turn: usize) -> [usize; 2] {
    if (turn / 2).is_multiple_of(2) { [0, 1] } else { [1, 0] }
}

/// A process of each build.
struct Round {
    workers: [Worker; 2],
    greetings: [Greeting; 2],
}

/// One workload in one of the two processes.
struct Entry {
    index: usize,
    /// Its index among the run's workloads.
    record: usize,
}

impl Round {
    fn start([base, new]: &[Program; 2]) -> Result<Self> {
        // The new build reports first, since an error that both make is its own to explain.
        let mut base = Worker::start(base)?;
        let mut new = Worker::start(new)?;
        let new_greeting = new.greeting()?;
        Ok(Self { greetings: [base.greeting()?, new_greeting], workers: [base, new] })
    }

    /// Adds this many samples of each workload to the run of each build that has it.
    fn time(
        &mut self,
        wanted: &[Identity],
        samples: usize,
        runs: &mut [Results; 2],
        progress: &dyn Progress,
    ) -> Result<()> {
        let mut pairs = Vec::new();
        for identity in wanted {
            let mut entries = [None, None];
            let mut repeats = 1;
            for side in [0, 1] {
                if let Some(index) = self.greetings[side].workloads.iter().position(|other| other == identity) {
                    let (timed, needed) = self.workers[side].warm_up(index)?;
                    entries[side] = Some(Entry { index, record: record_of(timed, &mut runs[side]) });
                    repeats = repeats.max(needed);
                }
            }
            pairs.push((entries, repeats));
            progress.advance(1);
        }
        for turn in 0..samples {
            for (entries, repeats) in &pairs {
                for side in order(turn) {
                    if let Some(Entry { index, record }) = entries[side] {
                        runs[side].workloads[record].push(self.workers[side].sample(index, *repeats, turn)?);
                    }
                }
                progress.advance(1);
            }
        }
        Ok(())
    }
}

/// Where a workload stands in a run, to which it is added if it is new.
fn record_of(timed: Timed, run: &mut Results) -> usize {
    run.workloads.iter().position(|known| known.key() == timed.key()).unwrap_or_else(|| {
        run.workloads.push(timed);
        run.workloads.len() - 1
    })
}
