"""A fit's draws in the form that ArviZ reads, under the names of its model's variables.

Exceedances have no log_likelihood group on purpose: LOO and WAIC would treat them as independent,
which is the mistake that this library exists to mend.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray

from gp_tail.arguments import Floats
from gp_tail.fits.lazy_array import LazyArray
from gp_tail.model.priors import PriorLike, as_prior, resolve_prior
from gp_tail.model.region import log_spread_prior, usual_of
from gp_tail.model.slopes import Slopes
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.posterior import Posterior, RegionalPosterior, Sampling
from gp_tail.storage.parts import is_unsaved
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import growth

Groups = dict[str, xarray.Dataset]
# Past this many values (32 MB), only every so many posterior draws gets a replicate.
MOST_VALUES = 4_000_000
_BY_DRAW = ("chain", "draw")
_DIMS = {"slopes": "slope", "roughness": "smooth"}
_AFTER_NUTS = "After NUTS, exactly, from its posterior given the other variables."


def groups_of_tail(
    estimate: Estimate, posterior: Posterior, sampling: Sampling, prior: PriorLike, own: bool = True
) -> Groups:
    """Draws that are not the fit's `own` came from a larger model, whose prior is not known."""
    is_carried = own and as_prior(prior).unadjusted
    parameters = _parameters(estimate, posterior, is_carried)
    groups = sampled(parameters, posterior.statistics, sampling, estimate.adjustment)
    if own and "threshold" in parameters and estimate.evidence is None:
        mark_as_drawn_after(groups, "threshold")
    if own and not is_unsaved(prior):
        groups["log_prior"] = by_draw(_log_priors(estimate, posterior, prior))
    exceedance = pd.Index(estimate.exceedances.positions, name="exceedance")
    draw = partial(_excesses, [posterior], [estimate.k])
    return groups | replicated("excess", exceedance, estimate.excesses, draw, sampling)


def groups_of_region(
    region: RegionalPosterior,
    sites: Any,
    tails: Sequence[tuple[Estimate, Posterior]],
    sampling: Sampling,
    prior: PriorLike,
    slopes: list[str],
) -> Groups:
    """`tails` has each site's estimate and draws. Their excesses lie one site after another."""
    estimates, posteriors = zip(*tails, strict=True)
    by_site = [_parameters(*tail, as_prior(prior).unadjusted) for tail in tails]
    variables = {"regional_gamma": region.gamma, "spread": region.spread}
    variables |= {name: np.stack([each[name] for each in by_site], -1) for name in by_site[0]}
    groups = sampled(variables, region.statistics, sampling, estimates[0].adjustment, "site")
    groups["posterior"] = groups["posterior"].assign_coords(site=sites)
    if slopes:
        drawn = (*_BY_DRAW, "slope"), np.moveaxis(region.slopes, 0, -1).copy()
        groups["posterior"] = groups["posterior"].assign(slopes=drawn).assign_coords(slope=slopes)
    mark_as_drawn_after(groups, "sigma", "threshold")
    if not is_unsaved(prior):
        density = resolve_prior(prior, usual_of(estimates)).gamma
        of_gamma = density.log_density(region.gamma, density.numbers, np)
        of_spread = log_spread_prior(region.spread, np)
        groups["log_prior"] = by_draw({"regional_gamma": of_gamma, "spread": of_spread})
    counts = [each.k for each in estimates]
    observed = np.concatenate([each.excesses for each in estimates])
    exceedance = pd.Index(np.arange(observed.size), name="exceedance")
    found = replicated(
        "excess", exceedance, observed, partial(_excesses, posteriors, counts), sampling
    )
    owners = {"exceedance_site": ("exceedance", np.repeat(sites, counts))}
    return groups | {name: each.assign_coords(owners) for name, each in found.items()}


def side_by_side(parts: Mapping[str, Groups]) -> Groups:
    """Each part's variables and dimensions begin with its name and "::", as in a PyMC model.

    The replicates of so many parts would fill the memory, and are left out.
    """
    found: dict[str, list[xarray.Dataset]] = {}
    for name, groups in parts.items():
        for group, each in groups.items():
            own = (x for x in each.variables if x not in _BY_DRAW)
            found.setdefault(group, []).append(each.rename({x: f"{name}::{x}" for x in own}))
    found.pop("posterior_predictive")
    return {
        group: xarray.merge(each, join="exact", compat="override", combine_attrs="override")
        for group, each in found.items()
    }


