"""Derive the named priors for γ from long real records.

Each record's estimate is taken as normal about its own true shape, with the standard error that
its clustering gives, and the true shapes of one kind as normal about a common mean. The prior is
the predictive distribution of one more true shape, so it excludes the estimates' own errors and
includes the doubt about that mean and spread.
"""

import argparse
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import gp_tail as gt
from real_records import PRIOR_OF_KIND, LongRecord, add_folder_argument, records, sites
from shared_with_models import run

# The prior for the spread between sites is half-normal with this scale.
SPREAD_SCALE = 0.15
# A short record has a lower threshold than these, and the shape moves a little with the threshold.
LEAST_SD = 0.08


def shapes(found: Iterable[LongRecord]) -> pd.DataFrame:
    rows = []
    for record in found:
        if record.kind in PRIOR_OF_KIND:
            estimate = gt.estimate(record.series, tail=record.tail)
            gamma, error = estimate.mle.gamma + estimate.affine_map.lift, estimate.shape_error
            rows.append((PRIOR_OF_KIND[record.kind], record.source, gamma, error))
    table = pd.DataFrame(rows, columns=["prior", "source", "gamma", "error"])
    # The sites of one table share their weather, so N of them count as √N.
    return table.assign(weight=table.groupby("source")["gamma"].transform("size") ** -0.5)


def predictive(gamma: ArrayLike, error: ArrayLike, weight: ArrayLike) -> tuple[float, float]:
    """The mean and standard deviation of a new site's true shape."""
    gamma, error, weight = np.array([gamma, error, weight])
    spread = np.linspace(0, 5 * SPREAD_SCALE, 500)
    variance = spread[:, None] ** 2 + error**2
    precision = (weight / variance).sum(axis=1)
    mean = (weight / variance) @ gamma / precision
    misfit = (np.log(variance) + (gamma - mean[:, None]) ** 2 / variance) @ weight
    log_density = -0.5 * (misfit + np.log(precision) + (spread / SPREAD_SCALE) ** 2)
    shares = np.exp(log_density - log_density.max())
    centre = np.average(mean, weights=shares)
    squares = spread**2 + 1 / precision + (mean - centre) ** 2
    return float(centre), float(np.sqrt(np.average(squares, weights=shares)))


def derived(table: pd.DataFrame) -> pd.DataFrame:
    rows = {
        name: (len(kind), kind["gamma"].std(), *predictive(kind.gamma, kind.error, kind.weight))
        for name, kind in table.groupby("prior")
    }
    columns = ["series", "sd_of_estimates", "mean", "sd_of_shapes"]
    priors = pd.DataFrame.from_dict(rows, "index", columns=columns)
    return priors.assign(sd=priors["sd_of_shapes"].clip(lower=LEAST_SD))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", gt.TailWarning)
    print(derived(shapes([*records(folder), *sites(folder)])).round(3).to_string())


if __name__ == "__main__":
    run(main)
