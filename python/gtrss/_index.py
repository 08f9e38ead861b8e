"""Trajectories that are ready to be searched."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from . import _native
from ._calls import Call
from ._inputs import prepare
from ._options import Indexing, Path, Searching

if TYPE_CHECKING:
    import pandas as pd

    from ._inputs import Data


class Index:
    """Trajectories in memory, with the index that makes an exact search quick. Many threads may search it at once.

    `data` is any of:

    - a path, or a list of them: whatever the command reads, and what `save` wrote;
    - a DataFrame or a GeoDataFrame, whose columns are found by their names, as in a file;
    - a list or a dict of (n, 2) arrays. Then `coordinates` must say "degrees", for lon and lat, or "planar".

    The options are the flags of `gtrss index`. `progress` shows a bar on long work; the default is to do so in a
    terminal or a notebook. Rows that are left out cause a warning or, with `strict=True`, a `ValueError`.
    """

    def __init__(self, data: Data, *, progress: bool | None = None, **options: Unpack[Indexing]) -> None:
        # As in the command, what is said of the data's coordinates holds for the queries too.
        self._coordinates = options.get("coordinates")
        with Call(options, progress) as call:
            self._index = _native.Index(call, prepare(data))

    def search(
        self,
        queries: Data | None = None,
        k: int | None = None,
        *,
        query_id: object = None,
        query_range: tuple[int | None, int | None] | None = None,
        progress: bool | None = None,
        **options: Unpack[Searching],
    ) -> pd.DataFrame:
        """The `k` trajectories with the most similar stretch, for each query: 10, or with `within` all that are.

        `queries` takes every form that the data does, and also one (n, 2) array. Arrays are in the data's coordinates.
        In their place, `query_id` names a trajectory of the data, which is then left out of the answer.

        The options are the flags of `gtrss search`, and so are the columns: `query_id`, `rank`, `trajectory_id`,
        `start`, `end`, `distance`, `distance_per_point` and, if the data has times, `start_time` and `end_time`. Ids
        are text. A stretch is `points[start:end]`, in time order.
        """
        given = {"coordinates": self._coordinates, "k": k, "query_id": query_id, "query_range": query_range}
        with Call({**given, **options}, progress) as call:
            columns, _ = self._index.search(call, None if queries is None else prepare(queries))
        return hits(columns)

    def save(self, path: Path) -> None:
        """Stores the data and its index in one file, which `Index` and the command open."""
        self._index.save(Call({}), path)

    def __len__(self) -> int:
        """The number of trajectories."""
        return self._index.about()[0]

    def __repr__(self) -> str:
        trajectories, points, coordinates, _ = self._index.about()
        return f"<gtrss.Index of {trajectories:,} trajectories, {points:,} points, {coordinates}>"


def hits(columns: dict[str, list[Any]]) -> pd.DataFrame:
    """The library's rows, with each column's type even if there are none."""
    import pandas as pd

    def typed(name: str, values: list[Any]) -> Any:
        if name.endswith("_id"):
            return pd.Series(values, dtype=str)
        if any(isinstance(value, str) for value in values):
            return pd.to_datetime(values, utc=True, format="ISO8601")
        return pd.Series(values, dtype="int64" if name in ("rank", "start", "end") else "float64")

    return pd.DataFrame({name: typed(name, values) for name, values in columns.items()})
