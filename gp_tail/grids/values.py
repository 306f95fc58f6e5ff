"""What a grid is asked about given values: how rare they are, and how much that has changed."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray

from gp_tail.arguments import Floats, finite_numbers
from gp_tail.errors import TailError
from gp_tail.questions.answers import Answer
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import Periods

_COMPARISONS = "risk_ratio", "intensity_change"


class Values(NamedTuple):
    """Those that all the series share, unless each has one that `is_own`.

    If none are given, a comparison is about each series' return levels in the reference climate.
    """

    shared: Floats
    is_own: bool = False

    @property
    def are_given(self) -> bool:
        return self.is_own or bool(self.shared.size)

    def layout(self, conditions: tuple[str, ...], compares: bool) -> dict[str, tuple[str, ...]]:
        own = () if self.is_own else ("value",) if self.shared.size else ("years",)
        names = ("return_period",) * self.are_given + _COMPARISONS * compares
        answers = dict.fromkeys(names, (*conditions, *own, "statistic"))
        return answers | ({"value": own} if names and not self.shared.size else {})

    def answers(
        self, evaluator: Evaluator, own: Floats, periods: Periods, at: Any, versus: Any
    ) -> tuple[Floats, list[Answer]]:
        """The values that one series is asked about, and its answers. A missing one has none."""
        (years, per_year, per), answers = periods, []
        values = own if self.is_own else self.shared
        if np.isnan(values).any():
            return values, []
        if self.are_given:
            answers.append(evaluator.return_period(values, at, per, per_year))
        if versus is None:
            return values, answers
        if not self.are_given:
            values = summarise(evaluator.return_level(years, versus, per, per_year).draws, 0.5)[
                :, 0
            ]
        asked = values, at, versus, "year" if per == "event" else per, per_year
        return values, [*answers, evaluator.risk_ratio(*asked), evaluator.intensity_change(*asked)]


def values_for(values: Any, array: xarray.DataArray, dim: Hashable) -> tuple[Values, Floats | None]:
    """What the user gave, and any values of the series' own in the order of the `array`."""
    sizes = {name: size for name, size in array.sizes.items() if name != dim}
    if isinstance(values, pd.Series) and len(sizes) == 1:
        (name,) = sizes
        values = xarray.DataArray(
            values.to_numpy(), {name: values.index.to_flat_index().rename(name)}, [name]
        )
    if not isinstance(values, pd.Series | xarray.DataArray) or not values.ndim:
        shared = np.empty(0) if values is None else np.unique(finite_numbers("values", values))
        return Values(shared), None
    if isinstance(values, xarray.DataArray):
        values = values.squeeze([x for x in values.dims if x not in sizes and values.sizes[x] == 1])
    if isinstance(values, pd.Series) or set(values.dims) != set(sizes):
        raise TailError(
            f"To give each series its own value, values must have the dimensions {tuple(sizes)}. "
            "To ask the same ones of every series, give a list."
        )
    for name in sizes:
        values = _like(values, array, name)
    try:
        own = values.transpose(*sizes).to_numpy().astype(np.float64)
    except (TypeError, ValueError):
        raise TailError("values must be numbers, with NaN for a series that has none.") from None
    if np.isinf(own).any():
        raise TailError("values must be finite, with NaN for a series that has none.")
    return Values(np.empty(0), is_own=True), own


def _like(values: xarray.DataArray, array: xarray.DataArray, dim: Hashable) -> xarray.DataArray:
    theirs, ours = values.get_index(dim), array.get_index(dim)
    are_labelled = dim in values.indexes and dim in array.indexes
    if theirs.equals(ours) or (not are_labelled and len(theirs) == len(ours)):
        return values
    if not (are_labelled and theirs.is_unique and ours.isin(theirs).all()):
        raise TailError(
            f"values must have each of the data's labels along {dim!r}, once. Give NaN for a "
            "series that has no value."
        )
    return values.isel({dim: theirs.get_indexer(ours)})
