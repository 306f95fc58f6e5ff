"""Series whose changing tails are known in closed form."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import gp_tail as gt
from tests.helpers import ignoring_warnings

QUICK = {"sampler": "direct", "random_seed": 0, "chains": 1}
DATES = pd.date_range("1991", "2020-12-31")
NOISE = stats.genpareto(0.1)


def law_at(dates):
    """A value is level + scale × NOISE."""
    t = np.asarray((dates - DATES[0]).days) / 365.25
    return 10 + 0.05 * t + 3 * np.cos(2 * np.pi * t), np.exp(0.01 * t)


def warming(seed=0, dates=DATES):
    level, scale = law_at(dates)
    return pd.Series(level + scale * NOISE.rvs(len(dates), random_state=seed), dates, name="heat")


def true_chances(value, year):
    level, scale = law_at(pd.date_range(str(year), f"{year}-12-31"))
    return NOISE.sf((value - level) / scale)


def fit_changing(*arguments, **options):
    with ignoring_warnings():
        return gt.fit_nonstationary(*arguments, **QUICK | options)


def fit_maxima(*arguments, **options):
    with ignoring_warnings():
        return gt.fit_maxima(*arguments, **QUICK | options)


@cache
def warming_fit():
    return gt.fit_nonstationary(warming(), "trend + season(1)", "trend", k=600, **QUICK)


def gev_sample(n=60, gamma=0.1, slope=0.0, seed=0):
    values = stats.genextreme(-gamma, 100, 20).rvs(n, random_state=seed) + slope * np.arange(n)
    return pd.Series(values, pd.RangeIndex(1951, 1951 + n), name="peak")


def holds(table, truth):
    return bool(np.all((table["lower"] <= truth) & (truth <= table["upper"])))
