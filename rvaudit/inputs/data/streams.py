"""Bytes from a source that may not seek, may be compressed, and may give fewer than asked for."""

import importlib
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from rvaudit.base.watchdog import Stopped
from rvaudit.errors import InputError
from rvaudit.inputs.data import limits
from rvaudit.inputs.data.limits import Allowance

#: By the standard module that unpacks them.
_COMPRESSED = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bz2": re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
    "lzma": re.compile(rb"\xfd7zXZ\x00"),
}
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")


class Stream:
    def __init__(self, source: Any) -> None:
        self._source, self._ahead = source, bytearray()
        self.taken = 0

    def peek(self, size: int) -> bytes:
        while len(self._ahead) < size and (more := self._source.read(size - len(self._ahead))):
            self._ahead += more
            self.taken += len(more)
        return bytes(self._ahead[:size])

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        del self._ahead[:size]
        return data

    @contextmanager
    def seekable_copy(self, allowance: Allowance) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile() as copy:
            while data := self.read(2**20):
                allowance.spool(len(data))
                copy.write(data)
            copy.seek(0)
            yield copy


class _Unpacked:
    def __init__(self, module: str, packed: Stream, outermost: Stream, allowance: Allowance):
        try:
            self._file = importlib.import_module(module).open(packed)
        except ImportError:
            raise InputError(f"this Python lacks its {module} module. Unpack it first.") from None
        self._module, self._outermost, self._allowance = module, outermost, allowance
        self._given = 0

    def read(self, size: int) -> bytes:
        try:
            data: bytes = self._file.read(size)
        except (InputError, Stopped):
            raise
        except Exception as error:  # Each module has errors of its own.
            raise InputError(
                f"the {self._module} data is cut short or damaged ({error}). Write or copy it "
                "again."
            ) from None
        self._given += len(data)
        self._allowance.unpack(self._outermost.taken, self._given)
        return data


def decompressed(outermost: Stream, allowance: Allowance) -> Stream:
    stream = outermost
    for _ in range(limits.COMPRESSION_LAYERS + 1):
        head = stream.peek(10)
        module = next((name for name, start in _COMPRESSED.items() if start.match(head)), None)
        if module is None:
            return stream
        stream = Stream(_Unpacked(module, stream, outermost, allowance))
    raise InputError(
        f"it has more than {limits.COMPRESSION_LAYERS} layers of compression. Unpack it first."
    )
