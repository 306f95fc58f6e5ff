"""Predictive excesses that are drawn when first read, since they cost more than the fit itself."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from gp_tail.arguments import Floats
from gp_tail.tail.pareto import growth


class Replicates(NDArrayOperatorsMixin):
    """xarray holds any array with NumPy's protocols as it is. Every operation gives an ndarray."""

    def __init__(self, gamma: Floats, sigma: Floats, k: int, random_seed: int) -> None:
        self._gamma, self._sigma, self._seed = gamma[..., None], sigma[..., None], random_seed
        self.shape, self.dtype, self.ndim = (*gamma.shape, k), gamma.dtype, gamma.ndim + 1
        self.size, self.nbytes = gamma.size * k, gamma.nbytes * k

    @cached_property
    def _values(self) -> Floats:
        rng = np.random.default_rng(self._seed).spawn(1)[0]
        return self._sigma * growth(self._gamma, rng.standard_exponential(self.shape))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self._values, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(*_drawn(inputs), **_drawn(options))

    def __array_function__(
        self, function: Callable[..., Any], types: Any, inputs: Any, options: Any
    ) -> Any:
        return function(*_drawn(inputs), **_drawn(options))

    def __getitem__(self, key: Any) -> Any:
        return self._values[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._values[key] = value

    def __len__(self) -> int:
        return self.shape[0]

    def __getattr__(self, name: str) -> Any:
        """The methods of an ndarray, such as `reshape`."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self._values, name)

    def __repr__(self) -> str:
        return f"Replicates of shape {self.shape}"


def _drawn(given: Any) -> Any:
    if isinstance(given, dict):
        return {name: _drawn(each) for name, each in given.items()}
    if type(given) in (list, tuple):
        return type(given)(map(_drawn, given))
    return given._values if isinstance(given, Replicates) else given
