"""How high can the US one-month real interest rate go, one to twelve months from now?

The first application of Carl, Padoan and Rizzelli. Data: the Cleveland Fed, through FRED.
"""

import argparse
from pathlib import Path

import pandas as pd

import gp_tail as gt
from gp_tail.typing import Sampler
from sources import Source, local_copy, run

SERIES = "REAINTRATREARAT1MO"
FRED = Source(
    f"{SERIES}.csv",
    f"https://fred.stlouisfed.org/graph/fredgraph.csv?id={SERIES}",
    f"https://fred.stlouisfed.org/series/{SERIES}",
)
LEVELS = [0.99, 0.995, 0.999]
PAPER = pd.DataFrame(
    [[1.0, 1.8, 0.4], [0.0, 0.6, 0.0]], [0.99, 0.999], ["median", "lower", "upper"]
)


def load(path: Path | None = None) -> pd.Series:
    rates = FRED.read(gt.read_series, path or local_copy(f"applications/{FRED.name}"))
    return rates.rename("US one-month real interest rate (%)")


def fit(rates: pd.Series, as_in_paper: bool = False, sampler: Sampler = "nuts") -> gt.DynamicFit:
    """The paper's k and m are not published; 75 and 20 give its figures."""
    k, block = (75, 20) if as_in_paper else (None, None)
    return gt.fit_dynamic(
        rates, gt.ARMA(2, 1), k=k, block=block,
        adjustment="cholesky" if as_in_paper else "calibrated",
        prior=gt.Prior(gamma=gt.Normal(0, 0.4)), sampler=sampler, random_seed=1,
    )  # fmt: skip


def percent_of_months_above(dynamic: gt.DynamicFit) -> pd.DataFrame:
    """In sample, for the median of each quantile and for its interval's ends."""
    path = dynamic.conditional_quantile(LEVELS)
    above = path[PAPER.columns].lt(path["observed"], axis=0)
    return 100 * above.groupby("level").mean()


def comparison(rates: pd.Series) -> pd.DataFrame:
    tables = {
        "paper": PAPER,
        "its method": percent_of_months_above(fit(rates, as_in_paper=True, sampler="direct")),
        "our defaults": percent_of_months_above(fit(rates, sampler="direct")),
    }
    return pd.concat(tables, names=["", "level"]).round(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="by default it is downloaded")
    rates = load(parser.parse_args().file)
    dynamic = fit(rates)
    print(dynamic, dynamic.forecast(LEVELS, horizon=12).to_string(float_format="%.1f"), sep="\n\n")
    print("\nPercent of months above each quantile:", comparison(rates), sep="\n")


if __name__ == "__main__":
    run(main)
