"""One trajectory against another.

Each is an (n, 2) array, or a DataFrame or a file of one trajectory. If the second is an array, `coordinates` must say
"degrees" or "planar".
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Unpack

from . import _frames, _native
from ._calls import Call
from ._inputs import prepare
from ._options import Aligning, Distance, Matching, Overlapping

if TYPE_CHECKING:
    import pandas as pd

    from ._inputs import Data


class Match(NamedTuple):
    """The stretch `track[start:end]`, and its distance from the query."""

    start: int
    end: int
    distance: float


class Overlap(NamedTuple):
    """A DTSM score, and the stretches `a[a_start:a_end]` and `b[b_start:b_end]`. A score of 0 has none."""

    score: int
    a_start: int | None
    a_end: int | None
    b_start: int | None
    b_end: int | None


def distance(query: Data, track: Data, **options: Unpack[Distance]) -> float:
    """The distance between all of `query` and all of `track`."""
    return _native.distance(Call(options), prepare(query), prepare(track))


def best_match(query: Data, track: Data, **options: Unpack[Matching]) -> Match:
    """The stretch of `track` that is nearest to all of `query`."""
    found = _native.best_match(Call(options), prepare(query), prepare(track))
    if found is None:
        raise ValueError("the options ruled the track out; leave out within and method")
    return Match(*found)


def align(query: Data, track: Data, **options: Unpack[Aligning]) -> pd.DataFrame:
    """The points that `best_match` pairs, or `distance` with `whole=True`: `query_point`, `point` and `cost`."""
    return _frames.pairs(_frames.arrays(_native.align(Call(options), prepare(query), prepare(track))))


def dtsm(a: Data, b: Data, **options: Unpack[Overlapping]) -> Overlap:
    """The paper's similarity of two trajectories, and the stretches that they share."""
    score, ends = _native.dtsm(Call(options), prepare(a), prepare(b))
    return Overlap(score, *ends)
