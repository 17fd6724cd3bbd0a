"""Printing that outlives its reader."""

import os
import sys
from typing import TextIO


def say(text: object) -> None:
    _print(text, sys.stdout)


def warn(text: object) -> None:
    _print(text, sys.stderr)


def _print(text: object, stream: TextIO) -> None:
    """After `rvaudit run | head`, the files must still be written and the exit status be right."""
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        # Python flushes the stream again at exit, and would change the status if that failed.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
