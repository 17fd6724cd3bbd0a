"""The objects of `numpyro.distributions`."""

import functools
import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import jax
import numpy as np
from jax import numpy as jnp
from numpyro import distributions

from rvaudit.base.arrays import Array
from rvaudit.targets.libraries.law import LibraryLaw

#: `log_prob` always gets about this many numbers, so that it is compiled once.
_CHUNK = 2**12


class NumpyroLaw(LibraryLaw):
    library = "numpyro"
    compiles_for_each_size = True
    _constraints = distributions.constraints
    _holders = (
        distributions.Distribution,
        distributions.transforms.Transform,
        distributions.constraints.Constraint,
    )

    def __init__(self, distribution: Any) -> None:
        super().__init__(distribution)
        #: The type to which the sampler rounds a parameter that is a Python or NumPy number.
        self._float_type = np.dtype(jnp.result_type(float))

    def sample(self, seed: int, n: int) -> Any:
        with _x64(self._float_type == np.float64):
            return self._sampler(jax.random.key(np.uint32(seed)), (n,))

    @functools.cached_property
    def _sampler(self) -> Callable[[Any, tuple[int]], Any]:
        """Called plainly, a sampler reuses what JAX compiled for other laws. But a bare loop in it
        would be compiled again at every call, so then the whole is compiled, once for each size."""
        sample: Callable[..., Any] = getattr(self.distribution, self.method)
        try:
            steps = jax.make_jaxpr(lambda key: sample(key, (1,)))(jax.random.key(0)).eqns
        except Exception:  # a user's class may not bear tracing
            return sample
        loops = any(step.primitive.name in ("while", "scan", "cond") for step in steps)
        return jax.jit(sample, static_argnums=1) if loops else sample

    def in_float64(self) -> AbstractContextManager[Any]:
        return _x64(True)

    def native(self, x: Array) -> Any:
        return jnp.asarray(x)

    def _log_prob(self, x: Array) -> Array:
        rows = max(_CHUNK // math.prod(self.batch_shape + self.event_shape), 1)
        if not len(x):
            return np.empty((0, *self.batch_shape))
        padded = np.concatenate([x, np.repeat(x[:1], -len(x) % rows, axis=0)])
        chunks = padded.reshape(-1, rows, *x.shape[1:])
        return np.concatenate([self._compiled(one) for one in chunks], dtype=float)[: len(x)]

    @functools.cached_property
    def _compiled(self) -> Callable[[Array], Any]:
        """Some discrete laws take only integers, and a user's class may not bear tracing."""
        law = self.exact
        shape = jax.ShapeDtypeStruct((1, *self.batch_shape, *self.event_shape), np.float64)
        for function in (law.log_prob, lambda x: law.log_prob(x.astype(int))):
            try:
                jax.eval_shape(function, shape)
            except Exception:
                if not self.discrete:
                    break
            else:
                return jax.jit(function)
        return law.log_prob

    def _widened(self, value: Any) -> Any:
        if not isinstance(value, float | np.ndarray | np.number | jax.Array):
            return value
        array = np.asarray(value)
        if array.dtype.kind in "iu":  # JAX would turn an int32 into a float32
            array = array.astype(np.int64)
        elif jnp.issubdtype(array.dtype, jnp.floating):
            array = array if isinstance(value, jax.Array) else array.astype(self._float_type)
            array = array.astype(float)
        with self.in_float64():
            return float(array) if isinstance(value, float) else jax.device_put(array)

    def _prepare(self, holder: Any) -> None:
        held = vars(holder)
        if isinstance(holder, distributions.transforms.Transform):
            if not isinstance(held.get("_inv"), distributions.transforms.Transform):
                held["_inv"] = None  # a weak reference to the original's inverse
        elif isinstance(holder, distributions.Distribution):
            # Validation gives -inf outside the support, which for a mixture may be too narrow.
            held["_validate_args"] = not (holder.event_shape or self._components(holder))
            for name in list(held):
                if isinstance(getattr(type(holder), name, None), distributions.util.lazy_property):
                    del held[name]

    def _declared_bounds(self, law: Any) -> tuple[Array, Array]:
        if isinstance(law, distributions.Delta):
            return np.asarray(law.v, float), np.asarray(law.v, float)
        return super()._declared_bounds(law)

    def _is_transformed(self, law: Any) -> bool:
        return type(law).log_prob is distributions.TransformedDistribution.log_prob


def _x64(enabled: bool) -> AbstractContextManager[Any]:
    """For this thread alone. Older versions of JAX keep the switch in another place."""
    home: Any = jax if hasattr(jax, "enable_x64") else jax.experimental
    return home.enable_x64(enabled)
