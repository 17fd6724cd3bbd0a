"""Turn samplers of other shapes into `sampler(rng, n)`. Each works as a decorator too."""

from typing import Any

from rvaudit.adapters.scipy_objects import from_scipy
from rvaudit.adapters.shapes import from_random, from_scalar, from_seed, from_uniforms

__all__ = ["from_random", "from_scalar", "from_scipy", "from_seed", "from_uniforms"]


def as_sampler(sampler: Any) -> Any:
    """Adapts a SciPy object, or its bound `rvs`; anything else is left as it is."""
    if getattr(sampler, "__name__", "") == "rvs" and hasattr(sampler, "__self__"):
        return from_scipy(sampler.__self__)
    is_scipy = hasattr(sampler, "rvs") or (hasattr(sampler, "sample") and hasattr(sampler, "icdf"))
    return from_scipy(sampler) if is_scipy and not isinstance(sampler, type) else sampler
