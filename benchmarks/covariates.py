"""The time of a fit with covariates, with the direct sampler unless NUTS is named.

Use an idle machine.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.regression.quantile_regression import QuantReg

import gp_tail as gt
from speed import seconds, shown


def record(step: str, process: str) -> pd.Series:
    dates = pd.date_range("1991", "2021", freq=step, inclusive="left")
    years = np.arange(len(dates)) * 30 / len(dates)
    noise = gt.processes[process].simulate(len(dates), 0)
    return pd.Series(10 + 0.05 * years + 3 * np.cos(2 * np.pi * years) + noise, dates)


def main() -> None:
    warnings.simplefilter("ignore", gt.TailWarning)
    daily, hourly = record("D", "max_ar"), record("h", "gaussian_ar_long")
    fit = partial(
        gt.fit_nonstationary, location="trend + season", scale="trend + season", sampler="direct"
    )
    divergences = []

    def by_nuts(series: pd.Series) -> None:
        drawn = fit(series, sampler="nuts").idata.sample_stats["diverging"]
        divergences.append(int(drawn.sum()))

    angle = 2 * np.pi * np.arange(len(daily)) / 365.25
    design = np.column_stack(
        [angle**0, angle, *(f(j * angle) for j in (1, 2) for f in (np.sin, np.cos))]
    )
    jobs = {
        "30 years of daily values, six terms in each formula": lambda: fit(daily),
        "The same, with an annual level": lambda: fit(daily).return_level(100, per="year"),
        "The first by NUTS, once its model is compiled": lambda: by_nuts(daily),
        "statsmodels' quantile regression alone, on the same": lambda: QuantReg(daily, design).fit(
            0.95
        ),
        "30 years of hourly values, ten terms in each formula": lambda: fit(hourly),
        "fit_maxima of the daily values, with a trend": lambda: gt.fit_maxima(
            daily, "trend", sampler="direct"
        ),
    }
    for name, job in jobs.items():
        print(f"| {name} | {shown(seconds(job))} |", flush=True)
    print(f"NUTS diverged {sum(divergences)} times in {len(divergences)} fits.")


if __name__ == "__main__":
    main()
