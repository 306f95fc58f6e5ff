"""Whatever the user passed as a filter, ready to fit to a history."""

from typing import Any

import numpy as np

from gp_tail.arguments import Floats, read_only
from gp_tail.errors import TailError
from gp_tail.filters.fitted import FittedModel, fitted_model
from gp_tail.filters.given import Given
from gp_tail.filters.protocol import Filter
from gp_tail.series.history import History, in_time_order
from gp_tail.series.regressors import as_table, is_labelled, rows_at


def as_filter(model: Any) -> Filter:
    model = fitted_model(model) or model
    if isinstance(model, type) or not isinstance(model, Filter):
        raise TailError(
            "filter must be a model such as ARMA(2, 1) or GARCH(1, 1), a fitted result of "
            f"statsmodels or arch, Given(v, w), or have the methods of Filter; not {model!r}."
        )
    return model


def is_refittable(model: Filter) -> bool:
    return not isinstance(model, Given | FittedModel)


def with_history(model: Any, y: Any, exog: Any) -> tuple[Filter, History]:
    model = as_filter(model)
    # What another library worked out has a value for each row that it saw, and for no other.
    history = History.of(y, exog, fill_skipped=is_refittable(model))
    if isinstance(model, Given):
        model = Given(_aligned("v", model.v, y, history), _aligned("w", model.w, y, history))
    return model, history


def _aligned(name: str, given: Any, y: Any, history: History) -> Floats:
    """A value for each row and for the next time, which is NaN if it was not given."""
    index = history.record.index
    try:
        table = as_table(given).set_axis([name], axis=1)
        if np.ndim(given) == 0:
            return np.full(len(index) + 1, table[name].iloc[0])
        if is_labelled(given) and is_labelled(y):
            past = rows_at(table, index, True, "the series' times")[name]
            later = History(history.record, {name: past}, table).future(1, None)[1][name]
            return read_only(np.append(past, later))
    except (TailError, ValueError) as error:
        raise TailError(f"Given's {name} is not usable: {error}".replace("exog", name)) from None
    if len(table) - len(index) not in (0, 1):
        raise TailError(
            f"Given's {name} has {len(table):,} values, but needs {len(index):,}, or one more."
        )
    values = np.append(table[name], np.nan)
    return read_only(np.append(values[in_time_order(y)], values[len(index)]))
