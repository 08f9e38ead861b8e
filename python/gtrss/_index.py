"""Trajectories that are ready to be searched."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, Unpack

from . import _native
from ._calls import Call
from ._inputs import prepare
from ._options import Indexing, Path, Searching

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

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

        The threads, filter, graph and GPU data that a search needed are kept for the next.
        """
        given = {"coordinates": self._coordinates, "k": k, "query_id": query_id, "query_range": query_range}
        with Call({**given, **options}, progress) as call:
            columns, _ = self._index.search(call, None if queries is None else prepare(queries))
        return hits(arrays(columns))

    def save(self, path: Path) -> None:
        """Stores the data and its index in one file, which `Index` and the command open."""
        self._index.save(Call({}), path)

    def __len__(self) -> int:
        """The number of trajectories."""
        return self._index.about()[0]

    def __repr__(self) -> str:
        trajectories, points, coordinates, _ = self._index.about()
        return f"<gtrss.Index of {trajectories:,} trajectories, {points:,} points, {coordinates}>"


def arrays(columns: _native.Columns) -> dict[str, NDArray[Any]]:
    """The library's columns, each as an array. Texts are objects."""
    import numpy as np

    return {
        name: np.array(values, dtype=object) if dtype == "text" else np.frombuffer(values, dtype)
        for name, (dtype, values) in columns.items()
    }


def hits(columns: dict[str, NDArray[Any]]) -> pd.DataFrame:
    """The columns as a DataFrame, with texts and dates of the types that this pandas would read from a file."""
    import pandas as pd

    text, date = _dtypes()

    def typed(values: NDArray[Any]) -> Any:
        if values.dtype.kind == "O":
            return pd.array(values, dtype=text)
        if values.dtype.kind == "M":
            return pd.array(values.astype(f"datetime64[{date.unit}]").view("int64"), dtype=date)
        return values

    return pd.DataFrame({name: typed(values) for name, values in columns.items()}, copy=False)


@functools.cache
def _dtypes() -> tuple[Any, Any]:
    import pandas as pd

    return pd.Series([""], dtype=str).dtype, pd.to_datetime(["2000-01-01T00:00:00Z"], utc=True, format="ISO8601").dtype
