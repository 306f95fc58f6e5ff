"""A region's fit, as the PyMC model that users see."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import log

from gp_tail.model.priors import PriorLike, as_prior, gamma_choice
from gp_tail.model.region import SPREAD_DF, SPREAD_SCALE, Region, log_spread_prior, usual_of
from gp_tail.model.slopes import times
from gp_tail.model.splines import spline_at
from gp_tail.model.tails import TailGroup, add_gamma
from gp_tail.model.variables import NormalRV
from gp_tail.tail.estimate import Estimate


def pooled_model(
    region: Region, estimates: Sequence[Estimate], prior: PriorLike, sites: Any
) -> pm.Model:
    """Each site's own tail. The density of the excesses is corrected for the storms they share."""
    given, joint, tails = as_prior(prior), region.joint, TailGroup.of(estimates, many=True)
    coords = {"site": sites, "exceedance": np.arange(sum(each.k for each in estimates))}
    with pm.Model(model=None, coords=coords) as model:
        choice, (low, high) = gamma_choice(prior, usual_of(estimates)), region.limits
        regional = add_gamma(model, "regional_gamma", choice, low, high, np.clip(0.1, low, high))
        spread = pm.CustomDist(
            "spread",
            logp=_log_density,
            dist=_distribution,
            support_point=_usual,
            default_transform=log,
        )
        shapes = NormalRV.beside(regional, spread, joint.shapes, joint.errors)
        gamma = model.register_rv(shapes, "gamma", dims=("site",))
        sigma = tails.add_sigma(model, "sigma", gamma, given, ("site",))
        tails.add_threshold(model, gamma, sigma, ("site",))
        alone = np.stack([each.likelihood_curve() for each in region.marginals], axis=1)
        gaps, own = gamma - joint.shapes, joint.powers / joint.errors**2
        shared = spline_at(region.data()["curves"], gamma, pt) - spline_at(alone, gamma, pt)
        shared -= 0.5 * gaps * (times(joint.precision, gaps, pt) - own * gaps)
        tails.observe(model, "excess", ("exceedance",), gamma, sigma, shared)
    return model


def _log_density(spread: Any) -> Any:
    constant = np.log((SPREAD_DF - 1) / (SPREAD_DF * SPREAD_SCALE**2))
    return pt.switch(spread > 0, log_spread_prior(spread, pt) + constant, -np.inf)


def _distribution(size: Any) -> Any:
    hazard = pm.Exponential.dist((SPREAD_DF - 1) / 2, size=size)
    return SPREAD_SCALE * pt.sqrt(SPREAD_DF * pt.expm1(hazard))


def _usual(spread: Any, size: Any) -> Any:
    return pt.full_like(spread, SPREAD_SCALE)
