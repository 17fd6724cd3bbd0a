"""Audits one step of a Markov chain: does it keep the target's law?"""

from rvaudit.audits.kernel.subject import KernelSubject

__all__ = ["KernelSubject"]
