"""Coverage of what formulas can do beyond a line, and the errors of `compare` and of two warnings.

    python benchmarks/formula_study.py [--replications 100] [--workers 2] [STUDY ...]

Each study returns, for one replication, 1 where an interval held the truth or a verdict was given.
"""

import argparse
import importlib
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy import stats
from scipy.signal import lfilter

import gp_tail as gt

Floats = NDArray[np.float64]
Found = dict[str, float]
DAYS = pd.date_range("1991", "2020-12-31")
TIME = np.arange(DAYS.size) / 365.25
# Seeds below this were used while the methods were written.
FIRST_SEED = 10_000
DIRECT: dict[str, Any] = {"sampler": "direct", "chains": 1}
CLUSTERED = ("max_ar", "gaussian_ar", "student_ar", "clayton_strong")


def holds(table: pd.DataFrame, truth: Any) -> float:
    return float(np.mean((table["lower"] <= truth) & (truth <= table["upper"])))


def autoregression(n: int, memory: float, rng: np.random.Generator) -> Floats:
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(n)))


def smooths(seed: int, count: int = 4, n: int = 10_000) -> Found:
    """Two covariates bend the location, one of them the scale too, and the rest do nothing."""
    rng, process = np.random.default_rng([seed, 1]), gt.processes[CLUSTERED[seed % 3]]
    memories = np.resize([0.9, 0.0, 0.99, 0.5], count)
    x = pd.DataFrame({f"x{i}": autoregression(n, each, rng) for i, each in enumerate(memories)})
    threshold, scale = process.quantile(0.95), process.scale(0.95)

    def value(z: Any, x: pd.DataFrame) -> Any:
        level = 1.5 * np.sin(1.5 * x["x0"]) + 0.5 * x["x1"] ** 2
        return (scale * level + np.exp(0.4 * np.tanh(2 * x["x1"])) * (z - threshold)).to_numpy()

    formula = " + ".join(f"s({name})" for name in x)
    series = value(process.simulate(n, seed), x)
    fit = gt.fit_nonstationary(series, formula, formula, x, draws=500, chains=2, random_seed=seed)
    at = x.sample(25, random_state=seed).reset_index(drop=True)
    found = {
        f"{level} quantile": holds(fit.quantile(level, at=at), value(process.quantile(level), at))
        for level in (0.99, 0.999)
    }
    moved = fit.draws.quantile(0.99, at=at.assign(x3=at["x3"] + 1)) - fit.draws.quantile(
        0.99, at=at
    )
    lower, upper = moved.quantile([0.025, 0.975], ["chain", "draw"]).to_numpy()
    diverged = float(fit.idata.sample_stats["diverging"].any())
    return found | {"idle covariate": np.mean((lower < 0) & (upper > 0)), "diverged": diverged}


def seven_smooths(seed: int) -> Found:
    return smooths(seed, 7, 20_000)


def offsets_and_priors(seed: int) -> Found:
    """A sea that follows its mean level exactly, and has a trend that was drawn from the prior."""
    rng, process = np.random.default_rng([seed, 1]), gt.processes[CLUSTERED[seed % 3]]
    scale, years = process.scale(0.97), np.arange(1991, 2101)
    mean = pd.Series(scale * ((years - 1991) / 30) ** 2, years, name="mean")
    trend = rng.normal(0, sd := 0.01 * scale)
    series = pd.Series(process.simulate(DAYS.size, seed) + trend * TIME, DAYS)
    fit = gt.fit_nonstationary(
        series + mean[DAYS.year].to_numpy(), "offset(mean) + trend", "1", mean, random_seed=seed,
        prior=gt.Prior(coefficients={("location", "trend"): gt.Normal(0, sd)}), **DIRECT,
    )  # fmt: skip
    truth = process.quantile(0.999) + mean[2100] + 109 * trend
    return {
        "trend": holds(fit.coefficients().loc[[("location", "trend")]], trend),
        "0.999 quantile in 2100": holds(fit.quantile(0.999, at="2100-01-01"), truth),
    }


