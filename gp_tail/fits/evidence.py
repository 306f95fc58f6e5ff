"""What a fit rests on, as a table."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.series.historical import FLOOD, INCOMPLETE, QUIET, UNLISTED
from gp_tail.series.record import Record
from gp_tail.series.years import named_years

_KINDS = {
    QUIET: "Years with no known flood",
    UNLISTED: "Floods in unknown years",
    FLOOD: "A historical flood",
    INCOMPLETE: "An incomplete year",
}
_MOST_LIMITS = 5
Row = tuple[str, str, float, str]


def evidence_table(record: Record, prior: PriorLike) -> pd.DataFrame:
    rows = list(_gauged(record))
    for each in sorted(record.known, key=lambda x: (x.start, x.kind == FLOOD)):
        number, size = each.years, _range(each.lower, each.upper)
        if each.kind == INCOMPLETE:
            number, size = 1, f"{size}, in {each.years:.0%} of the season"
        rows.append((_KINDS[each.kind], _span(each.start, each.end), number, size))
    for years, normal in (as_prior(prior).return_levels or {}).items():
        size = f"{normal.mean:,.6g}, give or take {normal.sd:,.6g}"
        rows.append((f"A prior on the {years:g}-year level", "", 1, size))
    table = pd.DataFrame(rows, columns=["evidence", "period", "number", "size"])
    return table.set_index("evidence")


def about_evidence(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By its caption, unless the record is all that there is."""
    return {"The evidence": table} if len(table) > 1 else {}


def _gauged(record: Record) -> Iterator[Row]:
    years, is_censored = named_years(record), record.is_censored
    exact = record.values[~is_censored]
    span = _span(years[0], years[-1]) if years.size else ""
    yield "Gauged values", span, exact.size, _range(exact.min(), exact.max())
    ends = np.array(record.ends)[:, record.observed][:, is_censored]
    for side, word in enumerate(("or more", "or less")):
        limits, counts = np.unique(ends[side, np.isinf(ends[1 - side])], return_counts=True)
        if limits.size > _MOST_LIMITS:
            size = f"their own limits {word}, of {_range(limits[0], limits[-1])}"
            yield "Censored values", span, int(counts.sum()), size
            continue
        for limit, count in zip(limits, counts.tolist(), strict=True):
            yield "Censored values", span, count, f"{limit:,.6g} {word}"


def _span(start: float, end: float) -> str:
    return f"{start:g}" if start == end else f"{start:g} to {end:g}"


def _range(lower: float, upper: float) -> str:
    if math.isinf(lower) or math.isinf(upper):
        return f"{upper:,.6g} or less" if math.isinf(lower) else f"{lower:,.6g} or more"
    return f"{lower:,.6g}" if lower == upper else f"{lower:,.6g} to {upper:,.6g}"
