"""Compares searches of real data with answers that an independent f64 program gave: expected.py BINARY DATA_DIR."""

import csv
import io
import itertools
import subprocess
import sys
from collections import Counter
from pathlib import Path


def rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


def faults(binary: str, folder: Path, name: str, metric: str, flags: str) -> tuple[int, list[str]]:
    """How many answers were expected, and those that differ by more than 0.02% and a centimetre a query point."""
    queries = folder / f"{name}-queries.csv"
    points = Counter(row["trajectory_id"] for row in rows(queries.read_text()))
    command = [binary, "search", str(folder / f"{name}.csv.gz"), "--queries", str(queries), "--metric", metric]
    output = subprocess.run([*command, "--format", "csv", *flags.split()], check=True, capture_output=True, text=True)
    if "gpu" in flags and "backend: gpu:" not in output.stderr:
        return 0, [f"the GPU did not run it: {output.stderr}"]
    found = {(row["query_id"], row["rank"]): row for row in rows(output.stdout)}
    expected = [row for row in rows((folder / f"{name}-expected.csv").read_text()) if row["metric"] == metric]

    def agrees(want: dict[str, str]) -> bool:
        got, distance = found[want["query_id"], want["rank"]], float(want["distance"])
        slack = 0 if metric == "edr" else 2e-4 * distance + 0.01 * points[want["query_id"]]
        return got["trajectory_id"] == want["trajectory_id"] and abs(float(got["distance"]) - distance) <= slack

    return len(expected), [
        f"{want} but got {found[want['query_id'], want['rank']]}" for want in expected if not agrees(want)
    ]


def main(binary: str, folder: str) -> int:
    failed = False
    ways = ["--method exact", "--method scan --backend simd:portable", "--method scan --backend gpu"]
    for name, metric, flags in itertools.product(["chicago", "porto"], ["dtw", "edr", "erp"], ways):
        count, wrong = faults(binary, Path(folder), name, metric, flags)
        print(f"{name} {metric} {flags}: {count - len(wrong)} of {count} agree", *wrong[:3], sep="\n  ")
        failed |= bool(wrong) or count == 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2]))
