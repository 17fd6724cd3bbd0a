"""Turns p-values into verdicts, keeping every comparison under one alpha."""

import math

from rvaudit.checks.base import Outcome, Tally
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Examiner
from rvaudit.execution.tasks import Evidence
from rvaudit.records.findings import Cause, Finding
from rvaudit.records.runs import Proof, Run

#: The part of alpha that pays for all the looks before the last.
EARLY_SHARE = 0.1


def stopped_run(generator: str, sound: bool, n: int, cause: str) -> Run:
    finding = Finding(
        "execution", generator, 0.0, cause, "fail", brief="hung" if "hung" in cause else "stopped"
    )
    remedy = " Look for an endless loop, or raise the timeout if it is only slow." * (
        "hung" in cause
    )
    return Run(
        generator, sound, n, "fail", [finding], cause=Cause("execution", f"{cause}.{remedy}")
    )


class Judge:
    def __init__(self, examiner: Examiner, settings: Settings) -> None:
        self.examiner, self.settings = examiner, settings
        share = settings.alpha / (len(settings.generators) * examiner.shares)
        self.final_level = (1 - EARLY_SHARE) * share
        # Looks come at doublings, so there are fewer than n has bits, with one more for Ctrl-C.
        self.early_level = EARLY_SHARE * share / (settings.n.bit_length() + 1)

    def fails_early(self, tally: Tally) -> bool:
        judged = self.examiner.judge(tally)
        return any(self._status(outcome, self.early_level) == "fail" for _, outcome in judged)

    def conclude(self, evidence: Evidence, generator: str, sound: bool) -> Run:
        if not evidence.n:
            return Run(generator, sound, 0, "inconclusive", [])
        complete = evidence.n == self.settings.n
        level = self.final_level if complete else self.early_level
        judged = self.examiner.judge(evidence.tally)
        findings = [self._finding(check, outcome, generator, level) for check, outcome in judged]
        failed = [pair for pair, one in zip(judged, findings, strict=True) if one.status == "fail"]
        measured = self.examiner.measure(evidence.tally)
        if doubt := self.examiner.doubt:
            status = "inconclusive" if doubt.blocks_pass else "warn"
            findings.append(Finding("reference", generator, 1.0, doubt.message, status))
        if failed:
            cause = self.examiner.explain(evidence.tally, failed)
            detected = next(
                (n for n, tally in evidence.looks if self.fails_early(tally)), evidence.n
            )
            return Run(
                generator,
                sound,
                evidence.n,
                "fail",
                findings,
                measured.bias,
                None,
                cause,
                detected,
                measured.plots,
            )
        if shortfall := self._shortfall(measured.proof):
            findings.append(Finding("tolerance", generator, 1.0, shortfall, "inconclusive"))
        undecided = not complete or any(one.status == "inconclusive" for one in findings)
        verdict = "inconclusive" if undecided else "pass"
        return Run(
            generator,
            sound,
            evidence.n,
            verdict,
            findings,
            measured.bias,
            measured.proof,
            plots=measured.plots,
        )

    def _status(self, outcome: Outcome, level: float) -> str:
        if math.isnan(outcome.p_value):
            return "inconclusive"
        if outcome.p_value > level:
            return "warn" if outcome.warning_p_value <= level else "pass"
        doubt = self.examiner.doubt
        excused = doubt and doubt.blocks_failure and not outcome.beyond_doubt
        return "inconclusive" if excused else "fail"

    def _finding(self, check: str, outcome: Outcome, generator: str, level: float) -> Finding:
        status = self._status(outcome, level)
        p_value = outcome.warning_p_value if status == "warn" else outcome.p_value
        statistic = None if outcome.statistic is None else float(outcome.statistic)
        return Finding(
            check,
            generator,
            p_value,
            outcome.message,
            status,
            outcome.effect,
            statistic,
            outcome.brief,
        )

    def _shortfall(self, proof: Proof | None) -> str:
        tolerance = self.settings.tolerance
        if tolerance is None or (proof and proof.ks_bound <= tolerance):
            return ""
        if proof is None:
            return (
                f"tolerance={tolerance:g} bounds a KS distance, which this audit does not measure."
            )
        remedy = (
            f"About n={proof.needed_n} draws are needed."
            if proof.needed_n
            else "No n can show that: it is finer than this target's cells or the draws' rounding."
        )
        return (
            f"The KS distance is only known to be below {proof.ks_bound:.3g}, not "
            f"tolerance={tolerance:g}. {remedy}"
        )
