"""Draws that arrive on a pipe, which may never end."""

import io
import os
import select
from typing import Any

import numpy as np

from rvaudit.base.watchdog import Stopped

_NAMED_FORMATS = (None, "text", "json", "npy", "parquet", "xlsx")
#: Room for a title and a header before the draws.
_SPARE_LINES = 64


class Pipe(io.RawIOBase):
    """Reads until `wanted` values have surely come, and gives up on a silence of `timeout`."""

    def __init__(
        self,
        descriptor: int,
        wanted: int | None,
        data_format: str | None,
        timeout: float | None = None,
    ) -> None:
        self.descriptor, self.timeout = descriptor, timeout
        self.bytes_left = self.separators_left = np.inf
        self.cut_short = False
        self.started = False
        if wanted and data_format in (None, "text"):
            self.separators_left = wanted + _SPARE_LINES
        elif wanted and data_format not in _NAMED_FORMATS:
            self.bytes_left = wanted * raw_size(data_format)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self.cut_short:
            return 0
        if self.timeout and not select.select([self.descriptor], [], [], self.timeout)[0]:
            raise Stopped(f"it hung: no output within the timeout of {self.timeout:g} s")
        data = os.read(self.descriptor, int(min(len(buffer), self.bytes_left)))
        if not self.started and (b"\0" in data[:256] or data[:1] in b"[{\x93\x1f"):
            self.separators_left = np.inf  # not plain text, so it cannot be cut at a line's end
        self.started = True
        self.bytes_left -= len(data)
        data = self._up_to_the_last_line(data)
        self.cut_short |= self.bytes_left == 0
        buffer[: len(data)] = data
        return len(data)

    def _up_to_the_last_line(self, data: bytes) -> bytes:
        if self.separators_left == np.inf:
            return data
        # A blank line holds no value, so only ends of lines that follow something are counted.
        self.separators_left -= data.count(b"\n") - data.replace(b"\r", b"").count(b"\n\n")
        if self.separators_left <= 0 and b"\n" in data:
            self.cut_short = True
            return data[: data.rindex(b"\n") + 1]
        return data


def raw_size(data_format: Any) -> int:
    try:
        return max(np.dtype(data_format).itemsize, 1)
    except (TypeError, ValueError, SyntaxError):
        return 1  # the reader refuses it, with the list of formats
