"""Paths of a filtered series, with residuals from the draws of its one-step law."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers, Seed, seed_number, whole_number
from gp_tail.fits.forecasts.ensembles import Futures
from gp_tail.fits.forecasts.forecaster import Forecaster
from gp_tail.fits.series.source import SeriesSource
from gp_tail.sampling.streams import Stream, draws_in_turn, generator

_MOST_VALUES, _VALUES_AT_ONCE = 50_000_000, 2**20
# A chance of exactly 0 or 1 has no quantile.
_LEAST_CHANCE = 2.0**-53


def table_of_paths(
    forecaster: Forecaster, horizon: int, exog: Any, ensemble: Any, count: int, random_seed: Seed
) -> pd.DataFrame:
    futures = Futures.of(forecaster, horizon, exog, ensemble)
    steps, size = futures.steps, len(futures.members)
    count = whole_number("paths", count, size, _MOST_VALUES // steps)
    rng, source = (
        generator(seed_number(random_seed), Stream.PATHS),
        forecaster.horizons.at(1).source,
    )
    draws = draws_in_turn(source.shape, count, rng)
    residuals = residuals_of(source, draws, steps, rng)
    members, paths = np.arange(count) % size, np.empty((count, steps))
    for member, (future, law) in enumerate(zip(futures.members, futures.laws(1), strict=True)):
        rows = members == member
        own, mean, scale = residuals[rows], law.mean.item(), law.scale.item()
        means, scales = (
            np.broadcast_to(x, (1, *source.shape)).ravel()[draws[rows]]
            for x in (law.means, law.scales)
        )
        # The first step carries the filter's own error, as the one-step forecast does.
        own[:, 0] = (means - mean + scales * own[:, 0]) / scale
        paths[rows] = continued(futures, future, own) if steps > 1 else mean + scale * own
    index: pd.Index = pd.RangeIndex(count, name="path")
    if ensemble is not None:
        index = pd.MultiIndex.from_arrays([index, members], names=["path", "member"])
    columns = pd.RangeIndex(1, steps + 1, name="horizon")
    table = pd.DataFrame(
        paths, index, columns if futures.dates is None else futures.dates.rename("date")
    )
    table.attrs["per"] = "observation"
    return table


def residuals_of(
    source: SeriesSource, draws: Integers, steps: int, rng: np.random.Generator
) -> Floats:
    """A row for each of `draws`, which come from `draws_in_turn`."""
    size = math.prod(source.shape)
    turns, rows = np.arange(draws.size) // size, -(-draws.size // size) * steps
    blocks = []
    for some in np.array_split(np.arange(rows), min(1 + rows * size // _VALUES_AT_ONCE, rows)):
        chances = rng.random((some.size, *source.shape)).clip(_LEAST_CHANCE)
        blocks.append(source.law.level(chances))
    return np.concatenate(blocks).reshape(-1, steps, size)[turns, :, draws]


def continued(futures: Futures, future: dict[str, Floats], residuals: Floats) -> Floats:
    """The series' next values, under one future of the regressors."""
    forecaster, horizons = futures.forecaster, futures.forecaster.horizons
    if any(np.isnan(values).any() for values in future.values()):
        # A regressor that enters with a lag may be missing at the end. Otherwise this refuses.
        for step in range(1, futures.steps + 1):
            forecaster.predict(step, future)
    exog = horizons.history.exog_through(future, futures.steps)
    return horizons.filter.simulate(horizons.history.record.rows, exog, residuals)
