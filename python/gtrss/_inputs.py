"""Hands over users' data as plain buffers. What the columns mean, and which rows are bad, is for the library to say.

NumPy and pandas are imported when they are needed, so that the command starts without them.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

from ._source import KEYS, Source

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

    from ._options import Path

    Data: TypeAlias = Path | Sequence[Path] | pd.DataFrame | ArrayLike | Sequence[ArrayLike] | Mapping[Any, ArrayLike]

# "paths", "arrays" or "tables", and those.
Prepared = tuple[str, Iterable[Any]]
# An index that holds one of these is a time.
TIMES = ("datetime64", "datetime", "date", "timedelta64", "timedelta")


def prepare(data: Any, source: Source | None = None) -> Prepared:
    """`source` is told what the ids were."""
    import numpy as np
    import pandas as pd

    if isinstance(data, str | os.PathLike):
        return "paths", [data]
    if hasattr(data, "npartitions"):
        return "tables", (Table(part.compute(), source or Source()) for part in data.to_delayed())
    if isinstance(data, pd.DataFrame) or str(getattr(data, "dtype", "")) == "geometry":
        return "tables", [Table(data, source or Source())]
    if isinstance(data, Mapping | pd.Series):
        arrays = [(str(key), _positions(value, key)) for key, value in data.items()]
        texts = [key for key, _ in arrays]
        if len(set(texts)) < len(arrays):
            raise ValueError("two keys are the same as text; give each trajectory an id of its own")
        if source:
            source.note(KEYS, pd.Index(list(data.keys()), tupleize_cols=False), texts)
        return "arrays", arrays
    if (frame := _as_frame(data)) is not None:
        return prepare(frame, source)
    if hasattr(data, "geom_type"):
        return prepare(list(getattr(data, "geoms", [data])), source)
    if not isinstance(data, Iterable) or isinstance(data, bytes):
        raise TypeError(f"{type(data).__name__} holds no trajectories; give paths, a DataFrame, or (n, 2) arrays")
    items = data if isinstance(data, np.ndarray) else list(data)
    if len(items) and all(isinstance(item, str | os.PathLike) for item in items):
        return "paths", list(items)
    is_one_trajectory = len(items) and np.ndim(_coordinates(items[0])) < 2 and np.size(items[0]) > 0
    return prepare(dict(enumerate([items] if is_one_trajectory else items)), source)


def _as_frame(data: Any) -> Any:
    """Another library's table as a DataFrame, or `None` if it is no table."""
    import pandas as pd

    if hasattr(data, "to_point_gdf"):
        # This is movingpandas, whose ids are known whatever their column is called.
        points = data.to_point_gdf()
        name = data.get_traj_id_col()
        others = [] if name == "trajectory_id" else ["trajectory_id"]
        return points.drop(columns=others, errors="ignore").rename(columns={name: "trajectory_id"})
    if hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__"):
        try:
            import pyarrow
        except ImportError as error:
            raise ImportError("Arrow data needs PyArrow; install gtrss with its extra, as gtrss[arrow]") from error
        # The columns stay Arrow's own. NumPy's dtypes would make floats of integers that have a null among them.
        return pyarrow.table(data).to_pandas(types_mapper=pd.ArrowDtype)
    return data.to_pandas() if hasattr(data, "to_pandas") else None


def _coordinates(value: Any) -> Any:
    """A shapely line's positions, or a point's position. Anything else is left as it is."""
    kind = getattr(value, "geom_type", None)
    if kind is None:
        return value
    if kind not in ("LineString", "LinearRing", "Point"):
        raise TypeError(
            f"a {kind} is not one trajectory; give lines, or a GeoSeries, whose multi-lines are taken apart"
        )
    import shapely

    positions = shapely.get_coordinates(value)
    return positions[0] if kind == "Point" else positions


