"""How finely the draws' type, or a file's printed digits, can express a value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array, type_name

#: bfloat16 is a float32 without its last 16 bits.
_DROPPED = 16


@dataclass(frozen=True)
class Precision:
    """`decimals` and `digits` count the places and significant digits of printed values."""

    dtype: str = "float64"
    decimals: int | None = None
    digits: int | None = None

    @staticmethod
    def of(draws: Array) -> "Precision":
        return Precision(type_name(draws.dtype))

    @property
    def integer(self) -> bool:
        return self.dtype != "bfloat16" and np.dtype(self.dtype).kind in "iub"

    @property
    def printed(self) -> bool:
        return self.decimals is not None or self.digits is not None

    @property
    def float_type(self) -> str:
        """Integers are compared as float64; only their residues need every bit."""
        return self.dtype if self.dtype in ("bfloat16", "float16", "float32") else "float64"

    @property
    def container(self) -> str:
        """The NumPy type that holds the floats."""
        return self.float_type.replace("bfloat16", "float32")

    @property
    def largest(self) -> float:
        info = np.finfo(self.container)
        return float(info.max) / (2 - float(info.eps)) * (2 - self.epsilon)

    @property
    def epsilon(self) -> float:
        return float(np.finfo(self.container).eps) * self._coarsening

    def spacing(self, x: Any) -> Array:
        """One unit in the last place of the floating-point type, at x."""
        size = np.minimum(np.abs(x), self.largest / 2).astype(self.container)
        return np.asarray(np.spacing(size), float) * self._coarsening

    def rounded(self, x: Array) -> Array:
        """To the nearest value of the floating-point type, in its container."""
        held = np.asarray(x, self.container)
        if self.dtype != "bfloat16":
            return held
        bits: Array = held.view(np.uint32)
        bits = (bits + 0x7FFF + (bits >> _DROPPED & 1)) >> _DROPPED << _DROPPED
        return np.where(np.isnan(held), held, np.asarray(bits).view(np.float32))

    def step(self, x: Any) -> Array:
        """The distance between neighbouring values near x."""
        return np.maximum(self.spacing(x), self._unit(x))

    def blur(self, x: Any, extent: float) -> Array:
        """How far honest arithmetic in this type can misplace a value, beyond the last rounding.

        That is a few units in the last place of the law's own extent: adding a large location
        rounds once, and correctly. Subnormal numbers may be flushed or clamped.
        """
        info = np.finfo(self.container)
        size = np.minimum(np.abs(x), self.largest / 2)
        flush = float(info.smallest_subnormal if info.bits == 16 else 2 * info.tiny)
        blur = 2 * self.epsilon * np.minimum(size, extent) + flush
        return blur if info.bits < 64 else 2 * blur + np.spacing(size)

    def boundary(self, x: Array) -> tuple[Array, Array]:
        """Edges near x, and for each the exact value up to which draws round to at most it."""
        x = np.clip(x, -self.largest, self.largest)
        edges = self.rounded(x)
        cuts = edges.astype(float)
        if self.float_type != "float64":
            # Above a negative power of two, the step is that of the smaller numbers.
            size = np.where(cuts < 0, -cuts * (1 - self.epsilon / 2), cuts)
            cuts = cuts + self._step_above(size) / 2
        unit = self._unit(x)
        coarse = unit > 16 * np.spacing(np.minimum(np.abs(x), self.largest / 2))
        with np.errstate(all="ignore"):
            halfway = (np.floor(x / unit) + 0.5) * unit
        return np.where(coarse, halfway, edges), np.where(coarse, halfway, cuts)

    @property
    def _coarsening(self) -> float:
        return 2.0**_DROPPED if self.dtype == "bfloat16" else 1.0

    def _step_above(self, size: Array) -> Array:
        """As `spacing`, but also among the very largest values."""
        return np.where(size > self.largest / 2, 2 * self.spacing(size), self.spacing(size))

    def _unit(self, x: Any) -> Array:
        unit = np.full(np.shape(x), float(self.integer))
        if self.decimals is not None:
            unit = np.maximum(unit, 10.0**-self.decimals)
        if self.digits is not None:
            exponent = np.floor(np.log10(np.clip(np.abs(x), 1e-290, 1e308)))
            unit = np.maximum(unit, 10.0 ** (exponent - self.digits + 1))
        return unit

    def __str__(self) -> str:
        if self.digits is not None:
            return f"{self.digits} printed digits"
        return self.dtype if self.decimals is None else f"{self.decimals} printed decimals"
