"""A region's fit, as the PyMC model that users see."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import log

from gp_tail.model.maxima_region import DEPENDENCE_SD, MaximaRegion, scatter_root
from gp_tail.model.potentials import growth
from gp_tail.model.priors import PriorLike, as_prior, gamma_choice
from gp_tail.model.region import (
    SPREAD_DF,
    SPREAD_SCALE,
    Region,
    limits_of,
    log_spread_prior,
    usual_of,
)
from gp_tail.model.slopes import times
from gp_tail.model.splines import spline_at
from gp_tail.model.tails import TailGroup, add_gamma
from gp_tail.model.variables import NormalRV, PassedOn
from gp_tail.tail.between_years import FACTORS
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.site_maxima import SiteMaxima, mu_and_sigma

# A flat prior cannot be drawn from, so a normal that is this many errors wide stands in for it.
_WIDE = 100.0


def pooled_model(
    region: Region, estimates: Sequence[Estimate], prior: PriorLike, sites: Any, slopes: list[str]
) -> pm.Model:
    """Each site's own tail. The density of the excesses is corrected for the storms they share."""
    given, joint, tails = as_prior(prior), region.joint, TailGroup.of(estimates, many=True)
    coords = {"site": sites, "exceedance": np.arange(sum(each.k for each in estimates))}
    with pm.Model(model=None, coords=coords) as model:
        choice, (low, high) = gamma_choice(prior, usual_of(estimates)), region.limits
        regional = add_gamma(model, "regional_gamma", choice, low, high, np.clip(0.1, low, high))
        spread, means = _add_spread(), regional + region.offset
        if len(slopes):
            errors = np.linalg.norm(region.slope_root, axis=1)
            flat = NormalRV.of(0 * errors, _WIDE * errors, 0 * errors, errors)
            model.add_coord("slope", slopes)
            means += times(region.matrix, model.register_rv(flat, "slopes", dims=("slope",)), pt)
        shapes = NormalRV.beside(means, spread, joint.shapes, joint.errors)
        gamma = model.register_rv(shapes, "gamma", dims=("site",))
        sigma = tails.add_sigma(model, "sigma", gamma, given, ("site",))
        tails.add_threshold(model, gamma, sigma, ("site",))
        alone = np.stack([each.likelihood_curve() for each in region.marginals], axis=1)
        gaps, own = gamma - joint.shapes, joint.powers / joint.errors**2
        shared = spline_at(region.data()["curves"], gamma - region.offset, pt)
        shared -= spline_at(alone, gamma, pt)
        shared -= 0.5 * gaps * (times(joint.precision, gaps, pt) - own * gaps)
        tails.observe(model, "excess", ("exceedance",), gamma, sigma, shared)
    return model


