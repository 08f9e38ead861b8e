//! Algorithm 4, the online search: climb GARI from a random node, then CNDI from where that ended.

use std::collections::HashSet;
use std::sync::Arc;

use super::Layers;
use crate::kernel::Query;
use crate::random::{Purpose, Random};
use crate::search::{Method, Ranking, Request, Round, Scored, Search};
use crate::trajectory::{Dataset, Window};

/// A part of the search that the paper's Table II takes away. Its third, the random neighbours, is δ = 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ablation {
    /// CNDI's climb starts at a random node.
    NoGari,
    /// The answer is drawn from the last node and its neighbours alone.
    NoRecord,
}

pub struct GraphSearch {
    data: Arc<Dataset>,
    graph: Arc<dyn Layers>,
    beam: usize,
    ablation: Option<Ablation>,
}

impl GraphSearch {
    /// CNDI's climb ends when the `beam` best nodes so far have all been expanded. The paper's beam is 1.
    pub fn new(data: Arc<Dataset>, graph: Arc<dyn Layers>, beam: usize) -> Self {
        Self { data, graph, beam, ablation: None }
    }

    pub fn ablated(self, ablation: Option<Ablation>) -> Self {
        Self { ablation, ..self }
    }
}

impl Method for GraphSearch {
    fn start<'a>(&'a self, request: Request<'a>) -> Box<dyn Search + 'a> {
        let seen = vec![0; self.data.len().div_ceil(64)];
        let in_upper = self.ablation != Some(Ablation::NoGari);
        Box::new(Traversal { search: self, query: request.query, in_upper, seen, best: Vec::new(), met: Vec::new() })
    }

    fn needs_every_distance(&self) -> bool {
        true
    }
}

struct Node {
    distance: f32,
    /// Orders the nodes that EDR cannot tell apart.
    detour: f32,
    track: u32,
    expanded: bool,
}

struct Traversal<'a> {
    search: &'a GraphSearch,
    query: &'a Query,
    in_upper: bool,
    /// A bit for each trajectory that has been scored.
    seen: Vec<u64>,
    /// The beam, best first.
    best: Vec<Node>,
    /// All that was scored, for [`Ablation::NoRecord`] alone.
    met: Vec<Scored>,
}

impl Search for Traversal<'_> {
    fn next(&mut self, last: &[Scored], _: &Ranking) -> Round {
        let graph = &*self.search.graph;
        last.iter().for_each(|&scored| self.admit(scored));
        if self.search.ablation == Some(Ablation::NoRecord) {
            self.met.extend(last);
        }
        if self.best.is_empty() {
            // Line 3. Drawing by the query's first point makes the start independent of its place among other queries.
            let [x, y, _] = self.query.points()[0].map(|value| u64::from(value.to_bits()));
            let mut random = Random::new(graph.seed(), Purpose::EntryNode, x << 32 | y);
            let start = match self.in_upper {
                true => graph.entries().get(random.below(graph.entries().len())).copied(),
                false => Some(random.below(self.search.data.len()) as u32),
            };
            return Round::Windows(self.unseen(start.as_slice()));
        }
        loop {
            let beam = if self.in_upper { 1 } else { self.search.beam };
            let Some(node) = self.best.iter_mut().take(beam).find(|node| !node.expanded) else {
                if !std::mem::take(&mut self.in_upper) {
                    return Round::END;
                }
                self.best.iter_mut().for_each(|node| node.expanded = false); // Line 15.
                continue;
            };
            node.expanded = true;
            let links = match self.in_upper {
                true => graph.upper(graph.entries().partition_point(|&entry| entry < node.track)),
                false => graph.lower(node.track),
            };
            let unseen = self.unseen(links);
            if !unseen.is_empty() {
                return Round::Windows(unseen);
            }
        }
    }

    fn eligible(&self) -> Option<Vec<Scored>> {
        let last = self.best.first().filter(|_| self.search.ablation == Some(Ablation::NoRecord))?.track;
        let around: HashSet<_> = self.search.graph.lower(last).iter().copied().chain([last]).collect();
        Some(self.met.iter().copied().filter(|scored| around.contains(&scored.track)).collect())
    }
}

impl Traversal<'_> {
    fn unseen(&mut self, tracks: &[u32]) -> Vec<Window> {
        let first_sight = |&track: &u32| {
            let word = &mut self.seen[track as usize / 64];
            let bit = 1 << (track % 64);
            std::mem::replace(word, *word | bit) & bit == 0
        };
        tracks.iter().copied().filter(first_sight).map(|track| self.search.data.whole(track)).collect()
    }

    /// A node displaces only those that are strictly worse, as in lines 7 and 19.
    fn admit(&mut self, Scored { distance, track }: Scored) {
        let beam = self.search.beam;
        if self.best.get(beam - 1).is_some_and(|worst| worst.distance < distance) {
            return;
        }
        let matches_nothing =
            self.query.rule.edit_threshold().is_some() && distance >= self.query.points().len() as f32;
        let detour = if matches_nothing { self.detour(track) } else { 0.0 };
        let index = self.best.partition_point(|node| (node.distance, node.detour) <= (distance, detour));
        self.best.insert(index, Node { distance, detour, track, expanded: false });
        self.best.truncate(beam);
    }

    /// Under EDR every trajectory that matches no point scores the same, and a climb among them would stall. It goes
    /// on towards the one that passes nearest to the query's middle point.
    fn detour(&self, track: u32) -> f32 {
        let [x, y, _] = self.query.points()[self.query.points().len() / 2];
        let squared = self.search.data.track(track as usize).iter().map(|p| (p[0] - x).powi(2) + (p[1] - y).powi(2));
        squared.fold(f32::INFINITY, f32::min)
    }
}
