"""The differences between ArviZ 0.23 (with PyMC 5) and ArviZ 1 (with PyMC 6).

ArviZ takes seconds to import, so it is imported only when one of these is called.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any

from gp_tail.arguments import Floats
from gp_tail.quiet import quietly

_CACHE = "XDG_CACHE_HOME"


@cache
def import_arviz() -> Any:
    # 0.23 announces ArviZ 1 once a day, which is nothing a user of this library must act on.
    with quietly(r"\s*ArviZ is undergoing"):
        try:
            return import_module("arviz")
        except OSError:
            # It notes the day in the user's cache, and fails if that cannot be written.
            with _temporary_cache():
                return import_module("arviz")


@contextmanager
def _temporary_cache() -> Iterator[None]:
    before = os.environ.get(_CACHE)
    with TemporaryDirectory() as folder:
        os.environ[_CACHE] = folder
        try:
            yield
        finally:
            del os.environ[_CACHE]
            if before is not None:
                os.environ[_CACHE] = before


def _uses_data_tree() -> bool:
    return not import_arviz().__version__.startswith("0.")


def inference_data(groups: dict[str, Any]) -> Any:
    """An `InferenceData` or a `DataTree` of xarray Datasets, whichever this ArviZ takes."""
    if _uses_data_tree():
        import xarray

        return xarray.DataTree(children={name: xarray.DataTree(x) for name, x in groups.items()})
    return import_arviz().InferenceData(**groups)


def hdi(draws: Floats, prob: float) -> tuple[float, float]:
    lower, upper = import_arviz().hdi(draws, **{"prob" if _uses_data_tree() else "hdi_prob": prob})
    return float(lower), float(upper)


def density(draws: Floats) -> tuple[Floats, Floats]:
    """A grid and the kernel density estimate on it."""
    if not _uses_data_tree():
        return import_arviz().kde(draws)
    from arviz_stats.base import array_stats

    return array_stats.kde(draws)[:2]


def bulk_ess(chains: Floats) -> float:
    return float(import_arviz().ess(chains, method="bulk"))


def r_hat(chains: Floats) -> float:
    return float(import_arviz().rhat(chains)) if len(chains) > 1 else math.nan
