//! Algorithm 4, the online search: climb GARI from a random node, then CNDI from where that ended.

use super::Graph;
use crate::error::{Result, require};
use crate::kernel::{Query, Rule};
use crate::random::{Purpose, Random};
use crate::search::{Goal, Method, Ranking, Scored, Search};
use crate::trajectory::Dataset;

pub struct Climb<'a> {
    data: &'a Dataset,
    graph: &'a Graph,
    beam: usize,
}

impl<'a> Climb<'a> {
    /// CNDI's climb ends when the `beam` best nodes so far have all been expanded. The paper's beam is 1.
    pub fn new(data: &'a Dataset, graph: &'a Graph, beam: usize) -> Self {
        Self { data, graph, beam }
    }

    pub fn check_beam(beam: usize) -> Result<()> {
        require(beam > 0, || "beam is 0; give at least 1, which is the paper's search".into())
    }
}

impl Method for Climb<'_> {
    fn start<'a>(&'a self, query: &'a Query, _: Goal) -> Box<dyn Search + 'a> {
        let seen = vec![0; self.data.len().div_ceil(64)];
        Box::new(Climbing { climb: self, query, in_upper: true, seen, best: Vec::new() })
    }
}

struct Node {
    distance: f32,
    /// Orders the nodes that EDR cannot tell apart.
    detour: f32,
    track: u32,
    expanded: bool,
}

struct Climbing<'a> {
    climb: &'a Climb<'a>,
    query: &'a Query,
    in_upper: bool,
    /// A bit for each trajectory that has been scored.
    seen: Vec<u64>,
    /// The beam, best first.
    best: Vec<Node>,
}

impl Search for Climbing<'_> {
    fn next(&mut self, last: &[Scored], _: &Ranking) -> Vec<u32> {
        let graph = self.climb.graph;
        last.iter().for_each(|&scored| self.admit(scored));
        if self.best.is_empty() {
            // Line 3. Drawing by the query's first point makes the start independent of its place among other queries.
            let [x, y, _] = self.query.points()[0].map(|value| u64::from(value.to_bits()));
            let entry = Random::new(graph.parameters.seed, Purpose::EntryNode, x << 32 | y).below(graph.entries.len());
            return self.unseen(graph.entries.get(entry..=entry).unwrap_or_default());
        }
        loop {
            let beam = if self.in_upper { 1 } else { self.climb.beam };
            let Some(node) = self.best.iter_mut().take(beam).find(|node| !node.expanded) else {
                if !std::mem::take(&mut self.in_upper) {
                    return Vec::new();
                }
                self.best.iter_mut().for_each(|node| node.expanded = false); // Line 15.
                continue;
            };
            node.expanded = true;
            let links = match self.in_upper {
                true => graph.upper.of(graph.entries.partition_point(|&entry| entry < node.track)),
                false => graph.lower.of(node.track as usize),
            };
            let unseen = self.unseen(links);
            if !unseen.is_empty() {
                return unseen;
            }
        }
    }
}

impl Climbing<'_> {
    fn unseen(&mut self, tracks: &[u32]) -> Vec<u32> {
        let first_sight = |&track: &u32| {
            let (word, bit) = (&mut self.seen[track as usize / 64], 1 << (track % 64));
            std::mem::replace(word, *word | bit) & bit == 0
        };
        tracks.iter().copied().filter(first_sight).collect()
    }

    /// A node displaces only those that are strictly worse, as in lines 7 and 19.
    fn admit(&mut self, Scored { distance, track }: Scored) {
        let beam = self.climb.beam;
        if self.best.get(beam - 1).is_some_and(|worst| worst.distance < distance) {
            return;
        }
        let matches_nothing = matches!(self.query.rule, Rule::Edr(_)) && distance >= self.query.points().len() as f32;
        let detour = if matches_nothing { self.detour(track) } else { 0.0 };
        let place = self.best.partition_point(|node| (node.distance, node.detour) <= (distance, detour));
        self.best.insert(place, Node { distance, detour, track, expanded: false });
        self.best.truncate(beam);
    }

    /// Under EDR every trajectory that matches no point scores the same, and a climb among them would stall. It goes
    /// on towards the one that passes nearest to the query's middle point.
    fn detour(&self, track: u32) -> f32 {
        let [x, y, _] = self.query.points()[self.query.points().len() / 2];
        let squared = self.climb.data.track(track as usize).iter().map(|p| (p[0] - x).powi(2) + (p[1] - y).powi(2));
        squared.fold(f32::INFINITY, f32::min)
    }
}
