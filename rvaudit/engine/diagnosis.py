"""From the checks that failed to the cause that the evidence singles out, or to "unknown"."""

from collections.abc import Iterator

import numpy as np

from rvaudit.arrays import Array
from rvaudit.checks import MARGINAL_CHECKS
from rvaudit.checks.base import Outcome, Pooled
from rvaudit.checks.ks import ks_distance
from rvaudit.engine.subject import UNKNOWN
from rvaudit.engine.wrong_law import WrongLaw
from rvaudit.findings import Cause
from rvaudit.targets.reference import Reference

_MARGINAL = {check.name for check in MARGINAL_CHECKS}


def diagnose(reference: Reference, pooled: Pooled, failed: list[tuple[str, Outcome]]) -> Cause:
    by_check: dict[str, list[Outcome]] = {}
    for check, outcome in sorted(failed, key=lambda pair: pair[1].p_value):
        by_check.setdefault(check, []).append(outcome)
    with np.errstate(all="ignore"):
        causes = list(_causes(reference, pooled, by_check))
    if not causes:
        return UNKNOWN
    return Cause(causes[0].kind, " Also, ".join(cause.text for cause in causes))


def _causes(
    reference: Reference, pooled: Pooled, failed: dict[str, list[Outcome]]
) -> Iterator[Cause]:
    invalid = failed["validity"][0] if "validity" in failed else None
    not_finite = bool(invalid and (invalid.facts["nan"] or invalid.facts["infinite"]))
    if invalid and not_finite:
        yield Cause(
            "invalid values",
            f"invalid values: {invalid.message}. Look for overflow, underflow, 0/0 or the "
            "logarithm of 0.",
        )
    if not pooled.n:
        return
    if pooled.smallest == pooled.largest and pooled.n > 1 and _MARGINAL & set(failed):
        yield Cause("constant", f"every draw is {pooled.smallest:g}.")
        return
    if any(outcome.facts.get("repeated") for outcome in failed.get("spread", [])):
        yield Cause(
            "seeding",
            "every seed gives the same draws, so the sampler seeds a generator of its own. "
            "Draw from the rng that it is given.",
        )
        return

    dependent = failed.get("serial", []) + failed.get("birthday", [])
    coarse = failed["resolution"][0] if "resolution" in failed else None
    piled = _piled_value(pooled.head) if coarse or "scan" in failed else None
    # Repeated draws, a pile at one value and draws from another law make ties too.
    other_ties = dependent or piled or (coarse and coarse.facts.get("strays"))
    grid = coarse and (coarse.facts.get("on_lattice") or not other_ties)
    if coarse and grid:
        yield _grid(coarse, pooled.head, reference.precision.float_type)
    if dependent:
        yield dependence_cause(dependent, pooled.head, "birthday" in failed)
    elif "too-good" in failed or any(one.facts.get("alike") for one in failed.get("spread", [])):
        yield Cause(
            "dependence",
            "the draws are spread more evenly than independent ones can be, as stratified "
            "or quasi-random points are. If that is meant, declare by_design='quasi-random'.",
        )

    # Where the seeds disagree, the pooled draws have no one law to fit.
    one_law = not any(one.facts.get("different") for one in failed.get("spread", []))
    if not (one_law or dependent):
        yield Cause(
            "dependence",
            "the draws of one call share something that changes from call to call, or "
            "drift as they go.",
        )
    spike = None if invalid or grid else _spike(reference, pooled, failed.get("scan", []))
    piled = piled or spike
    law = None
    if one_law and _MARGINAL & set(failed):
        wrong = WrongLaw(reference, pooled)
        law = wrong.tail_cut() if spike else wrong.cause()
    if law and not (grid and law.kind == "tail cut"):
        yield law
    elif invalid and not not_finite:
        yield Cause("invalid values", f"invalid values: {invalid.message}.")
    elif (
        piled
        and not reference.target.discrete
        and not (grid or dependent)
        and _is_not_due(reference, *piled)
    ):
        yield Cause(
            "atom",
            f"about {piled[1]:.2g} of the draws are exactly {piled[0]:.6g}. Look for a "
            "clamp, an underflow or a fallback value.",
        )
    elif mapping := failed.get("scaling") or (
        set(failed) <= {"residues", "chi-square", "scan"} and failed.get("residues")
    ):
        yield Cause(
            "modulo bias",
            "modulo or rounding bias in mapping random bits to integers: "
            f"{mapping[0].message}. Scaling a float, or taking a remainder, "
            "favours some integers; draw them by rejection.",
        )


