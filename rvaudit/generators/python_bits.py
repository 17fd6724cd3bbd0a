"""A NumPy bit generator whose draws come from Python functions, at about a microsecond each."""

import ctypes
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from rvaudit.generators.bit_generator import Callbacks, attach


class PythonBitGenerator(np.random.BitGenerator):
    """`word(bits)` gives an integer of that many bits, and `double()` a uniform.

    C cannot pass an exception on. So the first one is kept in `error`, and stand-in values let
    NumPy's loop end; whoever owns the generator must call `raise_any_error`.
    """

    def __init__(self, double: Callable[[], float], word: Callable[[int], int]) -> None:
        super().__init__(0)
        self.error: BaseException | None = None
        spare = random.Random(0)
        wide = self._callback(ctypes.c_uint64, word, spare.getrandbits, 64)
        narrow = self._callback(ctypes.c_uint32, word, spare.getrandbits, 32)
        self._alive = (wide, narrow, self._callback(ctypes.c_double, double, spare.random), wide)
        addresses = (ctypes.cast(function, ctypes.c_void_p).value or 0 for function in self._alive)
        attach(self, 0, Callbacks(*addresses))

    def raise_any_error(self) -> None:
        if self.error is not None:
            raise self.error

    def _callback(
        self, kind: Any, source: Callable[..., Any], spare: Callable[..., Any], *arguments: int
    ) -> Any:
        def guarded(_state: int) -> Any:
            if self.error is None:
                try:
                    return source(*arguments)
                except BaseException as error:
                    self.error = error
            return spare(*arguments)

        return ctypes.CFUNCTYPE(kind, ctypes.c_void_p)(guarded)
