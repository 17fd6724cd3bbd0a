"""Lets a worker tell its parent when a user's code is running, so that a hang can be timed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Set in a worker. Called with the generator at work when user code starts, and None when it ends.
listener: Callable[[str | None], None] | None = None
#: The generator that the draws under way come from; empty outside a draw.
generator = ""


class Stopped(Exception):
    """User code hung, crashed or exited. That fails its audit; it is not an error of usage."""

    def __init__(self, cause: str, generator: str = "") -> None:
        super().__init__(cause, generator)
        self.cause, self.generator = cause, generator


@contextmanager
def watching() -> Iterator[None]:
    if listener:
        listener(generator)
    try:
        yield
    finally:
        if listener:
            listener(None)
