"""How often the interval of a layer's expected annual loss holds the truth, in simulation.

With --records, years that are simulated from every other year of a real record are set beside the
years that were left out.
"""

import argparse
import warnings
import zlib
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from scipy.integrate import quad

import gp_tail as gt
from real_records import as_one_record, full_years, records
from record_peers import Floats
from shared_with_models import local_copy

FIT: dict[str, Any] = {"sampler": "direct", "draws": 250}
# A layer runs between the levels of two return periods.
LAYERS = {"2 to 20": (2, 20), "20 to 200": (20, 200), "5 up": (5, np.inf)}
# The law of a claim, and their number in a year. Generalized Pareto ones are fitted as peaks.
CLAIMS = {
    "peaks, 0.1": (stats.genpareto(0.1, 10, 7), 10),
    "peaks, 0.5": (stats.genpareto(0.5, 10, 7), 10),
    "peaks, 0.8": (stats.genpareto(0.8, 10, 7), 10),
    "lognormal claims": (stats.lognorm(1.5), 200),
    "Burr claims": (stats.burr12(1.5, 1.2), 200),
    "growing claims": (stats.genpareto(0.4), 100),
}
SERIES = ("rainfall", "seasonal_river", "temperature", "gaussian_ar", "moving_maximum")
CLAIM_YEARS, SERIES_YEARS, TRUE_YEARS, DAYS = 15, 30, 12_000, 365.25
GROWTH, MAXIMA = 0.05, stats.genextreme(-0.15, 100, 30)

# Each yields the name of an answer, its table and the truth.
Answers = Iterator[tuple[str, pd.DataFrame, float]]


def of_claims(name: str, rng: np.random.Generator) -> Answers:
    law, rate = CLAIMS[name]
    times = np.sort(rng.uniform(0, CLAIM_YEARS, rng.poisson(rate * CLAIM_YEARS)))
    dates = pd.Timestamp("2001") + pd.to_timedelta(np.floor(times * DAYS), "D")
    claims, size = pd.Series(law.rvs(times.size, random_state=rng), dates), 1.0
    ask: Any
    if name == "growing claims":
        claims *= np.exp(GROWTH * times)
        fit = gt.fit_nonstationary(claims, "trend", "trend", link="log", random_seed=rng, **FIT)
        ask = partial(fit.layer_loss, at=2000 + CLAIM_YEARS)
        size = np.exp(GROWTH * (CLAIM_YEARS - 0.5))
    else:
        peaks: Any = {"threshold": 10, "record_years": CLAIM_YEARS} if "peaks" in name else {}
        ask = gt.fit(claims, random_seed=rng, **peaks, **FIT).layer_loss
    for layer, periods in LAYERS.items():
        low, high, loss = true_layer(name, periods)
        yield layer, ask(size * low, size * (high - low)), size * loss


@cache
def true_layer(name: str, periods: tuple[float, float]) -> tuple[float, float, float]:
    law, rate = (MAXIMA, 1) if name == "maxima" else CLAIMS[name]
    low, high = law.isf(1 / (rate * np.array(periods)))
    return low, high, rate * quad(law.sf, low, high)[0]


def of_maxima(name: str, rng: np.random.Generator) -> Answers:
    maxima = pd.Series(MAXIMA.rvs(50, random_state=rng), range(1971, 2021))
    fit = gt.fit_maxima(maxima, random_seed=rng, **FIT)
    for layer, periods in LAYERS.items():
        low, high, loss = true_layer(name, periods)
        yield layer, fit.layer_loss(low, high - low), loss


@cache
def true_series(name: str) -> list[tuple[str, str, float, float, float]]:
    """From a long run. Events beyond a level come at −log of the share of years that escape it."""
    years = [gt.processes[name].simulate(round(100 * DAYS), x) for x in range(TRUE_YEARS // 100)]
    starts = (np.arange(100) * DAYS).astype(int)
    maxima = np.sort(np.concatenate([np.maximum.reduceat(x, starts) for x in years]))
    found = []
    for layer, periods in list(LAYERS.items())[:2]:
        low, high = np.quantile(maxima, 1 - 1 / np.array(periods))
        escapes = maxima.searchsorted(np.linspace(low, high, 2001)) / maxima.size
        losses = {
            "event": -np.log(escapes).mean() * (high - low),
            "observation": sum((x - low).clip(0, high - low).sum() for x in years) / maxima.size,
            "year": (maxima - low).clip(0, high - low).mean(),
        }
        found += [(layer, per, low, high - low, loss) for per, loss in losses.items()]
    return found


def of_series(name: str, rng: np.random.Generator) -> Answers:
    days = pd.date_range("2001", periods=round(SERIES_YEARS * DAYS))
    series = pd.Series(gt.processes[name].simulate(days.size, rng), days)
    fit: Any = gt.fit(series, random_seed=rng, **FIT)
    for layer, per, low, width, loss in true_series(name):
        yield f"{layer}, {per}", fit.layer_loss(low, width, per=per), loss


def replicate(name: str, number: int, seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, zlib.crc32(name.encode()), number])
    answers = of_claims if name in CLAIMS else of_series if name in SERIES else of_maxima
    with warnings.catch_warnings(action="ignore"):
        return [
            {"answer": answer, "covered": x.lower <= true <= x.upper, "ratio": x.median / true,
             "upper": x.upper / true}
            for answer, table, true in answers(name, rng) for x in table.itertuples()
        ]  # fmt: skip


def unseen_years(folder: Path | None) -> Iterator[dict[str, Any]]:
    """The layer runs from the fit's own 2-year level to its 50-year one."""
    for record in records(folder):
        years = full_years(record.series)
        if not record.steady or len(years) < 30:
            continue
        sign = 1 if record.tail == "upper" else -1
        for seen, unseen in ((years[::2], years[1::2]), (years[1::2], years[::2])):
            fit = gt.fit(sign * as_one_record(seen), random_seed=1, **FIT)
            low, high = fit.return_level([2, 50], per="year")["median"]
            values = fit.simulate(len(unseen), paths=400, per="observation", random_seed=1)["value"]
            simulated = (values - low).clip(0, high - low)
            paid: list[Floats] = [(sign * x.to_numpy() - low).clip(0, high - low) for x in unseen]
            for per, how in (("observation", "sum"), ("year", "max")):
                totals = simulated.groupby(["path", "year"]).agg(how).groupby("path").sum()
                total = sum(getattr(x, how)() for x in paid)
                lower, upper = totals.quantile([0.025, 0.975])
                yield {
                    "per": per, "kind": record.kind, "inside": lower <= total <= upper,
                    "above": total > upper, "ratio": total / totals.median(),
                }  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truths", nargs="*", default=[*CLAIMS, "maxima", *SERIES])
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--records", action="store_true", help="use those under GP_TAIL_DATA")
    options = parser.parse_args()
    if options.records:
        with warnings.catch_warnings(action="ignore"):
            rows = pd.DataFrame(unseen_years(local_copy("")))
        how = {"inside": ["size", "mean"], "above": "mean", "ratio": "median"}
        print(*(rows.groupby(x).agg(how).round(3) for x in ("per", ["per", "kind"])), sep="\n")
        return
    for name in options.truths:
        jobs = (delayed(replicate)(name, x, options.seed) for x in range(options.replications))
        rows = pd.DataFrame([row for each in Parallel(options.workers)(jobs) for row in each])
        groups = rows.groupby("answer", sort=False)
        table = groups.median().assign(covered=groups["covered"].mean())
        print(name, table.T.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
