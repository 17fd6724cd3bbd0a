"""The target's probabilities raised to a power, and scaled to sum to 1 again."""

from collections.abc import Callable, Iterator

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.diagnosis.bins import Cdf
from rvaudit.diagnosis.hypothesis import Hypothesis, Match
from rvaudit.diagnosis.profile import cell_heights
from rvaudit.diagnosis.refit import PRICE
from rvaudit.targets.reference import Reference
from rvaudit.targets.tables import TableTarget

_SLIPS = {2: "weights that are squared", 0.5: "their square roots", -1: "their reciprocals"}
_MOST_ATOMS = 2**20
#: Any weights that are nearly equal fit some power this close to 0.
_LEAST_POWER = 0.02


class Temperature(Hypothesis):
    kind = "temperature"
    fitted = True

    def applies(self) -> bool:
        return self.symptoms.tells_families_apart

    def matches(self) -> Iterator[Match]:
        reweighted = reweighting(self.reference)
        fit = self.symptoms.counts.fit(
            lambda power: reweighted(lambda logs: power * logs),
            [[power] for power in (1, 0.25, 0.5, 0.75, 1.5, 2, 4, -1)],
            [1.0],
        )
        if fit and abs(power := fit.values[0]) > max(5 * fit.errors[0], _LEAST_POWER):
            what = "weights are" if self.target.discrete else "density is"
            yield Match(
                f"wrong temperature: the {what} raised to the power "
                f"{fit.figure(self.pooled.alpha)}, as when logarithms are divided by "
                f"{1 / power:.4g}.{fit.matching(_SLIPS)}",
                # For many families a power is the same as a change of parameters, which then wins.
                fit.misfit
                + 10 * (not isinstance(self.target, TableTarget))
                + PRICE * bool(self.target.parameters()),
            )


def reweighting(reference: Reference) -> Callable[[Callable[[Array], Array]], Cdf]:
    """Turns a change to the logarithms of the target's probabilities into the CDF that it gives."""
    target = reference.target
    atoms = target.atoms(*target.support, _MOST_ATOMS) if target.discrete else None
    if atoms is None:
        heights, masses = cell_heights(reference), reference.masses
    else:
        heights = masses = target.pdf(atoms)
    usable = (masses > 0) & (heights > 0) & np.isfinite(heights)
    logs = np.log(heights[usable])
    log_widths = np.log(masses[usable]) - logs

    def reweighted(change: Callable[[Array], Array]) -> Cdf:
        exponents, weights = change(logs) + log_widths, np.zeros(len(masses))
        weights[usable] = np.exp(exponents - exponents.max(initial=-np.inf))
        below = np.r_[0, np.cumsum(weights) / weights.sum()]
        if atoms is not None:
            return lambda x: below[np.searchsorted(atoms, x, "right")]
        if reference.cells < 2:
            return target.cdf
        place = (lambda x: target.floor(x) + 0.5) if target.discrete else np.positive
        edges = place(reference.bounds[1:-1])
        return lambda x: np.interp(place(x), edges, below[1:-1], 0, 1)

    return reweighted
