"""From the checks that failed to the cause that the evidence singles out, or to "unknown"."""

from rvaudit.diagnosis.weighing import diagnose

__all__ = ["diagnose"]
