"""Draws of a GEV's parameters, by NUTS or by importance resampling."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, read_only
from gp_tail.errors import TailError
from gp_tail.model.densities import Density
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.inputs import gev_structure
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.posterior import Sampling
from gp_tail.sampling.resampling import batch_sizes, effective_size, resample, weights_of
from gp_tail.spelling import option
from gp_tail.tail.covariates.shrinkage import SlopePrior
from gp_tail.tail.gev import AnnualSample

_DEGREES_OF_FREEDOM = 5
_PILOT_SIZE, _MOST_PILOT_ROUNDS = 1500, 25
_MOST_PROPOSALS_A_DRAW = 100
_TARGET_ACCEPT, _THIN = 0.97, 2


def sample_gev(
    sample: AnnualSample,
    prior: Density,
    of_slopes: SlopePrior,
    weight: float,
    sampling: Sampling,
    progressbar: bool,
) -> Coefficients:
    target = GevTarget.of(sample, prior, of_slopes, weight)
    rng, shape = np.random.default_rng(sampling.random_seed), (sampling.chains, sampling.draws)
    statistics: dict[str, NDArray[Any]] = {}
    if sampling.sampler == "direct":
        proposal = _pilot(target)
        sizes = batch_sizes(shape[0] * shape[1])
        free = np.concatenate([_direct(target, *proposal, size, rng) for size in sizes])
    else:
        arviz_compat.import_arviz()
        from gp_tail.sampling.compiled.models import Model
        from gp_tail.sampling.nuts import run_nuts

        model = Model(gev_structure(target), lambda: _model(target), target.data)
        # With a short tail, five successive draws may be worth only one.
        free, statistics = run_nuts(model, *shape[::-1], rng, progressbar, _TARGET_ACCEPT, _THIN)
        free = free.reshape(shape[0] * shape[1], -1)
    point = target.at(free)
    constant, matrix = sample.coefficient_map
    values = constant[:, None] + matrix @ np.vstack([point.centre, point.log_sigma, point.slopes.T])
    location, scale = np.split(values, [sample.design.location.shape[1]])
    roughness = (of_slopes.units * np.exp(point.log_roughness)).T
    location, scale, roughness = (
        read_only(each.reshape(-1, *shape)) for each in (location, scale, roughness)
    )
    return Coefficients(
        read_only(point.gamma.reshape(shape)), location, scale, statistics,
        roughness=roughness if roughness.size else None,
    )  # fmt: skip


def _model(target: GevTarget) -> Any:
    from gp_tail.model.graph import gev_model

    return gev_model(target)


def _propose(
    target: GevTarget, centre: Floats, spread: Floats, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points from a multivariate Student's t, with their log weights."""
    standard = rng.standard_normal((size, centre.size))
    standard *= np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (size, 1)))
    free = centre + standard @ spread.T
    log_density = target.at(free).log_density
    distance = np.log1p(np.square(standard).sum(axis=1) / _DEGREES_OF_FREEDOM)
    return free, log_density + (_DEGREES_OF_FREEDOM + centre.size) / 2 * distance


def _pilot(target: GevTarget) -> tuple[Floats, Floats]:
    """The posterior's mean and the root of its covariance. The fixed seed does not affect it."""
    rng, settled = np.random.default_rng(0), 0
    centre, spread = np.zeros(target.size), 1.5 * np.eye(target.size)
    for _ in range(_MOST_PILOT_ROUNDS):
        free, log_weights = _propose(target, centre, spread, _PILOT_SIZE, rng)
        if np.isfinite(log_weights).mean() < 0.1:
            raise TailError("The prior leaves almost no weight where the data allow gamma to be.")
        power = 1.0
        # Tempering keeps a proposal that is far off from collapsing onto its best point.
        while effective_size(weights := weights_of(power * log_weights)) < _PILOT_SIZE / 15:
            power /= 1.5
        centre = np.average(free, axis=0, weights=weights)
        spread = np.linalg.cholesky(np.cov(free.T, aweights=weights))
        settled += power == 1
        if settled == 2:
            break
    return centre, spread


def _direct(
    target: GevTarget, centre: Floats, spread: Floats, size: int, rng: np.random.Generator
) -> Floats:
    wanted = max(size, _PILOT_SIZE)
    batches = [_propose(target, centre, spread, 2 * wanted, rng)]
    while True:
        free, log_weights = map(np.concatenate, zip(*batches, strict=True))
        weights = weights_of(log_weights)
        if effective_size(weights) >= wanted:
            return free[resample(weights, size, rng)]
        if weights.size >= _MOST_PROPOSALS_A_DRAW * wanted:
            raise TailError(
                f"The direct sampler cannot follow this posterior. Use {option('sampler', 'nuts')}."
            )
        batches.append(_propose(target, centre, spread, weights.size // 2, rng))
