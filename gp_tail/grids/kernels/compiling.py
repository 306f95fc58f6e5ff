"""Numba's settings, and its cache on disk."""

from collections.abc import Callable
from contextlib import suppress
from inspect import isfunction
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from gp_tail.atomic import may_hold_code

Function = TypeVar("Function", bound=Callable[..., Any])
# Sums may be taken in any order, so that they are vectorised. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc"}}
_SHARED: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Lets compiled code call the function. Python still calls it as it was written."""
    register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)
    return function


def shared(*functions: Callable[..., Any]) -> None:
    """Make kernels of the ordinary fit's own functions, and of those of its own that they call."""
    for function in functions:
        if function not in _SHARED:
            _SHARED.add(kernel(function))
            called = map(function.__globals__.get, function.__code__.co_names)
            shared(*(x for x in called if isfunction(x) and x.__module__.startswith("gp_tail.")))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as machine code, which is kept on disk if a safe folder can be written."""
    # The first that works stays first.
    choices = [*_cached(function), numba.njit(nogil=True, **_OPTIONS)(function)]

    def run(*arguments: Any) -> Any:
        chosen = choices[0]
        try:
            return chosen(*arguments)
        except Exception:
            if chosen is choices[-1]:
                raise
        if chosen.signatures:
            # The code was compiled, and only saving it failed, as on a full disk.
            return chosen(*arguments)
        # What was saved is damaged.
        choices[0] = choices[-1]
        return run(*arguments)

    return run


def _cached(function: Callable[..., Any]) -> list[Any]:
    with suppress(RuntimeError, OSError):
        cached = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        folder = Path(cached.stats.cache_path)
        # Whoever can write inside the package can change its source anyway.
        if folder.parent == Path(__file__).parent or may_hold_code(folder, "NUMBA_CACHE_DIR"):
            return [cached]
    return []
