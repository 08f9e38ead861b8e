//! Times two builds in turns, so that whatever slows the machine slows both.
//!
//! A process can be a little fast or slow for all its life, by where its memory happens to lie. So each round has a new
//! process for each build, and times again only the workloads that the rounds before it left in doubt.

use super::gate::paired;
use super::run::{BenchRun, Timed};
use super::worker::{BenchCommand, Greeting, Identity, Worker};
use crate::distinct::distinct;
use crate::error::Result;
use crate::listing::counted;
use crate::progress::Progress;

pub struct Schedule {
    /// The maximum number of rounds.
    pub rounds: usize,
    /// The pairs of samples in a round.
    pub samples: usize,
    /// A workload is timed again while its time may have changed by more than this share.
    pub threshold: f64,
}

/// Returns the runs of the base build and of the new one, sample by sample.
pub fn measure(programs: &[BenchCommand; 2], schedule: &Schedule, progress: &dyn Progress) -> Result<[BenchRun; 2]> {
    let mut round = WorkerPair::start(programs)?;
    let pairing = Some(jiff::Timestamp::now().to_string());
    let mut runs =
        round.greetings.each_ref().map(|greeting| BenchRun { pairing: pairing.clone(), ..greeting.run.clone() });
    let mut doubtful = distinct(round.greetings.iter().rev().flat_map(|greeting| greeting.workloads.clone()));
    for number in 1..=schedule.rounds {
        progress.begin(&format!("timing both builds, round {number}"), (schedule.samples + 1) * doubtful.len());
        round.time(&doubtful, schedule.samples, &mut runs, progress)?;
        doubtful.retain(|(name, backend, threads)| {
            match runs.each_ref().map(|run| run.find((name, backend, *threads))) {
                [Some(before), Some(after)] => {
                    !after.is_limit() && paired::is_in_doubt(before, after, schedule.threshold)
                }
                _ => false,
            }
        });
        if doubtful.is_empty() || number == schedule.rounds {
            break;
        }
        progress.note(&format!("timing {} again, in new processes", counted(doubtful.len(), "workload")));
        let only = distinct(doubtful.iter().map(|(name, ..)| name.clone()));
        drop(round);
        round = WorkerPair::start(&programs.clone().map(|program| BenchCommand { only: only.clone(), ..program }))?;
    }
    Ok(runs)
}

/// The sides take turns at going first, and do so on each of two cores.
fn order(turn: usize) -> [usize; 2] {
    if (turn / 2).is_multiple_of(2) { [0, 1] } else { [1, 0] }
}

/// A process of each build.
struct WorkerPair {
    workers: [Worker; 2],
    greetings: [Greeting; 2],
}

/// One workload in one of the two processes.
struct WorkloadSlot {
    index: usize,
    /// Its index among the run's workloads.
    record: usize,
}

impl WorkerPair {
    fn start([base, new]: &[BenchCommand; 2]) -> Result<Self> {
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
        runs: &mut [BenchRun; 2],
        progress: &dyn Progress,
    ) -> Result<()> {
        let mut pairs = Vec::new();
        for identity in wanted {
            let mut entries = [None, None];
            let mut repeats = 1;
            for side in [0, 1] {
                if let Some(index) = self.greetings[side].workloads.iter().position(|other| other == identity) {
                    let (timed, needed) = self.workers[side].warm_up(index)?;
                    entries[side] = Some(WorkloadSlot { index, record: record_of(timed, &mut runs[side]) });
                    repeats = repeats.max(needed);
                }
            }
            pairs.push((entries, repeats));
            progress.advance(1);
        }
        for turn in 0..samples {
            for (entries, repeats) in &pairs {
                for side in order(turn) {
                    if let Some(WorkloadSlot { index, record }) = entries[side] {
                        runs[side].workloads[record].push(self.workers[side].sample(index, *repeats, turn)?);
                    }
                }
                progress.advance(1);
            }
        }
        Ok(())
    }
}

/// A workload's index in a run. It is added if it is new.
fn record_of(timed: Timed, run: &mut BenchRun) -> usize {
    run.workloads.iter().position(|known| known.key() == timed.key()).unwrap_or_else(|| {
        run.workloads.push(timed);
        run.workloads.len() - 1
    })
}
