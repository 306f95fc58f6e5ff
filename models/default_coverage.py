"""Coverage for a user who sets nothing, on every named process, as Markdown tables.

Run it again after an interruption and it resumes.
"""

import argparse
from pathlib import Path

import pandas as pd

import gp_tail as gt


def measure(process: gt.Process, n: int, replications: int, folder: Path) -> dict[str, float]:
    forecast = isinstance(process, gt.ForecastProcess)
    levels = [0.99, 1 - 1 / n] if forecast else [1 - 1 / n, 1 - 0.1 / n]
    study = gt.coverage_study(process, n, replications, levels=levels, checkpoint=folder)
    gamma, _, _, near, far = (row for _, row in study.summary().iterrows())
    return {
        "near": near["coverage"],
        "far": far["coverage"],
        "gamma": gamma["coverage"],
        "score": near["interval_score"],
        "truth_above": near["truth_above"],
        "warned": near["warned"],
        "failed": near["failed"],
    }


def print_markdown(table: pd.DataFrame) -> None:
    """Figures that miss their target are in bold."""
    lengths = table.index.unique("n")
    print("\n| process | " + " | ".join(f"n = {n:,}" for n in lengths) + " | warned |")
    print("|---" * (2 + len(lengths)) + "|")
    for name, rows in table.groupby("process", sort=False):
        cells = [
            " ".join(
                [
                    marked(row.near, 0.93, 0.97),
                    marked(row.far, 0.93, 0.97),
                    marked(row.gamma, 0.92, 1),
                ]
            )
            for row in rows.itertuples()
        ]
        warned = " ".join(f"{share:.0%}" for share in rows["warned"])
        print(f"| `{name}` | {' | '.join(cells)} | {warned} |")


def marked(coverage: float, low: float, high: float) -> str:
    return f"{coverage:.3f}" if low <= coverage <= high else f"**{coverage:.3f}**"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--output", type=Path, default=Path("output"))
    options = parser.parse_args()
    for kind, lengths in ((gt.Process, (1000, 4000, 20_000)), (gt.ForecastProcess, (1000, 4000))):
        rows = {
            (name, n): measure(process, n, options.replications, options.output / "checkpoints")
            for name, process in gt.processes.items()
            for n in lengths
            if type(process) is kind
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["process", "n"])
        table.to_csv(options.output / f"defaults_{kind.__name__}.csv")
        print_markdown(table)
        print(f"\n{table['failed'].sum():.0f} replications failed. Interval scores:")
        print(table["score"].unstack(sort=False).round(2).to_string())


if __name__ == "__main__":
    main()
