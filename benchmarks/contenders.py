"""Each way to fit one tail of n = 2,000 values. A fit returns what ArviZ needs to judge it.

Imports are inside the functions, so that a first fit can be timed in a new process.
"""

import logging
import warnings
from typing import Any

import numpy as np

N, K = 2000, 100


def series(seed: int, n: int = N) -> np.ndarray:
    return np.random.default_rng(seed).standard_t(4, n)


def excesses(values: np.ndarray, k: int = K) -> np.ndarray:
    top = np.sort(values)[-k - 1 :]
    return top[1:] - top[0]


def hand_written(values: np.ndarray, k: int = K) -> Any:
    """The independence posterior as a PyMC user would write it, on `pm.sample`'s defaults."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    x = excesses(values, k)
    with pm.Model():
        gamma = pm.Normal("gamma", 0, 1, initval=0.1)
        sigma = pm.Exponential("sigma", scale=x.mean())
        z = 1 + gamma * x / sigma
        terms = -pm.math.log(sigma) - (1 + 1 / gamma) * pm.math.log(z)
        pm.Potential("tail", pm.math.switch(z > 0, terms, -np.inf).sum())
        return pm.sample(progressbar=False, random_seed=k, compute_convergence_checks=False)


def pyextremes_emcee(values: np.ndarray, k: int = K) -> Any:
    """On its defaults of 100 walkers and 500 steps, with the first fifth dropped."""
    import pandas as pd
    import pyextremes

    days = pd.Series(values, pd.date_range("2000", periods=values.size))
    model = pyextremes.EVA(days)
    model.get_extremes("POT", threshold=np.sort(values)[-k - 1], r="1h")
    model.fit_model("Emcee", distribution="genpareto")
    kept = model.model.trace[:, 100:]
    return {"gamma": kept[..., 0], "sigma": kept[..., 1]}


def nuts(values: np.ndarray, k: int = K) -> Any:
    import gp_tail as gt

    return gt.fit(values, k=k, random_seed=k).idata


def direct(values: np.ndarray, k: int = K) -> Any:
    import gp_tail as gt

    return gt.fit(values, k=k, sampler="direct", random_seed=k).idata


def effective_draws(result: Any) -> float:
    """The smaller bulk ESS of γ and σ."""
    with warnings.catch_warnings(action="ignore"):
        import arviz

    draws = result if isinstance(result, dict) else result.posterior
    return min(float(arviz.ess(np.asarray(draws[name]))) for name in ("gamma", "sigma"))
