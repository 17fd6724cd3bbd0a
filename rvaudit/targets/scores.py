"""The randomised probability integral transform, for draws that each have a law of their own."""

import numpy as np
from scipy import special

from rvaudit.base.arrays import Array
from rvaudit.targets.batch import Batch
from rvaudit.targets.precision import Precision

#: Draws within this many steps of an end of the support count as one value, as samplers clamp.
_END_STEPS = {"float64": 1024, "float32": 16}


def normal_scores(below: Array, above: Array, spread: Array) -> Array:
    """`below` and `above` lie on either side of a draw's own mass, within which `spread` places it.

    Each score comes from its nearer tail, which keeps its precision.
    """
    own = (1 - below - above).clip(0)
    lower, upper = below + spread * own, above + (1 - spread) * own
    nearer = np.minimum(lower, upper).clip(1e-300)
    return np.asarray(special.ndtri(nearer) * np.where(lower < upper, 1, -1))


@np.errstate(all="ignore")
def sides(batch: Batch, x: Array, laws: Array, precision: Precision) -> tuple[Array, Array, Array]:
    """The probability below and above all that rounds to each x, and whether x is possible."""
    low, high = batch.ends(laws)
    inward, outward = (precision.step(x * size) / 2 for size in (1 - precision.epsilon, 1))
    start, stop = x - np.where(x > 0, inward, outward), x + np.where(x < 0, inward, outward)
    if batch.discrete:
        # Past the last integer that a float type holds, one value stands for several.
        exact = precision.step(x) <= 1
        start, stop = np.where(exact, x - 0.5, start), np.where(exact, x, stop)
        possible = batch.is_atom(x, laws) | (~exact & (stop >= low) & (start <= high))
    else:
        first, last = (_border(end, sign, precision) for end, sign in ((low, 1), (high, -1)))
        possible = (x >= 2 * low - first) | np.isinf(low)
        possible &= ((x <= 2 * high - last) | np.isinf(high)) & ~np.isnan(x)
        start, stop = np.where(x < first, -np.inf, start), np.where(x < first, first, stop)
        start, stop = np.where(x > last, last, start), np.where(x > last, np.inf, stop)
    below, above = batch.tails(start, laws)[0], batch.tails(stop, laws)[1]
    # Infinity is rightful where the law reaches past the type's largest value.
    return below, above, possible & (np.isfinite(x) | (below + above < 1 - 1e-14))


def _border(end: Array, inward: int, precision: Precision) -> Array:
    """Where the values begin that are far enough from this end to be told apart."""
    steps = 1 if precision.printed or precision.integer else _END_STEPS.get(precision.dtype, 2)
    reach = np.maximum(steps * precision.step(end), 4 * precision.blur(0.0, 0.0))
    border = np.where(np.isinf(end), -inward * precision.largest / 4, end + inward * reach)
    return precision.boundary(border)[1]
