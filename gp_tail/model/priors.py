"""Priors for the shape and the scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from gp_tail.arguments import one_of
from gp_tail.errors import TailError
from gp_tail.model.densities import Density, Formula, normals
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.shape_priors import USUAL_SHAPES, FormerDefault, Mixture, Normal, named_prior


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent priors for γ and σ; one that is left out keeps the adjustment's default.

    Parameters
    ----------
    gamma : Normal, str, PyMC distribution or callable, optional
        A `Normal`; a kind of record: "rainfall", "streamflow", "temperature", "wind", "waves" or
        "returns"; a vague rule: "flat", "jeffreys" or "mdi"; or a PyMC distribution such as
        ``pm.Beta.dist(2, 5)``. A function of the MLE may return any of these.
    sigma : str, PyMC distribution or callable, optional
        "log_flat", "flat", "exponential" (with mean σ̂), a PyMC distribution in the series' units,
        or a function of the MLE that returns one of these.
    unadjusted : bool, default False
        Put the prior on the parameters before the adjustment, and carry it through the map.

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, prior=gt.Prior(gamma=gt.Normal(0.1, 0.2)), sampler="direct")
    """

    gamma: Any = None
    sigma: Any = None
    unadjusted: bool = False


PriorLike: TypeAlias = Prior | str | Mapping[str, Any] | None

_LOWEST_GAMMA = {"flat": -math.inf, "jeffreys": -0.5, "mdi": -1.0}
_GAMMA_PRIORS = (*USUAL_SHAPES, *_LOWEST_GAMMA)
_SCALE_PRIORS = ("log_flat", "flat", "exponential")


@dataclass(frozen=True, eq=False)
class PriorDensities:
    """A prior made concrete for one estimate, on γ and on σ/σ̂."""

    gamma: Density
    scale: Density
    unadjusted: bool


def gamma_choice(prior: PriorLike, estimate: Estimate) -> Any:
    """The prior for γ as the user named it, or else the adjustment's default."""
    gamma = as_prior(prior).gamma
    gamma = gamma(estimate.mle) if callable(gamma) else gamma
    if isinstance(gamma, FormerDefault) and gamma.adjustment != estimate.adjustment:
        gamma = None
    return estimate.default_prior if gamma is None else gamma


def is_default(choice: Any, estimate: Estimate) -> bool:
    return choice is estimate.default_prior or isinstance(choice, FormerDefault)


def resolve_prior(prior: PriorLike, estimate: Estimate) -> PriorDensities:
    prior = as_prior(prior)
    gamma = gamma_choice(prior, estimate)
    sigma = prior.sigma(estimate.mle) if callable(prior.sigma) else prior.sigma
    sigma = estimate.method.sigma_prior if sigma is None else sigma
    scale = _scale_density(sigma, estimate.mle.sigma)
    if scale.family == "log_flat" and estimate.affine_map.can_reach_zero and not prior.unadjusted:
        raise TailError(
            'Under "cholesky" the adjusted sigma can reach 0, so a prior flat in its logarithm '
            'gives an improper posterior. Use sigma="flat", or unadjusted=True.'
        )
    return PriorDensities(gamma_density(gamma), scale, prior.unadjusted)


def as_prior(prior: PriorLike) -> Prior:
    if prior is None:
        return Prior()
    if isinstance(prior, Prior):
        return prior
    if isinstance(prior, str):
        if one_of("prior", prior, _GAMMA_PRIORS) in USUAL_SHAPES:
            return Prior(prior)
        # These rules come from the Generalized Pareto model, so they sit on its own parameters.
        return Prior(prior, "log_flat", unadjusted=True)
    if isinstance(prior, Mapping):
        for key in prior:
            one_of("Each key of prior", key, [field.name for field in fields(Prior)])
        return Prior(**prior)
    raise TailError(
        f"prior must say which parameter it is for, as in Prior(gamma=...), not {prior!r}."
    )


def gamma_density(choice: Any) -> Density:
    if isinstance(choice, Normal | Mixture):
        return normals(choice)
    if isinstance(choice, str):
        if one_of("The prior for gamma", choice, _GAMMA_PRIORS) in USUAL_SHAPES:
            return normals(named_prior(choice))
        return Formula(choice, _LOWEST_GAMMA[choice])
    from gp_tail.model.pymc_priors import PymcDensity

    return PymcDensity("gamma", choice)


def _scale_density(choice: Any, sigma_hat: float) -> Density:
    if isinstance(choice, str):
        return Formula(one_of("The prior for sigma", choice, _SCALE_PRIORS), 0.0)
    from gp_tail.model.pymc_priors import PymcDensity

    return PymcDensity("sigma", choice, unit=sigma_hat, floor=0.0)
