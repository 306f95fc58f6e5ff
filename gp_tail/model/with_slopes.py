"""Fits with formulas, as the PyMC models that users see."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gp_tail.arguments import Floats
from gp_tail.model.gev_target import level_numbers, limits_of
from gp_tail.model.potentials import double
from gp_tail.model.priors import PriorLike, gamma_density
from gp_tail.model.pymc_priors import WIDE_LOG_SIGMA_SD
from gp_tail.model.slope_target import ShiftLaw
from gp_tail.model.slopes import Slopes, largest, times
from gp_tail.model.tails import add_gamma, add_one_tail
from gp_tail.model.variables import MAXIMUM_RVS, NormalRV, ScaleRV, log_chances
from gp_tail.series.covariates.design import Design
from gp_tail.tail.covariates.errors import CoefficientErrors
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.covariates.shrinkage import ROUGHNESS_FREEDOM, lower_root
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.shape_priors import Normal

# A flat prior cannot be drawn from, so a normal that is this many errors wide stands in for it.
_WIDE = 100.0
# In its errors, no σ lies further than this from where it is expected.
_FAR = 1e3


def covariate_model(
    estimate: CovariateEstimate,
    errors: CoefficientErrors,
    slopes: Slopes,
    prior: PriorLike,
    start: float,
) -> pm.Model:
    """The residuals' tail, and the slopes, whose estimates are observed with Student's t errors."""
    tail, unit = estimate.tail, np.float64(estimate.tail.mle.sigma)
    name = "sigma" if estimate.link.moves_threshold else "residual_sigma"
    with pm.Model(model=None, coords=slopes.coords) as model:
        gamma, sigma = add_one_tail(model, tail, prior, start, name)
        law = ShiftLaw.of(tail)
        mean, sd = unit * law.at(gamma, sigma / unit, 0.0, pt), unit * max(law.sd, 1e-6)
        shift = model.register_rv(NormalRV.of(mean, sd, mean, sd), "threshold_shift") / unit
        constant, per_slope, per_shift = errors.linear_map
        values = constant + per_shift * shift
        if slopes.labels:
            drawn = add_slopes(model, slopes, errors.estimates, errors.root)
            values += times(per_slope, drawn, pt)
            pm.MvStudentT(
                "slope_estimates",
                nu=errors.degrees_of_freedom,
                mu=drawn - errors.slopes_per_shift * shift,
                chol=lower_root(errors.root),
                observed=errors.estimates,
                dims="slope",
            )
        if not estimate.link.moves_threshold:
            # The rate took up the shift, so σ goes back to the threshold that was given.
            sigma = pm.Deterministic("sigma", sigma * pt.exp(-gamma * shift))
        of_scale = np.arange(constant.size) == estimate.location.size
        add_coefficients(slopes, values + of_scale * pt.log(sigma))
    return model


def maxima_model(
    sample: AnnualSample,
    slopes: Slopes,
    shape_prior: Any,
    of_levels: Mapping[float, Normal],
    weight: float,
    years: Any,
) -> pm.Model:
    """The likelihood of the gauged years is raised to the power `weight`."""
    peak, sign, unit, family = sample.peak, sample.sign, np.float64(sample.unit), sample.family
    (low, high), error = limits_of(gamma_density(shape_prior), family), sample.error(weight)
    with pm.Model(model=None, coords={"year": years, **slopes.coords}) as model:
        shape = double(0.0)
        if family.shape_name:
            start = np.clip(0.1, low + (high - low) / 4, high - (high - low) / 4)
            shape = add_gamma(model, family.shape_name, shape_prior, low, high, start)
        spread = sample.location_error(weight)
        if sample.is_log:
            usual = np.log(unit) + peak[0]
            wide = pm.HalfNormal.dist(_WIDE * np.exp(usual))
            mu = model.register_rv(ScaleRV.rv_op(wide, -_FAR, _FAR, usual, spread), "mu")
            centre = pt.log(mu / unit)
        else:
            usual, spread = sign * (sample.centre + unit * peak[0]), unit * spread
            mu = model.register_rv(NormalRV.of(usual, _WIDE * spread, usual, spread), "mu")
            centre = (sign * mu - sample.centre) / unit
        drawn = pt.zeros(0)
        if slopes.labels:
            drawn = add_slopes(model, slopes, *sample.slope_errors(weight))

        def by_row(design: Design) -> tuple[Any, Any]:
            """μ times the tail's sign, and the factor on σ."""
            eta, log_w = map(pt.as_tensor, sample.offsets(design))
            if slopes.labels:
                of_location, of_scale = (times(x, drawn, pt) for x in sample.slope_designs(design))
                eta, log_w = eta + of_location, log_w + of_scale
            return sign * mu * pt.exp(eta) if sample.is_log else sign * mu + unit * eta, pt.exp(
                log_w
            )

        rows, n = sample.rows, sample.values.size
        (location, factor), edge = by_row(rows.design), family.edge(shape)
        ends, has_ends = sample.unscaled(rows.finite_ends), 1.0 * np.isfinite(rows.ends)
        residuals = [(each - location) / factor for each in ends]
        nearest = pt.switch(edge > 0, has_ends[1] * residuals[1], has_ends[0] * residuals[0])
        floor, usual = largest(-edge * nearest, pt), np.log(unit) + sample.log_sigma_of(peak)
        lowest = pt.maximum((pt.log(pt.maximum(floor, 1e-300)) - usual) / error, -_FAR)
        wide = pm.LogNormal.dist(usual, WIDE_LOG_SIGMA_SD)
        sigma = model.register_rv(ScaleRV.rv_op(wide, lowest, _FAR, usual, error), "sigma")
        maxima = MAXIMUM_RVS[family].of(shape, location[:n], sigma * factor[:n], sample, weight)
        model.register_rv(maxima, "maxima", observed=sample.maxima, dims=("year",))
        if rows.counts.size > n:
            scores, log_sigma = [x[n:] / sigma for x in residuals], pt.log(sigma * factor[n:])
            terms = log_chances(
                family, shape, scores, has_ends[:, n:], rows.is_exact[n:], log_sigma
            )
            pm.Potential("history", (rows.counts[n:] * terms).sum())
        if of_levels:
            means, sds, *numbers = level_numbers(family, of_levels)
            location, factor = by_row(sample.design.at(np.full(means.size, -1)))
            level = location + sigma * factor * family.fixed_score(shape, numbers, pt)
            model.add_coord("years", list(of_levels))
            pm.Normal(
                "return_level", family.outer(sign * level, pt), sds, observed=means, dims="years"
            )
        constant, matrix = sample.coefficient_map
        point = pt.concatenate([pt.stack([centre, pt.log(sigma / unit)]), drawn])
        add_coefficients(slopes, constant + times(matrix, point, pt))
    return model


def add_slopes(model: pm.Model, slopes: Slopes, estimates: Floats, root: Floats) -> Any:
    prior, errors = slopes.prior, np.linalg.norm(root, axis=1)
    is_flat = prior.precisions == 0
    with np.errstate(divide="ignore"):
        sd = np.where(is_flat, _WIDE * errors, prior.precisions**-0.5)
    mean = np.where(is_flat, estimates, prior.means)
    if slopes.smooths:
        roughness = pm.HalfStudentT("roughness", ROUGHNESS_FREEDOM, prior.units, dims="smooth")
        sd = sd * pt.exp(times(prior.members.T, pt.log(roughness / prior.units), pt))
    drawn = NormalRV.beside(mean, sd, estimates, errors)
    return model.register_rv(drawn, "slopes", dims=("slope",))


def add_coefficients(slopes: Slopes, values: Any) -> None:
    start = 0
    for name, _, terms, *_ in slopes.blocks:
        if len(terms) > 1:
            pm.Deterministic(name, values[start : start + len(terms)], dims=f"{name}_term")
        start += len(terms)
