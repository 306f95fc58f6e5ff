"""The 100-year level of a short record, judged by the years that the fit did not see."""

import warnings
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import gp_tail as gt
from gp_tail.tail.shape_priors import USUAL_SHAPES
from real_records import PRIOR_OF_KIND, LongRecord, as_one_record, full_years
from record_peers import gev_by_l_moments

PERIOD, LENGTHS, FEWEST_YEARS = 100, (10, 30), 45
PLAIN = "GEV"


def levels_from(
    years: list[pd.Series], prior: Any, seed: int
) -> Iterator[tuple[str, float, float]]:
    """Each method's median level, and whether that lies beyond its level of observations."""
    maxima = np.array([year.max() for year in years])
    for method, shape in ((PLAIN, None), ("GEV, fixed shape", USUAL_SHAPES[prior].mean)):
        yield method, stats.genextreme(*gev_by_l_moments(maxima, shape)).isf(1 / PERIOD), np.nan
    for words, chosen in (("", None), (", named prior", prior)):
        options: dict[str, Any] = {"prior": chosen, "sampler": "direct", "random_seed": seed}
        fit = gt.fit(as_one_record(years), **options)
        annual, of_values = (
            fit.return_level(PERIOD, per=x).iloc[0, 0] for x in ("year", "observation")
        )
        yield f"`fit`{words}", annual, float(annual > of_values)
        try:
            level = gt.fit_maxima(maxima, **options).return_level(PERIOD).iloc[0, 0]
        except gt.TailError:
            level = np.nan
        yield f"`fit_maxima`{words}", level, np.nan


def score_record(record: LongRecord, pieces: int) -> list[dict[str, Any]]:
    years = full_years(record.series if record.tail == "upper" else -record.series)
    if len(years) < FEWEST_YEARS or record.kind not in PRIOR_OF_KIND:
        return []
    rng, rows = np.random.default_rng([zlib.crc32(record.name.encode()), 3]), []
    maxima = np.array([year.max() for year in years])
    for seed, length in enumerate(LENGTHS * pieces):
        seen, unseen = np.split(rng.permutation(len(years)), [length])
        with warnings.catch_warnings(action="ignore"):
            found = list(levels_from([years[x] for x in seen], PRIOR_OF_KIND[record.kind], seed))
        for method, level, crossed in found:
            # A refusal leaves the user with the plain GEV.
            over = (maxima[unseen] - np.nan_to_num(level, nan=found[0][1])) / maxima.std()
            rows.append(
                {
                    "method": method,
                    "years": length,
                    "kind": record.kind,
                    "loss": np.maximum(over * (1 - 1 / PERIOD), -over / PERIOD).mean(),
                    "exceeded": PERIOD * (over > 0).mean(),
                    "crossed": crossed,
                    "refused": np.isnan(level),
                }
            )
    return rows


def print_unseen_years(found: Iterable[LongRecord], pieces: int) -> None:
    by_record = Parallel(-1)(delayed(score_record)(record, pieces) for record in found)
    if not any(by_record):
        return
    rows = pd.DataFrame([row for each in by_record for row in each])
    kinds = rows.groupby(["method", "years", "kind"], sort=False).mean()
    kinds["ratio"] = kinds["loss"] / kinds["loss"].xs(PLAIN).reindex(kinds.index.droplevel()).array
    table = kinds.groupby(["method", "years"], sort=False).mean()
    print(f"\nThe {PERIOD}-year level of {sum(map(bool, by_record))} records, from {LENGTHS} years")
    formats = {"ratio": ".2f", "exceeded": ".1f", "crossed": ".1%", "refused": ".1%"}
    print("\n| method | " + " | ".join(formats) + " |\n" + "|---" * 5 + "|")
    for method, own in table.groupby("method", sort=False):
        cells = (
            ", ".join(format(x, style) for x in own[name].dropna())
            for name, style in formats.items()
        )
        print(f"| {method} | {' | '.join(cells)} |")
