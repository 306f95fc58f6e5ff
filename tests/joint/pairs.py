"""Pairs whose joint chances are known, and a quick fit of them."""

import numpy as np
import pandas as pd

import gp_tail as gt
from tests.helpers import ignoring_warnings


def normal_pairs(correlation=0.6, count=7305, seed=0):
    """Independent in time, with standard normal margins."""
    rng, covariance = np.random.default_rng(seed), [[1, correlation], [correlation, 1]]
    days = pd.date_range("1981", periods=count, name="date")
    return pd.DataFrame(rng.multivariate_normal([0, 0], covariance, count), days, ["rain", "sea"])


def fit_joint(frame, **options):
    quick = {"sampler": "direct", "draws": 150, "chains": 2, "random_seed": 0}
    with ignoring_warnings():
        return gt.fit_joint(frame, **quick | options)
