"""Measure the coverage of a model of one's own with a covariate in σ.

The excesses of a clustered series are multiplied by exp(slope·x). The posterior under
`adjusted_loglik` and flat priors is found by importance sampling, which needs no compilation.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph
from scipy import stats

import gp_tail as gt
from gp_tail.typing import AdjustmentName
from pooling_study import covered, print_markdown
from shared_with_models import Floats, Region

YEARS, RATE, SLOPE, CHANCE, POINTS = 20, 0.03, 0.4, 1e-4, 600
COVARIATES: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "trend": lambda days, rng: np.linspace(-1, 1, days),
    "daily noise": lambda days, rng: rng.normal(0, 0.6, days),
}


def posterior(log_density: Any, at: Any, start: Floats, rng: np.random.Generator) -> Floats:
    """Each round proposes from a Student's t that is fitted to the round before."""
    many = pt.dmatrix()
    uncompiled = pytensor.compile.Mode(linker="py", optimizer=None)
    evaluate = pytensor.function([many], vectorize_graph(log_density, {at: many}), mode=uncompiled)
    mean, covariance = start, 0.02 * np.eye(start.size)
    for size in (POINTS // 3, POINTS // 3, POINTS):
        proposal = stats.multivariate_t(mean, covariance, df=5, seed=rng)
        points = proposal.rvs(size)
        with np.errstate(all="ignore"):
            log_weights = evaluate(points) - proposal.logpdf(points)
        weights = np.exp(log_weights - log_weights.max())
        mean = np.average(points, axis=0, weights=weights)
        covariance = np.cov(points.T, aweights=weights, ddof=0) + 1e-3 * np.eye(start.size)
    return rng.choice(points, 2000, p=weights / weights.sum())


def replicate(memory: float, covariate: str, rng: np.random.Generator) -> dict[str, float]:
    region = Region(0, memory=memory, sites=1, years=YEARS)
    frame, shapes = region.simulate(rng)
    threshold, x = region.level(RATE, shapes).item(), COVARIATES[covariate](len(frame), rng)
    excesses = frame.to_numpy()[:, 0] - threshold
    values = threshold + excesses * np.exp(SLOPE * x * (excesses > 0))
    truth = threshold + (region.level(CHANCE, shapes).item() - threshold) * np.exp(SLOPE)
    found = {}
    labels: dict[AdjustmentName, str] = {"calibrated": "", "none": ", unadjusted"}
    for adjustment, label in labels.items():
        estimate = gt.estimate(values, threshold=threshold, adjustment=adjustment)
        centre, at = x[estimate.index].mean(), pt.dvector()
        sigma = pt.exp(at[1] + at[2] * (x[estimate.index] - centre))
        start = np.array([estimate.mle.gamma, np.log(estimate.mle.sigma), SLOPE])
        gamma, log_sigma, slope = posterior(
            gt.adjusted_loglik(estimate, at[0], sigma), at, start, rng
        ).T
        factor = np.exp(slope * (1 - centre))
        fit = gt.from_draws(
            estimate, gamma, np.exp(log_sigma), scale_factor=factor, random_seed=rng
        )
        for name, draws, true in (("slope", slope, SLOPE), ("gamma", gamma, region.gamma)):
            found[name + label] = float(0.025 < np.mean(draws < true) < 0.975)
        found["level" + label] = covered(fit.quantile(1 - CHANCE), truth)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    count, rng = parser.parse_args().replications, np.random.default_rng(1)
    warnings.simplefilter("ignore", gt.TailWarning)
    print_markdown(
        (
            f"{covariate}, memory {memory}",
            pd.DataFrame([replicate(memory, covariate, rng) for _ in range(count)]).mean(),
        )
        for covariate, memory in [("trend", 0.0), ("trend", 0.7), ("daily noise", 0.7)]
    )


if __name__ == "__main__":
    main()
