"""Cases, sweeps, suite files, and their runner."""

from rvaudit.suite.definition import Suite

__all__ = ["Suite"]
