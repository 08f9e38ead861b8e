"""The quick way to a DataFrame gives what pandas's constructor does."""

import numpy as np
import pandas as pd
import pytest

from gtrss import _frames


def columns(rows):
    return {
        "id": np.array(["a", None, "c"], dtype=object)[:rows],
        "rank": np.arange(rows),
        "time": np.array(["2024-05-01T10:00", "NaT", "1969-01-01"], dtype="datetime64[us]")[:rows],
    }


@pytest.mark.parametrize("rows", [0, 1, 3])
def test_both_ways_give_one_frame(rows, monkeypatch):
    _frames._names.cache_clear()
    quick = _frames.frame(columns(rows))
    assert _frames._names.cache_info().misses == (not pd.__version__.startswith("2."))
    monkeypatch.setattr(pd, "__version__", "2.0.0")
    pd.testing.assert_frame_equal(quick, _frames.frame(columns(rows)), check_index_type=True)


def test_a_change_to_one_frame_does_not_reach_the_next():
    changed = _frames.frame(columns(3))
    changed.columns.name = "mine"
    changed.loc[0, "rank"] = 7
    pd.testing.assert_series_equal(changed["rank"], pd.Series([7, 1, 2], name="rank"))
    assert _frames.frame(columns(3)).columns.name is None
