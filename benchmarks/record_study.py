"""Score intervals on long real records: fit a sixth of each, and judge it by the whole.

docs/coverage.md explains the design and the scores. The tables are printed as Markdown.
"""

import argparse
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gp_tail as gt
import record_peers
from real_records import (
    PRIOR_OF_KIND,
    LongRecord,
    add_folder_argument,
    as_one_record,
    full_years,
    records,
    sites,
)
from record_peers import Floats
from shared_with_models import run
from unseen_years import print_unseen_years

SHARE, FEWEST_YEARS_FOR_ANNUAL = 6, 8
# On the scoring scale, an end below this share of the truth counts as this share.
LOWEST_RATIO = 0.02


@dataclass(frozen=True)
class Study:
    """One record, turned so that its extremes are large, with what all of it says is true."""

    record: LongRecord
    years: list[pd.Series]
    chances: Floats
    periods: Floats
    truths: dict[str, Floats]
    origin: float
    bound: float | None

    @classmethod
    def of(cls, record: LongRecord, bound: float | None, rng: np.random.Generator) -> "Study":
        years = full_years(record.series if record.tail == "upper" else -record.series)
        length, values = len(years) // SHARE, np.concatenate(years, dtype=float)
        # Rounded values are spread over their step, or the truth would jump from one to the next.
        steps = np.diff(np.unique(values[values > np.quantile(values, 0.9)]))
        values += np.quantile(steps, 0.25) * rng.uniform(-0.5, 0.5, values.size)
        maxima = [year.max() for year in np.split(values, np.cumsum([*map(len, years)])[:-1])]
        chances = np.array([5, 1]) / (length * values.size / len(years))
        periods = np.array([length / 3, length])
        truths = {"quantile": np.quantile(values, 1 - chances, method="hazen")}
        if length >= FEWEST_YEARS_FOR_ANNUAL:
            truths["annual"] = np.quantile(maxima, 1 - 1 / periods, method="median_unbiased")
        return cls(record, years, chances, periods, truths, float(np.quantile(values, 0.9)), bound)

    def pieces(self, count: int, rng: np.random.Generator) -> Iterator[tuple[str, list[pd.Series]]]:
        total, length = len(self.years), len(self.years) // SHARE
        for _ in range(count):
            yield "mixed", [self.years[i] for i in rng.permutation(total)[:length]]
        for start in np.linspace(0, total - length, count * self.record.steady).astype(int):
            yield "consecutive", self.years[start : start + length]

    def answers(
        self, years: list[pd.Series], with_pyextremes: bool, rng: np.random.Generator
    ) -> Iterator[tuple[str, str, Floats]]:
        series = as_one_record(years)
        ours: dict[str, dict[str, Any]] = {"gp_tail": {"bound": self.bound}}
        if self.bound is not None:
            ours["gp_tail, no bound"] = {}
        elif self.record.kind in PRIOR_OF_KIND:
            ours["gp_tail, named prior"] = {"prior": PRIOR_OF_KIND[self.record.kind]}
        for method, options in ours.items():
            for target in self.truths:
                yield method, target, self._fitted(series, target, rng, **options)
        yield "unadjusted", "quantile", self._fitted(series, "quantile", rng, adjustment="none")
        if "annual" in self.truths:
            maxima = np.array([year.max() for year in years])
            yield "GEV", "annual", record_peers.gev(maxima, self.periods, rng)
            given = self._fitted(series, "annual", rng, as_given=True, bound=self.bound)
            yield "gp_tail, from_draws", "annual", given
            if with_pyextremes:
                yield (
                    "pyextremes",
                    "annual",
                    record_peers.pyextremes(series, len(years), self.periods),
                )

    def _fitted(
        self,
        series: pd.Series,
        target: str,
        rng: np.random.Generator,
        as_given: bool = False,
        **options: Any,
    ) -> Floats:
        try:
            fit = gt.fit(series, sampler="direct", random_seed=rng, **options)
            if as_given:
                draws = fit.idata.posterior
                fit = gt.from_draws(fit.estimate, draws["gamma"], draws["sigma"], random_seed=rng)
            if target == "annual":
                return fit.return_level(self.periods, per="year").to_numpy()
            return fit.quantile(1 - self.chances).to_numpy()
        except gt.TailError:
            return np.full((2, 3), np.nan)

    def scores(self, target: str, answer: Floats) -> dict[str, float]:
        ratios = (answer - self.origin) / (self.truths[target][:, None] - self.origin)
        median, lower, upper = np.log(np.maximum(ratios, LOWEST_RATIO)).T
        miss = np.maximum(lower, 0) + np.maximum(-upper, 0)
        each = {
            "coverage": miss == 0,
            "bias": median,
            "width": upper - lower,
            "score": upper - lower + 2 / 0.05 * miss,
            "refused": np.isnan(median),
        }
        return {name: float(values.mean()) for name, values in each.items()}


