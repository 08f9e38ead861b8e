"""`reproduce`, `sweep` and `evaluate`, with methods that are Python classes."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gtrss

pytestmark = pytest.mark.filterwarnings("ignore:other programs kept the machine busy")
EXAMPLE = Path(__file__).parents[2] / "examples" / "kd_tree.py"


def test_a_class_with_fit_and_query_is_swept_and_its_exception_is_its_failure(city):
    class Exact:
        def fit(self, data, metric):
            print("this is no reply")
            self.index, self.metric = gtrss.Index(data, coordinates="planar"), metric

        def query(self, points, k):
            return self.index.search(points, k, metric=self.metric, resample=0)

    class Broken(Exact):
        def query(self, points, k):
            raise KeyError("lost")

    data, queries = (pd.read_csv(city / name) for name in ("data.csv", "queries.csv"))
    with pytest.warns(UserWarning, match="broken failed.*KeyError: 'lost', in query at line"):
        rows = gtrss.sweep(
            data,
            queries,
            name="rides",
            methods={"@mine": Exact(), "broken": Broken},
            method="scan",
            metric="erp",
            k=[3],
        )
    assert rows.method.tolist() == ["scan", "@mine", "broken"] and set(rows.dataset) == {"rides"}
    assert rows.hr.tolist()[:2] == [1, 1] and rows.rr[1] == rows.rr_floor[1]
    assert rows.failure.notna().tolist() == [False, False, True] and np.isnan(rows.hr[2])


def test_the_example_filter_is_on_the_leaderboard(city, tmp_path):
    methods = {"k-d tree": runpy.run_path(str(EXAMPLE))["NearestPoints"]()}
    small = {"trajectories": 60, "neighbors": 8, "budget": 3e6, "no_learned": True, "metric": "dtw", "only": "frontier"}
    board = gtrss.reproduce(city / "data.csv", city / "queries.csv", methods=methods, out=tmp_path, **small)
    mine = board.set_index("method").loc["k-d tree"]
    assert mine.settings == 4 and mine["qps_at_0.9"] > 0 and mine.build_seconds > 0 and mine.peak_megabytes > 20
    frontier = gtrss.read_report(tmp_path)["frontier"].query("method == 'k-d tree'")
    assert frontier.setting.tolist() == ["10", "30", "100", "300"] and frontier.hr10.iloc[0] < frontier.hr10.iloc[-1]


def test_hits_are_evaluated_as_far_as_they_go(city):
    files = city / "data.csv", city / "queries.csv"
    hits = gtrss.Index(files[0]).search(files[1], k=10, metric="erp", gap_point=(-5, 7))
    assert gtrss.evaluate(*files, hits, metric="erp", gap_point=(-5, 7)).hr.item() == 1
    with pytest.warns(UserWarning, match="stop at rank 10"):
        assert gtrss.evaluate(*files, hits, k=20).hr.isna().item()


def test_bad_options_raise():
    with pytest.raises(TypeError, match="sweep has no option `nieghbors`"):
        gtrss.sweep(nieghbors=4)
    with pytest.raises(ValueError, match="`entry_grid` is 0"):
        gtrss.sweep(entry_grid=[4, 0])
    with pytest.raises(TypeError, match="has no fit"):
        gtrss.sweep(methods={"mine": object()})
