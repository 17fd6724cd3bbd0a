"""Measures a sampler's far tails, by steering the words that one draw consumes."""

from rvaudit.analysis.tails.probe import probe_tails

__all__ = ["probe_tails"]
