"""Searches a sampler's parameters for those at which it fails."""

from rvaudit.exploration.call import explore

__all__ = ["explore"]