def events(seed: int) -> Found:
    """A book of claims that grows fourfold in 20 years, with more of them in winter."""
    rng, growth, margin = (
        np.random.default_rng([seed, 1]),
        np.log(4) / 20,
        stats.genpareto(0.4, 0, 2),
    )
    times = np.sort(rng.uniform(0, 20, rng.poisson(20 * 400 * 1.6)))
    rates = 100 * np.exp(growth * times) * (1 + 0.6 * np.cos(2 * np.pi * times))
    times = times[rng.uniform(0, 400 * 1.6, times.size) < rates]
    dates = pd.Timestamp("2000") + pd.to_timedelta(np.floor(365.25 * times), "D")
    claims = pd.Series(margin.rvs(times.size, random_state=rng), dates)
    threshold = 10 if seed % 2 else None
    fit = gt.fit_nonstationary(claims, "trend", "1", None, threshold, random_seed=seed, **DIRECT)
    counts = 100 * np.exp(growth * np.array([0.5, 19.5]))
    level, chances = margin.isf(-np.log(0.95) / counts), -np.expm1(-counts * margin.sf(60))
    winter = counts[1] * np.exp(-growth * 0.375) * (0.25 + 0.6 / (2 * np.pi))
    return {
        "trend in the number": holds(fit.coefficients().loc[[("log_count", "trend")]], growth),
        "20-year level": holds(fit.return_level(20, at=[2000, 2019], per="year"), level),
        "risk ratio": holds(fit.risk_ratio(60, at=2019, versus=2000), chances[1] / chances[0]),
        "1-in-20 winter": holds(
            fit.return_level(20, at="2019-01/2019-03", per="year"),
            margin.isf(-np.log(0.95) / winter),
        ),
    }


@cache
def _seasonal_peaks(name: str) -> dict[str, Floats]:
    """Of 4,000 years."""
    z = gt.processes[name].simulate(4000 * 365, 1).reshape(-1, 365)
    values = _with_seasons(name, z, np.arange(365) / 365)
    days = {"2020-01": slice(31), "2020-06/2020-08": slice(151, 243), "2020-01/2020-03": slice(90)}
    return {label: values[:, each].max(axis=1) for label, each in days.items()}


def _with_seasons(name: str, z: Any, time: Floats) -> Any:
    process, wave = gt.processes[name], -np.cos(2 * np.pi * time)
    return 3 * process.scale(0.96) * wave + np.exp(0.25 * wave) * (z - process.quantile(0.96))


def seasons(seed: int) -> Found:
    """The peak of a quiet month, of a quiet season and of the high season."""
    name = CLUSTERED[seed % 3]
    values = _with_seasons(name, gt.processes[name].simulate(DAYS.size, seed), TIME)
    fit = gt.fit_nonstationary(
        pd.Series(values, DAYS), "season(1)", "season(1)", random_seed=seed, **DIRECT
    )
    return {
        f"1-in-{years} of {label}": holds(
            fit.return_level(years, at=label, per="year"), np.quantile(peaks, 1 - 1 / years)
        )
        for label, peaks in _seasonal_peaks(name).items()
        for years in (5, 20)
    }


def maxima(seed: int) -> Found:
    """Seventy years, under each new kind of formula."""
    years, gamma = np.arange(1951, 2021), (-0.2, 0.0, 0.2)[seed % 3]
    warming = pd.Series(np.linspace(0, 1.1, 70) ** 2, years, name="warming")
    z, rare = (
        stats.genextreme.rvs(-gamma, size=70, random_state=seed),
        stats.genextreme.isf(0.02, -gamma),
    )
    kinds: dict[str, tuple[dict[str, Any], Callable[[Any, Any], Any]]] = {
        "scale": ({"scale": "warming"}, lambda x, z: 40 + 5 * x + 8 * np.exp(0.3 * x) * z),
        "log link": ({"link": "log"}, lambda x, z: np.exp(0.2 * x) * (40 + 8 * z)),
        "smooth": ({"location": "s(warming)"}, lambda x, z: 40 + 8 * np.sin(5 * x) + 8 * z),
    }
    found, at = {}, np.array([0.0, 0.3, 0.9, 1.2])
    for name, (options, value) in kinds.items():
        chosen: dict[str, Any] = {"location": "warming", "random_seed": seed} | options | DIRECT
        fit = gt.fit_maxima(value(warming, z), covariates=warming, **chosen)
        found[f"{name}: 50-year level"] = holds(
            fit.return_level(50, at={"warming": at}), value(at, rare)
        )
        change = fit.intensity_change(value(1.2, 1.5), at={"warming": 1.2}, versus={"warming": 0})
        found[f"{name}: change"] = holds(change, value(1.2, 1.5) - value(0, 1.5))
    return found


