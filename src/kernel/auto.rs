//! Whether a job is worth a graphics card, which decides what the backend `auto` takes.
//!
//! Even looking for adapters takes a good part of a second, so the choice is made from the job's size alone. The card's
//! rates are cautious assumptions about a mid-range one, and not measurements.

use super::cpu::PIECE_POINTS;
use crate::trajectory::Dataset;

const THREAD_CELLS_A_SECOND: f64 = 8e9;
const CARD_CELLS_A_SECOND: f64 = 4e11;
/// One invocation fills a whole table, so a card's job takes at least as long as its largest table does at this rate.
const INVOCATION_CELLS_A_SECOND: f64 = 3e7;
/// The invocations that wait for the longest track of their workgroup.
const WORKGROUP: f64 = 64.0;
const START_UP_SECONDS: f64 = 0.5;
const UPLOAD_POINTS_A_SECOND: f64 = 1e8;
/// A card must be expected to win by this factor.
const MARGIN: f64 = 1.5;

/// The tables that a job could give to a device in large batches. The default is none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    pub cells: f64,
    /// The points of all the probes, and of the longest.
    probe_points: f64,
    longest_probe: f64,
    /// The same for the data.
    data_points: f64,
    longest_track: f64,
}

impl Demand {
    /// Every one of `probes` against every trajectory of `data`.
    pub fn all_pairs(probes: &Dataset, data: &Dataset) -> Self {
        let probe_points = probes.points.len() as f64;
        let data_points = data.points.len() as f64;
        Self {
            cells: probe_points * data_points,
            probe_points,
            longest_probe: probes.longest() as f64,
            data_points,
            longest_track: data.longest() as f64,
        }
    }

    /// The same for distances, for which a long track is cut into pieces.
    pub fn scan(queries: &Dataset, data: &Dataset) -> Self {
        let all = Self::all_pairs(queries, data);
        Self { longest_track: all.longest_track.min(PIECE_POINTS as f64), ..all }
    }

    /// Each trajectory of `data` against so many others.
    pub fn among(data: &Dataset, others: usize) -> Self {
        let all = Self::all_pairs(data, data);
        Self { cells: all.cells * others.min(data.len()) as f64 / data.len().max(1) as f64, ..all }
    }

    pub fn is_quicker_on_a_card(&self, threads: usize) -> bool {
        let on_cpu = self.cells / (threads as f64 * THREAD_CELLS_A_SECOND);
        let idle_cells = self.probe_points * WORKGROUP * self.longest_track;
        let on_card = START_UP_SECONDS
            + self.data_points / UPLOAD_POINTS_A_SECOND
            + (self.cells + idle_cells) / CARD_CELLS_A_SECOND
            + self.longest_probe * self.longest_track / INVOCATION_CELLS_A_SECOND;
        MARGIN * on_card < on_cpu
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Queries of 60 points against tracks of one length.
    fn scan(queries: u32, tracks: u32, length: u32) -> Demand {
        let probe_points = 60.0 * f64::from(queries);
        let data_points = f64::from(tracks) * f64::from(length);
        let longest_track = length.into();
        Demand { cells: probe_points * data_points, probe_points, longest_probe: 60.0, data_points, longest_track }
    }

    #[test]
    fn a_card_is_taken_for_many_short_tracks_and_not_for_the_same_points_in_a_few_long_ones() {
        for threads in [2, 16] {
            assert!(scan(1000, 30_000, 200).is_quicker_on_a_card(threads));
            assert!(!scan(1000, 3, 2_000_000).is_quicker_on_a_card(threads));
        }
    }

    #[test]
    fn a_card_is_not_taken_for_a_small_job_or_from_very_many_threads() {
        assert!(!Demand::default().is_quicker_on_a_card(1));
        assert!(!scan(10, 30_000, 200).is_quicker_on_a_card(2));
        assert!(!scan(1000, 30_000, 200).is_quicker_on_a_card(128));
    }
}
