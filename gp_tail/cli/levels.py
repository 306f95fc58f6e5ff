"""The tables of return levels that the fit command shows."""

from typing import Literal, NamedTuple, cast

import pandas as pd

import gp_tail as gt
from gp_tail.cli.options import Periods
from gp_tail.errors import warn
from gp_tail.results.wording import MEANINGS
from gp_tail.risk.levels import Per

_CHECK = "Beside each median are the number of years that exceeded it, and the number expected"
_CAPTIONS = {
    "year": f"Annual return levels. {MEANINGS['year']} {_CHECK}",
    "event": f"Return levels of events. {MEANINGS['event']} {_CHECK}",
    "observation": f"Return levels of observations. {MEANINGS['observation'].rstrip('.')}",
}


class Table(NamedTuple):
    caption: str
    rows: pd.DataFrame


def return_levels(fit: gt.Fit, periods: Periods, prob: float) -> dict[str, Table]:
    """The tables by their keys in JSON. Unless the user chose one kind, the annual one leads."""
    if not periods.years:
        return {}
    if periods.per is not None:
        return {"return_levels": _table(fit, periods.years, periods, str(periods.per), prob)}
    tables, refusals = {}, {}
    for key, per in (("annual_return_levels", "year"), ("return_levels", "observation")):
        try:
            years = _with_annual_levels(fit, periods) if per == "year" else periods.years
            if years:
                tables[key] = _table(fit, years, periods, per, prob)
        except gt.TailError as error:
            refusals[per] = error
    for per, refusal in refusals.items():
        if not tables:
            raise refusal
        warn(gt.DataWarning(f"There are no return levels for --per {per}. {refusal}"))
    return tables


def kind_to_plot(fit: gt.Fit, periods: Periods) -> Per:
    """The user's choice; or else annual levels, if the record has years to show them by."""
    if periods.per is not None:
        return cast(Per, str(periods.per))
    try:
        fit.annual_extremes(per_year=periods.per_year)
    except gt.TailError:
        return "observation"
    return "year"


def _with_annual_levels(fit: gt.Fit, periods: Periods) -> list[float]:
    """A period that is too short for an annual level must not cost the others theirs."""
    shortest = fit._questions.annual(periods.per_year).shortest_period("year")
    return [years for years in periods.years or () if years > shortest]


def _table(fit: gt.Fit, years: list[float], periods: Periods, per: str, prob: float) -> Table:
    if per == "observation":
        return Table(_CAPTIONS[per], fit.return_level(years, periods.per_year, prob))
    by_year: Literal["year", "event"] = "year" if per == "year" else "event"
    table = fit.check_return_levels(years, per_year=periods.per_year, prob=prob, per=by_year)
    left_out = ", ".join(f"{each:g}" for each in periods.years or () if each not in years)
    note = f" (these periods are too short for an annual level: {left_out})" if left_out else ""
    return Table(_CAPTIONS[per] + note, table.round({"years_expected": 2}))
