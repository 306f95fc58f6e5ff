"""Checks of user-supplied options, each failing with a `TailError` that names the option."""

import math
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gp_tail.errors import TailError
from gp_tail.spelling import keyword

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Seed: TypeAlias = int | np.random.Generator | None
_MOST_VALUES_IN_AN_ANSWER = 100_000_000


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {int(high):,}"
        raise TailError(f"{keyword(name)} must be a whole number {span}, not {value!r}.")
    return int(value)


def finite_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise TailError(f"{keyword(name)} must be a finite number, not {value!r}.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    if finite_number(name, value) <= 0:
        raise TailError(f"{keyword(name)} must be positive, not {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not 0 < finite_number(name, value) < 1:
        raise TailError(
            f"{keyword(name)} must lie strictly between 0 and 1, such as 0.95, not {value!r}."
        )
    return float(value)


def share(name: str, value: Any) -> float:
    if not 0 <= finite_number(name, value) <= 1:
        raise TailError(f"{keyword(name)} is a share from 0 to 1, such as 0.1, not {value!r}.")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TailError(f"{keyword(name)} must be True or False, not {value!r}.")
    return bool(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise TailError(
            f"{keyword(name)} must be one of {', '.join(map(repr, choices))}, not {value!r}."
        )
    return value


def finite_numbers(name: str, values: ArrayLike) -> Floats:
    """One number or several, as a vector."""
    with suppress(ValueError):
        numbers = np.array(values, ndmin=1)
        is_vector = numbers.dtype.kind in "iuf" and numbers.ndim == 1 and numbers.size > 0
        if is_vector and np.isfinite(numbers).all():
            return numbers.astype(np.float64)
    raise TailError(f"{keyword(name)} must be a finite number or a list of them, not {values!r}.")


def check_size(rows: int, draws: int) -> None:
    if rows * draws > _MOST_VALUES_IN_AN_ANSWER:
        raise TailError(
            f"{rows:,} rows of {draws:,} draws exceed the limit of {_MOST_VALUES_IN_AN_ANSWER:,} "
            "values in one answer. Ask for fewer rows at a time."
        )


def seed_number(random_seed: Seed) -> int:
    """An integer that reproduces the draws, even when the caller gave none."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return int(np.random.default_rng(random_seed).integers(2**53))
    return whole_number("random_seed", random_seed, 0)


def apart_from(name: Any, taken: Collection[Any]) -> Any:
    """A user's name, with underscores added if a result needs that name for something else."""
    while name in taken:
        name = f"{name}_"
    return name


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
