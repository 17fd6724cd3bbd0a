"""The laws that draws are compared with."""

from rvaudit.targets.base import Target
from rvaudit.targets.resolve import as_target

__all__ = ["Target", "as_target"]
