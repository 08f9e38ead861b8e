import io
import subprocess
import sys

import pandas as pd
import pytest


def run(*words, **more):
    return subprocess.run([sys.executable, "-m", "gtrss", *map(str, words)], capture_output=True, text=True, **more)


@pytest.fixture(scope="session")
def command():
    return run


@pytest.fixture(scope="session")
def rows():
    """What the command prints, as the package types it."""

    def rows(*words):
        text = io.StringIO(run(*words, "--format", "csv", check=True).stdout)
        types = {"query_id": str, "trajectory_id": str, "distance": float, "distance_per_point": float}
        types |= dict.fromkeys(["length", "max_offset", "duration", "moving_time"], float)
        found = pd.read_csv(text, dtype=types)
        for name in found.columns[found.columns.str.endswith("_time")]:
            is_number = found[name].dtype.kind in "if"
            found[name] = found[name].astype(float) if is_number else pd.to_datetime(found[name], format="ISO8601")
        if "trajectory_id" in found:
            found["source_id"] = found.trajectory_id.str.replace(r"#\d+$", "", regex=True)
        return found

    return rows


@pytest.fixture(scope="session")
def city(tmp_path_factory):
    """A folder with `data.csv` and `queries.csv`, generated."""
    folder = tmp_path_factory.mktemp("city")
    run("generate", "--trajectories", 400, "--queries", 8, "--out", folder, check=True)
    return folder
