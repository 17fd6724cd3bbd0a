"""Libraries that only some formats need."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rvaudit.base.watchdog import Stopped
from rvaudit.errors import InputError


@contextmanager
def reading_with(module: str, extra: str, kind: str) -> Iterator[Any]:
    """The library, with its many errors for a damaged file turned into one."""
    try:
        library = importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"reading {kind} needs the extra rvaudit[{extra}]. Get it with: pip install {package}"
        ) from None
    try:
        yield library
    except (InputError, Stopped):
        raise
    except Exception as error:
        raise InputError(
            f"it is not a readable {kind} file ({error}). Save it again, or give its --format."
        ) from error
