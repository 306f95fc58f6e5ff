"""The laws of a tail whose threshold and scale follow covariates."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import PoorFitWarning, StationarityWarning, TailWarning
from gp_tail.fits.covariates.cases import CovariateSource
from gp_tail.fits.series.source import SeriesSource
from gp_tail.laws.events import Events
from gp_tail.laws.law import Law, by_row
from gp_tail.laws.mixture import Inside, Tails, TimeMixture
from gp_tail.laws.rescaled import Bounded, bounded
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import hazard_of_levels, hazard_of_periods
from gp_tail.questions.source import Case, thinning
from gp_tail.questions.years import AnnualRecord
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.covariates.conditions import Condition, Request, condition_of
from gp_tail.series.covariates.regressors import SEASON, Regressors
from gp_tail.series.years import Years, extremes_of, years_of
from gp_tail.spelling import function
from gp_tail.tail.covariance import LOWEST_REGULAR_GAMMA
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.covariates.warnings import warnings_about_season
from gp_tail.tail.gev_warnings import has_trend
from gp_tail.tail.maxima import Maxima, blocks_of
from gp_tail.tail.pareto import growth
from gp_tail.tail.ranks import centred_ranks

_NEARLY_WHOLE, _FEWEST_YEARS = 0.75, 6
# Enough for a median, and for a share.
_FEW_DRAWS = _LIKE_TIMES = 500
_NEGLIGIBLE, _CHANCES = 0.01, np.linspace(0, 1, 41)


@dataclass(frozen=True, eq=False, kw_only=True)
class ConstantSource(CovariateSource, SeriesSource):
    """With constant formulas, the laws are those of the stationary series."""

    regressors: Regressors
    coefficients: Coefficients
    fitted: CovariateEstimate

    def law_at(self, condition: Condition) -> Law:
        return self.law

    def case_at(self, request: Request, by_year: bool) -> Case:
        case, clock = super().case_at(request, by_year), self.regressors.clock
        condition, counts = condition_of(request, self.regressors), self.fitted.counts
        if counts is not None and self.coefficients.count is not None:
            relative = counts.relative(condition.design.mean(), self.coefficients.count)
            case = case._replace(exposure=relative[0])
        if not (by_year and request.is_season and request.span and clock):
            return case
        warnings, regressors = case.warnings, self.regressors
        varies = regressors.from_dates(SEASON) or any(not x.is_yearly for x in regressors.tables)
        if self.estimate.is_weather and not varies:
            message = (
                "The record's extremes follow the seasons, but its formulas do not, so the level "
                f'of {request.label} is that of an average part of the year. Add "{SEASON}".'
            )
            warnings += (StationarityWarning(message),)
        exposure = case.exposure * clock.share_of(request.span)
        return case._replace(warnings=warnings, exposure=exposure, season=str(request.label))

    def offers_annual_levels(self, per_year: float | None) -> bool:
        length = self.estimate.n / (per_year or self.record.known_per_year or math.inf)
        return length > _FEWEST_YEARS - 0.5 and super().offers_annual_levels(per_year)

    def threshold_at(self, condition: Condition) -> Floats:
        fitted, given = self.fitted, self.fitted.without_bound(condition.given)
        threshold = fitted.link.threshold(condition.design.of_location(fitted.location), given)
        return threshold if fitted.bound is None else fitted.bound.restored(threshold)

    def thinned(self, most: int) -> Self:
        coefficients = self.coefficients.thinned(thinning(self.shape, most))
        return replace(SeriesSource.thinned(self, most), coefficients=coefficients)


@dataclass(frozen=True, eq=False, kw_only=True)
class ChangingSource(ConstantSource):
    """`estimate`, `posterior` and `law` are those of the residuals Z."""

    advice_inside = "It was saved by an older gp_tail, and will answer once it is refitted."
    _rates: dict[float | None, Floats] = field(default_factory=dict, init=False)
    _residuals: dict[bytes, Floats] = field(default_factory=dict, init=False)

    @property
    def has_body(self) -> bool:
        return self.fitted.has_body

    @property
    def _law_of_counts(self) -> None:
        """Z's draws lack the slopes' errors, so sizes that made up for them would be too sure."""
        return

    def law_at(self, condition: Condition) -> Law:
        law = TimeMixture.of(self.fitted, self.coefficients, condition, self._inside)
        return bounded(law, self.fitted.bound)

    @cached_property
    def _inside(self) -> Inside | None:
        body, floor = self.law.body, -math.inf
        if self.sign > 0 and self.record.values.min() >= 0:
            floor = 0.0 if self.fitted.bound is None else self.fitted.bound.removed(np.zeros(1))[0]
        return None if body is None else Inside(body, self.posterior.sigma, floor)

    def levels_by_row(self, condition: Condition, chance: float) -> Floats:
        mixture = TimeMixture(
            self.fitted, self.coefficients, condition, np.ones(len(condition.design.location)),
            self.sign, self._inside,
        )  # fmt: skip
        levels = mixture.own_levels(chance)
        return levels if self.fitted.bound is None else self.fitted.bound.restored(levels)

    def check_levels(self, levels: Floats) -> None:
        hazard_of_levels(self.estimate.exceedances, levels, with_body=True)

    def check_periods(self, periods: Floats, per_year: float | None) -> None:
        count = self.observations_a_year(per_year)
        hazard_of_periods(self.estimate.exceedances, periods, count, with_body=True)

    def check_values(self, values: Floats) -> None:
        return

    def years(self, per_year: float | None) -> AnnualRecord:
        annual = super().years(per_year)
        if per_year not in self._rates:
            residuals = self._as_residuals(years_of(self.record, per_year).starts)
            self.cluster_sizes(per_year)
            few = self.thinned(_FEW_DRAWS)
            law = Events(
                few.law,
                years_of(self.record, per_year).per_year,
                self.estimate.exceedances.rate,
                few.sizes[per_year],
                self.sign,
            )
            self._rates[per_year] = np.median(law.rate(by_row(residuals)), axis=(1, 2))
        return replace(annual, rates=self._rates[per_year])

    def warnings_about_change(self, case: Case, reference: Case) -> tuple[TailWarning, ...]:
        now, then = _mixture(case.law), _mixture(reference.law)
        if (times := now.condition.times) is None:
            return ()
        rows = [np.average(x.condition.design.location, 0, x.weights) for x in (now, then)]
        change, turn = rows[0] - rows[1], np.exp(2j * np.pi * times.years) @ now.shares_of_risk()
        draws = self.coefficients.location
        return tuple(warnings_about_season(self.regressors, self.fitted, draws, change, turn))

    def warnings_about_body(self, law: Law, chances: Floats) -> tuple[TailWarning, ...]:
        """The formulas were fitted to the tail, and the ordinary values may not follow them."""
        mixture = _mixture(law)
        design, beyond = self.regressors.design, self.estimate.exceedances
        ranks = 0.5 - centred_ranks(self.sign * self.estimate.whole_record.values) / (beyond.n + 1)
        own = expit(logit(ranks) + logit(self.fitted.rates(design)) - logit(beyond.rate))
        # By time, how often values in truth pass the level that has each of these chances.
        slopes = np.linalg.lstsq(np.column_stack(design), own[:, None] < _CHANCES)[0]
        shares = (np.column_stack(mixture.condition.design) @ slopes).clip(0, 1)
        levels, found = (
            np.median(mixture.quantile(by_row(chances)), axis=(1, 2)),
            np.empty(chances.size),
        )
        for row, level in enumerate(levels if self.fitted.link.moves_threshold else ()):
            by_time = zip(mixture.chances_by_time(level), shares, strict=True)
            found[row] = mixture.weights @ [np.interp(x, _CHANCES, each) for x, each in by_time]
        if not self.fitted.link.moves_threshold:
            found = self._shares_at_like_times(mixture, levels)
        _, lower, upper = summarise(mixture.chance(by_row(levels)), 0.95).T
        if not (is_off := np.abs(found - found.clip(lower, upper)) > _NEGLIGIBLE).any():
            return ()
        first = is_off.argmax()
        message = (
            "Inside the threshold the values do not follow the formulas. At times like this, "
            f"about {found[first]:.0%} of them pass the level that {chances[first]:.0%} "
            "should. Use a larger k, so that the threshold lies inside the level that you ask "
            "about."
        )
        return (PoorFitWarning(message),)

    def _shares_at_like_times(self, mixture: TimeMixture, levels: Floats) -> Floats:
        """Over a given threshold, how often values with like odds of passing it pass each level."""
        own, asked = (
            x.design.of_location(self.fitted.location) for x in (self.regressors, mixture.condition)
        )
        order, bound = own.argsort(kind="stable"), self.fitted.bound
        size = min(max(own.size // 20, _LIKE_TIMES), own.size)
        starts = (own[order].searchsorted(asked) - size // 2).clip(0, own.size - size)
        record = self.record if bound is None else bound.removed_from(self.record)
        given: Any = self.fitted.without_bound(self.regressors.given)
        # Each value is taken beside its own threshold, which may differ from the one asked about.
        distances = (self.sign * (record.values - given))[order][starts[:, None] + np.arange(size)]
        there: Any = self.fitted.without_bound(mixture.condition.given)
        shares = [(distances > (self.sign * (x - there))[:, None]).mean(axis=1) for x in levels]
        return np.array(shares) @ mixture.weights / mixture.weights.sum()

    def _whole_years(self, years: Years) -> tuple[AnnualRecord, Maxima]:
        shares = 1 / (years.per_year * self._relative_counts)
        starts, residuals = blocks_of(years, shares), self.estimate.whole_record.values
        maxima = Maxima.of(
            self._as_residuals(starts),
            np.add.reduceat(shares, starts),
            residuals,
            self.estimate.exceedances,
        )
        bound = self.fitted.bound
        annual = self._annual_record(years, shares, maxima, bound and bound.limit)
        whole, labels = annual.exposure > _NEARLY_WHOLE, annual.labels.to_numpy(dtype=np.float64)
        extremes = self.sign * self._as_residuals(years.starts)
        if whole.sum() < _FEWEST_YEARS or not has_trend(extremes[whole], labels[whole], degree=1):
            return annual, maxima
        message = (
            "The years' extremes have a trend that the formulas leave out, so annual levels and "
            'their changes may be off. Add "trend", or "trend:season(1)" if it differs '
            f"between seasons, and compare with {function('fit_maxima')}."
        )
        return replace(annual, warnings=(*annual.warnings, StationarityWarning(message))), maxima

    @cached_property
    def _relative_counts(self) -> Floats:
        """The number of events a year at the time of each, over the record's mean."""
        if (counts := self.fitted.counts) is None:
            return np.ones(self.estimate.n)
        return counts.relative(self.regressors.design, counts.coefficients)

    def _as_residuals(self, starts: Integers) -> Floats:
        """For each block, the value of Z that is as rare as its extreme is there."""
        if (key := starts.tobytes()) not in self._residuals:
            fitted, mle, regressors = self.fitted, self.estimate.mle, self.regressors
            record = self.record if fitted.bound is None else fitted.bound.removed_from(self.record)
            gamma, counts = (
                max(mle.gamma, LOWEST_REGULAR_GAMMA),
                np.diff(starts, append=self.estimate.n),
            )
            tails = Tails.fitted(
                fitted, gamma, Condition(None, regressors.design, regressors.given)
            )
            extremes = self.sign * extremes_of(record.values, starts, self.sign)
            chances = tails.chances(extremes.repeat(counts)[None])[0] * self._relative_counts
            chances = np.add.reduceat(chances, starts) / counts
            hazards = np.log(self.estimate.exceedances.rate / np.maximum(chances, 1e-300))
            self._residuals[key] = self.sign * mle.sigma * growth(gamma, hazards)
        return self._residuals[key]


def _mixture(law: Any) -> Any:
    return law.law if isinstance(law, Bounded) else law
