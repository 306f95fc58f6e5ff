"""Coverage for a user who sets nothing, on every named process, as Markdown tables.

Run it again after an interruption and it resumes.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import gp_tail as gt

Study = Callable[..., gt.CoverageStudy]
# The row's label, the column's label, and the figures of one cell with the share that warned.
Cell = tuple[str, str, list[str], float]

FLOOR, FLOOR_OF_HEAVY_TAILS, HEAVY, ANNUAL_CEILING = 0.92, 0.89, 0.6, 0.985
RECORD_YEARS = 10, 30, 60
NAMED_PRIORS = {
    "seasonal_river": "streamflow", "temperature": "temperature", "rainfall": "rainfall",
    "hourly_waves": "waves",
}  # fmt: skip
# These have no seasons, and are read as daily values.
UNDATED = "a", "independent", "max_ar_long", "gaussian_ar_long", "persistent_garch"
BOUNDS = {"short_max_ar": 5.0, "d_power_law": 1.0}


def measured(study: Study, name: str, n: int, **options: Any) -> tuple[pd.Series, float]:
    """The coverage of each target, and the share of fits that warned."""
    summary = study(gt.processes[name], n, **options).summary().loc["calibrated"]
    if failed := summary["failed"].iloc[0]:
        print(f"{failed} replications of {name} failed at n = {n}.")
    return summary["coverage"], summary["warned"].iloc[0]


def marked(name: str, coverages: Iterable[float], ceiling: float = 1) -> list[str]:
    """Figures that miss their target are in bold."""
    floor = FLOOR_OF_HEAVY_TAILS if gt.processes[name].gamma > HEAVY else FLOOR
    return [f"{x:.3f}" if floor <= x <= ceiling else f"**{x:.3f}**" for x in coverages]


def quantiles(study: Study, kind: type[gt.Process]) -> Iterator[Cell]:
    forecast = kind is gt.ForecastProcess
    for name in (name for name, process in gt.processes.items() if type(process) is kind):
        for n in (1000, 4000) if forecast else (1000, 4000, 20_000):
            levels = [0.99, 1 - 1 / n] if forecast else [1 - 1 / n, 1 - 0.1 / n]
            coverage, warned = measured(study, name, n, levels=levels)
            figures = [*marked(name, coverage.iloc[-2:]), f"{coverage['gamma']:.3f}"]
            yield f"`{name}`", f"n = {n:,}", figures, warned


def return_levels(study: Study) -> Iterator[Cell]:
    dated = [name for name, process in gt.processes.items() if process.per_year]
    rows: list[tuple[str, str, dict[str, Any]]] = [
        *((name, "", {}) for name in (*dated, *UNDATED)),
        *((name, f', `"{prior}"`', {"prior": prior}) for name, prior in NAMED_PRIORS.items()),
        *((name, ", with its bound", {"bound": bound}) for name, bound in BOUNDS.items()),
        *((name, ", by event", {"per": "event", "years": [0.5, 1, 5]}) for name in NAMED_PRIORS),
    ]
    for name, words, options in rows:
        per_year = gt.processes[name].per_year or 365
        for years in RECORD_YEARS:
            # Hourly records are a third as long, as real ones are.
            n = round(years * per_year / (3 if per_year > 366 else 1))
            asked = {"per": "year", "years": [2, 10, 100], "per_year": per_year} | options
            coverage, warned = measured(study, name, n, **asked)
            figures = marked(name, coverage.iloc[-3:], ANNUAL_CEILING)
            yield f"`{name}`{words}", f"{years} years", figures, warned


def print_markdown(cells: Iterable[Cell]) -> None:
    table = pd.DataFrame(cells, columns=["row", "column", "figures", "warned"])
    columns = table["column"].unique()
    print("\n| process | " + " | ".join(columns) + " | warned |\n" + "|---" * columns.size, end="")
    print("|---|---|")
    for label, row in table.groupby("row", sort=False):
        figures = " | ".join(row["figures"].map(" ".join))
        print(f"| {label} | {figures} | {' '.join(f'{share:.0%}' for share in row['warned'])} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000, help="half for return levels")
    parser.add_argument("--output", type=Path, default=Path("output"))
    options = parser.parse_args()
    study = partial(gt.coverage_study, checkpoint=options.output / "checkpoints")
    print_markdown(return_levels(partial(study, replications=max(options.replications // 2, 1))))
    for kind in (gt.Process, gt.ForecastProcess):
        print_markdown(quantiles(partial(study, replications=options.replications), kind))


if __name__ == "__main__":
    main()
