"""Where each value falls in the year and in the day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gp_tail.arguments import Floats, Integers
from gp_tail.series.calendar import Mask, usual_wait
from gp_tail.series.dates import DAYS_A_YEAR, Dates

# A cycle can be told from a trend once it has begun to repeat.
_FEWEST_TURNS = 1.5
_FEWEST_VALUES_A_TURN = 3.5
_PHASES, _SMOOTHING = {"yearly": 365, "daily": 24}, {"yearly": 7, "daily": 0}
_USUAL_PERIODS = ("yearly", DAYS_A_YEAR), ("yearly", 24 * DAYS_A_YEAR), ("daily", 24)
_MOST_ROWS_SEARCHED, _FEWEST_UNDATED_TURNS, _PARTS = 100_000, 3, 8
# Noise puts a line this far above its neighbours less than once in ten thousand series.
_NEIGHBOURS, _PLAIN_LINE = 5, 25


class Cycle(NamedTuple):
    """`phases` gives each observed value its day of the year, or its hour of the day.

    A rate is smoothed over about `smoothing` of the `size` phases. The record holds `turns` of the
    cycle, leaving out those with no value, and has `counts` of values by phase.
    """

    name: str
    phases: Integers
    size: int
    smoothing: float
    turns: float
    counts: Integers


def dated_cycles(dates: Dates) -> tuple[Cycle, ...]:
    """The yearly and the daily cycle, where the dates are long and fine enough to show them."""
    if not dates.span_some_time:
        return ()
    step, cycles = usual_wait(dates.days), []
    if _FEWEST_VALUES_A_TURN * step <= DAYS_A_YEAR:
        cycles.append(_cycle("yearly", dates.day_of_year))
    if _FEWEST_VALUES_A_TURN * step <= 1:
        cycles.append(_cycle("daily", dates.hour))
    return tuple(cycle for cycle in cycles if cycle.turns >= _FEWEST_TURNS)


def undated_cycles(rows: Floats, observed: Mask) -> tuple[Cycle, ...]:
    """The cycles of daily or hourly values, where the rows repeat too plainly to doubt it."""
    first = rows[:_MOST_ROWS_SEARCHED]
    seen = first[observed[:_MOST_ROWS_SEARCHED]]
    if not seen.size:
        return ()
    counts = _running_counts(first, seen)
    cycles = {
        name: _cycle(
            name, (np.flatnonzero(observed) % period * _PHASES[name] / period).astype(np.intp)
        )
        for name, period in _USUAL_PERIODS
        if _repeats(counts, period)
    }
    return tuple(cycles.values())


def have_undated_cycles(series: Floats) -> Mask:
    """Whether `undated_cycles` finds any, for each row of complete series."""
    first = series[:, :_MOST_ROWS_SEARCHED]
    counts = _running_counts(first, first)
    return np.any([_repeats(counts, period) for _, period in _USUAL_PERIODS], axis=0)


def _running_counts(rows: Floats, seen: Floats) -> NDArray[np.int32]:
    """How many rows before each lie in the lowest fifth of the values, and in the highest."""
    ordered = np.sort(seen[..., :: 1 + seen.shape[-1] // 1000])
    counts = np.zeros((2, *rows.shape[:-1], rows.shape[-1] + 1), dtype=np.int32)
    for running, share, beyond in zip(counts, (0.2, 0.8), (np.less, np.greater), strict=True):
        place, part = divmod(share * (ordered.shape[-1] - 1), 1)
        below, above = ordered[..., int(place), None], ordered[..., int(place) + (part > 0), None]
        beyond(rows, below + part * (above - below), out=running[..., 1:])
    return np.cumsum(counts, axis=-1, out=counts)


def _repeats(counts: NDArray[np.int32], period: float) -> Mask:
    """Whether either end of the series has a line in its spectrum, far above its neighbours."""
    turns = int((counts.shape[-1] + 1) / period)
    if turns < _FEWEST_UNDATED_TURNS:
        return np.zeros(counts.shape[1:-1], dtype=bool)
    # Sums over short stretches keep the line and its neighbours, and make the transform cheap.
    edges = np.rint(np.arange(turns * _PARTS + 1) * period / _PARTS).astype(np.intp)
    running = counts.take(edges, axis=-1, mode="clip")
    near = range(max(turns - _NEIGHBOURS, 1), turns + _NEIGHBOURS + 1)
    lines = [turns, *(line for line in near if line % turns)]
    sums = np.subtract(running[..., 1:], running[..., :-1], dtype=np.float32)
    power = np.abs(fft.rfft(sums)[..., lines]) ** 2
    return (power[..., 0] * (len(lines) - 1) > _PLAIN_LINE * power[..., 1:].sum(axis=-1)).any(
        axis=0
    )


def _cycle(name: str, phases: Integers) -> Cycle:
    phases = np.minimum(phases, _PHASES[name] - 1)
    counts = np.bincount(phases, minlength=_PHASES[name])
    return Cycle(name, phases, _PHASES[name], _SMOOTHING[name], _turns(phases), counts)


def _turns(phases: Integers) -> float:
    """How often the record comes to a typical one of the phases that it visits."""
    steps = np.diff(phases)
    visits = (np.count_nonzero(steps) + 1) / np.count_nonzero(np.bincount(phases))
    # Weekly dates land on other days each year, so there the number of fresh starts says more.
    return max(visits, float(np.count_nonzero(steps < 0)))
