"""Numbers as text, with no more digits than their draws support."""

import math
from typing import Any

import pandas as pd

from gp_tail.questions.intervals import COLUMNS

_USUAL_DRAWS = 4000
# From N draws, an interval's end has a Monte Carlo error near 2/√N of its distance from the median.
# The last digit shown is worth between a third of that error and three times it.
_LAST_DIGIT = 6
_PLAIN = 1e-4, 1e12
# The attribute of a table of ratios that holds the largest one worth stating.
LARGEST = "largest_ratio"


def interval_as_text(row: "pd.Series[float]", draws: int | None = None) -> list[str]:
    """The median, the lower end and the upper end."""
    median, lower, upper = (float(row[name]) for name in COLUMNS)
    below, above = (x if 0 < x < math.inf else math.inf for x in (median - lower, upper - median))
    nearer, share = min(below, above), _LAST_DIGIT / math.sqrt(draws or _USUAL_DRAWS)
    distances = nearer, *(x if x < math.inf else nearer for x in (below, above))
    # A chance of 0.003 beside one of 0.5 must not be shown as 0.
    keeps_a_figure = lower * upper > 0
    return [
        _rounded(value, min(share, 0.5) * distance, keeps_a_figure)
        for value, distance in zip((median, lower, upper), distances, strict=True)
    ]


def within(table: pd.DataFrame, place: int) -> list[str]:
    """One row's interval as text, with no figure for a ratio that is beyond telling."""
    row, largest = table.iloc[place], table.attrs.get(LARGEST)
    texts = interval_as_text(row, table.attrs.get("draws"))
    if largest is None:
        return texts
    return [
        f"over {largest:,}"
        if x > largest
        else f"under {1 / largest:g}"
        if x < 1 / largest
        else text
        for x, text in zip(row[list(COLUMNS)], texts, strict=True)
    ]


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell and label as text."""
    columns = {
        name: list(map(cell_as_text, column.astype(str) if name == "date" else column))
        for name, column in table.items()
    }
    if set(COLUMNS) <= set(columns):
        rows = [within(table, row) for row in range(len(table))]
        columns |= {name: [row[place] for row in rows] for place, name in enumerate(COLUMNS)}
    text = pd.DataFrame(columns, index=table.index).rename(index=lambda x: cell_as_text(x, 10))
    return text.reset_index().set_index(list(text.index.names)) if text.index.nlevels > 1 else text


def cell_as_text(value: Any, figures: int = 4) -> str:
    if not isinstance(value, float):
        return str(value)
    whole = math.floor(math.log10(abs(value))) + 1 if 1 <= abs(value) < 1e9 else 0
    return f"{value:.{max(figures, whole)}g}"


def _rounded(value: float, step: float, keeps_a_figure: bool) -> str:
    if not (math.isfinite(value) and value and 0 < step < math.inf):
        return cell_as_text(value)
    size, place = math.floor(math.log10(abs(value))), math.floor(math.log10(step))
    place = max(min(place, size) if keeps_a_figure else place, size - 14)
    if size < place or _PLAIN[0] <= abs(value) < _PLAIN[1]:
        return f"{round(value, -place) + 0.0:,.{max(-place, 0)}f}"
    return f"{value:.{size - place}e}"
