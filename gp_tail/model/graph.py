"""The posteriors that gp_tail itself samples, as PyMC models that compile once for all data."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gp_tail.model.coordinates import Parametrisation
from gp_tail.model.evidence_target import EvidenceTarget
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.inputs import FREE, model_data, named_numbers
from gp_tail.model.maxima_region import MaximaRegion
from gp_tail.model.potentials import loglik_of_total, transformed
from gp_tail.model.region import Region
from gp_tail.model.slope_target import SlopeTarget
from gp_tail.model.target import Target
from gp_tail.tail.largest_events import LargestEvents


def sampling_model(
    target: Target, parametrisation: Parametrisation, slopes: SlopeTarget | None = None
) -> tuple[pm.Model, tuple[pt.TensorVariable, ...]]:
    """The free coordinates with their potentials, and the unadjusted (γ, scale)."""
    # With no parent, so that nothing is added to a model that the caller has open.
    with pm.Model(model=None) as model:
        data = {
            name: pm.Data(name, value)
            for name, value in model_data(target, parametrisation, slopes).items()
        }
        held: dict[str, dict[Any, Any]] = defaultdict(dict)
        for place, (owner, name) in enumerate(named_numbers(target, parametrisation)):
            held[owner][name] = data["numbers"][place]
        affine_map = replace(target.affine_map, **held["map"])
        parametrisation = replace(parametrisation, numbers=held["coordinates"])
        prior_numbers = tuple(held["prior"].values())
        target = Target(data["scaled_excesses"], affine_map, target.prior, prior_numbers)

        free = pm.Flat(FREE, shape=2 if slopes is None else slopes.size)
        gamma, scale, log_jacobian, total = parametrisation.point(
            target, free[0], free[1], lambda rho, x: transformed(rho, x).sum(), pt
        )
        # At the unadjusted parameters this is the adjusted likelihood of the adjusted ones.
        pm.Potential(
            "likelihood", loglik_of_total(total, parametrisation.numbers["k"], gamma, scale)
        )
        if "peaks" in data:
            events = LargestEvents(*(data[name] for name in LargestEvents._fields))
            adjusted = affine_map.adjusted(gamma, scale, pt)
            pm.Potential("largest_events", events.log_potential(*adjusted, transformed, pt))
        if slopes is not None:
            joint = SlopeTarget(*(data[name] for name in SlopeTarget._fields))
            adjusted = affine_map.adjusted(gamma, scale, pt)
            pm.Potential("slopes", joint.point(free, slopes.smooths, *adjusted, pt)[1])
        log_prior = target.log_prior(gamma, scale, pt) + log_jacobian
        if affine_map.can_reach_zero:
            # The parametrisation avoids this limit only if it is a floor on the scale at every ρ.
            log_prior = pt.switch(affine_map.adjusted(gamma, scale, pt)[1] > 0, log_prior, -np.inf)
        pm.Potential("prior", log_prior)
    return model, (gamma, scale)


def model_of_target(target: GevTarget | EvidenceTarget) -> pm.Model:
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, value) for name, value in target.data.items()}
        free = pm.Flat(FREE, shape=target.size)
        pm.Potential("posterior", replace(target, data=data).point(free, pt).log_density)
    return model


def maxima_region_model(region: MaximaRegion) -> pm.Model:
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, value) for name, value in region.data.items()}
        pm.Potential("posterior", region.log_density(pm.Flat(FREE, shape=region.size), data, pt))
    return model


def region_model(region: Region) -> pm.Model:
    """The regional γ, the spread and each site's γ, as free coordinates with two potentials."""
    with pm.Model(model=None) as model:
        data = {name: pm.Data(name, value) for name, value in region.data().items()}
        free = pm.Flat(FREE, shape=region.size)
        log_prior, log_likelihood = region.log_densities(free, data, pt)
        pm.Potential("prior", log_prior)
        pm.Potential("likelihood", log_likelihood)
    return model
