"""Divergences, R-hat and effective draws of NUTS on default settings, over many short tails."""

import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import gp_tail as gt

SHAPES = (-0.4, 0.0, 0.3, 1.0)
ADJUSTMENTS = ("calibrated", "cholesky", "none")
SERIES = 30


def diagnose(gamma: float, adjustment: Any, seed: int) -> dict[str, object]:
    draws = stats.genpareto(gamma).rvs(2001, random_state=np.random.default_rng(seed))
    # The larger of two neighbours has the same shape, and its extremes come in pairs.
    values = np.maximum(draws[1:], draws[:-1]) if seed % 2 else draws
    fit = gt.fit(values, k=50, adjustment=adjustment, random_seed=seed)
    return {"adjustment": adjustment, "gamma": gamma} | diagnostics(fit)


def diagnose_maxima(gamma: float, location: str, seed: int) -> dict[str, object]:
    fit = gt.fit_maxima(
        stats.genextreme(-gamma).rvs(20, random_state=seed), location, random_seed=seed
    )
    return {"location": location, "gamma": gamma} | diagnostics(fit)


def diagnostics(fit: gt.Fit | gt.MaximaFit) -> dict[str, object]:
    summary = fit.summary()
    return {
        "divergences": int(fit.idata.sample_stats["diverging"].sum()),
        "r_hat": summary["r_hat"].max(),
        "ess_bulk": summary["ess_bulk"].min(),
    }


def main() -> None:
    warnings.simplefilter("ignore", gt.TailWarning)
    for run, option, choices in (
        (diagnose, "adjustment", ADJUSTMENTS),
        (diagnose_maxima, "location", ("1", "trend")),
    ):
        cases = itertools.product(SHAPES, choices, range(SERIES))
        fits = pd.DataFrame(itertools.starmap(run, cases)).groupby([option, "gamma"])
        print(fits.agg({"divergences": "sum", "r_hat": "max", "ess_bulk": "min"}).round(3))


if __name__ == "__main__":
    main()
