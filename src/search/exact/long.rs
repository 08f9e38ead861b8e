//! Long trajectories, which pass near nearly every query as a whole. They are bounded and scored a visit at a time.
//!
//! They go last, when the short ones have set the threshold. A track's outline shows its visits to the query's vicinity.
//! The outline bounds each visit, the boxes cut it finer and bound it again, and what is left is scored, best first.

use std::sync::OnceLock;

use super::boxes::POINTS_A_BOX;
use super::cascade::LANES;
use super::{Bounds, Exact};
use crate::kernel::Query;
use crate::kernel::cpu::{GROUP, Located, OUTLINE_POINTS, Vicinity};
use crate::search::{Ranking, Rest, Scored};
use crate::trajectory::{Dataset, Rect, Window};

/// A trajectory with more points than this is long.
pub const LONG: usize = 1024;
const BOXES_AN_OUTLINE_BOX: usize = OUTLINE_POINTS / POINTS_A_BOX;

#[derive(Clone, Debug, PartialEq)]
pub struct LongTracks {
    /// Their places in the order, which rise.
    places: Vec<usize>,
    /// Each is made from the boxes when it is first needed.
    outlines: Vec<OnceLock<Vec<Rect>>>,
    /// For each group, a bit for each long member.
    members: Vec<u64>,
    pub points: usize,
}

impl LongTracks {
    pub fn new(data: &Dataset, order: &[u32]) -> Self {
        let length = |place: usize| data.whole(order[place]).len();
        let places: Vec<_> = (0..order.len()).filter(|&place| length(place) > LONG).collect();
        let mut members = vec![0; order.len().div_ceil(GROUP)];
        places.iter().for_each(|place| members[place / GROUP] |= 1 << (place % GROUP));
        let points = places.iter().map(|&place| length(place)).sum();
        Self { outlines: vec![OnceLock::new(); places.len()], places, members, points }
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn members_of(&self, group: u32) -> u64 {
        self.members[group as usize]
    }
}

impl Bounds {
    pub(super) fn long_tracks(&self) -> impl Iterator<Item = u32> {
        self.long.places.iter().map(|&place| self.order[place])
    }

