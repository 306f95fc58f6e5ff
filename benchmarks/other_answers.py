"""Coverage of annual levels that come by other routes: given draws, bounds and rounded maxima."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import gp_tail as gt

YEARS, TRUE_YEARS, GROWTH = 30, 20_000, 0.005
PERIODS = np.array([1.1, 2, 10, 100])
PROCESSES = "seasonal_river", "temperature", "rainfall", "a", "max_ar_long", "moving_maximum"
# A label, a fit, and its true levels.
Case = tuple[str, Any, Any]
Cases = Callable[[Any, int], Iterator[Case]]


def options(seed: int) -> dict[str, Any]:
    return {"sampler": "direct", "chains": 1, "random_seed": seed}


def daily(name: str, seed: int) -> pd.Series:
    n = round(365.25 * YEARS)
    return pd.Series(gt.processes[name].simulate(n, seed), pd.date_range("1901", periods=n))


def extremes(name: str, sign: int) -> Any:
    starts = np.round(365.25 * np.arange(TRUE_YEARS + 1)).astype(int)
    maxima = np.maximum.reduceat(sign * gt.processes[name].simulate(starts[-1], 0), starts[:-1])
    return sign * np.quantile(maxima, 1 - 1 / PERIODS)


def given_draws(name: str, replications: int) -> Iterator[Case]:
    truth = extremes(name, 1)
    for seed in range(1, replications + 1):
        fit = gt.fit(daily(name, seed), **options(seed))
        draws = fit.idata.posterior
        yield f"`fit`, `{name}`", fit, truth
        given = gt.from_draws(fit.estimate, draws["gamma"], draws["sigma"], random_seed=seed)
        yield f"`from_draws`, `{name}`", given, truth


def given_parameters(gamma: float, replications: int) -> Iterator[Case]:
    """Five independent events a year. The model is the plain posterior, with a gamma rate."""
    law = stats.genpareto(gamma)
    for seed in range(replications):
        rng = np.random.default_rng(seed)
        events = law.rvs(rng.poisson(5 * YEARS), random_state=rng)
        fit = gt.fit(events, threshold=0, record_years=YEARS, adjustment="none", **options(seed))
        draws = {name: fit.idata.posterior[name] for name in ("gamma", "sigma")}
        rate = rng.gamma(events.size, 1 / YEARS, draws["gamma"].shape)
        given = gt.from_parameters(threshold=0, rate=rate, **draws)
        yield f"`from_parameters`, γ = {gamma}", given, law.isf(-np.log1p(-1 / PERIODS) / 5)


def low_flows(name: str, replications: int) -> Iterator[Case]:
    """With a bound at 0, and for the formulas a flow that grows up to its last year."""
    truth = extremes(name, -1)
    for seed in range(1, replications + 1):
        flow, asked = daily(name, seed), {"tail": "lower", "bound": 0, **options(seed)}
        yield f"`fit`, bound, `{name}`", gt.fit(flow, **asked), truth
        yield f"`fit_maxima`, bound, `{name}`", gt.fit_maxima(flow, **asked), truth
        growing = flow * np.exp(GROWTH * (np.arange(flow.size) / 365.25 - YEARS + 0.5))
        yield f"`fit_nonstationary`, bound, `{name}`", gt.fit_nonstationary(growing, **asked), truth


def rounded_maxima(law: tuple[float, float, float], replications: int) -> Iterator[Case]:
    """Forty years of a GEV with this γ, μ and σ, in whole numbers and never below 0."""
    gev = stats.genextreme(-law[0], *law[1:])
    for seed in range(replications):
        exact, truth = gev.rvs(40, random_state=seed), gev.isf(1 / PERIODS)
        for words, maxima in (("exact", exact), ("rounded", np.maximum(exact.round(), 0))):
            # Under five different values are refused.
            if np.unique(maxima).size >= 5:
                yield f"`fit_maxima`, {words}, {law}", gt.fit_maxima(maxima, **options(seed)), truth


def coverage(cases: Cases, argument: Any, replications: int) -> pd.DataFrame:
    """A refusal is left out of the coverage, and counted beside it."""
    rows = []
    with warnings.catch_warnings(action="ignore"):
        for label, fit, truths in cases(argument, replications):
            row: dict[Any, Any] = {"case": label, "refused": 0.0}
            for period, truth in zip(PERIODS, truths, strict=True):
                try:
                    _, lower, upper = fit.return_level(period, per="year").iloc[0]
                    row[period] = float(lower <= truth <= upper)
                except gt.TailError:
                    row["refused"] += 1 / PERIODS.size
            rows.append(row)
    return pd.DataFrame(rows).groupby("case", sort=False).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    count = parser.parse_args().replications
    plans: list[tuple[Cases, Any]] = [
        *((given_draws, name) for name in PROCESSES),
        *((given_parameters, gamma) for gamma in (-0.2, 0.1, 0.6)),
        *((low_flows, name) for name in ("seasonal_river", "snowmelt_river")),
        *((rounded_maxima, law) for law in ((-0.1, 33, 1), (0.1, 33, 0.8), (0.4, 1.2, 1.3))),
    ]
    tables = Parallel(-1)(delayed(coverage)(*plan, count) for plan in plans)
    print(pd.concat(tables).round(3).to_string())


if __name__ == "__main__":
    main()
