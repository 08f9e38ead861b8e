"""Long work leaves Python free, shows its progress, can be interrupted, and survives a fork or a lack of memory."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gtrss
from gtrss import _calls

# Hours of work, if it were not interrupted.
ENDLESS = {"method": "scan", "scorer": "exacts", "threads": 1}


@pytest.fixture(scope="module")
def index():
    return gtrss.Index(np.random.default_rng(0).uniform(0, 1000, (20, 300, 2)), coordinates="planar")


@pytest.fixture
def ctrl_c_is_heard():
    """A shell starts a background job with SIGINT ignored, and Python then leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_is_heard")
def test_ctrl_c_ends_a_search_that_shows_progress_and_leaves_other_threads_free(index, capsys, monkeypatch):
    monkeypatch.setattr(_calls, "PATIENCE_SECONDS", 0)
    queries, shown = np.zeros((50_000, 30, 2)), threading.Event()
    show = _calls.Call.show
    monkeypatch.setattr(_calls.Call, "show", lambda *news: (show(*news), news[1] == "searching" and shown.set()))
    # This thread could not run if the search held the GIL.
    threading.Thread(target=lambda: shown.wait() and signal.raise_signal(signal.SIGINT), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        index.search(queries, progress=True, **ENDLESS)
    assert "searching:" in capsys.readouterr().err

    def is_idle():
        before = time.process_time()
        time.sleep(0.2)
        return time.process_time() - before < 0.01

    assert any(is_idle() for _ in range(100)), "the work went on"
    assert len(index.search(queries[0])) == 10


def test_threads_may_share_an_index(index):
    queries = np.random.default_rng(1).uniform(0, 1000, (8, 20, 2))
    with ThreadPoolExecutor(4) as pool:
        apart = [distance for hits in pool.map(index.search, queries) for distance in hits.distance]
    assert apart == list(index.search(queries).distance)


def run_script(script, folder):
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=folder, timeout=150)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout.split()


FORK = """
import os, signal, numpy as np, gtrss
lines = np.random.default_rng(0).uniform(0, 1000, (50, 20, 2))
index = gtrss.Index(lines, coordinates="planar")
def every_call():
    gtrss.Index(lines, coordinates="planar", graph=True).save("index.gtrss")
    gtrss.dtsm(lines[0], lines[1], coordinates="planar")
    hits = index.search(lines[:4], k=1)
    found = [hits, index.align(hits, lines), index.passes(lines[:4]), index.neighbors(1), gtrss.pairwise(index)]
    return map(len, found)
print(*every_call(), flush=True)
if (child := os.fork()) == 0:
    signal.alarm(30)
    print(*every_call(), flush=True)
    os._exit(0)
os.waitpid(child, 0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_forked_child_can_make_every_call_that_its_parent_has_made(tmp_path):
    assert run_script(FORK, tmp_path) == ["4", "80", "4", "50", "50"] * 2


OUTGROW = """
import resource, numpy as np, pandas as pd, gtrss
short = np.tile([[0.0, 0.0], [200.0, 0.0]], (20_000, 1, 1))
index = gtrss.Index(short, coordinates="planar")
long = gtrss.Index(np.zeros((1, 100_000, 2)), coordinates="planar")
hits = long.search([(0, 0)], whole=True).iloc[[0] * 5000]
index.search(short[0])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20),) * 2)
for call in [
    lambda: index.search(short, k=20_000),
    lambda: index.search(short[:150], k=20_000),
    lambda: index.search(short, within=1),
    lambda: index.neighbors(within=1, threads=2),
    lambda: index.passes(short, threads=2),
    lambda: long.points(hits),
    lambda: long.align(hits, [(0, 0)]),
]:
    try:
        print(len(call()))
    except MemoryError:
        print("MemoryError")
print(len(index.search(short[0])))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_results_that_outgrow_memory_raise_and_leave_the_index_usable(tmp_path):
    assert run_script(OUTGROW, tmp_path) == ["MemoryError"] * 7 + ["10"]
