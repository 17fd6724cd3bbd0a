"""Does a ratio-of-uniforms box hold the whole region?"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvaudit.analysis.curves import Curve, curve_of, landmarks
from rvaudit.analysis.envelope import LEEWAY, EnvelopeReport, rounded_up
from rvaudit.analysis.supremum import Ratio
from rvaudit.base.arguments import real_number
from rvaudit.base.arrays import Array
from rvaudit.errors import InputError
from rvaudit.targets import Law, Target
from rvaudit.targets.base import checked_support

Box = tuple[float, float, float]


class BoxReport(EnvelopeReport):
    """The box keeps x = v / u + shift with density min(f, u_max², v² / (x - shift)²), which is
    rejection with M = 1 under the last two. `best_box` is (u_max, v_min, v_max).

    Examples
    --------
    >>> report = check_ratio_box("norm()", 0.64, -0.4, 0.4)
    >>> report.valid, [round(float(side), 3) for side in report.best_box]
    (False, [0.632, -0.542, 0.542])
    """

    def __init__(self, f: Curve, box: Box, shift: float) -> None:
        self.box, self.best_box = box, smallest_box(f, shift)
        u_max, v_min, v_max = box

        @np.errstate(all="ignore")
        def log_envelope(x: Array) -> Array:
            reach = np.where(x < shift, v_min, v_max) / (x - shift)
            return np.asarray(2 * np.log(np.fmin(u_max, np.abs(reach))))

        support = (shift if v_min == 0 else -math.inf, shift if v_max == 0 else math.inf)
        law = Target.from_density(lambda x: np.exp(log_envelope(x)), support, name="its box")
        super().__init__(f, Curve(law, log_envelope, math.log(2 * u_max * (v_max - v_min))), 1.0)

    @property
    def wasted(self) -> float:
        (best_u, best_low, best_high), (u, low, high) = self.best_box, self.box
        return max(1 - best_u * (best_high - best_low) / (u * (high - low)), 0.0)

    def _describe(self) -> list[str]:
        problems = []
        for name, given, best in zip(
            ("u_max", "v_min", "v_max"), self.box, self.best_box, strict=True
        ):
            if math.isinf(best):
                problems.append(
                    f"No finite {name} exists: the density has a pole, or a tail heavier "
                    "than 1/x^2."
                )
            elif abs(best) > abs(given) * (1 + LEEWAY):
                bound = f"<= -{rounded_up(-best)}" if best < 0 else f">= {rounded_up(best)}"
                problems.append(f"The box is too small: {name} = {given:.10g}; use {name} {bound}.")
        return problems

    def _heading(self) -> list[str]:
        shown = (", ".join(f"{side:.7g}" for side in box) for box in (self.box, self.best_box))
        return [f"{self.target} in the box ({next(shown)})", f"Best box ({next(shown)})."]


def smallest_box(f: Curve, shift: float) -> Box:
    """The suprema of sqrt(f) and of |x - shift| sqrt(f) on either side."""
    points = landmarks(f.law)

    def supremum(sign: int) -> float:
        def top(x: Array) -> Array:
            return f.log(x) + 2 * np.log(np.maximum(sign * (x - shift), 0)) if sign else f.log(x)

        return float(
            np.exp(Ratio(top, np.zeros_like, f.law, points, [shift]).supremum().log_value / 2)
        )

    return supremum(0), 0.0 - supremum(-1), supremum(1)


def check_ratio_box(
    target: Law | Callable[..., Any],
    u_max: float,
    v_min: float,
    v_max: float,
    *,
    shift: float = 0.0,
    support: tuple[float, float] | None = None,
) -> BoxReport:
    """Checks the box of a ratio-of-uniforms sampler, which returns v / u + `shift`.

    Examples
    --------
    >>> check_ratio_box("norm()", 0.64, -0.55, 0.55).valid
    True
    """
    box = real_number("u_max", u_max, 0), real_number("v_min", v_min), real_number("v_max", v_max)
    if not (box[1] <= 0 <= box[2] and box[1] < box[2]):
        raise InputError(
            f"v_min={v_min!r} and v_max={v_max!r} do not enclose 0. Give v_min <= 0 <= v_max."
        )
    f = curve_of(target, "target", support=None if support is None else checked_support(support))
    return BoxReport(f, box, real_number("shift", shift))
