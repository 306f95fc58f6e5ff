"""How many observations make a year, where the dates can tell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.series.calendar import (
    SHORTEST_GAP_DAYS,
    STEP_TOLERANCE,
    Mask,
    Pace,
    is_gap,
    pace_of,
    usual_wait,
    when_open,
)
from gp_tail.series.dates import DAYS_A_YEAR, as_dates

# Up to this share of an exchange's rows may be empty for holidays; more are missing values.
_MOST_HOLIDAYS = 0.08
_THIN_SEASON = 0.3
# A step counts if runs that keep to it hold this share of the values, or of the time.
_STEADY_SHARE, _LEAST_SHARE = 0.75, 0.02
_LARGEST_CHANGE_OF_PACE, _PARTS, _FEWEST_IN_A_PART = 5, 8, 30


def observations_per_year(index: pd.Index, observed: Mask) -> float | str:
    """The rate while the record ran, which gaps do not change, or else why it is unknown."""
    dates = as_dates(index)
    if dates is None:
        return "The series has no dates, so the length of a year is unknown."
    if not dates.span_some_time:
        return "Every value has the same date."
    pace, days = pace_of(dates, observed), dates.days
    for reason in _reasons_to_ask(days[observed], pace, dates.days_a_year):
        return reason
    if not pace.round_the_clock and not observed.all():
        due = pace_of(dates, when_open(dates, observed, usual_wait(days)))
        pace = due if due.days < (1 - _MOST_HOLIDAYS) * pace.days else pace
    return dates.days_a_year / pace.days


def covers_a_season_only(index: pd.Index, observed: Mask) -> bool:
    """Whether the dates skip the same part of most years."""
    dates = as_dates(index)
    if dates is None or not dates.span_some_time:
        return False
    return any(
        _signs_of_a_season(dates.days[observed], pace_of(dates, observed), dates.days_a_year)
    )


def values_a_date(days: Floats) -> int | None:
    """The number of values that nearly every date has, if that is more than one."""
    repeats = np.unique(days, return_counts=True)[1]
    usual = int(np.bincount(repeats).argmax())
    return usual if usual > 1 and (repeats == usual).mean() > 0.9 else None


def _signs_of_a_season(days: Floats, pace: Pace, year: float) -> Iterator[str]:
    span, in_year = days[-1] - days[0], np.sort(days % year)
    never_seen = np.diff(in_year, append=in_year[0] + year).max()
    longest_wait = max(SHORTEST_GAP_DAYS, (1.5 if pace.round_the_clock else 5) * pace.days)
    if span > year and never_seen > longest_wait:
        yield (
            f"No year has a value in one stretch of {never_seen:.0f} days, so the record may cover "
            "a season only."
        )
    is_long = pace.round_the_clock and span > 3 * year and pace.days < 32
    if is_long and _has_thin_season(in_year, pace, year):
        yield "Most years lack the same months, so the record may cover a season only."


def _reasons_to_ask(days: Floats, pace: Pace, year: float) -> Iterator[str]:
    yield from _signs_of_a_season(days, pace, year)
    span, waits = days[-1] - days[0], np.diff(days)
    if steps := _two_steps(waits):
        yield (
            f"Values come every {_spoken(steps[0])} in one part of the record, and every "
            f"{_spoken(steps[1])} in another. Resample it to one step."
        )
    if pace.round_the_clock:
        return
    gaps = is_gap(waits, pace.days)
    if gaps.sum() > 0.4 * span / year + 1:
        yield (
            f"The dates are irregular, with {gaps.sum()} long waits that may be quiet spells or "
            "gaps in the record."
        )
    if usual := values_a_date(days):
        yield f"Nearly every date has {usual} values, as if series were stacked or rows repeated."
    if _changes_pace(waits[~gaps]):
        yield "Values come far more often in one part of the record than in another."


def _has_thin_season(in_year: Floats, pace: Pace, year: float) -> bool:
    parts = 12 if pace.days < 8 else 6
    counts = np.histogram(in_year, parts, (0, year))[0]
    return bool(counts.min() < _THIN_SEASON * counts.max())


def _two_steps(waits: Floats) -> tuple[float, float] | None:
    """The longest and the shortest step that the record keeps to for long, if they differ much."""
    runs = waits[: waits.size - waits.size % _FEWEST_IN_A_PART].reshape(-1, _FEWEST_IN_A_PART)
    if not runs.size or runs.max() <= _LARGEST_CHANGE_OF_PACE * runs.min():
        return None
    steps = np.median(runs, axis=1, keepdims=True)
    is_steady = (np.abs(runs - steps) < STEP_TOLERANCE * steps).mean(axis=1) >= _STEADY_SHARE
    steps = np.sort(steps[is_steady, 0])
    if steps.size < len(runs) / 2:
        return None
    shortest = steps[int(_LEAST_SHARE * steps.size)]
    longest = steps[steps.cumsum().searchsorted((1 - _LEAST_SHARE) * steps.sum())]
    return (longest, shortest) if longest > _LARGEST_CHANGE_OF_PACE * shortest else None


def _spoken(days: float) -> str:
    units = ((1, "day"), (24, "hour"), (1440, "minute"), (86_400, "second"))
    factor, unit = next((each for each in units if days * each[0] > 0.99), units[-1])
    return unit if np.isclose(days * factor, 1) else f"{days * factor:.3g} {unit}s"


def _changes_pace(waits: Floats) -> bool:
    """As when a gauge goes from daily to hourly. Parts are whole years, to ignore seasons."""
    elapsed = waits.cumsum()
    years = int(waits.sum() // DAYS_A_YEAR)
    if years < 2:
        return False
    length = max(years // _PARTS, 1) * DAYS_A_YEAR
    counts = np.bincount((elapsed // length).astype(int))[:-1]
    return bool(counts.max() > _LARGEST_CHANGE_OF_PACE * max(int(counts.min()), _FEWEST_IN_A_PART))
