"""The laws that draws are compared with."""

from rvaudit.targets.base import Target
from rvaudit.targets.resolve import Law, TargetLike, as_target

__all__ = ["Law", "Target", "TargetLike", "as_target"]
