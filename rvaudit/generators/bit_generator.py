"""A NumPy bit generator whose draws come from compiled callbacks over an array of words."""

import ctypes
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from rvaudit.errors import InputError


class Callbacks(NamedTuple):
    """Addresses of C functions that take a pointer to the memory, in `bitgen_t`'s order."""

    next_uint64: int
    next_uint32: int
    next_double: int
    next_raw: int


class _BitgenStruct(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in ("state", *Callbacks._fields)]


_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def attach(bit_generator: np.random.BitGenerator, state: int, callbacks: Callbacks) -> None:
    """Points the `bitgen_t` behind a bit generator's capsule at `state` and `callbacks`."""
    struct = _BitgenStruct.from_address(_capsule_pointer(bit_generator.capsule, b"BitGenerator"))
    struct.state = state
    for field, address in callbacks._asdict().items():
        setattr(struct, field, address)


def make_seedable(bit_generator: np.random.BitGenerator, make: Callable[[Any], Any]) -> None:
    """Gives it a class of its own, so that `type(bit_generator)(seed)` calls `make`.

    That is how SciPy makes child generators.
    """

    def new(_: type, seed: Any = None) -> Any:
        mixed = isinstance(seed, np.random.SeedSequence)
        return make(seed if mixed else np.random.SeedSequence(seed))

    base = type(bit_generator)
    bit_generator.__class__ = type(base.__name__, (base,), {"__new__": new})


class CompiledBitGenerator(np.random.BitGenerator):
    """Fills NumPy's `bitgen_t` with callbacks, so that every NumPy method runs on them.

    Parameters
    ----------
    name
        Identifies the source in `state`.
    callbacks
        A module-level function that gives the addresses and keeps their code alive. Addresses
        differ between processes, so the function is what gets pickled.
    memory
        The uint64 words that the callbacks work on. They are copied. Doubles go in as
        ``values.view(np.uint64)``.
    registers
        How many leading words change as it runs. These make up `state`.
    seed
        The sequence that `spawn` derives children from.
    make_child
        Builds a child from its sequence. None for a source that cannot spawn.
    """

    def __init__(
        self,
        name: str,
        callbacks: Callable[[], Callbacks],
        memory: np.ndarray,
        registers: int,
        seed: Any = 0,
        make_child: Callable[[np.random.SeedSequence], Any] | None = None,
    ) -> None:
        super().__init__(seed)
        self._name = name
        self._callbacks = callbacks
        self._make_child = make_child
        # NumPy copies the pointer, so this array is only ever changed in place.
        self._memory = np.array(memory, dtype=np.uint64)
        self._registers = self._memory[:registers]
        attach(self, self._memory.ctypes.data, callbacks())
        if make_child:
            make_seedable(self, make_child)

    @property
    def state(self) -> Mapping[str, Any]:
        with self.lock:
            return {"bit_generator": self._name, "state": {"registers": self._registers.tolist()}}

    @state.setter
    def state(self, value: Mapping[str, Any]) -> None:
        try:
            registers = np.array(value["state"]["registers"], dtype=np.uint64)
            fits = value["bit_generator"] == self._name and registers.shape == self._registers.shape
        except (KeyError, TypeError, ValueError, OverflowError):
            fits = False
        if not fits:
            raise InputError(f"state={value!r} does not fit. Give a state read from {self._name}.")
        with self.lock:
            self._registers[:] = registers

    def spawn(self, n_children: int) -> list[Self]:
        if self._make_child is None:
            raise InputError(f"{self._name} cannot spawn. Draw from the generator itself.")
        seed: Any = self.seed_seq
        return [self._make_child(child) for child in seed.spawn(n_children)]

    def __reduce__(self) -> Any:
        layout = (self._name, self._callbacks, self._memory.copy(), len(self._registers))
        return CompiledBitGenerator, (*layout, self.seed_seq, self._make_child)

    def __repr__(self) -> str:
        return f"<bit generator {self._name}>"
