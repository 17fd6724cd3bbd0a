"""The values of a file, kept on disk once they are many."""

import math
import tempfile
import threading
import weakref
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.inputs.data.limits import Allowance
from rvaudit.targets.precision import Precision

BLOCK = 2**16


class Spool:
    """An array that grows at its end. It is read by seek: mapped pages would count as memory."""

    def __init__(self, width: int | None = None, allowance: Allowance | None = None) -> None:
        self._allowance = allowance
        self._file = tempfile.SpooledTemporaryFile(2**20)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._row = () if width is None else (width,)
        self.dtype: np.dtype[Any] = np.dtype(float)
        self._stored = self.dtype
        self.size = self._dropped = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), *self._row)

    def __len__(self) -> int:
        return self.size // math.prod(self._row)

    def __getitem__(self, rows: slice) -> Array:
        start, stop, step = rows.indices(len(self))
        if step != 1:
            raise IndexError("Stored draws are read in consecutive stretches.")
        width = math.prod(self._row)
        values = self._read(start * width, max(stop - start, 0) * width)
        return values.astype(self.dtype).reshape(-1, *self._row)

    def append(self, values: Array) -> None:
        if not self.size:
            self._stored = self.dtype = values.dtype.newbyteorder("=")
        if self._allowance:
            self._allowance.spool(values.size * self._stored.itemsize)
        self._file.seek(0, 2)
        self._file.write(values.astype(self._stored, copy=False).tobytes())
        self.size += values.size

    def drop_first(self, count: int) -> None:
        self._dropped += count
        self.size -= count

    def convert(self, dtype: Any) -> None:
        """Rewrite what is stored in another type of the same size."""
        for start in range(0, self.size, BLOCK):
            block = self._read(start, BLOCK).astype(dtype)
            self._file.seek((self._dropped + start) * block.itemsize)
            self._file.write(block.tobytes())
        self._stored = self.dtype = np.dtype(dtype)

    def _read(self, start: int, count: int) -> Array:
        with self._lock:
            self._file.seek((self._dropped + start) * self._stored.itemsize)
            return np.frombuffer(self._file.read(count * self._stored.itemsize), self._stored)


@dataclass
class Draws:
    """`precision` is None where the dtype says it all; `notes` say what was skipped or assumed."""

    values: Spool
    precision: Precision | None = None
    notes: list[str] = field(default_factory=list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.values.close()


def side_by_side(columns: list[Spool], width: int | None) -> Spool:
    """Columns of one length as one array, a draw a row."""
    if width is None:
        return columns[0]
    joined = Spool(width)
    rows = max(BLOCK // width, 256)
    for start in range(0, len(columns[0]), rows):
        joined.append(np.column_stack([column[start : start + rows] for column in columns]))
    return joined
