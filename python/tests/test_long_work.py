"""Long work leaves Python free, shows its progress, and can be interrupted."""

import signal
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
