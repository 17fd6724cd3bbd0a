"""Whether the components of vector draws are independent of each other."""

import itertools

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.base.compiled import compiled
from rvaudit.checks.base import Outcome, Tally
from rvaudit.checks.dependence import Classes, correlation_outcome, table_outcome
from rvaudit.checks.pvalues import coarsen, expected_if_independent, freedman_p_value

_MOST_TABLES = 32


class Joint:
    """Correlations of all components and their sizes, within a draw and with the next one; tables
    of pairs and triples, nearest first; and the parity of all their signs.
    """

    def __init__(self, classes: list[Classes], alpha: float) -> None:
        self.classes, self.alpha, count = classes, alpha, len(classes)
        pairs = sorted(itertools.combinations(range(count), 2), key=lambda pair: pair[1] - pair[0])
        self.pairs = pairs[: max(_MOST_TABLES, count - 1)]
        self.triples = [(j, j + 1, j + 2) for j in range(count - 2)][:_MOST_TABLES]

    def tally(self, components: Array) -> Tally:
        labels = np.array(
            [
                one.of(np.ascontiguousarray(column, float))
                for one, column in zip(self.classes, components.T, strict=True)
            ]
        )
        # Products of small integers are exact, so the sums do not depend on how BLAS orders them.
        scores = np.array(
            [
                one.scores[kind].astype(float)[row]
                for kind in (0, 1)
                for one, row in zip(self.classes, labels, strict=True)
            ]
        )
        parity = np.bitwise_xor.reduce(labels[1:] >> 5, axis=0, initial=0) << 5
        return {
            "seen": np.array([np.bincount(row, minlength=64) for row in labels]),
            "same": scores @ scores.T,
            "next": scores[:, :-1] @ scores[:, 1:].T,
            "ends": np.array([scores[:, :-1].sum(axis=1), scores[:, 1:].sum(axis=1)]),
            "steps": max(len(components) - 1, 0),
            "pairs": np.array([_table(labels[list(pair)], 2) for pair in self.pairs]),
            "triples": np.array([_table(labels[list(triple)], 3) for triple in self.triples]),
            "parity": _table(np.array([labels[0], parity]), 2),
        }

    def judge(self, tally: Tally, inflation: float, independent_rows: bool) -> list[Outcome]:
        count = len(self.classes)
        tables = {
            f"components {j + 1} and {k + 1}": table.reshape(16, 16)
            for (j, k), table in zip(self.pairs, tally["pairs"], strict=True)
        }
        tables |= {
            f"components {j + 1} to {k + 1}": table.reshape(8, 8, 8)
            for (j, _, k), table in zip(self.triples, tally["triples"], strict=True)
        }
        if count > 3:
            tables["component 1 and the parity of the others' signs"] = tally["parity"].reshape(
                16, 16
            )
        outcomes = [
            table_outcome(
                {name: table / inflation for name, table in tables.items()}, (2, 4, 16), self.alpha
            )
        ]
        moments = [
            one.moments(kind, seen)
            for kind in (0, 1)
            for one, seen in zip(self.classes, tally["seen"], strict=True)
        ]
        mean, variance, square = np.array(moments).T
        variances, steps = np.outer(variance, variance), np.sqrt(np.outer(square, square))
        owner = np.arange(2 * count) % count
        n = tally["seen"][0].sum()
        sums = {
            "": (np.where(owner[:, None] < owner, tally["same"] - n * np.outer(mean, mean), 0), n)
        }
        if independent_rows:
            first, second = tally["ends"]
            centred = tally["next"] - np.outer(first, mean) - np.outer(mean, second)
            sums[" of the next draw"] = (
                centred + tally["steps"] * np.outer(mean, mean),
                tally["steps"],
            )
        for which, (total, size) in sums.items():
            p_values = freedman_p_value(total / inflation, size * variances / inflation, steps)
            strength = np.abs(total) / np.sqrt(variances).clip(1e-300) * (variances > 0)
            j, k = worst = np.unravel_index(
                np.lexsort((-strength.ravel(), p_values.ravel()))[0], total.shape
            )
            first_name, second_name = (
                f"{'the size of ' * bool(i >= count)}component {i % count + 1}" for i in (j, k)
            )
            value = total[worst] / max(size * np.sqrt(variances[worst]), 1e-300)
            what = f"correlation of {first_name} with {second_name}{which}"
            outcomes.append(
                correlation_outcome(
                    p_values[worst] * total.size, value, size / inflation, what, self.alpha
                )
            )
        return [outcome for outcome in outcomes if outcome]

    def worst_pair(self, tally: Tally) -> tuple[tuple[int, int], Array] | None:
        """The pair whose table is most uneven, as standardised residuals."""
        found = []
        for pair, counts in zip(self.pairs, tally["pairs"], strict=True):
            if (table := coarsen(counts.reshape(16, 16), 16)) is not None:
                expected = expected_if_independent(table)
                found.append((pair, (table - expected) / np.sqrt(expected)))
        return max(found, key=lambda entry: np.square(entry[1]).sum(), default=None)


@compiled()
def _table(labels: Array, dropped_bits: int) -> Array:
    bits = 6 - dropped_bits
    counts = np.zeros(1 << bits * len(labels), np.int64)
    for draw in range(labels.shape[1]):
        cell = 0
        for row in range(len(labels)):
            cell = cell << bits | labels[row, draw] >> dropped_bits
        counts[cell] += 1
    return counts
