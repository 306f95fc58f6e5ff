"""One simulated series, fitted as `gp_tail.fit` would, with each interval set against the truth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.model.priors import PriorLike
from gp_tail.risk import wald
from gp_tail.risk.ellipse import Ellipse
from gp_tail.risk.intervals import summarise
from gp_tail.risk.levels import depth_of_levels
from gp_tail.risk.measures import RiskMeasures
from gp_tail.sampling.posterior import Sampling, sample_posterior
from gp_tail.series.record import as_record
from gp_tail.simulation.process import Process
from gp_tail.tail.adjustment import ADJUSTMENTS
from gp_tail.tail.doubts import doubts_about
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail

METHODS = (*ADJUSTMENTS, "frequentist")
PARAMETER_TARGETS = ("gamma", "sigma", "region")
OUTCOMES = ("median", "lower", "upper", "truth", "covered", "width", "interval_score")
# On the scoring scale, an end below this share of the truth counts as this share.
_LOWEST_RATIO = 0.01


class Replication(NamedTuple):
    """`outcomes` is by method, target and `OUTCOMES`, and is NaN if there is a `failure`."""

    outcomes: Floats
    k: int
    block: int
    warnings: str
    failure: str


@dataclass(frozen=True, eq=False)
class Design:
    """Everything that a worker needs to run any replication."""

    process: Process
    n: int
    levels: Floats
    quantiles: Floats
    prob: float
    methods: tuple[str, ...]
    options: TailOptions
    prior: PriorLike
    sampling: Sampling

    def run(self, numbers: range) -> list[Replication]:
        return [self.replicate(number) for number in numbers]

    def replicate(self, number: int) -> Replication:
        rng = self.generator(number)
        try:
            return self._fitted(rng)
        except Exception as error:
            shape = len(self.methods), len(PARAMETER_TARGETS) + self.levels.size, len(OUTCOMES)
            return Replication(np.full(shape, np.nan), 0, 0, "", f"{type(error).__name__}: {error}")

    def generator(self, number: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self.sampling.random_seed, spawn_key=(number,))
        return np.random.default_rng(seed)

    def _fitted(self, rng: np.random.Generator) -> Replication:
        record = as_record(self.process.simulate(self.n, rng))
        sampling = replace(self.sampling, random_seed=int(rng.integers(2**53)))
        estimate = estimate_tail(record.values, self.options, record.times)
        doubts = doubts_about(record.values, estimate)
        truth = self.process.gamma, self.process.scale(1 - estimate.exceedances.rate)
        origins = self._origins(record.values)
        outcomes = [
            list(self._judged(*self._intervals(estimate, method, sampling), truth, origins))
            for method in self.methods
        ]
        kinds = " ".join(sorted({type(doubt).__name__ for doubt in doubts}))
        return Replication(np.array(outcomes), estimate.k, estimate.block, kinds, "")

    def _intervals(
        self, estimate: Estimate, method: str, sampling: Sampling
    ) -> tuple[Floats, Ellipse]:
        """Rows of median, lower and upper for γ, σ and each quantile, and the joint region."""
        depth = depth_of_levels(estimate.exceedances, self.levels)
        if method == "frequentist":
            parameters = wald.parameter_intervals(estimate, self.prob)
            rows = np.vstack([parameters, wald.quantile_intervals(estimate, depth, self.prob)])
            return rows[:, :3], wald.confidence_ellipse(estimate, self.prob)
        estimate = replace(estimate, adjustment=method)
        posterior = sample_posterior(estimate, self.prior, sampling)
        quantiles = RiskMeasures(estimate, posterior).quantile(depth)
        rows = summarise(np.array([posterior.gamma, posterior.sigma, *quantiles]), self.prob)
        on_logs = method == "calibrated"
        return rows, Ellipse.of_draws(posterior.gamma, posterior.sigma, self.prob, on_logs)

    def _origins(self, values: Floats) -> Floats:
        """Where each quantile is scored from: the same for any k, so that choices of k compare."""
        count = min(round(2 * math.sqrt(values.size)), values.size // 2)
        origin = np.partition(values, -count - 1)[-count - 1]
        return np.where(origin < self.quantiles, origin, self.process.quantile(0.5))

    def _judged(
        self, rows: Floats, region: Ellipse, truth: tuple[float, float], origins: Floats
    ) -> Iterator[list[float]]:
        yield self._outcome(rows[0], truth[0], rows[0, 1:] - truth[0])
        yield self._outcome(rows[1], truth[1], _log_ratio(rows[1, 1:] / truth[1]))
        yield [*[math.nan] * 4, region.contains(*truth), math.nan, math.nan]
        for row, quantile, origin in zip(rows[2:], self.quantiles, origins, strict=True):
            yield self._outcome(row, quantile, _log_ratio((row[1:] - origin) / (quantile - origin)))

    def _outcome(self, row: Floats, truth: float, ends: Floats) -> list[float]:
        """`ends` are the interval's, on a scale that puts the truth at 0."""
        low, high = ends
        miss = max(low, 0) + max(-high, 0)
        score = high - low + 2 / (1 - self.prob) * miss
        return [*row, truth, row[1] <= truth <= row[2], high - low, score]


def _log_ratio(ratios: Floats) -> Floats:
    return np.log(np.maximum(ratios, _LOWEST_RATIO))
