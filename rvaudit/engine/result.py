"""What an audit or a suite found. These records are what `to_json` stores."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rvaudit.files import PathLike, write_atomically
from rvaudit.findings import Cause, Estimate, Finding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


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


class _Shown:
    """The ways out of a result. Each imports its writer late, since those are heavy."""

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each finding."""
        from rvaudit.report.tables import findings_frame

        return findings_frame(self)

    @property
    def bias(self) -> "pd.DataFrame":
        """Measured minus expected, with its interval at confidence 1 - alpha."""
        from rvaudit.report.tables import bias_frame

        return bias_frame(self)

    def to_json(self, path: PathLike) -> Path:
        from rvaudit.engine.storage import save

        return save(self, path)

    def to_html(self, path: PathLike) -> Path:
        from rvaudit.report.html import write_html

        return write_html(self, path)

    def to_csv(self, path: PathLike, table: str = "findings") -> Path:
        """Writes "findings" (as in `.table`) or "bias", safe to open as a spreadsheet."""
        from rvaudit.report.tables import csv_text

        return write_atomically(path, csv_text(self, table))

    def _repr_html_(self) -> str:
        from rvaudit.report.html import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        from rvaudit.report.text import summary

        return summary(self)


@dataclass(frozen=True, repr=False)
class Result(_Shown):
    sampler: str
    target: str
    settings: dict[str, Any]
    runs: list[Run]
    diagnosis: str = ""
    #: "sampler", "generator", or "" where the evidence does not say.
    blame: str = ""
    notes: list[str] = field(default_factory=list)
    replay: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    #: True when the run was interrupted. A partial result can fail, but cannot pass.
    partial: bool = False

    @property
    def verdict(self) -> str:
        verdicts = {run.verdict for run in self.runs}
        if "fail" in verdicts:
            return "fail"
        return "pass" if verdicts == {"pass"} and not self.partial else "inconclusive"

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    @property
    def failures(self) -> list[Finding]:
        return [finding for run in self.runs for finding in run.having("fail")]

    @property
    def warnings(self) -> list[Finding]:
        return [finding for run in self.runs for finding in run.having("warn", "inconclusive")]

    def figures(self) -> "dict[str, Figure]":
        """The report's figures for this result, by kind."""
        from rvaudit.report.figures import draw, plan_figures

        return {name: draw(name, runs) for name, runs in plan_figures(self)}

    def __bool__(self) -> bool:
        """So that `assert audit(...)` is not a check that cannot fail."""
        return self.passed


@dataclass(frozen=True)
class CaseResult:
    """`expected` maps generators to verdicts; the others are only reported."""

    suite: str
    name: str
    expected: dict[str, str] = field(default_factory=dict)
    result: Result | None = None
    error: str = ""
    about: str = ""

    @property
    def runs(self) -> list[Run]:
        return [] if self.result is None else self.result.runs

    def outcome_of(self, run: Run) -> str:
        """One of "as expected", "reported", "unexpected" and "inconclusive"."""
        expected = self.expected.get(run.generator)
        if expected is None:
            return "reported"
        if run.verdict == expected:
            return "as expected"
        return "inconclusive" if run.verdict == "inconclusive" else "unexpected"

    @property
    def outcome(self) -> str:
        """One of "as expected", "unexpected", "inconclusive" and "error"."""
        if self.result is None:
            return "error"
        outcomes = {self.outcome_of(run) for run in self.result.runs}
        if "unexpected" in outcomes:
            return "unexpected"
        return (
            "inconclusive" if "inconclusive" in outcomes or self.result.partial else "as expected"
        )


@dataclass(frozen=True, repr=False)
class SuiteResult(_Shown):
    name: str
    alpha: float
    cases: list[CaseResult]
    versions: dict[str, str] = field(default_factory=dict)
    partial: bool = False

    @property
    def verdict(self) -> str:
        """A pass means that every case came out as it expected."""
        outcomes = {case.outcome for case in self.cases}
        if outcomes & {"unexpected", "error"}:
            return "fail"
        return "pass" if outcomes == {"as expected"} and not self.partial else "inconclusive"

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    def figures(self) -> "dict[str, Figure]":
        """Bias against M for each sweep of envelopes. Each case's result has its own figures."""
        from rvaudit.report.figures import draw, plan_sweeps

        return {name: draw("constant", runs) for name, runs in plan_sweeps(self).items()}

    def __bool__(self) -> bool:
        return self.passed


def as_suite(result: Any) -> SuiteResult:
    """A lone audit as a suite of one case, which expects to pass."""
    if isinstance(result, SuiteResult):
        return result
    expected = {run.generator: "pass" for run in result.runs}
    case = CaseResult("", result.sampler, expected, result)
    name = f"{result.sampler} against {result.target}"
    return SuiteResult(name, result.settings["alpha"], [case], result.versions, result.partial)
