"""The size and power of the backtests' tests: how often each rejects at 5%, in simulation.

Returns follow a GARCH(1, 1) with Student's shocks. Right forecasts of a sum are read from many
paths of that model, at each of a grid of variances.
"""

import argparse
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import binom

import gp_tail as gt
from record_peers import Floats
from sum_study import TRUTHS, State

TRUTH, BURN_IN, PATHS = TRUTHS["GARCH, Student"], 300, 1_000_000
VARIANCES = np.geomspace(0.15, 300, 12)
QUANTILE, SHORTFALL, SIZE = 0.01, 0.025, 0.05
# What a forecast is multiplied by to understate the risk, and the error of a noisy one's logarithm.
TOO_LOW, NOISE = 0.8, 0.15


@cache
def right_forecasts(steps: int) -> Floats:
    """By variance and in standard deviations: the two quantiles and the shortfall."""
    rng, rows = np.random.default_rng(0), []
    shocks = [TRUTH.shocks(rng, PATHS) for _ in range(steps)]
    for variance in VARIANCES:
        state: State = 0.0, 0.0, variance
        sums = np.zeros(PATHS)
        for shock in shocks:
            state = TRUTH.step(state, shock)
            sums += state[0] / np.sqrt(variance)
        far, near = np.quantile(sums, [QUANTILE, SHORTFALL])
        rows.append([far, near, sums[sums < near].mean()])
    return np.array(rows)


def histories(
    count: int, length: int, steps: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """The sums that happened, and the right forecasts of them."""
    states: list[State] = [(np.zeros(count), 0.0, np.ones(count))]
    for _ in range(BURN_IN + length + steps - 1):
        states.append(TRUTH.step(states[-1], TRUTH.shocks(rng, count)))
    values, variances = (np.array([x[part] for x in states[BURN_IN:]]).T for part in (0, 2))
    for returns, variance in zip(values[:, 1:], variances[:, :length], strict=True):
        place = np.log(variance), np.log(VARIANCES)
        forecasts = np.array([np.interp(*place, each) for each in right_forecasts(steps).T])
        yield np.convolve(returns, np.ones(steps), "valid"), forecasts * np.sqrt(variance)


def p_values(
    sums: Floats, right: Floats, steps: int, rng: np.random.Generator
) -> dict[tuple[str, str], float]:
    def scored(forecasts: Floats) -> gt.Backtest:
        return gt.Backtest.from_forecasts(
            sums, forecasts[1], SHORTFALL, shortfall=forecasts[2], horizon=steps
        )

    constant = np.broadcast_to(right.mean(axis=1, keepdims=True), right.shape)
    found: dict[tuple[str, str], float] = {}
    for name, forecasts in {"right": right, "too low": TOO_LOW * right}.items():
        rate = gt.score_forecasts(sums, forecasts[0], QUANTILE, horizon=steps)
        found |= {(test, name): rate[test] for test in ("kupiec_p", "christoffersen_p")}
        found["shortfall_p", name] = scored(forecasts).summary()["shortfall_p"].iloc[0]
        if steps == 1 and sums.size == 250:
            # Yellow or red is a rejection.
            zone = gt.Backtest.from_forecasts(sums, forecasts[0], QUANTILE).traffic_light()["zone"]
            found["not green", name] = float(zone.iloc[0] == "green")
    for name, forecasts in {"right": right, "constant": constant}.items():
        runs = gt.score_forecasts(sums, forecasts[0], QUANTILE, horizon=steps)
        found["independence_p", name] = runs["independence_p"]
    # Two models whose slow errors have one law are equally good.
    one, other = (right * np.exp(NOISE * _slow_noise(sums.size, rng)) for _ in range(2))
    for name, pair in {"equal": (one, other), "constant": (right, constant)}.items():
        better = scored(pair[0]).compare(scored(pair[1]))["better_p"].loc[SHORTFALL]
        found |= {(f"better_p, {score}", name): p for score, p in better.items()}
    return found


def _slow_noise(size: int, rng: np.random.Generator) -> Floats:
    return np.convolve(rng.standard_normal(size + 19), np.full(20, 20**-0.5), "valid")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--lengths", type=int, nargs="+", default=[250, 1000, 5000])
    parser.add_argument("--horizons", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, columns = np.random.default_rng(options.seed), {}
    for steps in options.horizons:
        for length in options.lengths:
            pairs = histories(options.replications, length, steps, rng)
            found = pd.DataFrame([p_values(*pair, steps, rng) for pair in pairs])
            columns[steps, length] = (found < SIZE).mean()
    table = pd.DataFrame(columns).rename_axis(columns=["horizon", "forecasts"])
    print(table.sort_index().round(3).to_string())
    print(f"In theory, right forecasts are not green {binom.sf(4, 250, QUANTILE):.3f} of the time.")


if __name__ == "__main__":
    main()
