"""Mistakes in drawing covariance and correlation matrices."""

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from rvaudit.base.arrays import Array
from rvaudit.diagnosis.slips.base import Seen, Slip
from rvaudit.errors import InputError
from rvaudit.targets.objects.matrices import Lkj, Wishart


def of_wishart(law: Wishart, seen: Seen) -> Iterator[Slip]:
    d, df, scale = len(law.scale), law.df, law.scale
    falling = "Row i of Bartlett's factor needs df - i degrees of freedom, counting from 0."
    for text, freedom in (
        ("has the same degrees of freedom all down its diagonal", np.full(d, df)),
        ("has its degrees of freedom in reverse order", df - np.arange(d)[::-1]),
    ) * (d > 1):
        yield Slip(
            f"Bartlett's factor {text}", falling, partial(law.from_bartlett, freedom=freedom)
        )
    if d > 1:
        yield Slip(
            "Bartlett's factor is transposed",
            "Multiply the lower triangular factor by its transpose, in that order.",
            partial(law.from_bartlett, freedom=df - np.arange(d), transposed=True),
        )
    root, plain_root = np.linalg.cholesky(scale), np.linalg.cholesky(law.plain_scale)
    transposed = [root.T @ root, *[np.linalg.inv(plain_root.T @ plain_root)] * law.inverse]
    ratio = float(np.trace(np.linalg.solve(law.plain_scale, seen.mean))) / d / df
    factor = 1 / ratio if law.inverse else ratio
    parameters: list[tuple[str, float, Array]] = [
        (f"df is about {df * ratio:.3g}, not {df:g}", df * ratio, scale),
        (f"the scale is {factor:.3g} times what it should be", df, scale * factor),
        ("the scale is inverted", df, np.linalg.inv(scale)),
        *(("the scale's Cholesky factor is transposed", df, one) for one in transposed),
        ("the scale is used in place of its Cholesky factor", df, scale @ scale),
    ]
    for text, other_df, other_scale in parameters:
        with contextlib.suppress(InputError):
            other = Wishart(other_df, other_scale, law.inverse)
            yield Slip(text, "Look at how df and the scale are used.", other.sample, "parameter")


def of_lkj(law: Lkj, seen: Seen) -> Iterator[Slip]:
    d, rows = law.shape[0], np.tril_indices(law.shape[0], -1)
    eta = (1 / seen.variance[rows].mean() - d + 1) / 2
    if 0 < eta < 1e12:
        yield Slip(
            f"eta is about {eta:.3g}, not {law.eta:g}",
            "Look at the shape from which the betas start.",
            Lkj(d, eta).sample,
            "parameter",
        )
    for shape in (law.beta_shapes[0], law.eta) * (d > 2):
        yield Slip(
            "all the partial correlations have the same beta law",
            "The shape must start at eta + (d - 2) / 2, and fall by a half with each variable "
            "that is given.",
            partial(law.from_partials, shapes=np.full(len(rows[0]), shape)),
        )
    steps = np.arange(d - 1)
    right = steps / 2 + 0.5, law.eta + (d - 2 - steps) / 2
    onions = {
        "has a first shape that grows by 1 a row, not by a half": (steps + 0.5, right[1]),
        "has a second shape that does not fall": (right[0], np.full(d - 1, right[1][0])),
    }
    for text, shapes in onions.items() if d > 2 else ():
        yield Slip(
            f"the beta behind each row's length in the onion method {text}",
            "Row i, counting from 0, needs Beta(i / 2, eta + (d - 1 - i) / 2).",
            partial(_onion, *shapes),
        )


def _onion(first: Array, second: Array, rng: np.random.Generator, n: int) -> Array:
    d = len(first) + 1
    squares = np.c_[np.zeros(n), rng.beta(first, second, (n, d - 1))]
    rows = np.tril(rng.standard_normal((n, d, d)), -1)
    rows *= (np.sqrt(squares) / np.linalg.norm(rows, axis=2).clip(1e-300))[:, :, None]
    rows[:, range(d), range(d)] = np.sqrt(1 - squares)
    return np.asarray(rows @ rows.transpose(0, 2, 1))
