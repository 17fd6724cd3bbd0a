"""Draws from a data file or a stream, in memory that does not grow with it."""

from rvaudit.inputs.data.draws import Draws
from rvaudit.inputs.data.formats import read_draws

__all__ = ["Draws", "read_draws"]
