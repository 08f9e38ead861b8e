"""Every trajectory against every other."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

from . import _native
from ._calls import Call
from ._index import Index
from ._inputs import prepare
from ._options import Comparing

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ._inputs import Data


def pairwise(
    a: Data | Index, b: Data | Index | None = None, *, progress: bool | None = None, **options: Unpack[Comparing]
) -> NDArray[Any]:
    """The distance from all of each trajectory of `a` to all of each of `b`, which defaults to `a`.

    Trajectories are in the order in which their ids first appear, as in `Index.ids`. The matrix of one set is symmetric
    with a zero diagonal, so scikit-learn takes it with `metric="precomputed"`. There ERP's default gap point is the
    mean of all the points, which goes to the logger `gtrss`.
    """
    import numpy as np

    rows, columns = (None, a) if b is None else (a, b)
    if isinstance(rows, Index):
        raise TypeError("an Index cannot be the first of two sets; give it as the second, and transpose the matrix")
    with Call(options, progress) as call:
        prepared = columns._index if isinstance(columns, Index) else prepare(columns)
        return np.asarray(_native.pairwise(call, None if rows is None else prepare(rows), prepared))