    fn outline(&self, number: usize) -> &[Rect] {
        let boxes = || self.boxes.at(self.long.places[number]);
        self.long.outlines[number].get_or_init(|| boxes().chunks(BOXES_AN_OUTLINE_BOX).map(Rect::joining).collect())
    }
}

/// A long trajectory that is being searched.
struct Sought {
    /// Its number among the long ones.
    number: usize,
    /// Stretches that cost up to this much are being looked for.
    limit: f32,
    best: Located,
}

#[derive(Clone, Copy)]
struct Visit {
    /// Whose it is, among those that are sought together.
    owner: usize,
    window: Window,
    bound: f32,
}

/// Offers `best` each long trajectory that can enter it.
pub fn search(exact: &Exact, query: &Query, best: &mut Ranking) -> Rest {
    let mut rest = Rest::default();
    let mut waiting = by_landmarks(exact, query);
    let guess = first_guess(query);
    let no_match = query.cost_beyond(f32::INFINITY);
    let mut round = LANES;
    loop {
        let threshold = best.threshold();
        waiting.retain(|&(bound, _)| bound < threshold);
        if waiting.is_empty() {
            return rest;
        }
        // A tie with the threshold enters only if it comes first in the data.
        let most = |track| if track < threshold.track { threshold.distance } else { threshold.distance.next_down() };
        let start = |(Scored { track, .. }, number): (Scored, usize)| Sought {
            number,
            limit: if threshold.distance < no_match { most(track) } else { most(track).min(guess) },
            best: Located::nowhere(exact.cpu.data.whole(track)),
        };
        let mut sought: Vec<_> = waiting.drain(..round.min(waiting.len())).map(start).collect();
        rest.scored += sought.len();
        while !sought.is_empty() {
            rest.columns += score_visits(exact, query, &mut sought);
            sought.retain_mut(|Sought { limit, best: found, .. }| {
                let track = found.window.track;
                if found.distance <= *limit {
                    best.offer(Scored { distance: found.distance, track });
                    rest.windows.insert(track, found.window);
                    return false;
                }
                let tried = std::mem::replace(limit, most(track).min(found.distance));
                tried < *limit
            });
        }
        round *= 2;
    }
}

/// Each long trajectory's bound and number, with the most promising first.
fn by_landmarks(Exact { bounds, cpu, .. }: &Exact, query: &Query) -> Vec<(Scored, usize)> {
    let places = &bounds.long.places;
    if places.is_empty() {
        return Vec::new();
    }
    let in_groups = places.chunk_by(|a, b| a / GROUP == b / GROUP);
    let landmarks = bounds.landmarks.bound(cpu, query);
    let sums = landmarks.of_members(&in_groups.clone().map(|places| (places[0] / GROUP) as u32).collect::<Vec<_>>());
    let sums = in_groups.zip(&sums).flat_map(|(places, sums)| places.iter().map(|place| sums[place % GROUP]));
    let bound = |(sum, track): (u16, u32)| Scored {
        distance: query.with_rounding_margin(f32::from(sum) * landmarks.unit()),
        track,
    };
    let mut all: Vec<_> = sums.zip(bounds.long_tracks()).map(bound).zip(0..).collect();
    all.sort_unstable();
    all
}

/// Without a threshold, a visit would be the whole track. So a fair match is looked for first, which is one that
/// costs half as much as staying a quarter of the query's size away. What that finds is the limit of a second look.
fn first_guess(query: &Query) -> f32 {
    let Rect { low, high } = Rect::of_points(query.points());
    query.cost_beyond(((high[0] - low[0]).powi(2) + (high[1] - low[1]).powi(2)) / 16.0) / 2.0
}

/// Improves each one's best by every visit that could be within its limit. Returns the columns that it filled.
fn score_visits(Exact { bounds, cpu, .. }: &Exact, query: &Query, sought: &mut [Sought]) -> u64 {
    let vicinities: Vec<_> = sought.iter().map(|one| Vicinity::new(query, one.limit)).collect();
    let widest = vicinities.iter().max_by(|a, b| a.limit.total_cmp(&b.limit)).expect("some are sought");
    let whole =
        |(owner, one): (usize, &Sought)| Visit { owner, window: cpu.data.whole(one.best.window.track), bound: 0.0 };
    let mut visits: Vec<_> = sought.iter().enumerate().map(whole).collect();
    for points_a_box in [OUTLINE_POINTS, POINTS_A_BOX] {
        let boxes = |&Visit { owner, window, .. }: &Visit| {
            let number = sought[owner].number;
            let all = if points_a_box == POINTS_A_BOX {
                bounds.boxes.at(bounds.long.places[number])
            } else {
                bounds.outline(number)
            };
            &all[window.start / points_a_box..window.end.div_ceil(points_a_box)]
        };
        let finer = |visit: Visit| {
            let found = cpu.visits(&vicinities[visit.owner], boxes(&visit), points_a_box);
            found.into_iter().map(move |boxes| Visit { window: visit.window.of_boxes(boxes, points_a_box), ..visit })
        };
        visits = visits.into_iter().flat_map(finer).collect();
        let found = cpu.in_order(widest, points_a_box, &visits, |visit| boxes(&visit));
        for (visit, found) in visits.iter_mut().zip(found) {
            visit.bound = query.with_rounding_margin(found.bound);
            visit.window = visit.window.of_boxes(found.start as usize..found.end as usize, points_a_box);
        }
        visits.retain(|visit| visit.window.len() > 0 && visit.bound <= sought[visit.owner].limit);
    }

    visits.sort_by(|a, b| a.bound.total_cmp(&b.bound));
    let mut columns = 0;
    let mut round = LANES;
    while !visits.is_empty() {
        let taken: Vec<_> = visits.drain(..round.min(visits.len())).collect();
        let windows: Vec<_> = taken.iter().map(|visit| visit.window).collect();
        columns += windows.iter().map(|window| window.len() as u64).sum::<u64>();
        taken
            .iter()
            .zip(cpu.locate(query, &windows))
            .for_each(|(visit, found)| sought[visit.owner].best.improve(found));
        visits.retain(|visit| visit.bound <= sought[visit.owner].best.distance);
        round *= 2;
    }
    columns
}
