"""Uniform sources, sound and weak, each behind a real `numpy.random.Generator`."""

from rvaudit.generators.registry import Generators, describe_generators, make_rng, resolve_generator
from rvaudit.generators.source import Source

__all__ = ["Generators", "Source", "describe_generators", "make_rng", "resolve_generator"]
