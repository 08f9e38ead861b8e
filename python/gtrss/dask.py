"""Searches shards on a Dask cluster. It needs `pip install gtrss[dask]`, here and on the workers.

An opened shard is a task's result. So Dask itself keeps it on a worker, sends searches to it, and opens it again
elsewhere if that worker is lost.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from . import _native
from ._calls import Call
from ._index import arrays, hits
from ._inputs import prepare
from ._options import Coordinates, Indexing, Path, Searching

try:
    import distributed
except ImportError as error:
    raise ImportError("gtrss.dask needs Dask; install gtrss with its extra, as gtrss[dask]") from error

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

    from ._inputs import Data

__all__ = ["release", "search", "shard"]

# The attribute of a client that holds the futures of its opened shards, which so last as long as it does.
_KEPT = "_gtrss_shards"


def shard(data: Data, folder: Path, shards: int, *, progress: bool | None = None, **options: Unpack[Indexing]) -> None:
    """Writes `data` into `folder` as so many shards, as `gtrss index --shards` does.

    `data` is a Dask DataFrame, or anything that `Index` takes. Partitions are computed one at a time and pass through
    this process, so a trajectory may lie in several.
    """
    if shards < 1:
        raise ValueError(f"shards is {shards}; give 1 or more")
    with Call(options, progress) as call:
        _native.shard(call, prepare(data), folder, shards)


def search(
    client: Any,
    shards: Path | Sequence[Path],
    queries: Data,
    k: int | None = None,
    *,
    progress: bool | None = None,
    **options: Unpack[Searching],
) -> pd.DataFrame:
    """As `Index.search`, over a folder of shards or a list of all its files. Every worker must see them at that path.

    With the methods `exact` and `scan` the answer is that of one machine. If any shard is missing or cannot be read,
    this raises an exception: there is no partial answer. `threads` is for each task, and defaults to its worker's.
    """
    paths, opened, coordinates = _open(client, shards)
    with Call({"k": k, **options}, progress) as call:
        routes, coordinates = _native.read_queries(call, prepare(queries), coordinates)
        positions = {name: np.array(points) for name, points in routes}
        # As a task's result it is sent once, and can be made again.
        request = _Request(positions, {"k": k, **options, "coordinates": coordinates})
        sent = client.submit(_Request.itself, request, pure=False)
        parts = [client.submit(_search_shard, one, sent, pure=False) for one in opened]
        try:
            for done, part in enumerate(distributed.as_completed(parts), 1):  # type: ignore[no-untyped-call]
                if part.status == "error":
                    part.result()
                call.show("searching shards", done, len(parts))
            answers: list[_Answer] = client.gather(parts)
        except BaseException:
            client.cancel(parts)
            release(client)
            raise
        # A shard that was opened again may have been replaced meanwhile.
        _native.check_shards([(path, answer.tag) for path, answer in zip(paths, answers, strict=True)])
        for text in dict.fromkeys(text for answer in answers for text in answer.warnings):
            call.warn(text)
    return _merge(answers, list(positions))


def release(client: Any) -> None:
    """Frees the memory of the shards that searches have left open on the workers."""
    vars(client).pop(_KEPT, None)


class _Shard:
    """An opened shard. It travels as its path, and its size tells Dask to bring the work to it."""

    def __init__(self, path: str) -> None:
        self.path, self.size = path, os.path.getsize(path)
        self.index = _native.Index.open(Call({}), path)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shard, (self.path,)

    def __sizeof__(self) -> int:
        return self.size

    def about(self) -> tuple[Any, ...]:
        return self.index.about()


@dataclass
class _Request:
    queries: dict[str, Any]
    options: dict[str, Any]

    def itself(self) -> _Request:
        return self


@dataclass
class _Answer:
    columns: dict[str, NDArray[Any]]
    k: int
    tag: tuple[int, int, int] | None
    warnings: list[str]


def _list(paths: tuple[str, ...]) -> list[tuple[str, int, int]]:
    """Each file, with what would show that it has changed."""
    files = [file for path in paths for file in (_native.list_shards(path) if os.path.isdir(path) else [path])]
    return [(file, os.stat(file).st_mtime_ns, os.stat(file).st_size) for file in files]


def _open(client: Any, shards: Path | Sequence[Path]) -> tuple[list[str], list[Any], Coordinates]:
    """The paths of one whole set in its order, the future of each opened shard, and their coordinates."""
    given = tuple(map(os.path.abspath, [shards] if isinstance(shards, str | os.PathLike) else shards))
    files = client.submit(_list, given, pure=False).result()
    kept = vars(client).setdefault(_KEPT, {})
    if given not in kept or kept[given][0] != files:
        kept.pop(given, None)
        paths = [path for path, *_ in files]
        opened = client.map(_Shard, paths, pure=False)
        abouts = client.gather(client.map(_Shard.about, opened, pure=False))
        order = sorted(range(len(paths)), key=lambda place: abouts[place][3] or ())
        _native.check_shards([(paths[place], abouts[place][3]) for place in order])
        kept[given] = files, ([paths[place] for place in order], [opened[place] for place in order], abouts[0][2])
    found: tuple[list[str], list[Any], Coordinates] = kept[given][1]
    return found


def _search_shard(shard: _Shard, request: _Request) -> _Answer:
    threads = request.options.get("threads") or distributed.get_worker().state.nthreads
    call = Call({**request.options, "threads": threads})
    warnings: list[str] = []
    call.warn = warnings.append  # type: ignore[method-assign, assignment]
    columns, k = shard.index.search(call, prepare(request.queries))
    return _Answer(arrays(columns), k, shard.about()[3], warnings)


def _merge(answers: list[_Answer], query_ids: list[str]) -> pd.DataFrame:
    """The sort is stable, so ties stay in the order of the shards, which is the data's."""
    rows = hits({name: np.concatenate([one.columns[name] for one in answers]) for name in answers[0].columns})
    places = rows["query_id"].map({name: place for place, name in enumerate(query_ids)})
    rows = rows.iloc[np.lexsort((rows["distance"].to_numpy(), places.to_numpy()))]
    rows = rows.assign(rank=rows.groupby("query_id", sort=False).cumcount() + 1)
    return rows[rows["rank"] <= min(answers[0].k, len(rows))].reset_index(drop=True)
