"""Tomorrow's value at risk and expected shortfall for the S&P 500, beside three usual methods.

Every method sees the last 1,000 days; those with parameters are refitted every 20.
"""

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import gp_tail as gt
from marginal_returns import sp500_returns

LEVELS = [0.001, 0.01, 0.025]
WINDOW, REFIT = 1000, 20


def gp_tail_backtest(returns: pd.Series) -> gt.Backtest:
    return gt.backtest(
        returns, gt.GARCH(1, 1), LEVELS, WINDOW, refit=REFIT, tail="lower", random_seed=1
    )


def parametric_garch(returns: pd.Series, distribution: str) -> pd.DataFrame:
    tables = []
    for start in range(WINDOW, len(returns), REFIT):
        stint = returns.iloc[start - WINDOW : start + REFIT]
        fitted = arch_model(stint, dist=distribution).fit(last_obs=WINDOW, disp="off")
        variance = fitted.forecast(start=WINDOW - 1).variance.to_numpy()[:-1, 0]
        for level in LEVELS:
            quantile, shortfall = _standard_tail(level, fitted.params.get("nu"))
            both = fitted.params["mu"] + np.outer(np.sqrt(variance), [quantile, shortfall])
            tables.append(_table(level, stint.index[WINDOW:], both))
    return pd.concat(tables)


def historical_simulation(returns: pd.Series) -> pd.DataFrame:
    past = np.lib.stride_tricks.sliding_window_view(returns.to_numpy()[:-1], WINDOW)
    tables = []
    for level in LEVELS:
        quantile = np.quantile(past, level, axis=1)
        shortfall = past.mean(axis=1, where=past <= quantile[:, None])
        tables.append(_table(level, returns.index[WINDOW:], np.column_stack([quantile, shortfall])))
    return pd.concat(tables)


def comparison(returns: pd.Series, ours: gt.Backtest) -> pd.DataFrame:
    """`loss_ratio` is the mean loss beyond the value at risk over its forecast, and should be 1."""
    methods = {
        "gp_tail": ours.forecasts,
        "normal GARCH": parametric_garch(returns, "normal"),
        "Student GARCH": parametric_garch(returns, "t"),
        "historical": historical_simulation(returns),
    }
    rows = {}
    for level in LEVELS:
        for name, table in methods.items():
            made = table.xs(level, level="level")
            beyond = made[returns[made.index] < made["median"]]
            row = gt.score_forecasts(returns, made["median"], level)
            row["loss_ratio"] = returns[beyond.index].sum() / beyond["shortfall_median"].sum()
            rows[level, name] = row.drop(["forecasts", "independence_p"])
    return pd.DataFrame(rows).T.rename_axis(["level", "method"])


def _standard_tail(level: float, freedom: float | None) -> tuple[float, float]:
    """The quantile and the mean below it, for a normal or a Student variable of variance 1."""
    law = stats.norm() if freedom is None else stats.t(freedom)
    quantile = law.ppf(level)
    weight = 1 if freedom is None else (freedom + quantile**2) / (freedom - 1)
    return quantile / law.std(), -weight * law.pdf(quantile) / level / law.std()


def _table(level: float, days: pd.Index, values: np.ndarray) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([days, [level]], names=["time", "level"])
    return pd.DataFrame(values, index, ["median", "shortfall_median"])


def main() -> None:
    returns = sp500_returns()
    dynamic = gt.fit_dynamic(returns, gt.GARCH(1, 1), tail="lower", random_seed=1)
    print("Value at risk for the next day:", dynamic.forecast(LEVELS), sep="\n")
    print("\nExpected shortfall:", dynamic.expected_shortfall(LEVELS), sep="\n")
    print(
        "\nBacktest:", comparison(returns, gp_tail_backtest(returns)).round(4).to_string(), sep="\n"
    )


if __name__ == "__main__":
    main()
