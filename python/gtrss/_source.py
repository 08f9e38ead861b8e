"""What the user's own data had that the library holds only as text."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The keys of a dict, or the places of a list, stand in for a column with this number.
KEYS = -1


class Source:
    """It is told of each column that the library asks for as text, and then keeps the one that had the ids."""

    def __init__(self) -> None:
        self.crs: Any = None
        self._seen: dict[int, list[tuple[Any, list[str]]]] = {}
        self._ids: Any = None
        self._places: dict[str, int] = {}

    def note(self, column: int, values: Any, texts: list[str]) -> None:
        """`values` are a pandas Index of the column's distinct values, and `texts` their spellings."""
        self._seen.setdefault(column, []).append((values, texts))

    def keep_ids(self, column: int | None) -> None:
        parts = self._seen.get(KEYS if column is None else column, [])
        self._seen = {}
        if parts:
            first, *rest = (values for values, _ in parts)
            self._ids = first.append(rest)
            texts = (text.strip() for _, texts in parts for text in texts)
            self._places = {text: place for place, text in enumerate(texts)}

    def ids(self, texts: NDArray[Any], are_integers: bool) -> Any:
        """The ids that these texts stand for, in their own dtype."""
        import pandas as pd

        places = [self._places.get(text, -1) for text in texts]
        if self._ids is not None and -1 not in places:
            return pd.Series(self._ids.take(places))
        return whole_numbers(texts) if are_integers else texts


def whole_numbers(texts: NDArray[Any]) -> NDArray[Any]:
    """The texts as 64-bit integers, signed if they fit. If one is no number, they stay as they are."""
    import numpy as np

    try:
        numbers = [int(text) for text in texts]
        return np.array(numbers, dtype=np.int64 if max(numbers, default=0) < 2**63 else np.uint64)
    except (ValueError, OverflowError):
        return texts
