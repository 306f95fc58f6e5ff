"""Coverage of `fit_nonstationary`, with a trend and a season laid over the catalogue's processes.

    python benchmarks/covariate_study.py [--replications 200] [--workers 2] [PROCESS ...]

Each series has 30 years of daily values, and the fit is on its defaults, with six terms in each
formula. A stationary process Z becomes m(t) + w(t)·(Z − z), where z is its 96% quantile. The
realistic processes have seasons of their own, and get a trend alone. Truths that have no closed
form are read from 6,000 simulated years.
"""

import argparse
import importlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import NDArray

import gp_tail as gt

Floats = NDArray[np.float64]
FIRST, YEARS, TRUE_YEARS, LIFE = 1991, 30, 6000, 10
LAST = FIRST + YEARS - 1
DATES = pd.date_range(str(FIRST), f"{LAST}-12-31")
# In a year, the level rises by this share of the tail's scale, and log w by the second.
LEVEL_TREND, SCALE_TREND, SCALE_SEASON = 0.03, 0.01, 0.25
GROWTH, WARMING = 0.005, 0.03
# Seeds below this were used in choosing the method's constants.
FIRST_SEED = 10_000
# These take longer than all the rest, so one replication in five has them.
SLOW = "year's median", "1.25-year level"
KINDS = {
    "default": "calibrated", "no trend": "calibrated", "unadjusted": "none",
    "given threshold": "calibrated", "cholesky": "cholesky",
}  # fmt: skip
NAMES = [
    name
    for name, process in gt.processes.items()
    if not isinstance(process, gt.ForecastProcess) and (process.per_year or 0) < 400
]


@dataclass(frozen=True)
class Climate:
    """A process with a trend of `strength` times the usual one. Times are in years from FIRST."""

    process: gt.Process
    strength: float = 1.0

    @cached_property
    def is_seasonal(self) -> bool:
        return self.process.per_year is not None or self.process.name == "yearly_cycle"

    @cached_property
    def _threshold_and_scale(self) -> tuple[float, float]:
        return self.process.quantile(0.96), self.process.scale(0.96)

    def value(self, z: Any, t: Any) -> Any:
        if self.is_seasonal:
            is_additive = self.process.name == "temperature"
            trend = self.strength * t
            return z + WARMING * trend if is_additive else z * np.exp(GROWTH * trend)
        (threshold, scale), angle = self._threshold_and_scale, 2 * np.pi * t
        level = LEVEL_TREND * self.strength * t + np.sin(angle) + 2 * np.cos(angle)
        log_w = SCALE_TREND * self.strength * (t - YEARS / 2) + SCALE_SEASON * np.cos(angle)
        return scale * level + np.exp(log_w) * (z - threshold)

    def series(self, seed: int) -> pd.Series:
        z = self.process.simulate(len(DATES), seed)
        return pd.Series(self.value(z, np.arange(len(DATES)) / 365.25), DATES)

    @cached_property
    def long_run(self) -> Floats:
        """Z by year and day."""
        length = self.process.per_year or 365
        z = self.process.simulate(round(TRUE_YEARS * length) + 1, 1)
        return z[np.round(np.arange(TRUE_YEARS) * length).astype(int)[:, None] + np.arange(365)]

    def year_of(self, year: int) -> Floats:
        return self.value(self.long_run, year - FIRST + np.arange(365) / 365)

    @cached_property
    def truths(self) -> dict[str, float]:
        """The values that do not depend on the fit, and the `events` that questions are about."""
        end, last = YEARS - 1 / 365, self.year_of(LAST)
        now, then = last.max(axis=1), self.year_of(FIRST).max(axis=1)
        event, rare = np.quantile(now, [0.8, 0.98])
        safe = [np.mean(self.year_of(LAST + 1 + x).max(axis=1) <= rare) for x in range(LIFE)]
        truths = {
            "event": event,
            "1.25-year level": np.quantile(now, 0.2),
            "year's median": np.median(last),
            "10-year level": np.quantile(now, 0.9),
            "50-year level": rare,
            "design life": 1 - np.prod(safe),
            "risk ratio": 0.2 / max(np.mean(then > event), 1e-12),
            "intensity change": event - np.quantile(then, 0.8),
            "year's quantile": np.quantile(last, 0.999),
        }
        if self.is_seasonal:
            # The days around the turn of the year stand for its last one. Without dates, the
            # cycle starts at random, so that day has no one truth.
            z = np.append(self.long_run[:, :4], self.long_run[:, -5:])
            quantile = self.value(np.quantile(z, 0.995), end) if self.process.per_year else np.nan
            median = self.value(np.median(z), end) if self.process.per_year else np.nan
            return truths | {"0.995 quantile": quantile, "median": median}
        chances = 0.001 * np.exp(-(hazards := np.arange(0.25, 14, 0.5)))
        beyond = np.average(list(map(self.process.quantile, 1 - chances)), weights=np.exp(-hazards))
        is_short = self.process.gamma < 0
        return truths | {
            "endpoint": self.value(self.process.quantile(1 - 1e-15), end) if is_short else np.nan,
            "0.995 quantile": self.value(self.process.quantile(0.995), end),
            "median": self.value(self.process.quantile(0.5), end),
            "1-1/n quantile": self.value(self.process.quantile(1 - 1 / len(DATES)), end),
            "shortfall": self.value(beyond, end) if self.process.gamma < 0.6 else np.nan,
        }

    @cached_property
    def _thresholds(self) -> tuple[Floats, list[float]]:
        rates = np.geomspace(0.01, 0.1, 9)
        return np.log(rates), [self.process.quantile(1 - rate) for rate in rates]

    def slopes(self, fit: gt.NonstationaryFit) -> dict[str, float]:
        """The threshold's are those of its best linear fit, at the level that the fit chose."""
        if self.is_seasonal:
            is_additive = self.process.name == "temperature"
            is_linear = fit.link == ("identity" if is_additive else "log") or not self.strength
            trend = self.strength * (WARMING if is_additive else GROWTH)
            return {
                "threshold trend": trend if is_linear else np.nan,
                "scale trend": 0 if is_additive else trend,
            }
        t = np.arange(len(DATES)) / 365.25
        waves = [wave(2 * np.pi * order * t) for order in (1, 2) for wave in (np.cos, np.sin)]
        threshold = self.value(np.interp(np.log(fit.k / fit.n), *self._thresholds), t)
        threshold = np.log(threshold) if fit.link == "log" else threshold
        _, trend, season, *_ = np.linalg.lstsq(np.column_stack([t**0, t, *waves]), threshold)[0]
        return {
            "threshold trend": trend if self.strength else 0,
            "threshold season": season,
            "scale trend": self.strength * SCALE_TREND,
            "scale season": SCALE_SEASON,
        }