def _piled_value(head: Array) -> tuple[float, float] | None:
    """A value, and its share, that repeats far more than the others do."""
    values, counts = np.unique(head, return_counts=True)
    ranked = np.sort(np.r_[1, 1, counts])
    if ranked[-1] < 8 * ranked[-3]:
        return None
    return float(values[np.argmax(counts)]), float(ranked[-1] / len(head))


def _spike(
    reference: Reference, pooled: Pooled, scans: list[Outcome]
) -> tuple[float, float] | None:
    """A pile too light to show in the first draws: all but a point, and the only misfit."""
    if not scans or reference.target.discrete or not (share := scans[0].effect):
        return None
    if share.value < 100 * share.expected or ks_distance(reference, pooled).low > 2 * share.value:
        return None
    low, high = np.clip(scans[0].facts["window"], *reference.target.support)
    if not high - low < 1e-6 * reference.spread:
        return None
    return 0.0 if low <= 0 <= high else float(low / 2 + high / 2), share.value


def _is_not_due(reference: Reference, value: float, share: float) -> bool:
    cell = max(int(np.searchsorted(reference.bounds, value)) - 1, 0)
    return bool(share > 2 * reference.value_masses[cell])


def _grid(coarse: Outcome, head: Array, own_type: str) -> Cause:
    bits, head = coarse.facts["bits"], head[np.isfinite(head)]
    if not coarse.facts["on_lattice"] and (head % 1).any():
        for dtype in ("float16", "float32"):
            as_fine = bits > np.finfo(dtype).nmant - 1
            if dtype < own_type and as_fine and (head.astype(dtype) == head).all():
                return Cause(
                    "grid",
                    f"the draws have about {bits:.0f} bits, and all fit in {dtype}. Return "
                    f"them as {dtype} if that is meant; else compute in a wider type.",
                )
        for places in range(1, 10):
            if (head.round(places) == head).all():
                return Cause(
                    "grid",
                    f"the draws are rounded to {places} decimals, a grid of about {bits:.0f} bits.",
                )
    if coarse.facts["on_lattice"]:
        return Cause(
            "grid",
            f"the uniforms lie on a grid of {bits:.0f} bits (2^{bits:.0f} points). Use a "
            "53-bit uniform, or dither.",
        )
    return Cause(
        "grid",
        f"the draws lie on a grid of about {bits:.0f} bits: the uniforms are that coarse, "
        "or a step cancels digits. Use a 53-bit uniform or dither, and avoid subtracting "
        "near-equal numbers.",
    )


def dependence_cause(outcomes: list[Outcome], head: Array, lattice: bool) -> Cause:
    steps = np.sign(np.diff(head))
    steps = steps[steps != 0]
    if len(steps) > 1 and abs(steps.mean()) > 0.9:
        return Cause(
            "dependence", "dependence: the draws come out sorted. Shuffle them, or drop the sort."
        )
    strongest = outcomes[0]
    remedy = "Look for state or uniforms shared between draws."
    if strongest.facts.get("correlation", 0) < -0.2:
        remedy = "If the draws are antithetic pairs, declare by_design='antithetic'."
    elif lattice or strongest.brief == "triples":
        remedy = (
            "Points made of successive draws lie on a lattice, as those of a linear "
            "congruential generator do."
            if lattice
            else "A linear congruential generator does this, and so do shared uniforms."
        )
    return Cause("dependence", f"dependence between draws: {strongest.message}. {remedy}")
