"""Annual levels of a tail that changes, summed over the seasons and fitted to the years' maxima.

The chances of all a year's times add up to that year's own tail, which gives the year a location
and a scale. On that scale the years' maxima are alike, and are fitted as a stationary record's are.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import StationarityWarning, TailError, TailWarning
from gp_tail.laws.annual import AnnualMeasures
from gp_tail.laws.law import Law
from gp_tail.laws.mixture import TimeMixture, fitted_point
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.posterior import Posterior
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.series.years import Years
from gp_tail.spelling import function, option
from gp_tail.tail.covariance import LOWEST_REGULAR_GAMMA
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.gev_warnings import has_trend
from gp_tail.tail.maxima import FEWEST_BLOCKS, Maxima
from gp_tail.tail.pareto import growth

# A year's location and scale match its tail at one cluster a year, and at one this much rarer.
_RARER = 20


class Standardisation(NamedTuple):
    """A value times the tail's sign is `location` + `scale` × an excess of Z.

    The gradients are in all the coefficients: of the location over the scale, and of log scale.
    """

    location: float
    scale: float
    gradients: Floats


@dataclass(frozen=True, eq=False)
class Standardiser:
    estimate: CovariateEstimate
    point: Coefficients
    chances: Floats

    @classmethod
    def of(cls, estimate: CovariateEstimate, per_year: float) -> "Standardiser":
        tail = estimate.tail
        usual = min(tail.calibrated.r / per_year, tail.exceedances.rate / 2)
        point = fitted_point(estimate, max(tail.mle.gamma, LOWEST_REGULAR_GAMMA))
        return cls(estimate, point, np.array([usual, usual / _RARER]))

    def __call__(self, condition: Condition) -> Standardisation:
        estimate, design, tail = self.estimate, condition.design, self.estimate.tail
        law = TimeMixture.of(estimate, self.point, condition)
        of_threshold, of_rate = estimate.link.slopes(design.location @ estimate.location)
        levels, gradients = [], []
        for chance in self.chances:
            level = (estimate.sign * law.level(chance)).item()
            chances, scales = law.chances(level).ravel(), law.scales_at(level).ravel()
            shares = chances / scales / (chances / scales).sum()
            by_location = shares * (estimate.sign * of_threshold + scales * of_rate)
            by_scale = shares * (level - law.threshold.ravel())
            levels.append(level)
            gradients.append(np.append(by_location @ design.location, by_scale @ design.scale))
        hazards = np.log(tail.exceedances.rate / self.chances)
        near, far = tail.mle.sigma * growth(self.point.gamma.item(), hazards)
        scale = (levels[1] - levels[0]) / (far - near)
        of_log_scale = (gradients[1] - gradients[0]) / (levels[1] - levels[0])
        of_location = gradients[0] / scale - near * of_log_scale
        return Standardisation(
            levels[0] - scale * near, scale, np.array([of_location, of_log_scale])
        )


@dataclass(frozen=True, eq=False)
class AnnualLaw(Law):
    """Events in one year. `location` and `scale` are by chain and draw."""

    measures: AnnualMeasures
    location: Floats
    scale: Floats
    sign: int
    label: object

    def rate(self, value: float) -> Floats:
        return self.measures.posterior.rate_at((self.sign * value - self.location) / self.scale)

    def level(self, rate: Floats | float) -> Floats:
        return self.sign * (self.location + self.scale * self.measures.posterior.excess_at(rate))

    def check_value(self, value: float) -> None:
        shortest = self.measures.shortest_period("event")
        if np.median(self.rate(value)) > 1 / shortest:
            mildest = np.median(self.level(1 / shortest))
            raise TailError(
                f"{value:.10g} is exceeded in nearly every year like {self.label}, too often for "
                f"the fit to say how often. Ask about a value beyond {mildest:.6g}, or use "
                f"{option('per', 'observation')}."
            )

    def check_chance(self, chance: float) -> None:
        self.measures.checked_rates(np.array([-1 / math.log1p(-chance)]), "event")


@dataclass(frozen=True, eq=False)
class ChangingYears:
    """`measures` is the fit of the standardised maxima.

    It pins the level of the record's average year, so the coefficients' `errors` count only as far
    as a year's gradients differ from the record's `mean_gradients`.
    """

    standardise: Standardiser
    measures: AnnualMeasures
    mean_gradients: Floats
    errors: Floats

    @classmethod
    def of(
        cls,
        record: Record,
        regressors: Regressors,
        estimate: CovariateEstimate,
        years: Years,
        draws: tuple[Posterior, Coefficients],
        random_seed: int,
    ) -> "ChangingYears":
        ends, sign = np.append(years.starts, record.values.size), estimate.sign
        exposure = np.diff(ends) / years.per_year
        if np.minimum(exposure, 1).sum() < FEWEST_BLOCKS - 0.5:
            raise TailError(
                f"Annual levels are fitted to the years' maxima, and need {FEWEST_BLOCKS} years; "
                f"the record has {exposure.sum():.1f}. Use {option('per', 'observation')}."
            )
        standardise, given = Standardiser.of(estimate, years.per_year), regressors.given
        each = [
            standardise(
                Condition(None, regressors.design.at(rows), None if given is None else given[rows])
            )
            for rows in map(slice, ends[:-1], ends[1:])
        ]
        location, scale, gradients = map(np.array, zip(*each, strict=True))
        peaks = (np.maximum.reduceat(sign * record.values, years.starts) - location) / scale
        maxima, (tail, coefficients) = Maxima(peaks, exposure), draws
        measures = AnnualMeasures.of_maxima(
            estimate.tail, years, (maxima, maxima), sign * peaks, -np.inf, tail, random_seed
        )
        point = standardise.point
        errors = np.concatenate(
            [coefficients.location - point.location, coefficients.scale - point.scale]
        )
        return cls(standardise, measures, np.average(gradients, 0, exposure), errors)

    @cached_property
    def warnings(self) -> tuple[TailWarning, ...]:
        """The formulas were fitted to all seasons, and the maxima may have their own trend."""
        warnings, maxima = tuple(self.measures.warnings_about_years()), self.measures.maxima
        whole = maxima.exposure > 0.75
        years = self.measures.years.labels.to_numpy(dtype=np.float64)[whole]
        if years.size < FEWEST_BLOCKS or not has_trend(maxima.excesses[whole], years, degree=1):
            return warnings
        message = (
            "The years' extremes have a trend that the formulas leave out, so annual levels and "
            'their changes may be off. Add "trend", or "trend:season(1)" if it differs '
            f"between seasons, and compare with {function('fit_maxima')}."
        )
        return *warnings, StationarityWarning(message)

    def law(self, condition: Condition) -> AnnualLaw:
        year = self.standardise(condition)
        moved, rescaled = np.tensordot(year.gradients - self.mean_gradients, self.errors, 1)
        scale = year.scale * np.exp(rescaled.clip(-100, 100))
        sign = self.standardise.estimate.sign
        return AnnualLaw(
            self.measures, year.location + year.scale * moved, scale, sign, condition.label
        )
