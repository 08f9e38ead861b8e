"""Given a route and many GPS trajectories, find the k that contain the most similar stretch, and where.

>>> import gtrss
>>> index = gtrss.Index({"north": [(0, 0), (0, 10)], "east": [(0, 0), (10, 0), (20, 0)]}, coordinates="planar")
>>> best = index.search([(10, 1), (20, 1)], k=1).iloc[0]
>>> print(best.trajectory_id, best.start, best.end, best.distance)
east 1 3 2.0

Every option is a flag of the `gtrss` command, with `_` for `-`, and has that flag's default.
"""

import importlib
from typing import TYPE_CHECKING

from . import _native
from ._experiments import evaluate, read_report, reproduce, sweep
from ._index import Index
from ._method import Method
from ._pairs import Match, Overlap, align, best_match, distance, dtsm
from ._pairwise import pairwise

__all__ = ["Index", "Match", "Overlap", "align", "best_match", "distance", "dtsm", "pairwise"]
__all__ += ["Method", "evaluate", "read_report", "reproduce", "sweep"]
__version__ = _native.VERSION


if TYPE_CHECKING:
    from . import dask as dask
else:

    def __getattr__(name: str) -> object:
        """`gtrss.dask` needs an extra, so it is imported when it is first used."""
        if name != "dask":
            raise AttributeError(f"module 'gtrss' has no attribute {name!r}")
        return importlib.import_module("gtrss.dask")
