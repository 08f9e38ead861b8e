"""SciPy's k-d tree as a filter, measured beside the paper's methods: python examples/kd_tree.py out/kd-tree"""

import sys

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

import gtrss


class NearestPoints:
    """Keeps the trajectories that own the points nearest to five points of the query. gtrss scores those."""

    settings = (10, 30, 100, 300)

    def fit(self, data: pd.DataFrame) -> None:
        self.tree = KDTree(data[["x", "y"]].to_numpy())
        self.owners = data["trajectory_id"].to_numpy()

    def query(self, points: NDArray[np.float64], k: int, nearest: int) -> set[str]:
        samples = points[np.linspace(0, len(points) - 1, 5, dtype=int)]
        _, rows = self.tree.query(samples, min(nearest, len(self.owners)))
        return set(self.owners[rows.ravel()])


if __name__ == "__main__":
    leaderboard = gtrss.reproduce(methods={"k-d tree": NearestPoints()}, only="frontier", metric="dtw", out=sys.argv[1])
    print(leaderboard[["method", "qps_at_0.9", "qps_at_0.99", "qps_at_1", "build_seconds"]])
