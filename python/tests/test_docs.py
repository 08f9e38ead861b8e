"""The Python in the README and the docs runs as written, after the `gtrss` commands above it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/dask.md", "docs/own-method.md"])
def test_a_pages_snippets_run(page, command, tmp_path):
    text = (ROOT / page).read_text(encoding="utf-8")
    for line in re.findall(r"^gtrss ((?:generate|index) [^#\n]*)", text, re.MULTILINE):
        command(*line.split(), cwd=tmp_path, check=True)
    snippets = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert snippets
    for snippet in snippets:
        (tmp_path / "snippet.py").write_text(snippet, encoding="utf-8")
        ran = subprocess.run([sys.executable, "snippet.py"], cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == 0 and re.search("rank|Match|ms_per_query", ran.stdout), ran.stderr
