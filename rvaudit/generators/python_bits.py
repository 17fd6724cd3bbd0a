"""A NumPy bit generator whose draws come from Python functions, at about a microsecond each."""

import ctypes
import functools
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from rvaudit.generators.bit_generator import Callbacks, attach, make_seedable


class PythonBitGenerator(np.random.BitGenerator):
    """`word(bits)` gives an integer of that many bits, and `double()` a uniform.

    C cannot pass an exception on. So the first one is kept in `errors`, and stand-in values let
    NumPy's loop end; whoever owns the generator must call `raise_any_error`. `make_child` builds
    a child from a sequence that was spawned from `seed`, and `make_copy` a generator that goes on
    from the same state.
    """

    def __init__(
        self,
        double: Callable[[], float],
        word: Callable[[int], int],
        seed: Any = 0,
        make_child: Callable[[np.random.SeedSequence], Any] | None = None,
        make_copy: Callable[[], Any] | None = None,
    ) -> None:
        super().__init__(seed)
        self.errors: list[BaseException] = []
        self._make_copy = make_copy
        spare = random.Random(0)
        wide = self._callback(ctypes.c_uint64, word, spare.getrandbits, 64)
        narrow = self._callback(ctypes.c_uint32, word, spare.getrandbits, 32)
        self._alive = (wide, narrow, self._callback(ctypes.c_double, double, spare.random), wide)
        addresses = (ctypes.cast(function, ctypes.c_void_p).value or 0 for function in self._alive)
        # The callbacks need no state, but numba crashes on a null pointer to it.
        attach(self, id(self), Callbacks(*addresses))
        if make_child:
            make_seedable(self, functools.partial(_child, make_child, self.errors))

    def __deepcopy__(self, memo: Any) -> Any:
        if self._make_copy is None:
            raise TypeError("this generator's state cannot be copied")
        return _child(self._make_copy, self.errors)

    @property
    def error(self) -> BaseException | None:
        return self.errors[0] if self.errors else None

    def raise_any_error(self) -> None:
        if self.error is not None:
            raise self.error

    def _callback(
        self, kind: Any, source: Callable[..., Any], spare: Callable[..., Any], *arguments: int
    ) -> Any:
        def guarded(_state: int) -> Any:
            if not self.errors:
                try:
                    return source(*arguments)
                except BaseException as error:
                    self.errors.append(error)
            return spare(*arguments)

        return ctypes.CFUNCTYPE(kind, ctypes.c_void_p)(guarded)


def _child(make: Callable[..., Any], errors: list[BaseException], *arguments: Any) -> Any:
    child = make(*arguments)
    child.errors = errors  # only the first generator is asked for them
    return child
