//! Long tracks on a device, where one invocation fills a whole table.
//!
//! The device is given their pieces as tracks. The CPU then looks across the seams, as `cpu/long.rs` explains.

use std::ops::Range;
use std::sync::Arc;

use super::batch::Task;
use super::device::Fault;
use super::resident::Resident;
use super::{Target, tables};
use crate::kernel::cpu::{Cpu, Cut, Located};
use crate::kernel::{Goal, Job, Query, Ranking, Scored, Selection, Tracks};
use crate::parallel;
use crate::trajectory::{Dataset, Window};

pub struct Pieces {
    pub resident: Resident,
    cpu: Cpu,
    piece_points: usize,
    windows: Vec<Window>,
    /// Each track's pieces.
    of_tracks: Vec<Range<u32>>,
    /// The tracks that have more than one.
    long: Vec<u32>,
}

impl Pieces {
    /// Gives `None` if no track is longer than a piece.
    pub fn new(target: &Target, cpu: &Cpu) -> Option<Self> {
        let data = &cpu.data;
        let piece_points = target.device.limits.piece_points;
        let long = data.longer_than(piece_points);
        if long.is_empty() {
            return None;
        }
        let mut windows = Vec::new();
        let mut of_tracks = Vec::new();
        for track in data.all() {
            let first = windows.len() as u32;
            windows.extend(data.whole(track).pieces(piece_points));
            of_tracks.push(first..windows.len() as u32);
        }
        let starts = windows.iter().map(|window| data.offsets[window.track as usize] + window.start);
        let pieces = Dataset {
            frame: data.frame,
            ids: Vec::new(),
            offsets: starts.chain([data.points.len()]).collect(),
            points: data.points.clone(),
            flat: windows.iter().map(|window| data.flat[window.track as usize]).collect(),
            local_z: data.local_z.clone(),
            times: None,
            origins: Default::default(),
        };
        let resident = Resident::new(target.clone(), Arc::new(pieces));
        Some(Self { resident, cpu: cpu.clone(), piece_points, windows, of_tracks, long })
    }

    pub fn distances(&self, jobs: &[Job<Query>]) -> Result<Vec<Vec<f32>>, Fault> {
        let lists: Vec<_> = jobs.iter().map(|job| self.pieces_of(job.tracks)).collect();
        let tasks = jobs.iter().zip(&lists).map(|(job, list)| Task::table(job.probe, Tracks::Listed(list)));
        let scores = tables::scores(&self.resident, &tasks.collect::<Vec<_>>())?;
        let of_job = |((job, list), scores): ((&Job<Query>, &Vec<u32>), Vec<u32>)| {
            let mut cuts = self.best_pieces(Scored::each(list, bytemuck::cast_slice(&scores)));
            self.cpu.cross_seams(job.probe, &mut cuts, f32::INFINITY);
            cuts.iter().map(|cut| cut.best.distance).collect()
        };
        Ok(jobs.iter().zip(&lists).zip(scores).map(of_job).collect())
    }

    pub fn best(&self, selections: &[Selection]) -> Result<Vec<Vec<Scored>>, Fault> {
        let list = |selection: &Selection| match selection.tracks {
            Tracks::All => None,
            Tracks::Listed(tracks) => Some(self.pieces_of(tracks)),
        };
        let lists: Vec<_> = selections.iter().map(list).collect();
        // The best k pieces could all be of one track.
        let more = self.windows.len() - self.of_tracks.len();
        let tasks = selections.iter().zip(&lists).map(|(&Selection { query, goal, .. }, list)| {
            let tracks = list.as_deref().map_or(Tracks::All, Tracks::Listed);
            Task::table(query, tracks).keeping(Goal { k: goal.k.saturating_add(more), ..goal })
        });
        let kept = tables::best(&self.resident, &tasks.collect::<Vec<_>>())?;
        Ok(parallel::map(selections.iter().zip(kept), |(selection, kept)| self.best_tracks(selection, kept)))
    }

    fn best_tracks(&self, &Selection { query, tracks, goal }: &Selection, mut kept: Vec<Scored>) -> Vec<Scored> {
        // A long track may have its best stretch across a seam, and no piece that was kept.
        let long = match tracks {
            Tracks::All => &self.long,
            Tracks::Listed(tracks) => tracks,
        };
        let pieces = long.iter().map(|&track| &self.of_tracks[track as usize]).filter(|pieces| pieces.len() > 1);
        kept.extend(pieces.map(|pieces| Scored { distance: f32::INFINITY, track: pieces.start }));
        kept.sort_unstable_by_key(|piece| piece.track);

        let mut cuts = self.best_pieces(kept.into_iter());
        let scored = |cut: &Cut| Scored { distance: cut.best.distance, track: cut.whole.track };
        let mut ranking = Ranking::new(goal);
        cuts.iter().for_each(|cut| ranking.offer(scored(cut)));
        self.cpu.cross_seams(query, &mut cuts, ranking.threshold().distance);
        Ranking::of(goal, cuts.iter().map(scored))
    }

    fn pieces_of(&self, tracks: &[u32]) -> Vec<u32> {
        tracks.iter().flat_map(|&track| self.of_tracks[track as usize].clone()).collect()
    }

    /// Finds the best piece of each track, where a track's pieces come together.
    fn best_pieces(&self, pieces: impl Iterator<Item = Scored>) -> Vec<Cut> {
        let mut cuts: Vec<Cut> = Vec::new();
        for Scored { distance, track: piece } in pieces {
            let best = Located { distance, window: self.windows[piece as usize] };
            let whole = self.cpu.data.whole(best.window.track);
            match cuts.last_mut().filter(|cut| cut.whole == whole) {
                Some(cut) => cut.best.improve(best),
                None => cuts.push(Cut { whole, piece_points: self.piece_points, best }),
            }
        }
        cuts
    }
}
