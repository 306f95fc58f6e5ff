"""The simulation study of Carl, Padoan and Rizzelli, with our adjustment beside theirs.

Prints their coverage table again as Markdown, draws their figure of Σ̂ against the block length,
and checks one cell with NUTS. Run it again after an interruption and it resumes.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gp_tail as gt
from gp_tail.typing import Method

PUBLISHED = Path(__file__).parents[1] / "data" / "published_coverage.csv"
PROCESSES = {"a": "a", "b": "b", "c": "c", "e": "e_forecast", "f": "f_forecast"}
METHODS: dict[str, Method] = {"naive": "none", "adjusted": "cholesky", "frequentist": "frequentist"}
TARGETS = ["gamma", "sigma", "region", "quantile"]
BLOCK = 50


def coverage_table(replications: int, folder: Path) -> pd.DataFrame:
    cells = {}
    for (row, name), n, share in product(PROCESSES.items(), (1000, 2000, 4000), (40, 20, 10)):
        summary = gt.coverage_study(
            gt.processes[name], n, replications, k=n // share, block=BLOCK,
            methods=[*METHODS.values(), "calibrated"], checkpoint=folder / "checkpoints",
        ).summary()  # fmt: skip
        table = summary["coverage"].unstack("method", sort=False).set_axis(TARGETS)
        cells[row, n, n // share] = table.assign(failed=summary["failed"].iloc[0])
    return pd.concat(cells, names=["process", "n", "k", "target"])


def report(ours: pd.DataFrame) -> None:
    published = pd.read_csv(PUBLISHED, index_col=[0, 1, 2, 3]).rename(columns=METHODS)
    gaps = (ours[published.columns] - published).stack()
    print(f"Mean distance from the {len(gaps)} published figures: {gaps.abs().mean():.4f}")
    print(f"Replications that failed: {ours.xs('gamma', level='target')['failed'].sum()}\n")
    both = pd.concat({"paper": published, "ours": ours.drop(columns="failed")}, axis=1)
    print(
        "Mean |coverage - 0.95|:", (both - 0.95).abs().groupby("target").mean().round(3), sep="\n"
    )
    print(
        "\nMore than 0.06 from the paper:", gaps[gaps.abs() > 0.06].round(2).to_string(), sep="\n"
    )

    print("\n| process | n | k | " + " | ".join(TARGETS) + " |\n" + "|---" * 7 + "|")
    for cell, rows in both.groupby(["process", "n", "k"]):
        columns = [("paper", "cholesky"), ("ours", "cholesky"), ("ours", "calibrated")]
        by_target = rows.droplevel([0, 1, 2]).loc[TARGETS, columns].to_numpy()
        figures = [f"{paper:.2f} {again:.2f} **{new:.2f}**" for paper, again, new in by_target]
        print("| " + " | ".join([*map(str, cell), *figures]) + " |")


def covariance_figure(replications: int, path: Path) -> None:
    """The truth is k times the covariance of the MLE over the same replications."""
    n, k, lengths = 2000, 100, np.arange(10, 301, 10)
    figure, rows = plt.subplots(3, 3, figsize=(11, 8), layout="constrained")
    for name, axes in zip("abc", rows, strict=True):
        process, tables, errors = gt.processes[name], {}, []
        for seed in range(replications):
            fit = gt.fit(process.simulate(n, seed), k=k, sampler="direct", draws=100)
            tables[seed] = fit.covariance_by_block(lengths)
            errors.append([fit.mle.gamma, fit.mle.sigma / process.scale(1 - k / n)])
        gt.plot.covariance_by_block(
            pd.concat(tables), truth=k * np.cov(errors, rowvar=False), axes=axes
        )
        axes[0].set_ylabel(f"process ({name})")
    figure.savefig(path, dpi=80)


def check_with_nuts(replications: int) -> None:
    for sampler in ("direct", "nuts"):
        study = gt.coverage_study(
            gt.processes["a"], 2000, replications, k=100, block=BLOCK, methods="cholesky",
            sampler=sampler, workers=1,
        )  # fmt: skip
        print(f"(a), n = 2000, k = 100, {sampler}:", study.summary()["coverage"].round(3).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--output", type=Path, default=Path("output"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", gt.TailWarning)
    table = coverage_table(options.replications, options.output)
    table.to_csv(options.output / "paper_cells.csv")
    report(table)
    covariance_figure(max(options.replications // 10, 3), options.output / "covariance.png")
    check_with_nuts(max(options.replications // 10, 3))


if __name__ == "__main__":
    main()
