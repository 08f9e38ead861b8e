//! The cells of the best-stretch table: a cost alone, or a cost and the column where its alignment starts.

use crate::kernel::lanes::{Lanes, inlined};
use crate::kernel::rule::Rules;

/// A track's best stretch, `start..end`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stretch {
    pub distance: f32,
    pub start: usize,
    pub end: usize,
}

pub trait TableCell<L: Lanes>: Copy {
    /// Whether the cell carries its start.
    const TRACED: bool;

    fn new(lanes: L, cost: L::Floats, start: usize) -> Self;
    fn cost(self) -> L::Floats;
    fn start(self) -> Option<L::Floats>;
    fn with_cost(self, cost: L::Floats) -> Self;
    /// The cheaper cell. A tie goes to the one that starts later, which makes the shorter stretch.
    fn min(self, lanes: L, other: Self) -> Self;

    /// The cell after one more step.
    #[inline(always)]
    fn extend<R: Rules>(self, lanes: L, step: L::Floats) -> Self {
        self.with_cost(R::extend(lanes, self.cost(), step))
    }
}

#[derive(Clone, Copy)]
pub struct Plain<L: Lanes>(L::Floats);

impl<L: Lanes> TableCell<L> for Plain<L> {
    const TRACED: bool = false;

    inlined! {
        fn new(_: L, cost: L::Floats, _: usize) -> Self { Self(cost) }
        fn cost(self) -> L::Floats { self.0 }
        fn start(self) -> Option<L::Floats> { None }
        fn with_cost(self, cost: L::Floats) -> Self { Self(cost) }
        fn min(self, lanes: L, other: Self) -> Self { Self(lanes.min_of_cells(self.0, other.0)) }
    }
}

#[derive(Clone, Copy)]
pub struct Traced<L: Lanes> {
    cost: L::Floats,
    start: L::Floats,
}

impl<L: Lanes> TableCell<L> for Traced<L> {
    const TRACED: bool = true;

    inlined! {
        fn new(lanes: L, cost: L::Floats, start: usize) -> Self { Self { cost, start: lanes.splat(start as f32) } }
        fn cost(self) -> L::Floats { self.cost }
        fn start(self) -> Option<L::Floats> { Some(self.start) }
        fn with_cost(self, cost: L::Floats) -> Self { Self { cost, ..self } }
        fn min(self, lanes: L, other: Self) -> Self {
            let unless_cheaper = lanes.if_less(other.cost, self.cost, other.start, lanes.max(self.start, other.start));
            let start = lanes.if_less(self.cost, other.cost, self.start, unless_cheaper);
            Self { cost: lanes.min(self.cost, other.cost), start }
        }
    }
}

/// The first of the cheapest cells offered, in each lane.
pub struct Best<L: Lanes> {
    pub cost: L::Floats,
    start: L::Floats,
    end: L::Floats,
}

impl<L: Lanes> Best<L> {
    #[inline(always)]
    pub fn new(lanes: L) -> Self {
        Self { cost: lanes.splat(f32::INFINITY), start: lanes.splat(0.0), end: lanes.splat(0.0) }
    }

    #[inline(always)]
    pub fn offer(&mut self, lanes: L, cell: impl TableCell<L>, end: usize) {
        if let Some(start) = cell.start() {
            self.start = lanes.if_less(cell.cost(), self.cost, start, self.start);
            self.end = lanes.if_less(cell.cost(), self.cost, lanes.splat(end as f32), self.end);
        }
        self.cost = lanes.min(self.cost, cell.cost());
    }

    #[inline(always)]
    pub fn stretches(self, lanes: L) -> impl Iterator<Item = Stretch> {
        let cost = lanes.store(self.cost);
        let start = lanes.store(self.start);
        let end = lanes.store(self.end);
        (0..L::WIDTH).map(move |i| Stretch { distance: cost[i], start: start[i] as usize, end: end[i] as usize })
    }
}
