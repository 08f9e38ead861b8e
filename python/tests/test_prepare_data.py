"""`scripts/prepare_data.py`, on invented files in the layouts of the three downloads."""

import io
import json
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pandas as pd

SCRIPT = Path(__file__).parents[2] / "scripts" / "prepare_data.py"


def run(name, source, out):
    return subprocess.run([sys.executable, SCRIPT, name, source, "--out", out], capture_output=True, text=True)


def prepared(name, source, out):
    ran = run(name, source, out)
    assert ran.returncode == 0 and "prepared otherwise" in ran.stderr, ran.stderr
    data, queries = (pd.read_csv(out / (name + ending)) for ending in (".csv.gz", "-queries.csv"))
    assert list(data) == list(queries) == ["trajectory_id", "t", "lon", "lat"]
    assert queries.groupby("trajectory_id").size().between(30, 89).all()
    assert not set(queries.trajectory_id) & set(data.trajectory_id)
    return data, queries


def test_porto_loses_its_strays_and_its_empty_and_incomplete_trips(tmp_path):
    line = [[-8.6 + step / 1000, 41.1] for step in range(40)]
    line[20] = [-7.0, 41.1]
    rows = [(number, 1000, False, json.dumps(line)) for number in range(20)]
    rows += [(20, 1000, False, "[]"), (21, 1000, True, json.dumps(line))]
    with zipfile.ZipFile(tmp_path / "train.csv.zip", "w") as archive:
        table = pd.DataFrame(rows, columns=["TRIP_ID", "TIMESTAMP", "MISSING_DATA", "POLYLINE"])
        archive.writestr("train.csv", table.to_csv(index=False))
    data, queries = prepared("porto", tmp_path / "train.csv.zip", tmp_path)
    assert (data.trajectory_id.nunique(), queries.trajectory_id.nunique()) == (18, 2)
    assert list(data.t[:39]) == [1000 + 15 * step for step in range(40) if step != 20]
    assert "overwritten" in run("porto", tmp_path / "train.csv.zip", tmp_path).stderr


def test_chicago_is_converted_from_utm_and_a_bad_line_is_named(tmp_path):
    for trip in range(3):
        # The zone's central meridian is 87° west.
        (tmp_path / f"trip_{trip}.txt").write_text("".join(f"500000 {4636000 + 20 * t} {t}.0\n" for t in range(50)))
    data, _ = prepared("chicago", tmp_path, tmp_path / "out")
    assert len(data) == 100 and (data.lon == -87).all() and data.lat.between(41.87, 41.89).all()
    (tmp_path / "trip_9.txt").write_text("1 2 3\n1 2\n")
    assert "trip_9:2: this is not 'x y time'" in run("chicago", tmp_path, tmp_path / "again").stderr


def test_a_cabs_log_is_put_in_order_and_cut_to_the_papers_lengths(tmp_path):
    times = [60 * step + 9000 * (step >= 1000) for step in range(2000)]
    log = "".join(f"37.7 {-122.4 + step / 1e4} 0 {times[step]}\n" for step in reversed(range(2000))).encode()
    with tarfile.open(tmp_path / "cabs.tar.gz", "w:gz") as archive:
        for name, text in [("cabs/new_abc.txt", log), ("cabs/_cabs.txt", b"<cab/>")]:
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text))
    data, _ = prepared("san-francisco", tmp_path / "cabs.tar.gz", tmp_path)
    pieces = data.groupby("trajectory_id")
    assert len(pieces) >= 5 and pieces.size().between(90, 300).all()
    assert set(pieces.t.diff().dropna()) == {60} and (data.lat == 37.7).all()
