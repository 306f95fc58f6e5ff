"""Coverage of `fit_maxima` on GEV samples, and of `fit` on records of peaks.

    python benchmarks/maxima_study.py [--replications 200] [--workers 2]

Dependent years are joined by a Gaussian autoregression with a correlation of 0.4. Dependent peaks
come from wet and dry years, whose rates vary with a standard deviation of 60%.
"""

import argparse
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal, stats

import gp_tail as gt

SHAPES, FIRST, CORRELATION = (-0.3, 0.0, 0.3, 0.6), 1951, 0.4
PEAKS_A_YEAR, SPREAD_OF_RATES, LIFE = 3, 0.6, 20


def holds(table: pd.DataFrame | pd.Series, truth: Any) -> float:
    row = table.iloc[0] if isinstance(table, pd.DataFrame) else table
    return float(row["lower"] <= truth <= row["upper"])


def maxima(gamma: float, n: int, correlation: float, seed: int) -> dict[str, float]:
    """One stationary record, and the same with a location that rises by σ over its length."""
    rng, law = np.random.default_rng(seed), stats.genextreme(-gamma)
    shocks = np.sqrt(1 - correlation**2) * rng.standard_normal(n + 50)
    values = law.ppf(stats.norm.cdf(signal.lfilter([1], [1, -correlation], shocks)[50:]))
    series, last = pd.Series(values, range(FIRST, FIRST + n)), FIRST + n - 1
    options: dict[str, Any] = {"sampler": "direct", "chains": 1, "random_seed": seed}
    steady = gt.fit_maxima(series, **options)
    rising = gt.fit_maxima(series + np.arange(n) / n, "trend", **options)
    rise, event = (n - 1) / n, law.ppf(0.9)
    safe = law.cdf(law.ppf(0.99) + rise - (n + np.arange(LIFE)) / n).prod()
    shortfall = law.ppf(1 - 0.02 * ((np.arange(400) + 0.5) / 400) ** 4) @ np.diff(
        np.linspace(0, 1, 401) ** 4
    )
    found = {
        "gamma": holds(steady.coefficients().loc["gamma"], gamma),
        "10-year": holds(steady.return_level(10), event),
        "100-year": holds(steady.return_level(100), law.ppf(0.99)),
        "shortfall": holds(steady.expected_shortfall(0.98), shortfall),
        "trend": holds(rising.coefficients().loc[("location", "trend")], 1 / n),
        "100-year at end": holds(rising.return_level(100, at=last), law.ppf(0.99) + rise),
        "risk ratio": holds(
            rising.risk_ratio(event, at=last, versus=FIRST), law.sf(event - rise) / 0.1
        ),
        "intensity change": holds(rising.intensity_change(event, at=last, versus=FIRST), rise),
        "design life": holds(rising.design_life_probability(law.ppf(0.99) + rise, LIFE), 1 - safe),
        "warned": float(bool(steady.warnings)),
    }
    return found | ({"endpoint": holds(steady.endpoint(), -1 / gamma)} if gamma < 0 else {})


def peaks(gamma: float, years: int, spread: float, seed: int) -> dict[str, float]:
    rng, law = np.random.default_rng(seed), stats.genpareto(gamma)
    rates = PEAKS_A_YEAR * (rng.gamma(spread**-2, spread**2, years) if spread else np.ones(years))
    year = np.repeat(np.arange(years), rng.poisson(rates))
    days = np.sort(365.25 * (year + rng.random(year.size))).astype(int)
    series = pd.Series(
        law.rvs(year.size, random_state=rng), pd.Timestamp(FIRST, 1, 1) + pd.to_timedelta(days, "D")
    )

    def level(period: float) -> float:
        # The number of peaks beyond a level in a year is Poisson, or negative binomial.
        rate = -np.log1p(-1 / period)
        return float(
            law.isf((np.expm1(rate * spread**2) / spread**2 if spread else rate) / PEAKS_A_YEAR)
        )

    options: dict[str, Any] = {
        "threshold": 0,
        "sampler": "direct",
        "chains": 1,
        "random_seed": seed,
    }
    fits = {
        "dated": gt.fit(series, **options),
        "undated": gt.fit(series.to_numpy(), record_years=years, **options),
    }
    return {
        f"{name} {period}-year": holds(fit.return_level(period, per="year"), level(period))
        for (name, fit), period in product(fits.items(), (2, 10, 100))
    } | {"quantile": holds(fits["dated"].quantile(0.99), law.ppf(0.99))}


def cell(one: Any, settings: tuple[Any, ...], replications: int) -> pd.Series:
    warnings.simplefilter("ignore", gt.TailWarning)
    first = hash(settings) % 10**6 * 1000
    return pd.DataFrame([one(*settings, first + x) for x in range(replications)]).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--workers", type=int, default=-1)
    given = parser.parse_args()
    plans = {
        maxima: [*product(SHAPES, (20, 60), [0.0]), *product(SHAPES[:3], [40], [CORRELATION])],
        peaks: [*product(SHAPES[:3], (15, 50), (0.0, SPREAD_OF_RATES))],
    }
    for one, cells in plans.items():
        rows = Parallel(given.workers)(delayed(cell)(one, x, given.replications) for x in cells)
        index = pd.MultiIndex.from_tuples(cells, names=["gamma", "years", "dependence"])
        table = pd.DataFrame(rows, index)
        print(f"\nCoverage for {one.__name__}\n{table.round(3).to_string()}")
        print(table.agg(["mean", "min"]).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
