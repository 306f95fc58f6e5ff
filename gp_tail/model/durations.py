"""The fit of several durations, as the PyMC model that users see."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gp_tail.model.duration_target import LOG_DELTA_SD, likelihood_data, unadjusted
from gp_tail.model.gev_target import limits_of
from gp_tail.model.potentials import growth
from gp_tail.model.priors import gamma_density
from gp_tail.model.slopes import Slopes
from gp_tail.model.tails import add_gamma
from gp_tail.model.variables import PassedOn
from gp_tail.model.with_slopes import add_coefficients, add_slopes
from gp_tail.tail.durations import departures
from gp_tail.tail.durations.estimate import DurationEstimate
from gp_tail.tail.durations.likelihood import by_cell, log_densities
from gp_tail.tail.durations.scaling import log_growth
from gp_tail.tail.families import Family

# A flat prior cannot be drawn from, so all the logarithms share a normal error that is this wide.
_WIDE = 10.0


class DepthRV(PassedOn):
    """Annual maxima, whose density is taken at the unadjusted γ, μ and log σ.

    The last input is each one's share of the likelihood's tilt.
    """

    name, _print_name = "adjusted_gev", ("AdjustedGEV", "\\operatorname{AdjustedGEV}")

    @staticmethod
    def log_density(value: Any, _: Any, gamma: Any, mu: Any, log_sigma: Any, share: Any) -> Any:
        return log_densities(value, gamma, mu, log_sigma, pt) + share


def durations_model(
    estimate: DurationEstimate, slopes: Slopes, gamma_prior: Any, names: Sequence[str]
) -> pm.Model:
    """Each duration's γ, log μ and log σ are normal about those of the scaling law."""
    sample, (low, high) = estimate.sample, limits_of(gamma_density(gamma_prior), Family(1))
    hours, place, count = sample.hours, sample.reference, sample.hours.size
    of_gamma, of_mu, of_ratio = (x**2 * departures.correlation(hours) for x in departures.SPREADS)
    usual_mu, usual_sigma = estimate.peak[[count + place, 2 * count + place]]
    coords = {"duration": list(names), "gap": range(count + 1), **slopes.coords}
    with pm.Model(model=None, coords=coords) as model:
        start = np.clip(0.1, low + (high - low) / 4, high - (high - low) / 4)
        gamma = add_gamma(model, "gamma", gamma_prior, low, high, start)
        alpha = pm.Uniform("alpha", 0, 1)
        delta = pm.LogNormal("delta", np.log(hours[0]), LOG_DELTA_SD)
        law = log_growth(hours[place], hours, alpha, delta, pt)

        def by_duration(name: str, mean: Any, covariance: Any) -> Any:
            return pm.MvNormal(name, mean, chol=np.linalg.cholesky(covariance), dims="duration")

        gammas = by_duration("duration_gamma", gamma + np.zeros(count), of_gamma)
        log_mu = by_duration("log_mu", usual_mu + law, of_mu + _WIDE**2)
        log_sigma = by_duration("log_sigma", log_mu + usual_sigma - usual_mu, of_ratio + _WIDE**2)
        pm.Normal("bends", dims="gap")
        drawn = add_slopes(model, slopes, *estimate.slope_errors) if slopes.labels else pt.zeros(0)
        _add_maxima(model, estimate, pt.concatenate([gammas, log_mu, log_sigma, drawn]))
        if slopes.labels:
            location, scale = sample.intercepts(log_mu[place], log_sigma[place], drawn, pt)
            first = sample.design.location.shape[1] - 1
            parts = location[None], drawn[:first], scale[None], drawn[first:]
            add_coefficients(slopes, pt.concatenate(parts))
    return model


def _add_maxima(model: pm.Model, estimate: DurationEstimate, point: Any) -> None:
    """They lie one duration after another."""
    sample, data = estimate.sample, likelihood_data(estimate)
    columns, rows = np.nonzero(data["is_seen"].T)

    def by_maximum(own: Any) -> tuple[Any, Any, Any]:
        mu, log_sigma = by_cell(own, data, sample.is_log, pt)
        return own[columns], mu[rows, columns], log_sigma[rows, columns]

    (gamma, mu, log_sigma), (mapped, tilt) = by_maximum(point), unadjusted(point, data, pt)
    draws = mu + pt.exp(log_sigma) * growth(gamma, pm.Gumbel.dist(0.0, 1.0, shape=rows.size))
    maxima = DepthRV.rv_op(draws, *by_maximum(mapped), tilt / rows.size)
    model.add_coord("maximum", range(rows.size))
    model.register_rv(maxima, "maxima", observed=sample.depths[rows, columns], dims=("maximum",))
