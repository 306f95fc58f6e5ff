"""Divergences, R-hat and effective draws of NUTS on default settings, over many short tails."""

import itertools
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import gp_tail as gt

SHAPES = (-0.4, 0.0, 0.3, 1.0)
ADJUSTMENTS = ("calibrated", "cholesky", "none")
SERIES = 30


def diagnose(gamma: float, adjustment: str, seed: int) -> dict[str, object]:
    draws = stats.genpareto(gamma).rvs(2001, random_state=np.random.default_rng(seed))
    # The larger of two neighbours has the same shape, and its extremes come in pairs.
    values = np.maximum(draws[1:], draws[:-1]) if seed % 2 else draws
    fit = gt.fit(values, k=50, adjustment=adjustment, random_seed=seed)
    summary = fit.summary()
    return {
        "adjustment": adjustment,
        "gamma": gamma,
        "divergences": int(fit.idata.sample_stats["diverging"].sum()),
        "r_hat": summary["r_hat"].max(),
        "ess_bulk": summary["ess_bulk"].min(),
    }


def main() -> None:
    warnings.simplefilter("ignore", gt.TailWarning)
    cases = itertools.product(SHAPES, ADJUSTMENTS, range(SERIES))
    fits = pd.DataFrame(itertools.starmap(diagnose, cases)).groupby(["adjustment", "gamma"])
    print(fits.agg({"divergences": "sum", "r_hat": "max", "ess_bulk": "min"}).round(3))


if __name__ == "__main__":
    main()
