"""Is a quantile function the inverse of the target's CDF?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvaudit.analysis.curves import landmarks, zoom
from rvaudit.analysis.supremum import Interval
from rvaudit.base.arguments import real_number
from rvaudit.base.arrays import Array, ArrayFunction
from rvaudit.targets import Law, Target, as_target
from rvaudit.targets.precision import Precision

_BODY_ERROR = 1e-9
_TAIL_ERROR = 1e-3
#: No error can matter that is within a few steps of a 53-bit uniform.
_GRAIN = 2.0**-51
_SMALLEST = 2.0**-53
_TAIL = 1e-3
#: Up to this size, a u-error may be the CDF's own.
_MOST_DOUBT = 1e-7


@dataclass(frozen=True, repr=False)
class QuantileReport:
    """The u-error is |F(Q(u)) - u|, beyond what rounding Q(u) and the target's atoms explain.

    Examples
    --------
    >>> report = check_quantile(lambda u: u**0.51, "beta(2, 1)")
    >>> report.valid, round(float(report.max_u_error), 4)
    (False, 0.0073)
    """

    target: str
    max_u_error: float
    #: The u at which the u-error is largest.
    where: float
    #: The largest u-error over tail probability: down to 1e-300, and up to 1 - 2^-53.
    lower_tail_error: float
    upper_tail_error: float
    monotone: bool
    #: Stretches of u that give one value though the target has no such atom.
    flats: list[Interval]
    #: Stretches of x that are never given though the target has mass there.
    jumps: list[Interval]
    problems: list[str]
    notes: list[str]

    @property
    def valid(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        figures = f"Largest u-error {self.max_u_error:.2g}, at u = {self.where:.6g}."
        head = f"{'VALID' if self.valid else 'INVALID'}  quantile function of {self.target}"
        return "\n  ".join([head, *self.problems, figures, *self.notes])


def check_quantile(
    quantile: Callable[..., Any], target: Law, *, tolerance: float | None = None
) -> QuantileReport:
    """Compares `quantile` with the target's CDF on a fine grid of u and far into both tails.

    It is valid with a u-error within 1e-9, and within 0.1% of each tail probability that a 53-bit
    uniform can reach. A `tolerance` is instead the one u-error allowed everywhere.

    Examples
    --------
    >>> check_quantile(lambda u: -np.log1p(-u), "expon()").valid
    True
    """
    limit = None if tolerance is None else real_number("tolerance", tolerance, 0, 1)
    with np.errstate(all="ignore"):
        return _Inspection(quantile, as_target(target), limit).report()


class _Inspection:
    def __init__(self, quantile: Callable[..., Any], law: Target, tolerance: float | None) -> None:
        self.quantile, self.law, self.tolerance = (
            ArrayFunction(quantile, "quantile"),
            law,
            tolerance,
        )
        steps = 2.0 ** -np.arange(7, 53.1, 0.125)
        marks = law.cdf(landmarks(law))
        # An irrational offset keeps the grid off the knots of tables, where the error is least.
        even = (np.arange(law.max_cells * 2) + 0.618) / (law.max_cells * 2)
        u = np.unique(
            np.r_[
                even,
                steps,
                1 - steps,
                10.0 ** -np.arange(16, 301, 4),
                marks[1:] / 2 + marks[:-1] / 2,
                0.5,
            ]
        )
        u = u[(u > 0) & (u < 1)]
        self.quantile(np.array([0.3, 0.6]))
        self.precision = Precision(Precision(str(self.quantile.dtype)).float_type)
        self.spread = float(np.ptp(law.ppf(np.array([0.25, 0.75]))))
        self.extent = float(np.ptp(law.ppf(np.array([1e-6, 1 - 1e-6]))))
        reachable = u[u >= _SMALLEST]
        self.u = np.union1d(u, zoom(self.error, reachable, self.error(reachable), peaks=8)[0])
        self.x, self.errors = self.quantile(self.u), self.error(self.u)
        self.tail = np.minimum(self.u, 1 - self.u)
        self.allowed = (
            np.full(len(self.u), tolerance)
            if tolerance
            else np.minimum(_BODY_ERROR, _TAIL_ERROR * self.tail + _GRAIN)
        )

    def reach(self, x: Array) -> Array:
        return self.precision.blur(x, self.extent) + self.precision.step(x) + self.law.blur

    def error(self, u: Array) -> Array:
        x = self.quantile(u)
        low, high, upper = x - self.reach(x), x + self.reach(x), u > 0.5
        error = np.empty(len(u))
        error[~upper] = np.maximum(
            self.law.cdf(low[~upper]) - u[~upper], u[~upper] - self.law.cdf(high[~upper])
        )
        rest = 1 - u[upper]
        error[upper] = np.maximum(self.law.sf(high[upper]) - rest, rest - self.law.sf(low[upper]))
        if self.law.cross_checkable and not self.law.discrete:
            slight = np.flatnonzero((error > _BODY_ERROR / 2) & (error < _MOST_DOUBT))
            error[slight] -= self._cdf_error(x[slight])
        return np.maximum(error - self.law.accuracy, 0)

    def _cdf_error(self, x: Array) -> Array:
        """How far the CDF at x is from what the density and the CDF on either side imply."""
        nodes, weights = np.polynomial.legendre.leggauss(7)
        misfits = []
        for half in (-1e-4 * self.spread, 1e-4 * self.spread):
            mass = self.law.pdf(x[:, None] + half * (1 + nodes)) @ weights * half
            misfits.append(np.abs(self.law.cdf(x + 2 * half) - self.law.cdf(x) - mass))
        return np.asarray(np.nan_to_num(np.minimum(*misfits), posinf=0))

    def report(self) -> QuantileReport:
        u, x = self.u, self.x
        errors = np.nan_to_num(self.errors)
        relative = errors / self.tail
        errors[u < _SMALLEST] = 0
        wrong = errors > self.allowed
        problems, notes = self._values()
        falls = np.flatnonzero(
            (x[1:] < x[:-1] - self.reach(x[:-1]))
            & (np.minimum(self.tail[1:], self.tail[:-1]) > _GRAIN)
            & (np.diff(u) > 1e-13 * u[1:])
        )
        if falls.size:
            problems.append(
                f"It is not monotone: it falls after u = {u[falls[0]]:.9g}. For a survival "
                "form, pass lambda u: f(1 - u)."
            )
        worst = int(np.argmax(errors))
        if errors[worst] > (self.tolerance or _BODY_ERROR):
            problems.append(
                f"The u-error reaches {errors[worst]:.3g} at u = {u[worst]:.9g}, where it "
                f"gives {x[worst]:.9g}."
            )
        tails = {"lower": u < _TAIL, "upper": u > 1 - _TAIL}
        for name, side in tails.items():
            if (off := side & (relative > _TAIL_ERROR)).any():
                depth = (
                    self.tail[off & wrong].max() if (off & wrong).any() else self.tail[off].max()
                )
                text = f"The {name} tail is over 0.1% off beyond a probability of {depth:.2g}."
                if (off & wrong).any():
                    problems.append(text)
                else:
                    notes.append(
                        f"{text} That is within "
                        f"{'the tolerance' if self.tolerance else 'the step of a 53-bit uniform'}."
                    )
        flats, jumps = self._flats(wrong), self._jumps(wrong)
        problems += [
            f"It is flat for u in ({a:.9g}, {b:.9g}), where the target has no such atom."
            for a, b in flats[:1]
        ]
        problems += [
            f"It jumps over ({a:.9g}, {b:.9g}), where the target has mass." for a, b in jumps[:1]
        ]
        lower, upper = (float(relative[side].max()) for side in tails.values())
        return QuantileReport(
            self.law.name,
            float(errors[worst]),
            float(u[worst]),
            lower,
            upper,
            not falls.size,
            flats,
            jumps,
            problems,
            notes,
        )

    def _values(self) -> tuple[list[str], list[str]]:
        """NaN, infinity and values outside the support, at the end points too."""
        low, high = self.law.support
        reachable = self.tail >= _SMALLEST
        u, x = self.u[reachable], self.x[reachable]
        overflows = np.isinf(x) & (
            np.where(
                x > 0,
                self.law.sf(self.precision.largest) >= 1 - u,
                self.law.cdf(-self.precision.largest) >= u,
            )
        )
        bad = (
            (~np.isfinite(x) & ~overflows) | (x < low - self.reach(x)) | (x > high + self.reach(x))
        )
        problems = [
            f"It gives {x[at]:.9g} at u = {u[at]:.17g}, outside the support."
            for at in np.flatnonzero(bad)[:1]
        ]
        notes: list[str] = []
        for level, end in enumerate((low, high)):
            value = float(self.quantile(np.array([float(level)]))[0])
            text = (
                f"At u = {level} it "
                f"{'raises or gives NaN' if math.isnan(value) else f'gives {value:.9g}'}, "
                f"not {end:g}."
            )
            # SciPy's discrete quantiles give one below the support at 0, by convention.
            if (
                value == end
                or abs(value - end) <= max(1e-9 * self.extent, float(self.reach(np.array(value))))
                or (self.law.discrete and value == low - 1)
            ):
                continue
            inside = (
                low <= value <= high
                and math.isfinite(value)
                and not self.error(np.array([float(level)]))[0] > (self.tolerance or _BODY_ERROR)
            )
            # No generator gives 1.
            harmless = inside or level == 1 or (math.isnan(value) and math.isinf(end))
            (notes if harmless else problems).append(text)
        return problems, notes

    def _flats(self, wrong: Array) -> list[Interval]:
        starts = np.flatnonzero(np.r_[True, self.x[1:] != self.x[:-1]])
        stops = np.r_[starts[1:], len(self.x)] - 1
        faulty = np.logical_or.reduceat(wrong, starts) & (
            self.u[stops] - self.u[starts] > self.allowed[starts]
        )
        return (
            []
            if self.law.discrete
            else list(
                zip(self.u[starts[faulty]].tolist(), self.u[stops[faulty]].tolist(), strict=True)
            )
        )

    def _jumps(self, wrong: Array) -> list[Interval]:
        """Steps that skip much more of the target than their share, and still do when halved."""

        def skipped(a: Array, b: Array) -> Array:
            return self.law.cdf(b - self.reach(b)) - self.law.cdf(a + self.reach(a))

        excess = np.nan_to_num(skipped(self.x[:-1], self.x[1:]) - np.diff(self.u)) * (
            wrong[1:] | wrong[:-1]
        )
        steps = np.argsort(-excess)[:8]
        steps = np.sort(steps[excess[steps] > 0])
        low, high = self.u[steps], self.u[steps + 1]
        for _ in range(50 * bool(steps.size)):
            middle = low / 2 + high / 2
            a, m, b = (self.quantile(level) for level in (low, middle, high))
            left = skipped(a, m) > skipped(m, b)
            low, high = np.where(left, low, middle), np.where(left, middle, high)
        a, b = self.quantile(low), self.quantile(high)
        real = skipped(a, b) > (self.tolerance or _BODY_ERROR)
        return list(zip(a[real].tolist(), b[real].tolist(), strict=True))
