//! The best-stretch table (the paper's CMA), one track per lane.
//!
//! ```text
//! for each PASS columns of the tracks:      the top row is 0, so a stretch may start anywhere
//!     for each query point:
//!         for each of the columns:
//!             cell = the minimum of diagonal, up and left, each plus its step's cost
//!     best = the minimum of best and the bottom row
//! ```
//!
//! With plain cells this gives the distance, and with cells that carry their start the stretch. For the distance to a
//! whole track, the top row is the cumulative cost of dropping its points, and only the last column counts.

use super::batch::{Batch, PASS, Points, TILE, Track};
use super::cell::{Best, Plain, Stretch, TableCell, Traced};
use crate::kernel::Query;
use crate::kernel::lanes::{Kernel, Lanes, entry_points, has_slow_divider};
use crate::kernel::rule::{Rules, with_rules};

/// A stretch's `start` and `end` are valid only if `TRACED`. Whole tracks are never traced.
pub struct Table<'a, const AXES: usize, const TRACED: bool> {
    pub query: &'a Query,
    pub tracks: &'a [Track<'a>],
}

impl<const AXES: usize, const TRACED: bool> Kernel for Table<'_, AXES, TRACED> {
    type Output = Vec<Stretch>;

    entry_points!();

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Vec<Stretch> {
        if TRACED { self.with_cells::<L, Traced<L>>(lanes) } else { self.with_cells::<L, Plain<L>>(lanes) }
    }
}

impl<const AXES: usize, const TRACED: bool> Table<'_, AXES, TRACED> {
    #[inline(always)]
    fn with_cells<L: Lanes, C: TableCell<L>>(self, lanes: L) -> Vec<Stretch> {
        with_rules!(self.query.rule, rules => self.with_roots::<L, C, _>(lanes, rules))
    }

    #[inline(always)]
    fn with_roots<L: Lanes, C: TableCell<L>, R: Rules>(self, lanes: L, rules: R) -> Vec<Stretch> {
        // Cells that carry their start have enough other work to do while the divider is busy.
        if const { L::HAS_REFINED_SQRT && R::ROOTS && !TRACED }
            && refines_roots::<L, R>()
            && self.squares_cannot_underflow()
        {
            return self.fill::<L, C, R, true>(lanes, rules);
        }
        self.fill::<L, C, R, false>(lanes, rules)
    }

    /// Whether every squared distance is 0 or at least 2⁻¹⁰⁰. A float that differs from a coordinate of 2⁻²⁰ or more
    /// differs by at least 2⁻⁴⁴.
    fn squares_cannot_underflow(&self) -> bool {
        self.query.points().iter().flat_map(|point| &point[..AXES]).all(|value| value.abs() >= 1e-6)
    }

    /// With `REFINED_ROOTS`, every second column takes its roots without the divider.
    #[inline(always)]
    fn fill<L: Lanes, C: TableCell<L>, R: Rules, const REFINED_ROOTS: bool>(self, lanes: L, rules: R) -> Vec<Stretch> {
        let query = self.query.points();
        let drops = &self.query.drops[..];
        let is_whole = !TRACED && self.query.is_whole;
        // A maximum of distances can be taken over their squares, with one root at the end.
        let in_squares = !TRACED && !R::ADDS;
        let mut found = Vec::with_capacity(self.tracks.len());
        let mut column = Vec::with_capacity(drops.len());
        for first_track in (0..self.tracks.len()).step_by(L::WIDTH) {
            let batch = Batch::new(self.tracks, first_track, L::WIDTH, L::WIDTH);
            let lengths = batch.lengths(lanes);

            let mut all_dropped = 0.0;
            let mut top = lanes.splat(0.0);
            let mut best = Best::new(lanes);
            let mut single = Best::new(lanes);
            // Under a maximum, a costlier start may lead to the same distance. So the table is filled again with that
            // distance as its top row, which makes all cheaper starts tie.
            for _ in 0..1 + usize::from(TRACED && !R::ADDS) {
                all_dropped = 0.0;
                column.clear();
                for drop in drops {
                    all_dropped += drop;
                    column.push(C::new(lanes, lanes.splat(all_dropped), 0));
                }
                best = Best::new(lanes);
                for tile in (0..batch.columns()).step_by(TILE) {
                    for (first, points) in
                        (tile..batch.columns()).step_by(PASS).zip(&batch.tile::<L, AXES>(lanes, tile))
                    {
                        let mut pass = Pass::<L, C, R, AXES>::new(lanes, rules, first, *points, top);
                        if is_whole {
                            top = pass.charge_top_row();
                        }
                        // Costs are found a row ahead, so that the chain of minima never waits for a square root.
                        let mut pairs = pass.pairs::<REFINED_ROOTS>(query[0], in_squares);
                        for ((slot, &drop), &next) in column.iter_mut().zip(drops).zip(&query[1..]) {
                            let ahead = pass.pairs::<REFINED_ROOTS>(next, in_squares);
                            pass.row(slot, drop, pairs);
                            pairs = ahead;
                        }
                        pass.row(&mut column[query.len() - 1], drops[query.len() - 1], pairs);
                        for c in 0..PASS {
                            if is_whole {
                                best.cost = lanes.if_less(
                                    lanes.splat((first + c) as f32),
                                    lengths,
                                    pass.up[c].cost(),
                                    best.cost,
                                );
                            } else {
                                best.offer(lanes, pass.up[c], first + c + 1);
                                single.offer(lanes, C::new(lanes, pass.extra[c], first + c), first + c + 1);
                            }
                        }
                    }
                }
                top = best.cost;
            }
            if in_squares {
                best.cost = rules.pair_cost(lanes, best.cost);
            }

            // The free top row also admits the empty stretch, at `all_dropped`. If nothing beats that, the best real
            // stretch is the one point that costs least `extra` to pair.
            for (best, single) in best.stretches(lanes).zip(single.stretches(lanes)).take(batch.len()) {
                let empty = R::DROPS && !is_whole && best.distance >= all_dropped;
                found.push(if empty {
                    Stretch { distance: all_dropped + single.distance.max(0.0), ..single }
                } else {
                    best
                });
            }
        }
        found
    }
}

