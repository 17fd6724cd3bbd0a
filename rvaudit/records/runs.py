"""One generator's part of an audit."""

from dataclasses import dataclass, field
from typing import Any

from rvaudit.records.findings import Cause, Estimate, Finding


@dataclass(frozen=True)
class Proof:
    """An upper confidence bound on the KS distance, and how deep each tail was checked."""

    ks_bound: float
    lower_depth: float | None = None
    upper_depth: float | None = None
    #: Where a tolerance was not met, about how many draws would meet it.
    needed_n: int | None = None


@dataclass(frozen=True)
class Run:
    """One generator's part of an audit."""

    generator: str
    sound: bool
    n: int
    verdict: str
    findings: list[Finding]
    bias: list[Estimate] = field(default_factory=list)
    proof: Proof | None = None
    cause: Cause | None = None
    detected_after: int | None = None
    plots: dict[str, Any] = field(default_factory=dict)

    def having(self, *statuses: str) -> list[Finding]:
        """The findings with any of these statuses, strongest first."""
        chosen = [finding for finding in self.findings if finding.status in statuses]
        return sorted(chosen, key=lambda finding: finding.p_value)
