"""The types of the options. Their meanings, defaults and checks are the library's."""

import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Literal, TypedDict

Path = str | os.PathLike[str]
Coordinates = Literal["degrees", "planar"]


class Reading(TypedDict, total=False):
    coordinates: Coordinates | None
    columns: str | Mapping[str, str | None] | Sequence[str | None] | None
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


class Distance(Reading, total=False):
    metric: Literal["dtw", "edr", "erp"]
    epsilon: float
    gap_point: tuple[float, float] | None


class Matching(Distance, Compute, total=False):
    scorer: Literal["cma", "exacts", "pss", "pos", "rls", "rls-skip"]
    model: Path | Sequence[Path]


class Searching(Matching, Graph, total=False):
    within: float | None
    method: Literal["exact", "scan", "graph", "grid", "osf", "lbf", "rsse", "t3s", "tmn"]
    beam: int
    cell: float
    radius: float


class Indexing(Reading, Compute, Graph, total=False):
    split_gap: str | timedelta | None
    graph: bool


class Overlapping(Reading, Compute, total=False):
    alpha: float
