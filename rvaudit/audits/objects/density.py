"""Judges draws against a log density alone, by one Metropolis step from each.

If a draw has the target's law, then it and its successor are exchangeable. So no score that
changes sign when the two are swapped can drift.
"""

import math
from collections.abc import Iterator

import numpy as np

from rvaudit.audits.measures.variation import QUANTITY
from rvaudit.audits.objects import validity
from rvaudit.audits.objects.causes import of_a_pool, of_the_order
from rvaudit.audits.objects.moves import Carrying, Dilation, Frame, Move, learnt_moves, transfers
from rvaudit.base.arrays import Array
from rvaudit.checks.base import Outcome, Position, Tally, corrected
from rvaudit.checks.objects import duplicates
from rvaudit.checks.objects.exchange import Drift, sums_of, sums_of_products
from rvaudit.errors import InputError
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Doubt, Examiner, Measurement
from rvaudit.records.findings import UNKNOWN, Cause, Estimate
from rvaudit.records.plots import listed
from rvaudit.targets.objects.density import DensityLaw
from rvaudit.targets.precision import Precision

#: In a longer run each move is tried on only some of the draws, but on at least this many.
_STEPS_A_MOVE = 2**18
_PIECE = 2**17
#: Scores are whole multiples of one over this.
_UNITS = 16
_LAGS = (1, 2, 3, 4, 8, 16)
_FEWEST_ACCEPTED = 32
#: Beyond this rounding of the draws, in standard deviations, the steps are not exchangeable.
_MOST_NOISE = 0.05
_HEAD_ROWS = 500
#: What a drift downward, and upward, of each of a move's own scores says of the draws.
_MEANINGS = (
    ("lies too high", "lies too low"),
    ("is spread too narrowly", "is spread too widely"),
    ("is spread too widely", "is spread too narrowly"),
    ("is skewed upward", "is skewed downward"),
)
_UNWEIGHED = (
    "A log density is tested by short steps from each draw. That does not weigh separated modes: "
    "a sampler that gives them the wrong shares, or leaves one out, can pass."
)


