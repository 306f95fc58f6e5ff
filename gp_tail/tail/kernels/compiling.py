"""Numba's settings, and its cache on disk."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Lets compiled code call the function. Python still calls it as it was written."""
    register_jitable(error_model="numpy")(function)
    return function


def compiled(function: Function) -> Function:
    """The function as machine code, which is kept on disk if any folder can be written."""
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