def _positions(value: Any, key: object) -> NDArray[Any]:
    import numpy as np

    value = [_coordinates(point) for point in value] if _holds_shapes(value) else _coordinates(value)
    if hasattr(value, "columns"):
        raise TypeError(f"trajectory {key!r} is a DataFrame; give one DataFrame of all, with a column of ids")
    array = np.asanyarray(value)
    if array.dtype.kind not in "iufO":
        raise TypeError(f"trajectory {key!r} holds {array.dtype}; give real numbers")
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise ValueError(f"trajectory {key!r} has the shape {array.shape}; give (n, 2), with a row for each point")
    return _buffer(np.ma.filled(array.astype(np.float64), np.nan))


def _holds_shapes(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and hasattr(value[0], "geom_type")


def _buffer(array: NDArray[Any]) -> NDArray[Any]:
    """Flat and aligned. An array that came over a network or from a mapped file may be neither."""
    import numpy as np

    return np.require(array, requirements=["C", "A"]).reshape(-1)


class Table:
    """A DataFrame, whose columns are converted as the library asks for them."""

    def __init__(self, data: Any, source: Source) -> None:
        import pandas as pd

        frame = data if isinstance(data, pd.DataFrame) else data.to_frame("geometry")
        self.names = [str(name) for name in frame.columns]
        self._columns = [frame.iloc[:, place] for place in range(len(self.names))]
        for level, name in enumerate(frame.index.names):
            values = frame.index.get_level_values(level)
            values = values.to_timestamp() if isinstance(values, pd.PeriodIndex) else values
            # The library takes a name like this for the time only if no column is one.
            name = "index_timestamp" if name is None and values.inferred_type in TIMES else name
            if name is not None and str(name) not in self.names:
                self.names.append(str(name))
                self._columns.append(pd.Series(values))
        self._source = source
        self.rows = len(frame)
        self.are_integers = [column.dtype.kind in "iu" for column in self._columns]
        self.geometry: tuple[int, str | None] | None = None
        shapes = [place for place, column in enumerate(self._columns) if str(column.dtype) == "geometry"]
        if shapes:
            active = str(getattr(frame, "active_geometry_name", None))
            place = next((place for place in shapes if self.names[place] == active), shapes[0])
            crs = source.crs = self._columns[place].array.crs
            self.geometry = place, None if crs is None else "degrees" if crs.is_geographic else "planar"

    def column(self, place: int, as_text: bool, first: int | None) -> tuple[str, NDArray[Any], list[str]]:
        """Its kind, its values or the `first` so many and, for text, what each value stands for."""
        import numpy as np
        import pandas as pd

        column = self._columns[place] if first is None else self._columns[place].iloc[:first]
        if str(column.dtype) == "geometry":
            import shapely

            shapes = np.asarray(column.array)
            if not as_text and (shapely.get_type_id(shapes) <= 0).all():
                return "points", _buffer(shapely.bounds(shapes)[:, :2]), []
            column = pd.Series(shapely.to_wkb(shapes, hex=True), dtype=object)
        elif column.dtype.kind == "m":
            column = column.dt.total_seconds()
        if not as_text and column.dtype.kind in "iuf":
            return "numbers", _buffer(column.to_numpy(np.float64, na_value=np.nan)), []
        if not as_text and column.dtype.kind == "M":
            moments = pd.DatetimeIndex(pd.to_datetime(column, utc=True)).tz_localize(None).to_numpy("datetime64[us]")
            return "dates", np.where(np.isnat(moments), np.nan, moments.view(np.int64) / 1e6), []
        try:
            codes, values = pd.factorize(column)
        except (TypeError, NotImplementedError):
            codes, values = pd.factorize(column.map(spell, na_action="ignore"))
        texts = [spell(value) for value in values.tolist()]
        if first is None:
            self._source.note(place, values, texts)
        return "text", codes.astype(np.int64), texts


def spell(value: Any) -> str:
    """As a file would have it."""
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, Iterable) and not isinstance(value, str):
        return json.dumps(value, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item))
    return str(value)
