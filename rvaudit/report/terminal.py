"""The progress bar. It appears only on a terminal, and only on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the work done and the work in all."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stderr=False,
        redirect_stdout=False,
    ) as bar:
        # No refresh thread runs, since workers can be forked only from a single thread.
        task, paced = bar.add_task(label, total=None), _every(0.1)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=next(paced))


def _every(seconds: float) -> Iterator[bool]:
    """True at most once in this many seconds."""
    last = 0.0
    while True:
        due = time.monotonic() - last > seconds
        last = time.monotonic() if due else last
        yield due
