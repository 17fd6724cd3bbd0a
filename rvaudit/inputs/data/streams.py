"""Bytes from a source that may not seek, and may give fewer than were asked for."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from rvaudit.errors import InputError
from rvaudit.inputs.data import limits


class Stream:
    def __init__(self, source: Any) -> None:
        self._source, self._ahead = source, bytearray()

    def peek(self, size: int) -> bytes:
        try:
            while len(self._ahead) < size and (more := self._source.read(size - len(self._ahead))):
                self._ahead += more
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                f"the gzip data is cut short or damaged ({error}). Write or copy it again."
            ) from None
        return bytes(self._ahead[:size])

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        del self._ahead[:size]
        return data

    @contextmanager
    def seekable_copy(self) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile() as copy:
            while data := self.read(2**20):
                copy.write(data)
            copy.seek(0)
            yield copy


def decompressed(stream: Stream) -> Stream:
    for _ in range(limits.GZIP_LAYERS + 1):
        if stream.peek(3) != b"\x1f\x8b\x08":
            return stream
        stream = Stream(gzip.GzipFile(fileobj=stream, mode="rb"))  # type: ignore[call-overload]
    raise InputError(f"it has more than {limits.GZIP_LAYERS} layers of gzip. Unpack it first.")
