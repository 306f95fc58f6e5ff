"""Whatever the user passed as a filter, ready to fit to a history."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, read_only
from gp_tail.errors import DataWarning, TailError
from gp_tail.filters.fitted import FittedModel, fitted_model
from gp_tail.filters.given import Given
from gp_tail.filters.protocol import Filter
from gp_tail.series.alignment import as_table
from gp_tail.series.containers import Columns, is_one_value
from gp_tail.series.conversion import Converted, convert
from gp_tail.series.history import History
from gp_tail.series.repeats import repeats
from gp_tail.series.times import time_order


def as_filter(model: Any) -> Filter:
    model = fitted_model(model) or model
    if isinstance(model, type) or not isinstance(model, Filter):
        raise TailError(
            "filter must be a model such as ARMA(2, 1) or GARCH(1, 1), a fitted result of "
            "statsmodels or arch, Given(mean=..., scale=...), or have the methods of Filter; "
            f"not {model!r}."
        )
    return model


def is_refittable(model: Filter) -> bool:
    return not isinstance(model, Given | FittedModel)


def with_history(model: Any, y: Any, exog: Any) -> tuple[Filter, History]:
    model = as_filter(model)
    table = None if exog is None else as_table(exog, "exog")
    given = {"v": model.v, "w": model.w} if isinstance(model, Given) else {}
    columns = {name: as_table(values, f"Given's {name}") for name, values in given.items()}
    beside = [*columns.values(), *([] if table is None else [table])]
    # What another library worked out has a value for each row that it saw, and for no other.
    series = convert(y, beside, every_row=isinstance(model, FittedModel))
    history = History.of(series, table, fill_skipped=is_refittable(model))
    warnings = (*history.record.warnings, *_warnings_about_rows(model, series, columns.values()))
    history = replace(history, record=replace(history.record, warnings=warnings))
    if not given:
        return model, history
    v, w = (
        _through_next_time(f"Given's {name}", columns[name], is_one_value(values), series)
        for name, values in given.items()
    )
    return Given(v, w), history


def _warnings_about_rows(
    model: Filter, series: Converted, given: Iterable[Columns]
) -> Iterator[DataWarning]:
    record = series.record
    if isinstance(model, FittedModel):
        copies, _ = repeats(record.index, record.rows)
        if copies is not None and (twice := (copies & record.observed).sum()):
            yield DataWarning(
                f"Rows repeat both the time and the value of another, {twice:,} in all. They count "
                "twice, because the model was fitted to them. Drop them and refit it."
            )
    lengths = [len(each.frame) for each in given if not each.labelled]
    if not series.is_as_given and len(series.given) + 1 in lengths:
        yield DataWarning(
            "The series' rows were sorted or thinned, and those of Given's arrays with them. Their "
            "last value was taken for the series' next step. If it is not, pass them with dates."
        )


def _through_next_time(what: str, table: Columns, is_number: bool, series: Converted) -> Floats:
    """A value for each row and for the next time, which is NaN if it was not given."""
    frame, length, following = table.frame, len(series.given), np.nan
    if frame.shape[1] > 1:
        raise TailError(f"{what} must be one column, but has {frame.shape[1]}.")
    if is_number:
        return np.full(series.places.size + 1, frame.iloc[0, 0])
    if not (table.labelled and series.labelled):
        if len(frame) - length not in (0, 1):
            raise TailError(f"{what} has {len(frame):,} values, but needs {length:,}, or one more.")
        if len(frame) > length:
            order = time_order(frame.index)
            last = length if order is None else order[-1]
            following, frame = frame.iloc[last, 0], frame[np.arange(length + 1) != last]
    history = History.of(series, table._replace(frame=frame), what, fill_skipped=False)
    if history.later is not None:
        following = history.future(1, None)[1][frame.columns[0]][0]
    return read_only(np.append(history.exog[frame.columns[0]], following))
