"""One call into the library: its options as the command's flags, and where its news goes."""

import logging
import os
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from typing import Any, Self

# Work that takes longer than this shows a bar.
PATIENCE_SECONDS = 1.0
# The flags that take no value.
SWITCHES = {"strict", "graph"}


def _words(name: str, value: Any) -> Iterator[str]:
    flag = "-k" if name == "k" else "--" + name.replace("_", "-")
    if value is None or name in SWITCHES:
        yield from [flag] if value else []
    elif isinstance(value, timedelta):
        yield f"{flag}={value.total_seconds():f}s"
    elif isinstance(value, os.PathLike):
        yield f"{flag}={os.fspath(value)}"
    elif isinstance(value, Mapping):
        yield f"{flag}=" + ",".join(f"{role}={'-' if column is None else column}" for role, column in value.items())
    elif isinstance(value, str) or not isinstance(value, Iterable):
        yield f"{flag}={value}"
    elif name == "model":
        yield from (word for path in value for word in _words(name, path))
    else:
        parts = ("" if part is None else str(part) for part in value)
        yield f"{flag}=" + (":" if name == "query_range" else ",").join(parts)


class Call:
    """The native code reads `words`, and calls the rest on the caller's own thread."""

    def __init__(self, options: Mapping[str, Any], progress: bool | None = False) -> None:
        self.words = [word for name, value in options.items() for word in _words(name, value)]
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._shows = is_watched if progress is None else progress
        self._started = time.monotonic()
        self._stage = ""
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def note(self, text: str) -> None:
        logging.getLogger("gtrss").info("%s", text)

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=3)

    def show(self, stage: str, done: int, total: int) -> None:
        if not self._shows or not total or time.monotonic() - self._started < PATIENCE_SECONDS:
            return
        if self._bar is None or (stage, total) != (self._stage, self._bar.total):
            from tqdm import tqdm

            self.__exit__()
            shape = "{l_bar}{bar}| {remaining} left"
            self._stage, self._bar = stage, tqdm(desc=stage, total=total, initial=done, leave=False, bar_format=shape)
        self._bar.update(done - self._bar.n)