def score_record(
    record: LongRecord, bound: float | None, pieces: int, with_pyextremes: bool
) -> pd.DataFrame:
    rng = np.random.default_rng([zlib.crc32(record.name.encode()), 1])
    study = Study.of(record, bound, rng)
    with warnings.catch_warnings(action="ignore"):
        rows = [
            {"design": design, "target": target, "method": method, **study.scores(target, answer)}
            for design, years in list(study.pieces(pieces, rng))
            for method, target, answer in study.answers(
                years, with_pyextremes and design == "mixed", rng
            )
        ]
    return pd.DataFrame(rows).assign(kind=record.kind, name=record.name)


def by_kind(rows: pd.DataFrame) -> pd.DataFrame:
    """Means over each kind's records. `ratio` is the score over gp_tail's, and is in logs."""
    keys = ["design", "target", "method", "kind"]
    table = rows.groupby([*keys, "name"]).mean()
    ratio = table["score"] / table["score"].xs("gp_tail", level="method")
    return table.assign(ratio=np.log(ratio).reorder_levels(table.index.names)).groupby(keys).mean()


def print_markdown(table: pd.DataFrame) -> None:
    columns = "years", "target", "method", "coverage", "worst kind", "bias", "width", "score"
    print("\n| " + " | ".join([*columns, "ratio", "refused"]) + " |\n" + "|---" * 10 + "|")
    for keys, kinds in table.groupby(["design", "target", "method"]):
        mean, worst = kinds.mean(), kinds["coverage"].droplevel([0, 1, 2])
        cells = [
            *keys, f"{mean.coverage:.3f}", f"{worst.min():.2f} ({worst.idxmin()})",
            f"{mean.bias:+.2f}", f"{mean.width:.2f}", f"{mean.score:.2f}",
            f"{np.exp(mean.ratio):.2f}", f"{mean.refused:.1%}",
        ]  # fmt: skip
        print("| " + " | ".join(cells) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    parser.add_argument("--series", choices=["records", "sites", "low-flows"], default="records")
    parser.add_argument("--kind", help="one kind of record, such as flow")
    parser.add_argument("--pieces", type=int, default=12)
    parser.add_argument("--pyextremes", action="store_true", help="add it; it takes much longer")
    parser.add_argument("--output", type=Path, default=Path("output"))
    options = parser.parse_args()
    found, bound = list((sites if options.series == "sites" else records)(options.folder)), None
    if options.series == "low-flows":
        # A river that runs dry has no tail of low flows.
        rivers = [each for each in found if each.kind == "flow" and each.series.min() > 0]
        found, bound = [each._replace(tail="lower") for each in rivers], 0.0
    found = [each for each in found if options.kind in (None, each.kind)]
    if not found:
        raise gt.TailError(f"No record is of the kind {options.kind!r}.")
    jobs = (
        delayed(score_record)(each, bound, options.pieces, options.pyextremes) for each in found
    )
    table = by_kind(pd.concat(Parallel(-1)(jobs)))
    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / f"{options.series}.csv")
    print(f"{len(found)} series")
    print_markdown(table)
    if bound is None:
        print_unseen_years(found, options.pieces)


if __name__ == "__main__":
    run(main)
