"""Arrays that are worked out when first read, since they cost more than the fit itself."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from gp_tail.arguments import Floats


class LazyArray(NDArrayOperatorsMixin):
    """xarray holds any array with NumPy's protocols as it is. Every operation gives an ndarray."""

    def __init__(self, make: Callable[[], Floats], shape: tuple[int, ...]) -> None:
        self._make, self.shape, self.ndim = make, shape, len(shape)
        self.dtype, self.size = np.dtype(np.float64), math.prod(shape)
        self.nbytes = self.size * self.dtype.itemsize

    @cached_property
    def _values(self) -> Floats:
        return self._make()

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
        return f"Array of shape {self.shape}"


def _drawn(given: Any) -> Any:
    if isinstance(given, dict):
        return {name: _drawn(each) for name, each in given.items()}
    if type(given) in (list, tuple):
        return type(given)(map(_drawn, given))
    return given._values if isinstance(given, LazyArray) else given
