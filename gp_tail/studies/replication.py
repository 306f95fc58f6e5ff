"""One simulated series, fitted as `gp_tail.fit` would, with each interval set against the truth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailWarning, reason_for
from gp_tail.filters.prediction import Prediction, length_with_warm_up
from gp_tail.fits.forecasts.horizons import Horizon, Horizons
from gp_tail.fits.result import evaluator_of, source_of
from gp_tail.fits.series.fit import estimate_series, run_fit, warnings_of
from gp_tail.model.priors import PriorLike
from gp_tail.questions import wald
from gp_tail.questions.ellipse import Ellipse
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import Periods, hazard_of_levels, hazard_of_periods
from gp_tail.questions.source import Case, Cases
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.conversion import as_record
from gp_tail.series.history import History
from gp_tail.series.record import Record
from gp_tail.simulation.process import ForecastProcess, Process
from gp_tail.tail.adjustment import ADJUSTMENTS
from gp_tail.tail.estimate import Estimate, TailOptions

FREQUENTIST = "frequentist"
METHODS = (*ADJUSTMENTS, FREQUENTIST)
PARAMETER_TARGETS = ("gamma", "sigma", "region")
OUTCOMES = ("median", "lower", "upper", "truth", "covered", "width", "interval_score")
# On the scoring scale, an end below this share of the truth counts as this share.
_LOWEST_RATIO = 0.01
_UNFILTERED = Prediction(np.zeros(1), np.ones(1), None)
_Estimated = tuple[Prediction, Estimate]


class _Truth(NamedTuple):
    parameters: tuple[float, float]
    quantiles: Floats
    origins: Floats


class Replication(NamedTuple):
    """`outcomes` is by method, target and `OUTCOMES`, and is NaN if there is a `failure`."""

    outcomes: Floats
    k: int
    block: int
    warnings: str
    failure: str


@dataclass(frozen=True, eq=False)
class Design:
    """Everything that a worker needs to run any replication.

    `quantiles` are the true values at `levels`, and then at `periods`.
    """

    process: Process
    n: int
    levels: Floats
    quantiles: Floats
    prob: float
    methods: tuple[str, ...]
    options: TailOptions
    prior: PriorLike
    sampling: Sampling
    periods: Periods

    @property
    def targets(self) -> list[str]:
        quantiles = [f"quantile {level:.10g}" for level in self.levels]
        periods = [f"return_level {years:.10g}" for years in self.periods.years]
        return [*PARAMETER_TARGETS, *quantiles, *periods]

    def run(self, numbers: range) -> list[Replication]:
        return [self.replicate(number) for number in numbers]

    def replicate(self, number: int) -> Replication:
        rng = self.generator(number)
        try:
            return self._fitted(rng)
        except Exception as error:
            shape = len(self.methods), len(self.targets), len(OUTCOMES)
            return Replication(np.full(shape, np.nan), 0, 0, "", reason_for(error))

    def generator(self, number: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self.sampling.random_seed, spawn_key=(number,))
        return np.random.default_rng(seed)

    def _fitted(self, rng: np.random.Generator) -> Replication:
        process = self.process
        filtered = isinstance(process, ForecastProcess)
        length = length_with_warm_up(self.n) if filtered else self.n
        values, v, w = process.simulate_with_next(length, rng)
        dated = process.per_year is not None
        record = as_record(pd.Series(values, process.dates(length)) if dated else values)
        sampling = replace(self.sampling, random_seed=int(rng.integers(2**53)))
        estimated, kinds = self._estimator(record, sampling)

        outcomes = []
        for method in self.methods:
            prediction, estimate = estimated("cholesky" if method == FREQUENTIST else method)
            if method == FREQUENTIST:
                rows, region = self._confidence_intervals(estimate, prediction)
            else:
                rows, region, warnings = self._credible_intervals(estimate, prediction, sampling)
                if method == self.options.adjustment:
                    kinds |= {type(warning).__name__ for warning in warnings}
            origins = v + w * self._origins(estimate.whole_record.values)
            truth = _Truth(self._parameters(estimate), v + w * self.quantiles, origins)
            outcomes.append(list(self._judged(rows, region, truth)))
        _, estimate = estimated(self.options.adjustment)
        if self.options.adjustment not in self.methods:
            kinds |= {type(warning).__name__ for warning in warnings_of(estimate)}
        warned = " ".join(sorted(kinds))
        return Replication(np.array(outcomes), estimate.k, estimate.block, warned, "")

    def _estimator(
        self, record: Record, sampling: Sampling
    ) -> tuple[Callable[[str], _Estimated], set[str]]:
        """What each adjustment would estimate, and the kinds of warning from any filter."""
        process, options, fits = self.process, self.options, None
        if isinstance(process, ForecastProcess):
            fits = Horizons.of(process.filter, History(record, {}), options, self.prior, sampling)

        @cache
        def estimated(adjustment: str) -> _Estimated:
            if adjustment != options.adjustment and None not in (options.k, options.block):
                # With nothing left to choose, the adjustments share their exceedances and blocks.
                prediction, estimate = estimated(options.adjustment)
                return prediction, replace(estimate, adjustment=adjustment)
            chosen = replace(options, adjustment=adjustment)
            if fits is not None and isinstance(process, ForecastProcess):
                return replace(fits, options=chosen).estimate(process.horizon)
            return _UNFILTERED, estimate_series(record, chosen)

        return estimated, {"FilterWarning"} if fits and fits.filter.fit.warnings else set()

    def _confidence_intervals(
        self, estimate: Estimate, prediction: Prediction
    ) -> tuple[Floats, Ellipse]:
        """Rows of estimate, lower and upper for γ, σ and each quantile, and the joint region."""
        hazard = hazard_of_levels(estimate.exceedances, self.levels)
        if self.periods.years.size:
            per_year = self.periods.per_year or self.process.per_year or math.nan
            hazard = np.append(
                hazard, hazard_of_periods(estimate.exceedances, self.periods.years, per_year)
            )
        quantiles = wald.quantile_intervals(estimate, hazard, self.prob)
        quantiles = prediction.mean[-1] + prediction.scale[-1] * quantiles
        rows = np.vstack([wald.parameter_intervals(estimate, self.prob), quantiles])
        return rows[:, :3], wald.confidence_ellipse(estimate, self.prob)

    def _credible_intervals(
        self, estimate: Estimate, prediction: Prediction, sampling: Sampling
    ) -> tuple[Floats, Ellipse, list[TailWarning]]:
        """The same from the posterior, with the warnings about it and its return levels."""
        fit = run_fit(estimate, self.prior, sampling)
        evaluator, posterior, warnings = (
            evaluator_of(fit),
            source_of(fit).posterior,
            list(fit.warnings),
        )
        if not estimate.method.draws_filter_error:
            prediction = replace(prediction, error=None)
        case = Case(evaluator.source, Horizon(prediction, fit).law(prediction), of_the_record=False)
        draws = [
            posterior.gamma,
            posterior.sigma,
            *evaluator.quantile(self.levels, Cases([case])).draws,
        ]
        if self.periods.years.size:
            years, per_year, per = self.periods
            answer = evaluator.return_level(years, None, per, per_year)
            draws.extend(answer.draws)
            warnings.extend(answer.warnings)
        region = Ellipse.of_draws(
            posterior.gamma, posterior.sigma, self.prob, estimate.method.log_sigma
        )
        return summarise(np.array(draws), self.prob), region, warnings

    def _parameters(self, estimate: Estimate) -> tuple[float, float]:
        """The true γ and σ. Under a bound the fitted γ is on another scale, and has no truth."""
        gamma, sigma = self.process.gamma, self.process.scale(1 - estimate.exceedances.rate)
        return (gamma, sigma) if self.options.bound is None else (math.nan, sigma)

    def _origins(self, values: Floats) -> Floats:
        """Where each quantile is scored from: the same for any k, so that choices of k compare."""
        count = min(round(2 * math.sqrt(values.size)), values.size // 2)
        origin = np.partition(values, -count - 1)[-count - 1]
        return np.where(origin < self.quantiles, origin, self.process.quantile(0.5))

    def _judged(self, rows: Floats, region: Ellipse, truth: _Truth) -> Iterator[list[float]]:
        gamma, sigma = truth.parameters
        yield self._outcome(rows[0], gamma, rows[0, 1:] - gamma)
        yield self._outcome(rows[1], sigma, _log_ratio(rows[1, 1:] / sigma))
        yield [
            *[math.nan] * 4,
            math.nan if math.isnan(gamma) else region.contains(gamma, sigma),
            math.nan,
            math.nan,
        ]
        for row, quantile, origin in zip(rows[2:], truth.quantiles, truth.origins, strict=True):
            yield self._outcome(row, quantile, _log_ratio((row[1:] - origin) / (quantile - origin)))

    def _outcome(self, row: Floats, truth: float, ends: Floats) -> list[float]:
        """`ends` are the interval's, on a scale that puts the truth at 0."""
        low, high = ends
        miss = max(low, 0) + max(-high, 0)
        score = high - low + 2 / (1 - self.prob) * miss
        return [*row, truth, row[1] <= truth <= row[2], high - low, score]


def _log_ratio(ratios: Floats) -> Floats:
    return np.log(np.maximum(ratios, _LOWEST_RATIO))
