"""Numba's settings, and its cache on disk."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
# Sums may be taken in any order, so that they are vectorised. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc"}}


def kernel(function: Function) -> Function:
    """Lets compiled code call the function. Python still calls it as it was written."""
    register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)
    return function


def compiled(function: Function) -> Function:
    """The function as machine code, which is kept on disk if any folder can be written."""
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **_OPTIONS)(function)
