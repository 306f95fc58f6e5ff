"""What a fit of several durations warns of."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gp_tail.errors import PoorFitWarning, TailWarning
from gp_tail.laws.durations import depth_law
from gp_tail.laws.gev import mu_and_sigma
from gp_tail.laws.law import by_row
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.slopes import Slopes
from gp_tail.questions.answers import distinct
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.durations import Curves
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.durations.maxima import DurationMaxima
from gp_tail.tail.durations.estimate import DurationEstimate
from gp_tail.tail.durations.scaling import log_growth, scaling_maximum
from gp_tail.tail.faulty_values import warnings_about_values
from gp_tail.tail.gev_warnings import warnings_about_length, warnings_about_trend

# A departure is told of if it is this large a share of the depth, and so many errors from 0.
_LARGE, _CLEAR = 0.1, 3.0
_PERIODS = np.array([2.0, 10.0])


def warnings_about_durations(
    maxima: DurationMaxima,
    regressors: Regressors,
    estimate: DurationEstimate,
    slopes: Slopes,
    gamma_prior: Any,
    draws: Coefficients,
    curves: Curves,
    is_in_order: bool,
) -> Iterator[TailWarning]:
    yield from maxima.record.warnings
    yield from distinct(
        [type(x)(f"Over {name}: {x}") for x in _about_values(maxima, name)]
        for name in maxima.durations
    )
    yield from regressors.warnings
    yield from warnings_about_length(len(maxima.depths))
    if is_in_order:
        variates = np.nanmean(estimate.sample.variates(estimate.peak), axis=1)
        yield from warnings_about_trend(variates, regressors)
    yield from _about_scaling(list(maxima.durations), estimate, draws, curves)
    gamma, error = estimate.mean_shape(estimate.root)
    yield from warnings_about_shape(gamma_prior, gamma, error, max(gamma, 0))
    estimates, root = estimate.slope_errors
    yield from slopes.warnings(estimates, np.linalg.norm(root, axis=1))
    parameters = *curves.gammas, *draws.location, *draws.scale
    yield from warnings_about_draws(draws.statistics, *parameters, has_direct=False)


def _about_values(maxima: DurationMaxima, name: str) -> Iterator[TailWarning]:
    record = maxima.record_of(name, maxima.durations[name], False)
    return warnings_about_values(record, 1, is_annual=True)


def _about_scaling(
    names: list[str], estimate: DurationEstimate, draws: Coefficients, curves: Curves
) -> Iterator[TailWarning]:
    """The fit's levels against the plain law's, but for whatever factor all durations share."""
    sample = estimate.sample
    mu, sigma = mu_and_sigma(draws, sample.design.mean(), sample.is_log)
    laws = (depth_law(mu, sigma, curves, hours) for hours in sample.hours)
    levels = np.array([law.quantile(by_row(1 / _PERIODS)) for law in laws])
    alpha, delta = scaling_maximum(estimate).values[-3:-1]
    growth = log_growth(1.0, sample.hours, alpha, delta)
    misses = np.log(levels.clip(1e-300)) - growth[:, None, None, None]
    misses -= misses.mean(axis=0)
    means, errors = misses.mean(axis=(2, 3)), misses.std(axis=(2, 3))
    sizes = np.where(np.abs(means) > _CLEAR * errors, np.abs(means), 0)
    if sizes.max() < _LARGE:
        return
    place, period = np.unravel_index(sizes.argmax(), sizes.shape)
    miss = np.expm1(means[place, period])
    yield PoorFitWarning(
        f"The scaling law does not fit these durations. Over {names[place]}, the "
        f"{_PERIODS[period]:g}-year depth is {abs(miss):.0%} {'above' if miss > 0 else 'below'} "
        "the law's, as where showers set the short durations and fronts the long ones. The "
        "observed durations follow their own maxima, but others are less sure, and alpha and "
        "delta are no formula for them."
    )
