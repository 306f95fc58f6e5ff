"""Draws of the parameters of annual extremes, by NUTS, importance resampling or quadrature."""

from typing import Any

import numpy as np

from gp_tail.arguments import read_only
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.inputs import gev_structure
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.posterior import Sampling, sample_free
from gp_tail.sampling.quadrature import sample_by_quadrature
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.gev import AnnualSample

# With a short tail, five successive draws may be worth only one.
_THIN = 2


def sample_gev(
    sample: AnnualSample,
    target: GevTarget,
    of_slopes: SlopePrior,
    sampling: Sampling,
    progressbar: bool,
) -> Coefficients:
    shape = sampling.chains, sampling.draws
    point, statistics = None, dict[str, Any]()
    if sampling.sampler == "quadrature":
        rng = np.random.default_rng(sampling.random_seed)
        point = sample_by_quadrature(target, shape[0] * shape[1], rng)
    if point is None:
        free, statistics = sample_free(target, gev_structure(target), sampling, _THIN, progressbar)
        point = target.at(free)
    constant, matrix = sample.coefficient_map
    values = constant[:, None] + matrix @ np.vstack([point.centre, point.log_sigma, point.slopes.T])
    location, scale = np.split(values, [sample.design.location.shape[1]])
    roughness = (of_slopes.units * np.exp(point.log_roughness)).T
    location, scale, roughness = (
        read_only(each.reshape(-1, *shape)) for each in (location, scale, roughness)
    )
    gamma = point.gamma if sample.family.shape_name else np.zeros(point.gamma.size)
    return Coefficients(
        read_only(gamma.reshape(shape)), location, scale, statistics,
        roughness=roughness if roughness.size else None,
    )  # fmt: skip
