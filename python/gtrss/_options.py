"""The types of the options. Their meanings, defaults and checks are the library's."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Literal, TypedDict

Path = str | os.PathLike[str]
Coordinates = Literal["degrees", "planar"]


class Reading(TypedDict, total=False):
    coordinates: Coordinates | None
    crs: Any
    polyline_precision: Literal[5, 6]
    columns: str | Mapping[str, str | None] | Sequence[str | None] | None
    encoding: str
    delimiter: str
    decimal_mark: Literal["point", "comma"]
    time_format: str
    strict: bool


class Compute(TypedDict, total=False):
    backend: Literal["auto", "scalar", "simd", "simd:portable", "simd:avx2", "simd:avx512", "gpu"]
    adapter: str | int
    gpu_shape: str
    threads: int | None


class Graph(TypedDict, total=False):
    neighbors: int
    delta: float
    alpha: float
    candidates: int
    entry_grid: int
    entry_links: int
    seed: int


class Subset(TypedDict, total=False):
    direction: Literal["forward", "backward", "both"]
    from_: str | float | date | None
    to: str | float | date | None
    ids: Path | Iterable[object] | None


class Distance(Reading, total=False):
    metric: Literal["dtw", "edr", "erp", "frechet"]
    epsilon: float
    gap_point: tuple[float, float] | None
    resample: float | None


class Aligning(Distance, total=False):
    whole: bool


class AligningHits(Aligning, total=False):
    query_range: tuple[int | None, int | None] | None
    from_: str | float | date | None
    to: str | float | date | None


class Comparing(Distance, Compute, total=False):
    pass


class Matching(Comparing, total=False):
    scorer: Literal["cma", "exacts", "pss", "pos", "pos-d", "rls", "rls-skip"]
    model: Path | Sequence[Path]


class Searching(Matching, Graph, Subset, total=False):
    whole: bool
    within: float | None
    method: Literal["exact", "scan", "graph", "grid", "osf", "lbf", "rsse", "t3s", "tmn"]
    beam: int
    cell: float
    radius: float


class Passing(Reading, Subset, total=False):
    tolerance: float | None
    near_misses: bool
    max_gap: str | timedelta | None
    sort: Literal["time", "duration"]
    threads: int | None


class Indexing(Reading, Compute, Graph, total=False):
    resample: float | None
    split_gap: str | timedelta | None
    graph: bool


class Overlapping(Reading, Compute, total=False):
    alpha: float
