"""Audits a log of tokens, each drawn from its own row of weights."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rvaudit.audits.each import EachExaminer
from rvaudit.base.arrays import Array
from rvaudit.checks.base import Outcome, Position, Tally, corrected, summed
from rvaudit.checks.ranked import Ranked, by_rank, count_outcome, tilt_outcome
from rvaudit.diagnosis.labels import TOP_P_REMEDY, fits, temperature_cause
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Measurement
from rvaudit.records.findings import UNKNOWN, Cause
from rvaudit.targets.batch import CategoricalRows
from rvaudit.targets.categorical import quoted
from rvaudit.targets.precision import Precision

#: A token's log probability, less its row's mean, is counted in these classes.
_STEP, _REACH = 1 / 32, 1024
_SURPRISES = np.arange(-_REACH, _REACH + 1) * _STEP
#: The most weights that are read again to fit a temperature and to confirm it.
_MOST_REFITTED = 2**26


class TokenLogExaminer(EachExaminer):
    """A row's tokens are ordered from the likeliest down, so a low score is a likely token."""

    law: CategoricalRows
    #: The weights are raised to this, to try another temperature.
    power = 1.0

    def __init__(
        self, law: CategoricalRows, values: Any, precision: Precision, settings: Settings
    ) -> None:
        super().__init__(law, values, precision, settings)
        #: A wrong temperature is the usual fault, so its test gets half of alpha.
        self.tilt_shares = self.shares + 1
        self.shares = 2 * self.tilt_shares
        self.notes = (f"{self.notes[0]} A likely label gets a low score.",)

    def numbers(self, draws: Array) -> Array:
        return self.law.names.position(self.law.names.numbered(draws))

    def example(self, index: int, draw: Any) -> str:
        is_number = isinstance(draw, np.number)
        return f"{self.law.names.of(float(draw)) if is_number else quoted(draw)} at index {index:,}"

    def sides(self, x: Array, laws: Array) -> tuple[Array, Array, Array, Tally]:
        below, above, possible = np.empty(len(x)), np.empty(len(x)), np.empty(len(x), bool)
        sums: Tally = {}
        for piece in self.law.weights.pieces(np.arange(len(x))):
            logits = self.law.weights.logits(laws[piece], self.power)
            below[piece], above[piece], possible[piece], more = _read_rows(logits, x[piece])
            sums = summed(sums, more) if sums else more
        return below, above, possible, sums

    @np.errstate(all="ignore")
    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        labels, ranks = self._ranked(tally, "labels"), self._ranked(tally, "ranks")
        if not labels.n:
            return super().judge(tally)
        found = [labels.worst(), labels.fit(), ranks.worst(), ranks.rarest(), self._last(tally)]
        tilt = replace(self._tilt(tally, labels), shares=self.tilt_shares)
        outcomes = [*corrected([one for one in found if one]), tilt]
        return super().judge(tally) + [("labels", one) for one in outcomes]

    def measure(self, tally: Tally) -> Measurement:
        measured, ranks = super().measure(tally), self._ranked(tally, "ranks")
        return replace(
            measured, plots=measured.plots | ({"labels": ranks.plot()} if ranks.n else {})
        )

    @np.errstate(all="ignore")
    def explain(self, tally: Tally, failed: list[tuple[str, Outcome]]) -> Cause:
        cause, labels = super().explain(tally, failed), self._ranked(tally, "labels")
        if cause.kind == UNKNOWN.kind:
            cause = self._missing(tally) or self._temperature(tally) or cause
        if labels.n and not fits([labels.worst()]):
            return replace(cause, text=f"{cause.text} {labels.listing()}")
        return cause

    def _ranked(self, tally: Tally, key: str) -> Ranked:
        """The totals over all rows, of each label or of each rank within a row."""
        counts, due = tally["sums"][key]
        order = by_rank(due) if key == "labels" else np.flatnonzero(due > 0)
        names = self.law.names
        return Ranked(
            counts[order].astype(np.int64),
            due[order] / due.sum(),
            lambda j: names.of(names.values[order[j]]) if key == "labels" else f"of rank {j + 1:,}",
            self.settings.alpha,
            self.scores.pooled(tally["scores"]).inflation,
            "label" if key == "labels" else "choice",
        )

    def _tilt(self, tally: Tally, labels: Ranked) -> Outcome:
        """The rows' mean law bounds the moment generating function of their sum (Jensen)."""
        shares, masses = tally["sums"]["surprises"] / labels.n
        logs = _SURPRISES - tally["sums"]["entropy"] / labels.n
        return tilt_outcome(
            logs, masses, shares, labels.n / labels.inflation, labels.alpha, "label"
        )

    def _last(self, tally: Tally) -> Outcome:
        (count, due), ranks = tally["sums"]["last"], self._ranked(tally, "ranks")
        which, mass = "the least likely label of each row", min(due / ranks.n, 1)
        return count_outcome(which, int(count), mass, ranks.n, ranks.inflation, ranks.alpha)

    def _missing(self, tally: Tally) -> Cause | None:
        """A count of exactly 0 is a signature that no change of the weights gives."""
        ranks, labels = self._ranked(tally, "ranks"), self._ranked(tally, "labels")
        kept = int(np.flatnonzero(ranks.counts)[-1]) + 1
        last, due = tally["sums"]["last"]
        # Under a low temperature the rare ranks fade out, where a cut ends them at once.
        cut = ranks.tails[1][kept] * ranks.n > 16 and ranks.counts[kept - 1] >= 5
        if cut:
            text = f"no draw is beyond the {kept:,} likeliest labels of its row. {TOP_P_REMEDY}"
        elif last == 0 and due > 16 and tally["sums"]["next to last"] >= 16:
            text = f"the least likely label of each row never came. {TOP_P_REMEDY}"
        elif len(labels.never_seen()) and fits([ranks.rarest() or ranks.worst()]):
            text = "some labels never came. Look for an index, a bound or a mask that skips them."
        else:
            return None
        return Cause("missing values", f"missing values: {text}")

    def _temperature(self, tally: Tally) -> Cause | None:
        weights = self.law.weights
        draws = np.asarray(self.values[: min(self.settings.n, _MOST_REFITTED // weights.count)])
        x, power = self.numbers(draws), 1.0
        for _ in range(8):
            slope = information = 0.0
            for piece in weights.pieces(np.arange(len(x))):
                logits = weights.logits(piece % self.law.dimension, power)
                masses, surprises, _ = _centred(logits)
                slope += surprises[np.arange(len(piece)), x[piece]].sum() / power
                information += float(np.vdot(masses, surprises**2)) / power**2
            if not information > 0:
                return None
            step, error = slope / information, 1 / math.sqrt(information)
            power = float(np.clip(power + step, power / 2, power * 2))
            if abs(step) < error:
                break
        other = TokenLogExaminer(self.law, self.values, self.precision, self.settings)
        other.power = power
        judged = other.judge(other.tally(draws, Position(stored=True)))
        if abs(power - 1) < 4 * error or not fits([outcome for _, outcome in judged]):
            return None
        return temperature_cause(power, error, self.settings.alpha)


def _centred(logits: Array) -> tuple[Array, Array, Array]:
    """The probabilities, their logarithms less each row's mean, and those means."""
    masses, finite = np.exp(logits), logits.clip(-1000)
    means = np.einsum("ij,ij->i", masses, finite)
    return masses, finite - means[:, None], means


def _read_rows(logits: Array, x: Array) -> tuple[Array, Array, Array, Tally]:
    """As `sides`, for tokens that are positions in their rows, or -1."""
    count = logits.shape[1]
    possible = (x >= 0) & (np.exp(logits[np.arange(len(x)), x]) > 0)
    logits, x = (logits, x) if possible.all() else (logits[possible], x[possible])
    masses, surprises, means = _centred(logits)
    rows, ordered = np.arange(len(x)), np.sort(masses, axis=1)[:, ::-1]
    own, columns = masses[rows, x][:, None], np.arange(count)
    ranks = ((masses > own) | ((masses == own) & (columns < x[:, None]))).sum(axis=1)
    below, above = np.zeros((2, len(possible)))
    below[possible] = ordered.sum(axis=1, where=columns < ranks[:, None])
    above[possible] = ordered.sum(axis=1, where=columns > ranks[:, None])
    last = (masses > 0).sum(axis=1) - 1
    # A row with one possible label has no choice to get wrong.
    choice = last > 0
    classes = (surprises / _STEP + _REACH + 0.5).clip(0, 2 * _REACH).astype(np.intp)
    size = len(_SURPRISES)
    sums = {
        "labels": np.array([np.bincount(x, minlength=count), masses.sum(axis=0)]),
        "ranks": np.array([np.bincount(ranks, minlength=count), ordered.sum(axis=0)]),
        "surprises": np.array(
            [
                np.bincount(classes[rows, x], minlength=size),
                np.bincount(classes.ravel(), masses.ravel(), size),
            ]
        ),
        "entropy": -means.sum(),
        "last": np.array([(ranks == last)[choice].sum(), ordered[rows, last][choice].sum()]),
        "next to last": int((ranks == last - 1).sum()),
    }
    return below, above, possible, sums
