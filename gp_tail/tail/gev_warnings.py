"""Reasons why annual maxima may not support an honest answer."""

from collections.abc import Iterator

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import DataWarning, PoorFitWarning, StationarityWarning, TailWarning
from gp_tail.series.covariates.design import Basis
from gp_tail.series.covariates.regressors import TREND, Regressors
from gp_tail.spelling import either
from gp_tail.tail.checks import exponential_misfit
from gp_tail.tail.covariates.warnings import advice, left_over
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.maxima import worth_of_a_year
from gp_tail.tail.ranks import centred_ranks

_FEW_YEARS = 20
_UNLIKELY = 0.01
# With three fitted parameters, Anderson and Darling's A² exceeds this under 1 time in 200.
LARGEST_MISFIT = 1.2


def warnings_about_maxima(
    sample: AnnualSample, regressors: Regressors, weight: float, is_in_order: bool
) -> Iterator[TailWarning]:
    gumbel_variates, n = sample.gumbel_variates(sample.peak), sample.values.size
    yield from regressors.warnings
    yield from warnings_about_length(n)
    # Censored years tie at their limit, whatever they were, and so can only hide a trend.
    if is_in_order and (of_trend := warnings_about_trend(gumbel_variates, regressors)):
        yield from of_trend
    elif (
        sample.gauged.is_exact.all()
        and np.unique(gumbel_variates, return_counts=True)[1].max() <= 0.1 * n + 1
        and weight * exponential_misfit(np.exp(-gumbel_variates)) > LARGEST_MISFIT
    ):
        yield PoorFitWarning(
            f"The years' extremes stray from a {sample.family.short_title} distribution. Look for "
            "faulty values, very dry years or two kinds of event, and check "
            f"{either('gt.plot.qq(fit)', 'the plots of --report')}."
        )


def warnings_about_length(years: int) -> Iterator[TailWarning]:
    if years < _FEW_YEARS:
        yield DataWarning(
            f"{years} years say little about the tail's shape, so rare levels rest mostly on the "
            "prior. Name the kind of record as the prior, or fit the daily series if there is one."
        )


def warnings_about_trend(variates: Floats, regressors: Regressors) -> list[TailWarning]:
    """From each year's residual."""
    assert regressors.clock is not None
    fitted = Basis.of(regressors.design.location).columns
    if not has_trend(variates, regressors.clock.times.years, 2, fitted):
        return []
    is_used = TREND in regressors.formulas[0].names
    way_out = advice(TREND, True) if is_used else 'Model it with "trend" in the location formula.'
    return [
        StationarityWarning(f"The years' extremes have a trend that the fit leaves out. {way_out}")
    ]


def has_trend(maxima: Floats, years: Floats, degree: int, design: Floats | None = None) -> bool:
    """Whether their ranks follow a polynomial in time, beyond what the design has taken out."""
    scores = np.sqrt(12) * centred_ranks(maxima) / maxima.size
    powers = np.vander((years - years.mean()) / years.std(), degree + 1, increasing=True)
    # A trend makes successive years alike, so their correlation is measured without it.
    worth = worth_of_a_year(scores - powers @ np.linalg.lstsq(powers, scores)[0])
    design = powers[:, :1] if design is None else design
    return left_over(design, powers[:, 1:], scores, np.ones(years.size), 1 / worth)[0] < _UNLIKELY
