//! The reasons for a near miss.

use crate::choices::named_choices;

/// Why a trajectory that followed much of a route did not pass it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It went farther from the route than the tolerance.
    LeftTheRoad,
    /// It went back along the route.
    TurnedBack,
    /// It moved on during a long gap in its fixes.
    Gap,
    /// It stood still for too long.
    Stop,
    /// It came onto the route after the start.
    JoinedLate,
    /// Its recording ends before the finish.
    EndedEarly,
}

named_choices!(Reason, "reason", {
    LeftTheRoad = "left the road",
    TurnedBack = "turned back",
    Gap = "gap",
    Stop = "stop",
    JoinedLate = "joined late",
    EndedEarly = "ended early",
});