def slopes_of(fit: gt.NonstationaryFit) -> dict[str, pd.Series]:
    table = fit.coefficients()
    parameters = {"threshold": table.index[0][0], "scale": "log_scale"}
    return {
        f"{name} {kind}": table.loc[(parameter, term)]
        for name, parameter in parameters.items()
        for kind, term in (("trend", "trend"), ("season", "season[cos1]"))
    }


def answers_of(
    fit: gt.NonstationaryFit, truths: dict[str, float], skipped: tuple[str, ...]
) -> Iterator[tuple[str, Any]]:
    end, event = f"{LAST}-12-31", truths["event"]
    questions: dict[str, Callable[[], pd.DataFrame]] = {
        "0.995 quantile": lambda: fit.quantile(0.995, at=end),
        "1-1/n quantile": lambda: fit.quantile(1 - 1 / fit.n, at=end),
        "shortfall": lambda: fit.expected_shortfall(0.999, at=end),
        "endpoint": lambda: fit.endpoint(at=end),
        "year's quantile": lambda: fit.quantile(0.999, at=LAST),
        "median": lambda: fit.quantile(0.5, at=end),
        "year's median": lambda: fit.quantile(0.5, at=LAST),
        "1.25-year level": lambda: fit.return_level(1.25, at=LAST, per="year"),
        "10-year level": lambda: fit.return_level(10, at=LAST, per="year"),
        "50-year level": lambda: fit.return_level(50, at=LAST, per="year"),
        "design life": lambda: fit.design_life_probability(truths["50-year level"], LIFE),
        "risk ratio": lambda: fit.risk_ratio(event, at=LAST, versus=FIRST),
        "intensity change": lambda: fit.intensity_change(event, at=LAST, versus=FIRST),
    }
    for name, ask in questions.items():
        if name in skipped:
            continue
        try:
            yield name, ask().iloc[0]
        except gt.TailError:
            # A refusal counts as a miss.
            yield name, pd.Series({"lower": np.inf, "upper": np.inf})


def study(name: str, kind: str, replications: int, **options: Any) -> pd.DataFrame:
    """A row for each replication, with 1 where the interval held the truth."""
    climate, rows = Climate(gt.processes[name], kind != "no trend"), []
    options |= {"adjustment": KINDS[kind]}
    first = options.pop("first_seed", FIRST_SEED) + 100_000 * (kind == "no trend")
    warnings.simplefilter("ignore", gt.TailWarning)
    for seed in range(first, first + replications):
        series = climate.series(seed)
        threshold = series.quantile(0.95) if kind == "given threshold" else None
        fit = gt.fit_nonstationary(
            series, threshold=threshold, sampler="direct", chains=1, random_seed=seed, **options
        )
        # Over a constant threshold, neither formula is exactly right, so no slope is true.
        found, truths = (slopes_of(fit), climate.slopes(fit)) if threshold is None else ({}, {})
        if kind != "no trend":
            answers = answers_of(fit, climate.truths, SLOW if seed % 5 else ())
            answers = islice(answers, 2 if kind == "unadjusted" else None)
            found, truths = found | dict(answers), truths | climate.truths
        rows.append(
            {
                key: float(row["lower"] <= truths[key] <= row["upper"])
                for key, row in found.items()
                if not np.isnan(truths.get(key, np.nan))
            }
            | {"warned of change": any(isinstance(x, gt.StationarityWarning) for x in fit.warnings)}
        )
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("processes", nargs="*", default=NAMES)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=list(KINDS)[:3])
    given = parser.parse_args()
    for kind in given.kinds:
        count = given.replications // (4 if kind == "unadjusted" else 1)
        results = Parallel(given.workers)(delayed(study)(x, kind, count) for x in given.processes)
        table = pd.DataFrame([each.mean() for each in results], given.processes)
        table = pd.concat([table, table.agg(["mean", "min"])])
        print(f"\nCoverage: {kind}, {count} replications\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    # Python 3.11 cannot send workers a class with cached properties that a script defines.
    importlib.import_module("covariate_study").main()
