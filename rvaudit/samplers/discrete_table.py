"""A finite table of probabilities by inversion: the first state k with U < F(k).

States of probability zero are never drawn. A probability is honoured to the spacing of the
uniforms plus the rounding of the running sum, so states below about 1e-16 may never appear.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvaudit.errors import InputError
from rvaudit.samplers.base import InversionSampler

_SUM_TOLERANCE = 1e-7  # admits tables stored in single precision
_MOST_STATES_SHOWN = 8


class DiscreteTable(InversionSampler):
    """Finite table of probabilities by inversion.

    `values` are the states, in the order of `probabilities`; by default 0, 1, 2, ...

    Examples
    --------
    >>> import rvaudit
    >>> sampler = DiscreteTable([0.7, 0.2, 0.1], values=[1, 5, 10])
    >>> rvaudit.audit(sampler, n=10_000).verdict
    'pass'
    """

    def __init__(self, probabilities: ArrayLike, values: ArrayLike | None = None) -> None:
        self.probabilities = _validated(probabilities)
        self.values = np.arange(len(self.probabilities)) if values is None else np.array(values)
        if self.values.shape != self.probabilities.shape:
            raise InputError(
                f"values has shape {self.values.shape}. "
                f"Give one value for each of the {len(self.probabilities)} probabilities."
            )
        possible = self.probabilities > 0
        self._states = self.values[possible]
        # Without the final edge, a sum that rounds below 1 cannot send U past the last state.
        self._edges = np.cumsum(self.probabilities[possible])[:-1]

    @property
    def target(self) -> Any:
        from rvaudit.targets import Target

        return Target.from_pmf(self.probabilities, values=self.values)

    def _quantile(self, u: np.ndarray) -> np.ndarray:
        return self._states[np.searchsorted(self._edges, u, side="right")]

    def __repr__(self) -> str:
        if len(self.values) > _MOST_STATES_SHOWN:
            return f"DiscreteTable({len(self.values)} states)"
        shown = ", ".join(f"{p:g}" for p in self.probabilities)
        return f"DiscreteTable([{shown}], values={self.values.tolist()})"


def _validated(probabilities: ArrayLike) -> np.ndarray:
    try:
        table = np.array(probabilities, dtype=float)
        usable = table.ndim == 1 and bool(np.all((table >= 0) & np.isfinite(table)))
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise InputError(
            f"probabilities={probabilities!r:.200} cannot be used. "
            "Give a flat list of finite numbers, none negative."
        )
    total = math.fsum(table)
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"probabilities sum to {total!r}. Scale them to sum to 1.")
    return table / total
