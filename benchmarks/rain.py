"""Hourly rain that follows no scaling law, for the study of durations."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

HOURS_A_YEAR = 8766
Rain = Callable[[int, np.random.Generator], np.ndarray]


def _pulses(hours: int, starts: np.ndarray, lengths: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The depth in each hour, of pulses that rain at steady rates."""
    changes = np.zeros(hours + 2)
    for times, sign in ((starts, 1), (starts + lengths, -1)):
        whole, part = np.divmod(np.minimum(times, hours), 1)
        changes += sign * np.bincount(whole.astype(int), rates * (1 - part), hours + 2)
        changes += sign * np.bincount(whole.astype(int) + 1, rates * part, hours + 2)
    return changes.cumsum()[:hours].clip(0).round(6)


def cells(hours: int, rng: np.random.Generator) -> np.ndarray:
    """A Bartlett-Lewis process: each storm has a time scale of its own, and a run of rain cells."""
    origins = rng.uniform(0, hours, rng.poisson(hours / 60))
    scales, counts = 1 / rng.gamma(6, 0.5, origins.size), rng.geometric(0.12, origins.size)
    scale = scales.repeat(counts)
    starts = origins.repeat(counts) + rng.random(scale.size) * 2.5 * scale * counts.repeat(counts)
    return _pulses(hours, starts, rng.exponential(scale), 2.5 * rng.weibull(0.75, scale.size))


def showers_and_fronts(hours: int, rng: np.random.Generator) -> np.ndarray:
    """Brief showers with a heavy tail set the short durations, and mild fronts the long ones."""
    showers, fronts = (rng.uniform(0, hours, rng.poisson(hours / x)) for x in (400, 120))
    lengths = rng.exponential(0.6, showers.size) + 0.2
    depths = 3 * np.expm1(0.15 * rng.exponential(size=showers.size)) / 0.15
    rain = _pulses(hours, showers, lengths, depths / lengths)
    lengths, rates = rng.gamma(3, 5, fronts.size), rng.gamma(2.5, 0.35, fronts.size)
    return rain + _pulses(hours, fronts, lengths, rates) * rng.gamma(6, 1 / 6, hours)


def wet_spells(hours: int, rng: np.random.Generator) -> np.ndarray:
    """A hidden Gaussian series with a short and a long memory, whose wet hours are Pareto."""
    hidden = sum(
        share * lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(hours))
        for share, memory in ((0.6, 0.5), (0.8, 0.96))
    )
    return 1.2 * (np.minimum(ndtr(-hidden) / 0.08, 1) ** -0.2 - 1) / 0.2


def cyclones(hours: int, rng: np.random.Generator) -> np.ndarray:
    """The cells' rain, with a long and heavy storm about once in three years."""
    starts = rng.uniform(0, hours, rng.poisson(hours / (3 * HOURS_A_YEAR)))
    lengths, rates = rng.gamma(4, 6, starts.size), rng.lognormal(0.6, 0.5, starts.size)
    return cells(hours, rng) + _pulses(hours, starts, lengths, rates) * rng.gamma(3, 1 / 3, hours)


RAINS: dict[str, Rain] = {x.__name__: x for x in (cells, showers_and_fronts, wet_spells, cyclones)}


def annual_maxima(rain: Rain, years: int, hours: list[int], seed: int) -> pd.DataFrame:
    """The largest sum of each length in each year, made a hundred years at a time."""
    rng, parts = np.random.default_rng(seed), []
    for _ in range(-(-years // 100)):
        totals = rain(101 * HOURS_A_YEAR, rng).cumsum()
        sums = (totals[HOURS_A_YEAR:] - totals[HOURS_A_YEAR - x : -x] for x in hours)
        parts.append(np.array([x.reshape(100, -1).max(axis=1) for x in sums]).T)
    return pd.DataFrame(np.vstack(parts)[:years], columns=[f"{x}h" for x in hours])