class DensityExaminer(Examiner):
    shares = 7
    notes = (_UNWEIGHED,)

    @np.errstate(all="ignore")
    def __init__(
        self, law: DensityLaw, precision: Precision, settings: Settings, pilot: Array
    ) -> None:
        if settings.checks:
            raise InputError(
                f"checks holds {settings.checks[0].name}, but {law.name} gives it no law of one "
                "number to work with. Leave it out."
            )
        self.law, self.precision, self.settings = law, precision, settings
        #: Stored draws begin with these, which must not be tested by moves learnt from them.
        self._trained = len(pilot)
        rng = validity.own_stream(settings, Position(), purpose=2)
        z = self._points(validity.sift(law, pilot, precision)[0], rng)[0]
        z = z if z.size else np.zeros((len(law.labels), 1))
        self.frame = frame = Frame(z)
        self.moves = (
            transfers(frame, law.labels, law.summed_over)
            if law.counts
            else learnt_moves(frame, z, law.labels, self._log_density, rng)
        )
        count = len(self.moves)
        wanted = max(_STEPS_A_MOVE / settings.n, 1 / count)
        self._share = min(wanted, 1) * min(law.effort / count, 1)
        self.keeps_looks = len(z) <= 64
        #: The share of a coordinate's spread that one step of the type is.
        self._noise = (precision.step(frame.centre) / frame.spread)[frame.varies].max(initial=0)
        if self._noise > _MOST_NOISE and not law.counts:
            message = f"{precision} is too coarse for this law. Centre it, or use a wider type."
            self.doubt = Doubt(message, True, True)

    @np.errstate(all="ignore")
    def tally(self, draws: Array, position: Position) -> Tally:
        rows, sifted = validity.sift(self.law, draws, self.precision)
        head = rows[: max(_HEAD_ROWS - position.in_run, 0)].reshape(-1, self.law.dimension)
        rows = rows[max(self._trained - position.in_run, 0) :] if position.stored else rows
        rng = validity.own_stream(self.settings, position)
        z, levels, judged = self._points(rows, rng)
        t = self.frame.standardised(z).clip(-3, 3)
        features = np.rint(np.concatenate([4 * t, 2 * (t * t - 1), 4 * t * np.roll(t, -1, 0)]))
        steps, moved, climb = self._step_sums(z, levels, features, rng)
        ties = "ties" in self.settings.by_design and len(rows)
        return {
            "sifted": sifted,
            "sums": steps | {"serial": _serial_sums(features[: 2 * len(t)]), "judged": len(levels)},
            # A draw on a pole may rightly come again, and no step ever leaves one.
            "hashes": duplicates.hashes(rows[judged][moved], position),
            "copies": int(np.unique(rows, axis=0, return_counts=True)[1].max()) if ties else 1,
            "climb": climb,
            "head": head.copy(),
        }

    def merge(self, earlier: Tally, later: Tally) -> Tally:
        return {
            "sifted": validity.merge_sifted(earlier["sifted"], later["sifted"]),
            "sums": {key: value + later["sums"][key] for key, value in earlier["sums"].items()},
            **{key: max(earlier[key], later[key]) for key in ("copies", "climb")},
            **{key: duplicates.joined(earlier[key], later[key]) for key in ("hashes", "head")},
        }

    @np.errstate(all="ignore")
    def judge(self, tally: Tally) -> list[tuple[str, Outcome]]:
        alpha, sums = self.settings.alpha, tally["sums"]
        judged = [("validity", validity.judge_sifted(tally["sifted"], alpha))]
        judged += [("drift", one) for one in corrected([*self._own_drifts(tally)])]
        judged.append(("joint", self._joint_drift(tally)))
        judged.append(("extremes", self._steepest_climb(tally)))
        if not self.settings.by_design:
            judged.append(("serial", self._serial(sums["serial"])))
        likeliest = math.log(min(max(1e3 * self._noise, 1e-13), 1))
        twice = duplicates.judge_duplicates(tally["hashes"], likeliest, alpha)
        if twice and not (self.law.counts or "ties" in self.settings.by_design):
            judged.append(("duplicates", twice))
        if blind := self._blind_spot(tally):
            judged.append(("reference", blind))
        return judged

    def validate(self, draws: Array) -> list[Outcome]:
        sifted = validity.sift(self.law, draws, self.precision)[1]
        return [validity.judge_sifted(sifted, self.settings.alpha)]

    @np.errstate(all="ignore")
    def measure(self, tally: Tally) -> Measurement:
        """A step takes a share q across a bound, and a share p back. Then the draws are at least
        |q - p| / 2 from the target in total variation."""
        sums = tally["sums"]
        total, squares, _ = sums["crossings"]
        tried = sums["tried"].clip(1)[:, None]
        logs = math.log(2 * total.size / self.settings.alpha) * self._inflation(tally)
        lows = (np.abs(total) - np.sqrt(2 * squares * logs)) / tried / 2
        worst = np.unravel_index(np.argmax(lows), lows.shape)
        distance = Estimate(QUANTITY, (np.abs(total) / tried / 2)[worst], max(lows[worst], 0), 1)
        drift = min(self._own_drifts(tally), key=lambda one: one.p_value)
        shown = self._shown_coordinates(tally)
        pairs = {
            "names": [f"x{j + 1}" for j in shown],
            "columns": [listed(tally["head"][:, j], 7) for j in shown],
        }
        bias = [distance, *filter(None, [drift.effect])]
        return Measurement(bias, None, {"pairs": pairs} if tally["head"].size else {})

    def explain(self, tally: Tally, failed: list[tuple[str, Outcome]]) -> Cause:
        if cause := validity.invalid_cause(tally["sifted"]):
            return cause
        if len(head := tally["head"]) > 1 and (head == head[0]).all():
            return Cause("constant", f"the first {len(head)} draws are all the same.")
        if cause := of_a_pool(failed, "draw") or of_the_order(failed, "draw"):
            return cause
        sign = min(failed, key=lambda pair: pair[1].p_value)[1].message
        return Cause(
            UNKNOWN.kind,
            f"{UNKNOWN.text} The clearest sign: {sign}. The draws and the log density disagree, "
            "so look at both, and for a missing Jacobian.",
        )

    def _log_density(self, z: Array) -> Array:
        values = self.law.log_density(z.T, self.precision)
        return np.where(np.isfinite(values), values, -np.inf)

    def _points(self, rows: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The free coordinates and log densities of the rows that can be judged, and which they
        are. A coarse draw is first spread over its rounding cell."""
        if not len(rows):
            return np.empty((len(self.law.labels), 0)), np.empty(0), np.empty(0, bool)
        if self.precision != Precision() and not self.law.counts:
            rows = rows + self.precision.step(rows) * rng.uniform(-0.5, 0.5, rows.shape)
        z = np.ascontiguousarray(self.law.coordinates(rows, self.precision).T)
        levels = self._log_density(z.copy())
        judged = np.isfinite(levels)
        return z.compress(judged, axis=1), levels[judged], judged

    def _step_sums(
        self, z: Array, levels: Array, features: Array, rng: np.random.Generator
    ) -> tuple[Tally, Array, tuple[float, str]]:
        """The sums of the scores, which draws moved, and the step that raised the density most."""
        (d, n), count = z.shape, len(self.moves)
        own, crossings = np.zeros((3, count, 4)), np.zeros((3, count, 10))
        joint, tried, accepted = np.zeros((3, count, 2, 3 * d)), np.zeros(count), np.zeros(count)
        size, moved, step = math.ceil(self._share * n), np.zeros(n, bool), max(_PIECE // d, 1024)
        climb = (0.0, "")
        for index, move in enumerate(self.moves):
            start = (n - size) * index // max(count - 1, 1)
            for first in range(start, start + size, step):
                piece = slice(first, min(first + step, start + size))
                taken, ratios, scores, crossed = self._step(move, z[:, piece], levels[piece], rng)
                if ratios.max(initial=0) > climb[0]:
                    climb = float(ratios.max()), self._oddest(z[:, first + taken[ratios.argmax()]])
                own[:, index] += sums_of(scores)
                crossings[:, index] += sums_of(crossed)
                if not isinstance(move, Carrying | Dilation) and not self.law.counts:
                    joint[:, index] += sums_of_products(scores[:2], features[:, first + taken])
                accepted[index] += len(taken)
                moved[first + taken] = True
            # Only what a move leaves as it was can weigh its scores.
            joint[:, index, :, move.coordinate :: d] = 0
            joint[:, index, :, 2 * d + (move.coordinate - 1) % d] = 0
            tried[index] = size
        sums = {"own": own, "crossings": crossings, "joint": joint}
        return sums | {"tried": tried, "accepted": accepted}, moved, climb

    def _step(
        self, move: Move, z: Array, levels: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array, Array]:
        """Which draws moved, and their log ratios, scores of `_MEANINGS` and bounds crossed."""
        j, frame = move.coordinate, self.frame
        t, moved, jacobian = move.propose(z, rng)
        after = moved[j].copy()
        ratio = self._log_density(moved) - levels + jacobian
        taken = np.flatnonzero((ratio + rng.standard_exponential(len(t)) > 0) & (after != z[j]))
        ends = np.array([z[j, taken], after[taken]])
        middle = ((ends.mean(axis=0) - frame.centre[j]) / frame.spread[j]).clip(-3, 3)
        t, one = t[taken], not isinstance(move, Dilation)
        scores = [t, one * ratio[taken].clip(-4, 4), one * t * middle, one * t * (middle**2 - 1)]
        above = (ends[:, None] > frame.quantiles[j, :, None]).view(np.int8)
        up = above[1] - above[0]
        crossed = np.concatenate([up, up[:3] - up[:3:-1]])
        return taken, ratio[taken], np.rint(_UNITS * np.array(scores)), crossed

    def _oddest(self, point: Array) -> str:
        j = int(np.abs(self.frame.standardised(point[:, None])).argmax())
        return f"{self.law.labels[j]} = {point[j]:.4g}"

    def _inflation(self, tally: Tally) -> float:
        """Counting fewer draws also keeps a drift as small as the rounding out of sight."""
        designed = tally["copies"] * (2 if "antithetic" in self.settings.by_design else 1)
        rounding = 0 if self.law.counts else tally["sums"]["tried"].max() * self._noise**2 / 4
        return float(max(designed, rounding))

    def _own_drifts(self, tally: Tally) -> Iterator[Outcome]:
        sums, inflation, alpha = tally["sums"], self._inflation(tally), self.settings.alpha
        drift = Drift.among(sums["own"], inflation, alpha)
        move, (index, kind) = self.moves[drift.index[0]], drift.index
        kind = 2 if isinstance(move, Dilation) else kind
        size = _width_words(sums["own"][:, index, 1]) * (kind in (1, 2))
        yield _outcome(drift, move, f"{move.words} {_MEANINGS[kind][int(drift.value > 0)]}{size}")
        drift = Drift.among(sums["crossings"], inflation, alpha)
        move, bound = self.moves[drift.index[0]], drift.index[1]
        edges = self.frame.quantiles[move.coordinate]
        where = (
            f"above {edges[bound]:.3g}"
            if bound < 7
            else f"between {edges[bound - 7]:.3g} and {edges[13 - bound]:.3g}"
        )
        name, often = self.law.labels[move.coordinate], ("often", "seldom")[int(drift.value > 0)]
        yield _outcome(drift, move, f"{name} lies {where} too {often}")

    def _joint_drift(self, tally: Tally) -> Outcome:
        drift = Drift.among(tally["sums"]["joint"], self._inflation(tally), self.settings.alpha)
        index, kind, feature = drift.index
        labels = self.law.labels
        sort, other = divmod(feature, len(labels))
        beside = f"on the same side as {labels[(other + 1) % len(labels)]}"
        where = f"where {labels[other]} is {('high', 'far from its median', beside)[sort]}"
        move = self.moves[index]
        name = self.law.labels[move.coordinate]
        return _outcome(drift, move, f"{name} {_MEANINGS[kind][int(drift.value > 0)]} {where}")

    def _steepest_climb(self, tally: Tally) -> Outcome:
        """From a right draw, the ratio that Metropolis's rule uses has a mean of at most 1. So
        Markov's inequality bounds the largest, and a single wild draw shows."""
        height, where = tally["climb"]
        p_value = min(1.0, max(tally["sums"]["tried"].sum(), 1) * math.exp(-height))
        message = f"one step from a draw with {where} raises the log density by {height:.3g}"
        return Outcome(p_value, message if where else "no step climbs", statistic=height)

    def _serial(self, sums: Array) -> Outcome:
        drift = Drift.among(sums, 1, self.settings.alpha)
        lag, (size, j) = drift.index[0], divmod(drift.index[1], len(self.law.labels))
        apart = f"at lag {_LAGS[lag]}" if lag < len(_LAGS) else "half a call apart"
        what = f"{'the size of ' * size}{self.law.labels[j]}"
        effect = Estimate(f"likeness of {what} {apart}", drift.value, *drift.interval)
        message = f"{what} is too {('unlike', 'alike')[int(drift.value > 0)]} in draws {apart}"
        return Outcome(drift.p_value, message, effect, drift.value, beyond_doubt=True)

    def _blind_spot(self, tally: Tally) -> Outcome | None:
        """It only warns if enough is left, or if a reduction judges the same draws."""
        sums, valid = tally["sums"], tally["sifted"]["valid"]
        accepted, judged = sums["accepted"].sum(), sums["judged"]
        if 2 * judged < valid > _FEWEST_ACCEPTED:
            message = (
                f"Only {judged:,} of {valid:,} draws could be tested against the log density. The "
                f"others lie on a pole, or too close to an edge for {self.precision}."
            )
        elif valid and accepted < _FEWEST_ACCEPTED:
            message = (
                f"Only {accepted:.0f} steps were accepted, so the log density tested nothing. Draw "
                "more; and if an equation ties the coordinates together, leave one out."
            )
        else:
            return None
        enough = self.law.reduced or (10 * judged >= valid and accepted >= _FEWEST_ACCEPTED)
        return Outcome(1.0 if enough else math.nan, message, warning_p_value=0.0)

    def _shown_coordinates(self, tally: Tally) -> list[int]:
        worst = self.moves[Drift.among(tally["sums"]["own"], 1, 0.5).index[0]].coordinate
        return sorted([*dict.fromkeys([worst, *range(self.law.dimension)])][:3])


def _outcome(drift: Drift, move: Move, words: str) -> Outcome:
    effect = Estimate(f"net drift of {move.words.rstrip(',')}", drift.value, *drift.interval)
    message = f"{words}; steps drift {abs(drift.value):.1%} one way"
    return Outcome(drift.p_value, message, effect, drift.value, f"drift {abs(drift.value):.1%}")


def _width_words(sums: Array) -> str:
    """Draws from the density raised to 1 + e make its logarithm drift by -e / 2 of its squares."""
    excess = -2 * _UNITS * sums[0] / max(sums[1], 1)
    if not 25 * sums[1] < sums[0] ** 2 or abs(excess) > 0.4:
        return ""
    return f", like a normal at {(1 + excess) ** -0.5:.3g} times its width"


def _serial_sums(features: Array) -> Array:
    """For two pairs of draws (a, b) and (c, d), the score (a - c)(b - d) changes sign if a and c
    are swapped, and its mean is twice the covariance within a pair."""
    count, n = features.shape
    features, sums = features.astype(np.float32), []
    for lag in (*_LAGS, max(n // 2, 1)):
        pairs = features[:, : n - n % (2 * lag)].reshape(count, n // (2 * lag), 2, lag)
        first, second = (
            pairs[:, :, side].reshape(count, pairs.size // (2 * count)) for side in (0, 1)
        )
        half = first.shape[1] // 2
        a, b = (side[:, :half] - side[:, half : 2 * half] for side in (first, second))
        sums.append(sums_of(a * b))
    return np.stack(sums, axis=1)