/// The state of `PASS` columns of the table while their rows are filled.
struct Pass<L: Lanes, C, R, const AXES: usize> {
    lanes: L,
    rules: R,
    points: [Points<L, AXES>; PASS],
    track_drops: [L::Floats; PASS],
    /// The last row's cell in the column before these, and in each of these.
    corner: C,
    up: [C; PASS],
    /// Per column, the minimum over query points of the cost of pairing the point minus the cost of dropping it.
    /// Only a traced table needs the column. The others keep the minimum of all in the first, which saves registers.
    extra: [L::Floats; PASS],
}

impl<L: Lanes, C: TableCell<L>, R: Rules, const AXES: usize> Pass<L, C, R, AXES> {
    /// The top row, from column `first` on.
    #[inline(always)]
    fn new(lanes: L, rules: R, first: usize, points: [Points<L, AXES>; PASS], top: L::Floats) -> Self {
        let corner = C::new(lanes, top, first);
        let never = [lanes.splat(f32::INFINITY); PASS];
        let mut pass = Self { lanes, rules, points, track_drops: never, corner, up: [corner; PASS], extra: never };
        let gap = Points::splat(lanes, rules.gap().unwrap_or_default());
        for (c, &point) in points.iter().enumerate() {
            pass.up[c] = C::new(lanes, top, first + c + usize::from(R::DROPS));
            pass.track_drops[c] = rules.drop_cost(lanes, point.squared_distance(gap));
        }
        pass
    }

    /// Makes each cell of the top row pay for dropping its column, and returns the last.
    #[inline(always)]
    fn charge_top_row(&mut self) -> L::Floats {
        let mut top = self.corner;
        for c in 0..PASS {
            top = top.extend::<R>(self.lanes, self.track_drops[c]);
            self.up[c] = top;
        }
        top.cost()
    }

    /// The cost of pairing a query point with each column.
    #[inline(always)]
    fn pairs<const REFINED_ROOTS: bool>(&self, point: [f32; 3], in_squares: bool) -> [L::Floats; PASS] {
        let point = Points::splat(self.lanes, point);
        let mut pairs = self.extra;
        for (c, pair) in pairs.iter_mut().enumerate() {
            let squared = point.squared_distance(self.points[c]);
            *pair = pair_cost(self.lanes, self.rules, squared, in_squares, REFINED_ROOTS, c);
        }
        pairs
    }

    /// Fills one row. `left` comes in as the row's cell before these columns, and goes out as its last.
    #[inline(always)]
    fn row(&mut self, left: &mut C, drop: f32, pairs: [L::Floats; PASS]) {
        let lanes = self.lanes;
        let drop = self.lanes.splat(drop);
        let mut diagonal = self.corner;
        let mut cell = *left;
        self.corner = cell;
        if R::DROPS && C::TRACED {
            for (extra, pair) in self.extra.iter_mut().zip(pairs) {
                *extra = lanes.min(*extra, pair - drop);
            }
        } else if R::DROPS {
            self.extra[0] = min_extra(lanes, self.extra[0], pairs, drop);
        }
        for (c, pair) in pairs.into_iter().enumerate() {
            cell = next_cell::<L, C, R>(lanes, [diagonal, self.up[c], cell], pair, [drop, self.track_drops[c]]);
            diagonal = self.up[c];
            self.up[c] = cell;
        }
        *left = cell;
    }
}

/// Whether this level and CPU are faster if every second column takes its square roots without the divider.
#[inline(always)]
pub fn refines_roots<L: Lanes, R: Rules>() -> bool {
    L::HAS_REFINED_SQRT && R::ROOTS && has_slow_divider()
}

/// The cost of pairing two points in a pass's `column`, from their squared distance.
#[inline(always)]
pub fn pair_cost<L: Lanes>(
    lanes: L,
    rules: impl Rules,
    squared: L::Floats,
    in_squares: bool,
    refined_roots: bool,
    column: usize,
) -> L::Floats {
    if in_squares {
        squared
    } else if refined_roots && column % 2 == 1 {
        lanes.refined_sqrt(squared)
    } else {
        rules.pair_cost(lanes, squared)
    }
}

/// Updates the minimum over all columns of [`Pass::extra`] with one more query point.
#[inline(always)]
pub fn min_extra<L: Lanes>(
    lanes: L,
    extra: L::Floats,
    [a, b, c, d]: [L::Floats; PASS],
    query_drop: L::Floats,
) -> L::Floats {
    lanes.min(extra, lanes.min(lanes.min(a, b), lanes.min(c, d)) - query_drop)
}

/// The recurrence.
#[inline(always)]
pub fn next_cell<L: Lanes, C: TableCell<L>, R: Rules>(
    lanes: L,
    [diagonal, up, left]: [C; 3],
    pair: L::Floats,
    [query_drop, track_drop]: [L::Floats; 2],
) -> C {
    if R::DROPS {
        let paired_or_down = diagonal.extend::<R>(lanes, pair).min(lanes, up.extend::<R>(lanes, query_drop));
        paired_or_down.min(lanes, left.extend::<R>(lanes, track_drop))
    } else {
        diagonal.min(lanes, up).min(lanes, left).extend::<R>(lanes, pair)
    }
}
