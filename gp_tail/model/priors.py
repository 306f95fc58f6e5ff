"""Priors for the shape, the scale and any slopes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeAlias

from gp_tail.arguments import finite_number, one_of
from gp_tail.errors import TailError
from gp_tail.model.densities import Density, Formula, normals
from gp_tail.spelling import function, option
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
    coefficients : dict, optional
        For a fit with formulas, a `Normal` for any of the slopes, which are otherwise flat. A key
        is a row of `coefficients()`, such as ``("location", "trend")``.
    return_levels : dict, optional
        For `fit` and `fit_maxima`, a `Normal` for the annual level of any return period, as in
        ``{500: Normal(480, 80)}``. It counts as one more observation, such as an expert's estimate.
    skew : Normal, optional
        For log-Pearson III, the regional skew and its standard error.

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, prior=gt.Prior(gamma=gt.Normal(0.1, 0.2)), sampler="direct")
    """

    gamma: Any = None
    sigma: Any = None
    unadjusted: bool = False
    coefficients: Mapping[tuple[str, str], Normal] | None = field(default=None, kw_only=True)
    return_levels: Mapping[float, Normal] | None = field(default=None, kw_only=True)
    skew: Normal | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.skew, Normal | None):
            raise TailError(f"The prior for the skew must be a gp_tail.Normal, not {self.skew!r}.")
        if self.return_levels is not None:
            object.__setattr__(self, "return_levels", _checked_levels(self.return_levels))
        if self.coefficients is not None:
            object.__setattr__(self, "coefficients", _checked_slopes(self.coefficients))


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
    if prior.coefficients:
        raise TailError(
            "The prior has coefficients, but this fit has no formula. Leave them out, or use "
            f"{function('fit_nonstationary')}."
        )
    if prior.skew is not None:
        raise TailError(
            f"A prior for the skew is for {function('fit_maxima')} with "
            f"{option('distribution', 'lp3')}. Give this fit one for gamma."
        )
    if prior.return_levels and estimate.evidence is None:
        raise TailError(
            f"Only {function('fit')} and {function('fit_maxima')} take a prior on a return level."
        )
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
            one_of("Each key of prior", key, [each.name for each in fields(Prior)])
        return Prior(**prior)
    raise TailError(
        f"prior must say which parameter it is for, as in Prior(gamma=...), not {prior!r}."
    )


def without_slopes(prior: PriorLike) -> PriorLike:
    """The part that is for the tail itself."""
    chosen = as_prior(prior)
    return replace(chosen, coefficients=None) if chosen.coefficients else prior


def _checked_levels(given: Any) -> dict[float, Normal]:
    if not isinstance(given, Mapping) or not all(isinstance(x, Normal) for x in given.values()):
        raise TailError(
            "return_levels must be a dict of gp_tail.Normal by return period, such as "
            f"{{500: Normal(480, 80)}}, not {given!r}."
        )
    levels = {finite_number("A return period", years): normal for years, normal in given.items()}
    if min(levels, default=2) <= 1:
        raise TailError(f"A return period must be over 1 year, not {min(levels):g}.")
    return dict(sorted(levels.items()))


def _checked_slopes(given: Any) -> dict[tuple[str, str], Normal]:
    example = '{("location", "trend"): Normal(0, 0.01)}'
    if not isinstance(given, Mapping):
        raise TailError(f"coefficients must be a dict such as {example}, not {given!r}.")
    for key, prior in given.items():
        if not isinstance(key, tuple) or list(map(type, key)) != [str, str]:
            raise TailError(
                f"Each key of coefficients names a parameter and a term, as in {example}, which "
                f"{key!r} does not."
            )
        if not isinstance(prior, Normal):
            raise TailError(
                f"The prior for {key} must be a gp_tail.Normal, not {prior!r}. For any other "
                "prior on a slope, add it to the fit's model."
            )
    return dict(given)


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
