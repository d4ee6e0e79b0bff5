"""A progress bar on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

_T = TypeVar("_T")


def progress(items: Iterable[_T], total: int, label: str) -> Iterator[_T]:
    """Yield the items and show how far they are: a bar on a terminal, a line now and then in a log."""
    terminal = sys.stderr.isatty()
    shown, drawn = time.monotonic(), False
    for done, item in enumerate(items, 1):
        if time.monotonic() - shown > (0.1 if terminal else 5.0):
            shown, drawn = time.monotonic(), True
            bar = ("#" * (24 * done // max(total, 1))).ljust(24, ".")
            print(
                f"{label} [{bar}] {done}/{total}", end="\r" if terminal else "\n", file=sys.stderr, flush=True
            )
        yield item
    if terminal and drawn:
        print(" " * (len(label) + 45), end="\r", file=sys.stderr, flush=True)
