"""What each tuned part of the calibrated adjustment buys: switch it off, and score the rest.

Every row uses the same records and seeds. The table is printed as Markdown.
"""

import argparse
import math
import warnings
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import gp_tail as gt
from gp_tail.laws import cluster_sizes
from gp_tail.tail import adjustment, clustering, clusters, covariance, estimate, fading, maxima
from gp_tail.tail.shape_priors import ANY_TAIL
from real_records import LongRecord, add_folder_argument, as_one_record, records
from record_study import Study
from shared_with_models import run

WHOLE = "nothing"
LENGTHS, YEARS = (1000, 20_000), 30
ANNUAL = (
    "seasonal_river", "snowmelt_river", "temperature", "rainfall", "a", "max_ar_long",
    "persistent_garch", "moving_maximum",
)  # fmt: skip
_LAW = stats.genpareto(0.1)
# Its step is about the tail's scale.
ROUNDED = gt.Process(
    "rounded",
    lambda n, rng: 1.5 * np.round(_LAW.rvs(n, random_state=rng) / 1.5),
    gamma=0.1,
    quantile_function=_LAW.ppf,
)
PROCESSES = {x.name: x for x in (*gt.processes.values(), ROUNDED) if type(x) is gt.Process}
_clustering_of = clustering.Clustering.of


def _clustering(cycles: bool, oscillations: bool) -> Callable[..., Any]:
    return lambda _, beyond, choice, record: _clustering_of(
        beyond, choice, record.cycles if cycles else (), oscillations
    )


def _k_for_any_cluster(method: Any, record: Any, pilot: Any) -> float:
    return method.clustering(pilot, clustering.BlockChoice(), record).size


# For each part, the attributes that switch it off.
PARTS: dict[str, list[tuple[Any, str, Any]]] = {
    WHOLE: [],
    "centring": [
        (module, "centring_factor", lambda *_: 1.0) for module in (covariance, clustering)
    ],
    "margin": [(adjustment, "MARGIN", 0)],
    "edge": [(adjustment, "ERRORS_FROM_THE_EDGE", 0)],
    "lift": [(adjustment, "LIFT", 0)],
    "shrinking clusters": [(adjustment, "lasting_cluster_size", lambda *given: given[-1])],
    "most clusters": [(fading, "MOST_CLUSTERS", math.inf)],
    "cycles": [(adjustment.Calibrated, "clustering", _clustering(False, True))],
    "oscillations": [(adjustment.Calibrated, "clustering", _clustering(True, False))],
    "echo in J": [(covariance.Dependence, "with_echo", lambda dependence, _: dependence)],
    "k for echoes": [(adjustment.Calibrated, "size_for_k", _k_for_any_cluster)],
    "long memory": [(clusters, "CLEAR_EVIDENCE", math.inf)],
    "rounding loss": [(estimate, "information_loss", lambda *_: 0.0)],
    "largest events": [(adjustment, "EVENT_FACTOR", 0)],
    "weather prior": [(adjustment.Calibrated, "weather_prior", ANY_TAIL)],
    "falling sizes": [(cluster_sizes, "_STEEPEST_FALL", 0)],
    "lasting sizes": [(cluster_sizes, "_SHARE_THAT_LAST", 0)],
    "mild years": [(maxima, "_ENOUGH_FITTED", 10**6)],
    "long clusters in years": [(maxima, "_LAGS_TO_A_BLOCK", 0)],
}


def without(part: str, job: Callable[[], list[dict[str, Any]]]) -> pd.DataFrame:
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for owner, name, value in PARTS[part]:
            stack.enter_context(patch.object(owner, name, value))
        return pd.DataFrame(job()).assign(part=part)


def on_record(record: LongRecord, pieces: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([zlib.crc32(record.name.encode()), 2])
    study, rows = Study.of(record, None, rng), []
    for seed, (design, years) in enumerate(list(study.pieces(pieces, rng))):
        fit = gt.fit(as_one_record(years), sampler="direct", random_seed=seed)
        for target in study.truths:
            is_annual = target == "annual"
            table = (
                fit.return_level(study.periods, per="year")
                if is_annual
                else fit.quantile(1 - study.chances)
            )
            scores = study.scores(target, table[["median", "lower", "upper"]].to_numpy())
            rows.append(
                {"test": f"{design} {target}", "group": record.kind, "case": record.name} | scores
            )
    return rows


def in_simulation(name: str, replications: int) -> list[dict[str, Any]]:
    process = PROCESSES[name]
    plans: list[tuple[str, int, dict[str, Any]]] = [
        ("quantile", n, {"levels": [1 - 1 / n]}) for n in LENGTHS
    ]
    if name in ANNUAL:
        per_year = process.per_year or 365
        asked: dict[str, Any] = {"years": [10], "per": "year", "per_year": per_year}
        plans.append(("annual", round(YEARS * per_year), asked))
    rows = []
    for target, n, asked in plans:
        row = (
            gt.coverage_study(
                process, n, replications=replications, workers=1, progressbar=False, **asked
            )
            .summary()
            .iloc[-1]
        )
        case = f"`{name}`, {n:,}"
        rows.append(
            {
                "test": f"simulated {target}",
                "group": case,
                "case": case,
                "coverage": row["coverage"],
                "score": row["interval_score"],
            }
        )
    return rows


def print_markdown(rows: pd.DataFrame) -> None:
    """A cell has the score over the whole method's, and the group whose coverage falls most."""
    table = rows.groupby(["part", "test", "group", "case"])[["coverage", "score"]].mean()
    tests = table.index.unique("test")
    print("| Without | " + " | ".join(tests) + " |\n" + "|---" * (1 + tests.size) + "|")
    for part in rows["part"].unique()[1:]:
        cells = []
        for test in tests:
            own, whole = (table.loc[each, test] for each in (part, WHOLE))
            logs = np.log(own["score"] / whole["score"]).groupby("group").mean()
            ratio = f"{np.exp(logs.mean()):.3f}, up to {np.exp(logs.max()):.2f}"
            after, before = (each["coverage"].groupby("group").mean() for each in (own, whole))
            worst = (after - before).idxmin()
            fall = f" ({worst}: {before[worst]:.2f} to {after[worst]:.2f})"
            cells.append(f"{ratio}{fall if before[worst] - after[worst] > 0.012 else ''}")
        print(f"| {part} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    parser.add_argument(
        "--without", nargs="*", default=list(PARTS)[1:], help=f"of {', '.join(list(PARTS)[1:])}"
    )
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--pieces", type=int, default=12)
    parser.add_argument("--processes", nargs="*", default=list(PROCESSES))
    options = parser.parse_args()
    jobs = [partial(on_record, each, options.pieces) for each in records(options.folder)]
    jobs += [partial(in_simulation, name, options.replications) for name in options.processes]
    parts = [WHOLE, *options.without]
    print_markdown(pd.concat(Parallel(-1)(delayed(without)(x, job) for x in parts for job in jobs)))


if __name__ == "__main__":
    run(main)
