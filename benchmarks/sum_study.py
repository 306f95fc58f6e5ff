"""How often forecasts of a ten-step sum hold the truth, in simulation.

The truth is read from many paths of the true model, started where each series ends.
"""

import argparse
import warnings
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from joblib import Parallel, delayed

import gp_tail as gt
from record_peers import Floats

STEPS, PATHS, BURN_IN = 10, 100_000, 500
QUANTILES, SHORTFALLS = (0.001, 0.01, 0.25), (0.025, 0.25)
State = tuple[Any, Any, Any]


@dataclass(frozen=True)
class Truth:
    """An ARMA(1, 1) mean over a GJR variance, or an EGARCH one, with Student's shocks.

    `model` is the filter that is fitted. With none, it is arch's EGARCH.
    """

    model: gt.Filter | None
    ar: float = 0
    ma: float = 0
    alpha: float = 0
    leverage: float = 0
    beta: float = 0
    freedom: float = 6

    def shocks(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_t(self.freedom, size) * np.sqrt(1 - 2 / self.freedom)

    def step(self, state: State, shock: Any) -> State:
        """A state is the last value, the last error and the next variance."""
        value, last, variance = state
        error = np.sqrt(variance) * shock
        if self.model is None:
            size = self.alpha * (np.abs(shock) - 0.75) - self.leverage * shock
            variance = np.exp(size) * variance**self.beta
        else:
            constant = 1 - self.alpha - self.leverage / 2 - self.beta
            weight = self.alpha + self.leverage * (shock < 0)
            variance = constant + weight * error**2 + self.beta * variance
        return self.ar * value + self.ma * last + error, error, variance

    def series_and_sums(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        state: State = 0.0, 0.0, 1.0
        values, sums = [], np.zeros(PATHS)
        for shock in self.shocks(rng, BURN_IN + n):
            state = self.step(state, shock)
            values.append(state[0])
        for _ in range(STEPS):
            state = self.step(state, self.shocks(rng, PATHS))
            sums += state[0]
        return np.array(values[BURN_IN:]), sums


TRUTHS = {
    "GARCH, Student": Truth(gt.GARCH(1, 1), alpha=0.08, beta=0.9),
    "GARCH, nearly normal": Truth(gt.GARCH(1, 1), alpha=0.1, beta=0.85, freedom=200),
    "GJR": Truth(gt.GARCH(1, 1, o=1), alpha=0.02, leverage=0.12, beta=0.9),
    "AR(1) over GARCH": Truth(gt.GARCH(1, 1, mean=gt.ARMA(1, 0)), ar=0.3, alpha=0.08, beta=0.9),
    "ARMA(1, 1)": Truth(gt.ARMA(1, 1), ar=0.5, ma=0.3, freedom=4),
    "AR(1), persistent": Truth(gt.ARMA(1, 0), ar=0.9),
    "EGARCH": Truth(None, alpha=0.15, leverage=0.08, beta=0.97),
}


def replicate(name: str, n: int, number: int, seed: int) -> list[dict[str, Any]]:
    truth, rng = TRUTHS[name], np.random.default_rng([seed, zlib.crc32(name.encode()), number])
    y, sums = truth.series_and_sums(n, rng)
    quantiles = np.quantile(sums, QUANTILES)
    shortfalls = [sums[sums < np.quantile(sums, level)].mean() for level in SHORTFALLS]
    with warnings.catch_warnings(action="ignore"):
        model = truth.model or arch_model(y, vol="EGARCH", o=1).fit(disp="off")
        fit = gt.fit_dynamic(y, model, tail="lower", sampler="direct", draws=500, random_seed=rng)
        questions: list[tuple[str, Any, Any, Any, Any]] = [
            ("quantile", fit.forecast, QUANTILES, QUANTILES, quantiles),
            ("shortfall", fit.expected_shortfall, SHORTFALLS, SHORTFALLS, shortfalls),
            ("chance", fit.exceedance_probability, quantiles[1:], QUANTILES[1:], QUANTILES[1:]),
        ]
        rows = []
        for kind, ask, asked, levels, true in questions:
            table = ask(asked, STEPS, cumulative=True).loc[STEPS]
            for level, value, row in zip(levels, true, table.itertuples(), strict=True):
                # A sum's quantile may lie near 0, so it is measured from the sum's true mean.
                origin = 0 if kind == "chance" else sums.mean()
                rows.append({
                    "truth": name, "answer": f"{kind} {level:g}",
                    "covered": row.lower <= value <= row.upper,
                    "ratio": (row.median - origin) / (value - origin),
                    "width": (row.upper - row.lower) / abs(value - origin),
                })  # fmt: skip
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truths", nargs="*", default=list(TRUTHS))
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--n", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    for name in options.truths:
        jobs = (
            delayed(replicate)(name, options.n, number, options.seed)
            for number in range(options.replications)
        )
        rows = pd.DataFrame([row for each in Parallel(options.workers)(jobs) for row in each])
        table = rows.groupby("answer", sort=False).agg(
            {"covered": "mean", "ratio": "median", "width": "median"}
        )
        print(name, table.T.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
