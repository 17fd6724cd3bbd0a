"""Draws that are no object of the right kind."""

from collections import Counter
from typing import Any

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.checks.base import Outcome, Position, Tally
from rvaudit.checks.clues import OffJointSupport
from rvaudit.checks.pvalues import share_interval
from rvaudit.execution.settings import Settings
from rvaudit.records.findings import Cause, Estimate
from rvaudit.targets.objects.base import ObjectTarget
from rvaudit.targets.precision import Precision


@np.errstate(all="ignore")
def sift(law: ObjectTarget, draws: Array, precision: Precision) -> tuple[Array, Tally]:
    """The valid draws in their own shape, and a tally of the others. Files hold them flattened."""
    rows = law.canonical(np.reshape(draws, (len(draws), *law.shape)))
    finite = np.isfinite(rows).reshape(len(rows), -1).all(axis=1)
    faults, examples = {"hold NaN or infinity": ~finite}, [_shown(one) for one in rows[~finite][:1]]
    rows = rows if finite.all() else rows[finite]
    found = law.faults(rows, precision) if len(rows) else {}
    if (invalid := np.any([*found.values()], axis=0)).any():
        examples, rows = [*examples, _shown(rows[invalid][0])], rows[~invalid]
    counts = [(words, int(mask.sum())) for words, mask in (faults | found).items() if mask.any()]
    return rows, {"drawn": len(draws), "valid": len(rows), "faults": counts, "shown": examples[:1]}


def merge_sifted(earlier: Tally, later: Tally) -> Tally:
    return {
        "drawn": earlier["drawn"] + later["drawn"],
        "valid": earlier["valid"] + later["valid"],
        "faults": [*(Counter(dict(earlier["faults"])) + Counter(dict(later["faults"]))).items()],
        "shown": (earlier["shown"] + later["shown"])[:1],
    }


def judge_sifted(tally: Tally, alpha: float) -> Outcome:
    drawn, bad = tally["drawn"], tally["drawn"] - tally["valid"]
    listed = "; ".join(f"{count:,} of {drawn:,} draws {words}" for words, count in tally["faults"])
    effect = Estimate("share invalid", bad / drawn, *share_interval(bad, drawn, alpha))
    return Outcome(
        float(not bad),
        listed or "every draw is valid",
        effect,
        bad,
        f"{effect.value:.2g} invalid",
        clue=OffJointSupport(),
        beyond_doubt=True,
    )


def invalid_cause(tally: Tally) -> Cause | None:
    if tally["drawn"] == tally["valid"]:
        return None
    seen = judge_sifted(tally, 0.5).message
    return Cause("invalid values", f"invalid values: {seen}. The first is {tally['shown'][0]}.")


def own_stream(settings: Settings, position: Position, purpose: int = 0) -> np.random.Generator:
    """rvaudit's own randomness for one block. The key keeps it apart from any user's seed."""
    key = (0x72766175, purpose, position.in_run)
    return np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=key))


def _shown(draw: Any) -> str:
    text = np.array2string(draw, separator=", ", precision=9, threshold=12, edgeitems=2)
    return " ".join(text.split()).replace("[ ", "[")
