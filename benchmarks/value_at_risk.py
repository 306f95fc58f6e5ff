"""Value at risk and expected shortfall over one and ten days, beside three usual methods.

Every method has a GARCH(1, 1) variance, fitted to the last 2,000 days. By default the returns are
the S&P 500's that ship with `arch`. With --records they are the long series under GP_TAIL_DATA.
"""

import argparse
import math
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from arch import arch_model

import gp_tail as gt
from real_records import records
from record_peers import Floats
from shared_with_models import local_copy, run, sp500_returns

# The Basel rules read value at risk at the first level, and expected shortfall at the second.
LEVELS = VALUE_AT_RISK, SHORTFALL = 0.01, 0.025
WINDOW, DAYS, PATHS = 2000, 10, 10_000
PEERS = {"Filtered historical simulation": "normal", "Student GARCH": "t"}


def simulated(returns: pd.Series, distribution: str, refit: int) -> dict[int, Floats]:
    """By horizon, forecasts by (origin, level, quantile or shortfall) from simulated paths.

    The shocks are Student's t, or after a normal fit they are drawn from its own residuals.
    """
    rng = np.random.default_rng(1)
    found: dict[int, list[Floats]] = {1: [], DAYS: []}
    for start in range(WINDOW, len(returns), refit):
        known = returns.to_numpy()[start - WINDOW : start + refit]
        fitted = arch_model(known, dist=distribution, rescale=False).fit(
            last_obs=WINDOW, disp="off", show_warning=False
        )
        mean, omega, alpha, beta, *freedom = fitted.params
        if freedom:
            shocks = rng.standard_t(freedom[0], (DAYS, PATHS)) * math.sqrt(1 - 2 / freedom[0])
        else:
            shocks = rng.choice(fitted.std_resid[:WINDOW], (DAYS, PATHS))
        variance = fitted.forecast(start=WINDOW - 1).variance.to_numpy()[:-1]
        total = np.zeros((len(variance), PATHS))
        for day, shock in enumerate(shocks, 1):
            total += mean + np.sqrt(variance) * shock
            variance = omega + (alpha * shock**2 + beta) * variance
            if day in found:
                found[day].append(_tail_of(total))
    return {days: np.concatenate(parts) for days, parts in found.items()}


def _tail_of(paths: Floats) -> Floats:
    counts = [round(level * PATHS) for level in LEVELS]
    worst = np.sort(np.partition(paths, max(counts), axis=1)[:, : max(counts) + 1], axis=1)
    pairs = [[worst[:, n - 1 : n + 1].mean(axis=1), worst[:, :n].mean(axis=1)] for n in counts]
    return np.array(pairs).transpose(2, 0, 1)


def as_backtests(returns: pd.Series, forecasts: Floats, days: int) -> list[gt.Backtest]:
    """One for each level. A forecast is labelled by the last day that it covers."""
    dates = returns.index[WINDOW + days - 1 :]
    return [
        gt.Backtest.from_forecasts(
            returns, pd.Series(quantile, dates), level, shortfall=pd.Series(shortfall, dates),
            horizon=days, cumulative=True,
        )
        for level, (quantile, shortfall) in zip(
            LEVELS, forecasts[: len(dates)].transpose(1, 2, 0), strict=True
        )
    ]  # fmt: skip


def comparison(returns: pd.Series, refit: int, workers: int | None) -> Iterator[list[str]]:
    """The cells of a row for each horizon and method."""
    ours = {
        days: gt.backtest(
            returns, gt.GARCH(1, 1), LEVELS, WINDOW, refit=refit, horizon=days, cumulative=True,
            tail="lower", draws=1000, random_seed=1, workers=workers, progressbar=False,
        )
        for days in (1, DAYS)
    }  # fmt: skip
    peers = {name: simulated(returns, each, refit) for name, each in PEERS.items()}
    one_day = ours[1].forecasts[["median", "shortfall_median"]].to_numpy()
    peers["gp_tail's one day × √10"] = {DAYS: one_day.reshape(-1, 2, 2) * math.sqrt(DAYS)}
    for days, own in ours.items():
        yield [str(days), "gp_tail", *_cells(own, own), "", ""]
        for name, forecasts in peers.items():
            if days in forecasts:
                first, second = as_backtests(returns, forecasts[days], days)
                pinball = first.compare(own).loc[VALUE_AT_RISK, "quantile_score"]
                joint = second.compare(own).loc[SHORTFALL, "joint_score"]
                yield [
                    str(days), name, *_cells(first, second),
                    f"{pinball.this / pinball.other:.3f}{_verdict(pinball)}",
                    f"{joint.this - joint.other:+.3f}{_verdict(joint)}",
                ]  # fmt: skip


def _cells(first: gt.Backtest, second: gt.Backtest) -> list[str]:
    quantile, shortfall = first.summary().loc[VALUE_AT_RISK], second.summary().loc[SHORTFALL]
    return [
        f"{quantile.exceedances / quantile.forecasts:.2%} ({_p(quantile.kupiec_p)})",
        f"{shortfall.shortfall_ratio:.2f} ({_p(shortfall.shortfall_p)})",
    ]


def _p(value: float) -> str:
    return "<0.01" if value < 0.01 else f"{value:.2f}"


def _verdict(row: pd.Series) -> str:
    return ", better" if row.better_p < 0.025 else ", worse" if row.worse_p < 0.025 else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", nargs="*", help="their names; by default all five")
    parser.add_argument("--refit", type=int, default=125, help="the days between refits")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    series = {"S&P 500": sp500_returns()}
    if options.records is not None:
        found = {x.name: x.series for x in records(local_copy("")) if x.kind == "finance"}
        series = {name: found[name] for name in options.records or found}
    print("| Series | Days | Method | Exceeded | Shortfall ratio | Quantile score | Joint score |")
    print("|---" * 7 + "|")
    with warnings.catch_warnings(action="ignore", category=gt.TailWarning):
        for name, returns in series.items():
            for cells in comparison(returns, options.refit, options.workers):
                print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    run(main)
