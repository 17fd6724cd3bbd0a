"""Audits draws of shape (n, *batch), whose columns are independent and each of its own law."""

import math
from typing import Any

import numpy as np

from rvaudit.audits.each import EachExaminer, EachSubject
from rvaudit.audits.stored_draws import StoredDraws
from rvaudit.audits.token_log import TokenLogExaminer
from rvaudit.audits.vector import VectorExaminer, VectorSubject
from rvaudit.base.arrays import Array
from rvaudit.base.calling import checked_draws, real_array
from rvaudit.errors import InputError
from rvaudit.execution.settings import Settings
from rvaudit.execution.subject import Examiner
from rvaudit.targets.batch import Batch, CategoricalRows
from rvaudit.targets.precision import Precision
from rvaudit.targets.vector import MOST_DIMENSIONS


class BatchSubject(VectorSubject):
    law: Batch

    def checked(self, output: Any, size: int) -> Array:
        names, shape = self.law.names, (size, *self.law.batch_shape)
        draws = checked_draws(
            output, shape, self.sampler_name, names.array if names else real_array
        )
        return (names.numbered(draws) if names else draws).reshape(size, -1)

    def examiner(self, pilot: Array, settings: Settings) -> Examiner:
        precision = self.precision or Precision.of(pilot)
        return BatchExaminer(self.law, precision, settings, pilot)


class BatchExaminer(VectorExaminer):
    def __init__(self, law: Batch, precision: Precision, settings: Settings, pilot: Array) -> None:
        super().__init__(law, precision, settings, pilot)
        order = "the flattened batch" if len(law.batch_shape) > 1 else "the batch"
        self.notes = (
            f"x1, x2, ... are the columns of {order}, and components are their levels in their own "
            "laws.",
            *self.notes[1:],
        )

    def look_near(self, points: Any) -> None:
        """The lanes hold copies, which the next examiner makes afresh."""
        for target in self.law.marginals:
            if target.integrated and len(missed := target.overlooked(points)):
                target.look_near(missed)


def stored_batch(draws: Any, law: Batch, name: str, precision: Precision | None) -> StoredDraws:
    """Many rows of few laws are judged column by column, and all else by each draw's own law."""
    shape, size = law.batch_shape, law.dimension
    fits = draws.shape in (shape, (size,), (*shape, 1)) or draws.shape[1:] in (shape, (size,))
    if not fits or not len(draws):
        raise InputError(
            f"{name} has shape {draws.shape}, and the laws of {law.name} have shape {shape}. Give "
            f"one draw for each law, or rows of them, of shape (n, {', '.join(map(str, shape))})."
        )
    rows = math.prod(draws.shape) // size
    if size <= MOST_DIMENSIONS and rows >= max(size, 2):
        by_column = BatchSubject(np.random.Generator.random, law)
        by_column.precision = precision
        if isinstance(draws, np.ndarray):
            draws = (law.names.numbered(draws) if law.names else draws).reshape(rows, size)
        return StoredDraws(draws, by_column, name)
    flat = draws if len(draws.shape) == 1 else draws[:].reshape(-1)
    kind = TokenLogExaminer if isinstance(law, CategoricalRows) else EachExaminer
    return StoredDraws(flat, EachSubject(law, flat, precision, kind), name)