def pooled_maxima_model(
    region: MaximaRegion, maxima: SiteMaxima, choice: Any, coords: dict[str, Any]
) -> pm.Model:
    """The sites scatter about their formulas, and the `storms` move all their estimates."""
    (mean, covariance), (low, high) = region.usual, limits_of(region.prior)
    count, errors, prior = 3 * FACTORS, np.sqrt(covariance.diagonal()), region.of_slopes
    with pm.Model(model=None, coords=coords) as model:

        def add(name: str, mu: Any, sd: Any, places: Any, dims: tuple[str, ...] = ()) -> Any:
            drawn = NormalRV.of(mu, sd, mean[places], errors[places])
            return model.register_rv(drawn, name, dims=dims or None)

        names, usual = ("regional_location", "regional_scale"), np.clip(0.1, low, high)
        centres = [add(x, mean[at], _WIDE * errors[at], at) for at, x in enumerate(names, count)]
        centres.append(add_gamma(model, "regional_gamma", choice, low, high, usual))
        linear = pt.stack(centres)
        if prior.means.size:
            places, is_flat = slice(count + 3, None), prior.precisions == 0
            sd = np.where(is_flat, (_WIDE * errors[places]) ** -2, prior.precisions) ** -0.5
            mu = np.where(is_flat, mean[places], prior.means)
            linear = pt.concatenate([linear, add("slopes", mu, sd, places, ("slope",))])
        scatter = [
            pm.HalfStudentT(f"{name}_scatter", SPREAD_DF, scale)
            for name, scale in zip(("location", "scale"), region.scatter_scales, strict=False)
        ]
        dependence = pm.Normal("dependence", 0.0, DEPENDENCE_SD, dims="pair")
        root = scatter_root([*scatter, _add_spread()], dependence, pt)
        own, sites = np.sqrt(region.estimates.covariances.diagonal(0, 1, 2)), []
        scores: list[Any] = []
        for at, name in enumerate(("location", "scale", "shape")):
            expected = region.offsets[:, at] + times(region.design[:, at, count:], linear, pt)
            expected += sum(x * y for x, y in zip(root[at], scores, strict=False))
            estimates = region.estimates.centres[:, at]
            drawn = NormalRV.beside(expected, root[at][at], estimates, own[:, at])
            sites.append(model.register_rv(drawn, name, dims=("site",)))
            scores.append((sites[-1] - expected) / root[at][at])
        mu, sigma = mu_and_sigma(sites[0], sites[1], maxima.is_log, pt)
        gamma = maxima.reaching_the_records(mu, sigma, sites[2], pt)
        for name, value in {"mu": mu, "sigma": sigma, "gamma": gamma}.items():
            pm.Deterministic(name, value, dims="site")
        storms = pm.Normal("storms", dims=("parameter", "factor"))
        shared = (region.design[..., :count] * storms.ravel()).sum(axis=2)
        gaps = region.estimates.centres - pt.stack(sites, axis=1) - shared
        whitened = (np.linalg.inv(region.own_roots) * gaps[:, None]).sum(axis=2)
        _observe(model, maxima, gamma, sigma, mu, -0.5 * (whitened**2).sum(axis=1))
    return model


class SummarisedRV(PassedOn):
    """GEV extremes. In place of its own density, each has a share of its site's normal one."""

    name, _print_name = "summarised", ("SummarisedGEV", "\\operatorname{SummarisedGEV}")

    @staticmethod
    def log_density(value: Any, _: Any, share: Any) -> Any:
        return share + pt.zeros_like(value)


def _observe(
    model: pm.Model, maxima: SiteMaxima, gamma: Any, sigma: Any, mu: Any, by_site: Any
) -> None:
    owners, years = np.nonzero(~np.isnan(maxima.values.T))
    scores = growth(gamma[owners], pm.Gumbel.dist(0.0, 1.0, shape=owners.size))
    outward = pt.clip(maxima.sign * mu[owners] + sigma[owners] * scores, maxima.floor, maxima.cap)
    drawn = SummarisedRV.rv_op(maxima.sign * outward, (by_site / np.bincount(owners))[owners])
    model.add_coord("extreme", np.arange(owners.size))
    model.register_rv(drawn, "maxima", observed=maxima.values[years, owners], dims=("extreme",))


def _add_spread() -> Any:
    return pm.CustomDist(
        "spread", logp=_log_density, dist=_distribution, support_point=_usual, default_transform=log
    )


def _log_density(spread: Any) -> Any:
    constant = np.log((SPREAD_DF - 1) / (SPREAD_DF * SPREAD_SCALE**2))
    return pt.switch(spread > 0, log_spread_prior(spread, pt) + constant, -np.inf)


def _distribution(size: Any) -> Any:
    hazard = pm.Exponential.dist((SPREAD_DF - 1) / 2, size=size)
    return SPREAD_SCALE * pt.sqrt(SPREAD_DF * pt.expm1(hazard))


def _usual(spread: Any, size: Any) -> Any:
    return pt.full_like(spread, SPREAD_SCALE)