def comparisons(seed: int) -> Found:
    """How often a fit with one more term is called clearly better than one without it."""
    rng, process = np.random.default_rng([seed, 1]), gt.processes[CLUSTERED[seed % 4]]
    x = pd.DataFrame({"x": autoregression(DAYS.size, 0.99, rng)}, DAYS)
    z, found = pd.Series(process.simulate(DAYS.size, seed), DAYS), {}
    options: dict[str, Any] = DIRECT | {"draws": 100, "random_seed": seed}
    cases = {
        "useless trend": (z, "trend", None),
        "useless covariate": (z, "x", x),
        "strong covariate": (z + process.scale(0.98) * x["x"], "x", x),
    }
    for name, (series, formula, covariates) in cases.items():
        fits: dict[str, Any] = {
            "without": gt.fit(series, **options),
            "with": gt.fit_nonstationary(series, formula, "1", covariates, **options),
        }
        found[name] = gt.compare(fits).loc["without", "clearly_worse"]
    peaks = pd.Series(
        stats.gumbel_r.ppf(stats.norm.cdf(autoregression(60, 0.3, rng))), range(1961, 2021)
    )
    for name, rise in (("useless trend in maxima", 0), ("strong trend in maxima", 5)):
        fits = {
            x: gt.fit_maxima(peaks + np.linspace(0, rise, 60), x, **options) for x in ("1", "trend")
        }
        found[name] = gt.compare(fits).loc["1", "clearly_worse"]
    return found


def one_season_warms(seed: int) -> Found:
    """How often hotter summers are claimed with no warning, and how often a right fit is warned."""
    days, rng = pd.date_range("1950", "2020-12-31"), np.random.default_rng([seed, 1])
    warming = pd.Series(np.linspace(0, 1, 71) ** 2, range(1950, 2021), name="warming")
    summer = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 200) / 365.25)
    heat, found = 18 + 9 * summer + 3.5 * autoregression(days.size, 0.7, rng), {}
    for name, effect in (("winters alone", 1 - summer), ("all seasons", 1), ("all, twice", 2)):
        series = pd.Series(heat + effect * warming[days.year].to_numpy(), days)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", gt.StationarityWarning)
            fit = gt.fit_nonstationary(
                series, "warming + season", "season", warming, draws=250, random_seed=seed, **DIRECT
            )
            change = fit.intensity_change(series.max(), at={"warming": 1}, versus={"warming": 0})
        found[f"{name}: warned"] = float(bool(said))
        found[f"{name}: claimed unwarned"] = float(not said and change["lower"].item() > 0.2)
    return found


STUDIES = {
    each.__name__: each
    for each in (
        smooths, seven_smooths, offsets_and_priors, events, seasons, maxima, comparisons,
        one_season_warms,
    )
}  # fmt: skip


def run(name: str, seeds: range) -> list[Found]:
    warnings.simplefilter("ignore", gt.TailWarning)
    return [STUDIES[name](seed) for seed in seeds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.replications)
    for name in given.studies:
        jobs = (delayed(run)(name, seeds[x :: given.workers]) for x in range(given.workers))
        table = pd.DataFrame([row for rows in Parallel(given.workers)(jobs) for row in rows])
        print(
            f"\n{name}, {len(table)} replications\n{table.mean().round(3).to_string()}", flush=True
        )


if __name__ == "__main__":
    # Python 3.11 cannot send workers a cached function that a script defines.
    importlib.import_module("formula_study").main()
