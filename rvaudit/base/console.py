"""Printing that outlives its reader."""

import errno
import os
import sys
from typing import TextIO


def say(text: object) -> None:
    _print(text, sys.stdout)


def warn(text: object) -> None:
    _print(text, sys.stderr)


def flush() -> None:
    """Sends on what users' code printed, before a process forks or may be ended."""
    for stream in (sys.stdout, sys.stderr):
        _print("", stream, end="")


def _print(text: object, stream: TextIO, end: str = "\n") -> None:
    """After `rvaudit run | head`, the files must still be written and the exit status be right."""
    try:
        print(text, end=end, file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO):  # the second is a terminal that hung up
            raise
        # Python flushes the stream again at exit, and would change the status if that failed.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
