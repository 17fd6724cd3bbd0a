"""A verdict in a symbol and a few words, with its one figure."""

from dataclasses import dataclass

from rvaudit.records.outcomes import CaseRecord
from rvaudit.records.runs import Run


@dataclass(frozen=True)
class Badge:
    """A verdict as the reader should take it. The symbol and label repeat what colour says."""

    tone: str
    symbol: str
    label: str


def badge(case: CaseRecord, run: Run) -> Badge:
    outcome = case.outcome_of(run)
    if run.verdict == "inconclusive":
        known = outcome != "inconclusive"
        return Badge("noted" if known else "unsure", "?", "inconclusive")
    if run.verdict == "fail":
        if outcome == "as expected":
            return Badge("caught", "◆", "fault caught")
        return (
            Badge("bad", "✗", "FAIL")
            if outcome == "unexpected"
            else Badge("noted", "○", "fails, noted")
        )
    if outcome == "unexpected":
        return Badge(
            "bad",
            "✗",
            "FAULT MISSED" if case.expected[run.generator] == "fail" else "UNEXPECTED PASS",
        )
    return Badge("good", "✓", "pass, warning" if run.having("warn") else "pass")


def effect_size(run: Run) -> str:
    """The one figure that a matrix cell has room for."""
    failures = run.having("fail")
    distance = next(
        (one for one in run.bias if one.quantity.startswith("KS distance") and one.low > 0), None
    )
    if not failures:
        return f"KS < {run.proof.ks_bound:.2g}" if run.proof else ""
    if distance:
        return f"KS {distance.value:.2g}"
    # Bits say more than the many other checks that a grid sets off.
    ranked = sorted(failures, key=lambda one: (one.check != "resolution", not one.brief))
    return ranked[0].brief or ranked[0].check
