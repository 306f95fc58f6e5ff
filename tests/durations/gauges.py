"""Annual maxima that follow the scaling law exactly, and a quick fit of them."""

import numpy as np
import pandas as pd
from scipy import stats

import gp_tail as gt
from tests.helpers import ignoring_warnings

HOURS = pd.Series({"10min": 1 / 6, "1h": 1.0, "6h": 6.0, "24h": 24.0})
LAW = stats.genextreme(-0.1, 20, 6)


def growth(hours):
    return hours * ((hours + 0.1) / 1.1) ** -0.7


def maxima(years=50, correlation=0.9, seed=0):
    rng = np.random.default_rng(seed)
    shared, own = rng.standard_normal((years, 1)), rng.standard_normal((years, HOURS.size))
    chances = stats.norm.cdf(correlation**0.5 * shared + (1 - correlation) ** 0.5 * own)
    index = pd.RangeIndex(2021 - years, 2021, name="year")
    return pd.DataFrame(LAW.ppf(chances), index, HOURS.index) * growth(HOURS)


def fit_durations(rain, *durations, **options):
    with ignoring_warnings():
        return gt.fit_durations(
            rain, *durations, **{"draws": 200, "chains": 1, "random_seed": 0, **options}
        )