def with_slopes(groups: Groups, slopes: Slopes, draws: Coefficients) -> Groups:
    """The same groups, with the coefficients of each formula and their priors."""
    variables: dict[str, Any] = {}
    for block, each in zip(slopes.blocks, draws.blocks, strict=True):
        if len(block.terms) > 1:
            variables[block.parameter] = (f"{block.parameter}_term", *_BY_DRAW), each.copy()
    roughness = draws.slopes[:0] if draws.roughness is None else draws.roughness
    for name, each in (("slopes", draws.slopes), ("roughness", roughness.copy())):
        variables |= {name: ((_DIMS[name], *_BY_DRAW), each)} if len(each) else {}
    coords = slopes.coords
    posterior = groups["posterior"].assign(variables).assign_coords(coords)
    found = groups | {"posterior": posterior.transpose(*_BY_DRAW, ...)}
    if "log_prior" in groups:
        log_priors = slopes.log_priors(*(np.moveaxis(x, 0, -1) for x in (draws.slopes, roughness)))
        found["log_prior"] = groups["log_prior"].assign(
            {name: ((*_BY_DRAW, _DIMS[name]), each) for name, each in log_priors.items()}
        ).assign_coords({_DIMS[name]: coords[_DIMS[name]] for name in log_priors})  # fmt: skip
    return found


def sampled(
    variables: Mapping[str, Floats],
    statistics: Mapping[str, Any],
    sampling: Sampling,
    adjustment: str,
    dim: str = "",
) -> Groups:
    attrs = {"inference_library": "gp_tail", "sampler": sampling.sampler, "adjustment": adjustment}
    groups = {"posterior": variables, "sample_stats": statistics}
    return {name: by_draw(each, dim).assign_attrs(attrs) for name, each in groups.items() if each}


def by_draw(variables: Mapping[str, Any], dim: str = "") -> xarray.Dataset:
    copies = {name: ((*_BY_DRAW, dim)[: x.ndim], x.copy()) for name, x in variables.items()}
    shape = next(iter(variables.values())).shape
    return xarray.Dataset(copies, dict(zip(_BY_DRAW, map(np.arange, shape), strict=False)))


def replicated(
    name: str,
    labels: pd.Index,
    observed: Floats,
    draw: Callable[[slice, int], Floats],
    sampling: Sampling,
) -> Groups:
    """`draw` takes the posterior draws that get a replicate, and a seed."""
    step = math.ceil(sampling.chains * sampling.draws * observed.size / MOST_VALUES)
    coords = {"chain": np.arange(sampling.chains), "draw": np.arange(0, sampling.draws, step)}
    shape = *map(len, coords.values()), observed.size
    values = LazyArray(partial(draw, slice(None, None, step), sampling.random_seed), shape)
    own = {labels.name: labels}
    return {
        "posterior_predictive": xarray.Dataset({name: ((*coords, *own), values)}, coords | own),
        "observed_data": xarray.Dataset({name: (labels.name, observed.copy())}, own),
    }


def _excesses(tails: Sequence[Posterior], counts: Sequence[int], some: slice, seed: int) -> Floats:
    rng, parts = np.random.default_rng(seed).spawn(1)[0], []
    for tail, count in zip(tails, counts, strict=True):
        gamma, sigma = tail.gamma[:, some, None], tail.sigma[:, some, None]
        parts.append(sigma * growth(gamma, rng.standard_exponential((*gamma.shape[:2], count))))
    return np.concatenate(parts, axis=-1)


def _parameters(estimate: Estimate, posterior: Posterior, is_carried: bool) -> dict[str, Floats]:
    parameters, unit = {"gamma": posterior.gamma, "sigma": posterior.sigma}, estimate.mle.sigma
    if estimate.method.draws_threshold:
        parameters["threshold"] = estimate.exceedances.value_of(posterior.shift)
    if is_carried:
        gamma, scale = estimate.affine_map.unadjusted(posterior.gamma, posterior.sigma / unit)
        parameters |= {"unadjusted_gamma": gamma, "unadjusted_sigma": unit * scale}
    return parameters


def _log_priors(estimate: Estimate, posterior: Posterior, prior: PriorLike) -> dict[str, Floats]:
    densities = resolve_prior(prior, estimate)
    prefix = "unadjusted_" * densities.unadjusted
    drawn = _parameters(estimate, posterior, densities.unadjusted)
    gamma, scale = drawn[f"{prefix}gamma"], drawn[f"{prefix}sigma"] / estimate.mle.sigma
    return {
        f"{prefix}gamma": densities.gamma.log_density(gamma, densities.gamma.numbers, np),
        f"{prefix}sigma": densities.scale.log_density(scale, (), np),
    }


def mark_as_drawn_after(groups: Groups, *names: str) -> None:
    for name in names if "sample_stats" in groups else ():
        groups["posterior"][name].attrs["drawn"] = _AFTER_NUTS
