"""A library's law of one number as a target, worked out from its `log_prob` alone.

The sampler is never asked, since it may hang or be wrong. That `log_prob` must add up to 1 is the
check on the sums instead.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from rvaudit.base.arrays import Array
from rvaudit.errors import InputError
from rvaudit.targets.base import REAL_LINE, Support, Target
from rvaudit.targets.categorical import Categorical, Names
from rvaudit.targets.functions import CdfTarget
from rvaudit.targets.libraries.law import LibraryLaw
from rvaudit.targets.log_density import USELESS_NOISE, LogDensityTarget, noisy
from rvaudit.targets.log_mass import LogMassTarget
from rvaudit.targets.tables import TableTarget

#: How far the total may be from 1: without remark, in a pass, and with any verdict on the law.
_EXACT, _NEAR, _USABLE = 1e-7, 1e-3, 0.02


def scalar_target(law: LibraryLaw) -> Target:
    if shape := law.batch_shape + law.event_shape:
        raise InputError(
            f"target={law.name} has draws of shape {shape}, but this needs a law of one number. "
            "Give one coordinate and its marginal law."
        )
    if (logits := law.logits) is not None:
        return Categorical(special.softmax(logits), Names(None, len(logits)), law.name)
    if base := law.discrete_base:
        return _moved(scalar_target(base), law)
    low, high = map(float, law.bounds)
    if low == high:
        return TableTarget(np.array([low]), np.ones(1), law.name)
    law.log_prob(np.clip([1.0], low, high))  # a log_prob that raises is an error, not a doubt
    try:
        if law.discrete:
            return _Masses(law, (low, high))
        density = _Density(law, (low, high))
    except InputError:
        return _unknown(law.name, (low, high))
    return _with_atom(density, law) or density


class _Finite:
    """A formula overflows far out, and at a pole. What that loses is missed in the total."""

    def __init__(self, log_prob: Callable[[Array], Array]) -> None:
        self.log_prob = log_prob

    def __call__(self, x: Array) -> Array:
        values = self.log_prob(np.atleast_1d(x)).reshape(np.shape(x))
        return np.where(np.isfinite(values), values, -np.inf)


class _Density(LogDensityTarget):
    most_panels = 2**15

    def __init__(self, law: LibraryLaw, support: Support) -> None:
        super().__init__(_Finite(law.log_prob), support, law.breaks, law.name)

    def _work_out(self) -> None:
        super()._work_out()
        _weigh(self)


class _Masses(LogMassTarget):
    def __init__(self, law: LibraryLaw, support: Support) -> None:
        super().__init__(_Finite(law.log_prob), support, law.name, law.breaks)
        self.accuracy = self.noise
        _weigh(self)


def _weigh(target: LogDensityTarget | LogMassTarget) -> None:
    """A total other than 1 is the fault of our sums if they had trouble, and else of `log_prob`."""
    total = math.exp(min(target.log_mass, 700))
    error = abs(total - 1)
    words = f"log_prob of {target.name} adds up to {total:.6g}, not 1"
    target.flaw = target.caveat = ""
    if target.noise > USELESS_NOISE:
        target.flaw = noisy(target.name, target.noise)
    elif error > _EXACT and (target.frayed or error < 16 * target.noise):
        if error > _USABLE:
            target.flaw = f"{words}, perhaps since mass lies where float64 cannot follow it"
        else:
            target.accuracy += 2 * error
    elif error > _NEAR:
        target.caveat = f"{words}. The draws were compared with it as scaled to 1"


def _moved(base: Target, law: LibraryLaw) -> Target:
    """Atoms keep their mass when they move, though the libraries' `log_prob` adds a Jacobian."""
    if (table := base.table()) is None or base.flaw:
        return _unknown(law.name, REAL_LINE)
    values = law.transformed(table[0])
    return TableTarget(values[np.isfinite(values)], table[1][np.isfinite(values)], law.name)


def _with_atom(density: LogDensityTarget, law: LibraryLaw) -> Target | None:
    """A hurdle law gives the probability of one point, beside a density that lacks as much."""
    rest = math.exp(min(density.log_mass, 0))
    points = np.array([x for x in (0.0, *density.support) if math.isfinite(x)])
    fits = np.abs(np.exp(np.minimum(law.log_prob(points), 0)) + rest - 1) < 1e-6 * (1 - rest)
    if rest > 1 - 1e-6 or not fits.any():
        return None
    atom = points[np.argmax(fits)]

    def cdf(x: Any) -> Array:
        return np.asarray(rest * density.cdf(x) + (1 - rest) * (x >= atom))

    def sf(x: Any) -> Array:
        return np.asarray(rest * density.sf(x) + (1 - rest) * (x < atom))

    return CdfTarget(cdf, sf, density.support, False, law.name)


def _unknown(name: str, support: Support) -> Target:
    """Any law on the support serves, as only NaN and the order of the draws can be judged."""
    centre = float(np.clip(0.0, *support))
    start, end = (math.atan(x - centre) for x in support)
    target = CdfTarget(
        lambda x: (np.arctan(x - centre) - start) / (end - start), None, support, False, name
    )
    target.flaw = f"log_prob of {name} has no finite total that could be found"
    return target
