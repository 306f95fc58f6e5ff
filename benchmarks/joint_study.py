"""Coverage of `fit_joint`, on simulated pairs that are clustered in time.

    python benchmarks/joint_study.py [--replications 150] [--workers 2] [PAIR ...]

Each record has 20 daily years. The truths come from one run of 40,000 years, and the levels are
those that both series pass 10, 1 and 0.1 times in a record, on average.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats
from scipy.signal import lfilter

import gp_tail as gt

PER_YEAR, YEARS = 365, 20
EXPECTED, RAYS = (10, 1, 0.1), (0.5, 0.7)
# From a length and a generator, to the chance that each series goes beyond each of its values.
Pair = Callable[[int, np.random.Generator], np.ndarray]


def _autoregression(noise: np.ndarray, memory: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[..., 200:]


def _normal(correlation: float, count: int, rng: np.random.Generator) -> np.ndarray:
    root = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    return _autoregression(root @ rng.standard_normal((2, count + 200)), 0.7)


def gaussian(correlation: float) -> Pair:
    """The dependence fades."""
    return lambda count, rng: special.ndtr(-_normal(correlation, count, rng))


def student(correlation: float) -> Pair:
    """A volatility that both share makes it last."""

    def pair(count: int, rng: np.random.Generator) -> np.ndarray:
        calm = sum(_autoregression(rng.standard_normal(count + 200), 0.9) ** 2 for _ in range(4))
        return special.stdtr(4, -_normal(correlation, count, rng) / np.sqrt(calm / 4))

    return pair


def storms(shared: float) -> Pair:
    """Each is a maximum of storms that fade over days, and a share of the storms hit both."""

    def pair(count: int, rng: np.random.Generator) -> np.ndarray:
        common, own = (
            1 / rng.exponential(size=count + 50),
            1 / rng.exponential(size=(2, count + 50)),
        )
        logs, fading = np.log(np.maximum(shared * common, (1 - shared) * own) / 2), np.log(0.5)
        steps = fading * np.arange(count + 50)
        return -np.expm1(-np.exp(-(np.maximum.accumulate(logs - steps, axis=1) + steps)))[:, 50:]

    return pair


PAIRS = {
    "independent": gaussian(0),
    "gaussian 0.5": gaussian(0.5),
    "gaussian 0.9": gaussian(0.9),
    "student 0.5": student(0.5),
    "storms 0.3": storms(0.3),
    "storms 0.9": storms(0.9),
}


def as_values(chances: np.ndarray) -> dict[str, np.ndarray]:
    """The first has a heavy tail, as rain has, and the second a normal one."""
    return {"rain": stats.genpareto.isf(chances[0], 0.15), "sea": -special.ndtri(chances[1])}


def truths(name: str, years: int) -> dict[str, Any]:
    rng = np.random.default_rng(10**6)
    parts = [PAIRS[name](PER_YEAR * 2000, rng).astype(np.float32) for _ in range(years // 2000)]
    scores, chances = -np.log(np.hstack(parts)), np.array(EXPECTED) / (PER_YEAR * YEARS)
    levels, yearly, either = [], [], []
    for ray in RAYS:
        along = np.minimum(scores[0] / ray, scores[1] / (1 - ray))
        for reach in np.quantile(along, 1 - chances):
            levels.append(pair := float(reach) * np.array([ray, 1 - ray]))
            yearly.append((along > reach).reshape(-1, PER_YEAR).any(axis=1).mean())
            either.append((scores > pair[:, None]).any(axis=0).mean())
    rare = scores[1, scores[0] > np.log(1000)]
    values = np.array([*as_values(np.exp(-scores[:, : PER_YEAR * 8000].astype(float))).values()])
    normal = np.sqrt(0.5) / values.std(axis=1)
    maxima = (normal @ values).reshape(-1, PER_YEAR).max(axis=1)
    return {
        "levels": as_values(np.exp(-np.transpose(levels))),
        "given": {"rain": as_values(np.array([0.001, 0.5]))["rain"]},
        "normal": normal,
        "observation": np.tile(chances, len(RAYS)),
        "year": np.array(yearly),
        "either": np.array(either),
        "conditional": as_values(np.exp(-np.tile(np.quantile(rare, [0.5, 0.9]), (2, 1))))["sea"],
        "dependence": np.array([np.mean(rare > np.log(1000))]),
        "contour": np.array([np.quantile(maxima, 0.95)]),
    }


def replicate(name: str, truth: dict[str, Any], seed: int) -> pd.DataFrame:
    frame = pd.DataFrame(as_values(PAIRS[name](PER_YEAR * YEARS, np.random.default_rng(seed))))
    levels = truth["levels"]
    with warnings.catch_warnings(action="ignore", category=gt.TailWarning):
        joint = gt.fit_joint(frame, sampler="direct", draws=500, chains=1, random_seed=seed)
        contour = joint.contour(20, per_year=PER_YEAR)
        reaches = {x: [(contour[x] @ truth["normal"]).max()] for x in ("median", "lower", "upper")}
        tables = {
            "observation": joint.exceedance_probability(levels),
            "year": joint.exceedance_probability(levels, per="year", per_year=PER_YEAR),
            "either": joint.exceedance_probability(levels, how="any"),
            "conditional": joint.conditional_quantile([0.5, 0.9], given=truth["given"]),
            "dependence": joint.dependence(0.999),
            "contour": pd.DataFrame(reaches),
        }
    rows = []
    for question, table in tables.items():
        median, lower, upper = table[["median", "lower", "upper"]].to_numpy().T
        true, is_by_rarity = truth[question], len(table) == len(EXPECTED) * len(RAYS)
        columns = {"covered": (lower <= true) & (true <= upper), "median": median / true}
        columns |= {"lower": lower / true, "upper": upper / true}
        rarity = np.tile(EXPECTED, len(RAYS)) if is_by_rarity else 0
        rows.append(pd.DataFrame(columns).assign(question=question, expected=rarity))
    return pd.concat(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", nargs="*", default=list(PAIRS))
    parser.add_argument("--replications", type=int, default=150)
    parser.add_argument("--long-run", type=int, default=40_000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print("The medians of the estimate and of its interval's ends are given over the truth.")
    for name in options.pairs:
        truth = truths(name, options.long_run)
        jobs = (delayed(replicate)(name, truth, seed) for seed in range(options.replications))
        groups = pd.concat(Parallel(options.workers)(jobs)).groupby(
            ["question", "expected"], sort=False
        )
        table = groups.median().assign(covered=groups["covered"].mean())
        print(f"\n{name}\n{table.astype(float).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
