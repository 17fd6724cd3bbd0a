"""Progress and the time left, on standard error: a bar on a terminal, else a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rvaudit.base.console import warn

Progress = Callable[[int, int], None]
#: Seconds before the first plain line, and between the later ones.
_FIRST_LINE, _LATER_LINES = 20, 60


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Gives a function to call with the work done and the work in all."""
    if not sys.stderr.isatty():
        yield _paced(
            lambda done, total, left: warn(f"{label}: {done / total:.0%}, {left}"),
            _FIRST_LINE,
            _LATER_LINES,
        )
        return
    from rich import console, progress

    columns = (
        progress.TextColumn(label),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
    )
    # No refresh thread runs, since workers can be forked only from a single thread.
    quiet: dict[str, Any] = {
        "auto_refresh": False,
        "redirect_stdout": False,
        "redirect_stderr": False,
    }
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, **quiet
    ) as bar:
        task = bar.add_task("", total=None)
        yield _paced(
            lambda done, total, left: bar.update(
                task, completed=done, total=total, description=left, refresh=True
            ),
            0,
            0.1,
        )


def _paced(show: Callable[[int, int, str], None], first: float, later: float) -> Progress:
    due = time.monotonic() + first
    start: list[tuple[float, int]] = []

    def update(done: int, total: int) -> None:
        nonlocal due
        now = time.monotonic()
        # The pace is taken from the first report on, which leaves out set-up and resumed work.
        start[:] = start or [(now, done)]
        began, before = start[0]
        if now >= due and done > before:
            due, left = now + later, (now - began) * (total - done) / (done - before)
            show(done, total, f"about {timedelta(seconds=round(left))} left")

    return update
