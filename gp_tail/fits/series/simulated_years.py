"""Years of events beyond the threshold, from the draws of a fit.

An event's hazard is −log of the share of the events beyond the threshold that pass it, and so is a
standard exponential variate. Each draw's levels are tabulated by hazard.
"""

from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers, Seed, one_of, seed_number, whole_number
from gp_tail.errors import TailError, warn_all
from gp_tail.laws.events import FewEvents
from gp_tail.laws.law import Law, by_row
from gp_tail.questions.source import Case, Source
from gp_tail.sampling.streams import Stream, draws_in_turn, generator

PerValue: TypeAlias = Literal["event", "observation"]

_MOST_ROWS = 20_000_000
# Between hazards this far apart, a straight line misses a level's rate by under 0.1% up to γ = 3.
_STEP = 0.05
_LEAST_RATE = 1e-250


def table_of_years(
    source: Source,
    threshold: Floats | float,
    years: int,
    paths: int,
    per: str | None,
    per_year: float | None,
    random_seed: Seed,
) -> pd.DataFrame:
    years, paths = whole_number("years", years, 1), whole_number("paths", paths, 1)
    per = one_of("per", per or source.usual_charge, get_args(PerValue))
    (case,) = source.cases().each
    rng, law = generator(seed_number(random_seed), Stream.YEARS), case.annual_law(per_year)
    start = np.broadcast_to(threshold, (1, *source.shape))
    rates = law.rate(start)
    of_rows = rates if per == "event" else case.observations_a_year(per_year) * case.law.rate(start)
    _check_size(years, paths, float(of_rows.mean()))
    warn_all(source.years(per_year).warnings)

    draws = draws_in_turn(source.shape, paths, rng).repeat(years)
    year = np.arange(draws.size).repeat(_counts(law, rates.ravel()[draws], rng))
    hazards, columns = rng.standard_exponential(year.size), {}
    grid = by_row(_STEP * np.arange(hazards.max(initial=0) // _STEP + 2))
    grid_rates = (rates * np.exp(-grid)).clip(_LEAST_RATE)
    levels = source.sign * np.maximum(source.sign * law.level(grid_rates), source.sign * start)
    if per == "observation":
        others = _others_by_hazard(case, law, levels, per_year)
        event, hazards = _with_others(others, hazards, draws[year], rng)
        columns["event"] = pd.array((np.arange(year.size) - year.searchsorted(year) + 1)[event])
        year = year[event]
    values = _read(levels, hazards, draws[year])
    table = pd.DataFrame({**columns, "value": values}, year)
    table = _with_empty_years(table, paths, years)
    table.columns.name, table.attrs["per"] = f"per {per}", per
    return table


def _check_size(years: int, paths: int, rate: float) -> None:
    if years * paths > _MOST_ROWS / (1 + rate):
        raise TailError(
            f"{paths:,} paths of {years:,} years, with {rate:.3g} rows a year, exceed the limit of "
            f"{_MOST_ROWS:,} rows. Ask for fewer paths or years. For a catalogue of separate "
            "years, give their number as paths, and leave years at 1."
        )


def _counts(law: Law, rates: Floats, rng: np.random.Generator) -> Integers:
    if not isinstance(law, FewEvents):
        return rng.poisson(rates)
    trials = np.floor(law.per_year + rng.random(rates.size)).astype(int)
    return rng.binomial(trials, np.minimum(rates / law.per_year, 1))


def _others_by_hazard(case: Case, law: Law, levels: Floats, per_year: float | None) -> Floats:
    """The mean number of values beside its peak, in an event of each hazard.

    With m values for each event beyond a level, those that are no peak come at m − 1 times the
    events' rate. Each belongs to any one of the events that passed it.
    """
    events, values = law.rate(levels), case.observations_a_year(per_year) * case.law.rate(levels)
    surplus = np.divide(values, events, out=np.ones(events.shape), where=events > _LEAST_RATE) - 1
    # Rounding must not give a record of peaks other values.
    surplus[surplus < 1e-9] = 0
    gained = (surplus[:-1] * np.exp(_STEP / 2) - surplus[1:] * np.exp(-_STEP / 2)).clip(0)
    return np.concatenate([np.zeros_like(gained[:1]), gained.cumsum(axis=0)])


def _with_others(
    others: Floats, peaks: Floats, draws: Integers, rng: np.random.Generator
) -> tuple[Integers, Floats]:
    """Each value's event and hazard. An event's peak comes first."""
    means = _read(others, peaks, draws)
    event = np.arange(peaks.size).repeat(1 + rng.poisson(means))
    # With each draw's column set after the last, one search inverts them all.
    columns, stride = others.reshape(len(others), -1).T, others.max() + 1
    line = (columns + stride * np.arange(len(columns))[:, None]).ravel()
    wanted = stride * draws[event] + means[event] * rng.random(event.size)
    places = np.interp(wanted, line, np.arange(line.size)) - len(others) * draws[event]
    is_peak = np.diff(event, prepend=-1) > 0
    return event, np.where(is_peak, peaks[event], (_STEP * places).clip(0, peaks[event]))


def _read(table: Floats, hazards: Floats, draws: Integers) -> Floats:
    """Interpolate a table by hazard, chain and draw."""
    table, (part, whole) = table.reshape(len(table), -1), np.modf(hazards / _STEP)
    before = np.minimum(whole.astype(int), len(table) - 2)
    low, high = table[before, draws], table[before + 1, draws]
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(high), high, low + (part + whole - before) * (high - low))


def _with_empty_years(table: pd.DataFrame, paths: int, years: int) -> pd.DataFrame:
    """From rows that are labelled by the number of their year among all."""
    counts = np.bincount(table.index, minlength=paths * years)
    year = np.arange(counts.size).repeat(counts.clip(1))
    table = table.set_axis(np.flatnonzero(counts[year])).reindex(np.arange(year.size))
    labels = [np.arange(paths), np.arange(1, years + 1)]
    return table.set_axis(pd.MultiIndex(labels, np.divmod(year, years), names=["path", "year"]))
