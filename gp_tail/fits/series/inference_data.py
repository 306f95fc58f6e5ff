"""A fit's draws in the form that ArviZ reads.

There is no log_likelihood group on purpose: LOO and WAIC would treat the exceedances as
independent, which is the mistake that this library exists to mend.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray

from gp_tail.arguments import Floats
from gp_tail.fits.series.replicates import Replicates
from gp_tail.sampling.posterior import Posterior, RegionalPosterior, Sampling
from gp_tail.tail.estimate import Estimate

# Past this many values (32 MB), only every so many posterior draws gets a replicate.
_MOST_PREDICTIVE_VALUES = 4_000_000
_BY_DRAW = ("chain", "draw")


def groups_for_arviz(
    estimate: Estimate, posterior: Posterior, sampling: Sampling
) -> dict[str, xarray.Dataset]:
    chain, draw = pd.Index(np.arange(sampling.chains)), pd.Index(np.arange(sampling.draws))
    exceedance = pd.Index(estimate.exceedances.positions)
    step = math.ceil(posterior.gamma.size * estimate.k / _MOST_PREDICTIVE_VALUES)
    gamma, sigma = posterior.gamma[:, ::step], posterior.sigma[:, ::step]
    replicates = Replicates(gamma, sigma, estimate.k, sampling.random_seed)

    groups = {
        "posterior": _by_draw(_parameters(estimate, posterior), estimate, sampling),
        "posterior_predictive": xarray.Dataset(
            {"excess": ((*_BY_DRAW, "exceedance"), replicates)},
            {"chain": chain, "draw": draw[::step], "exceedance": exceedance},
        ),
        "observed_data": xarray.Dataset(
            {"excess": ("exceedance", estimate.excesses.copy())}, {"exceedance": exceedance}
        ),
    }
    if posterior.statistics:
        groups["sample_stats"] = _by_draw(posterior.statistics, estimate, sampling)
    return groups


def groups_of_region(
    region: RegionalPosterior,
    sites: pd.Index,
    tails: Sequence[tuple[Estimate, Posterior]],
    sampling: Sampling,
) -> dict[str, xarray.Dataset]:
    """`tails` has each site's estimate and draws. Its replicates are in that site's own fit."""
    by_site = [_parameters(*tail) for tail in tails]
    variables = {"regional_gamma": region.gamma, "spread": region.spread}
    variables |= {name: np.stack([each[name] for each in by_site], -1) for name in by_site[0]}
    labels = sites.to_numpy() if sites.dtype.kind in "iuf" else np.array(list(map(str, sites)))
    estimate = tails[0][0]
    return {
        "posterior": _by_draw(variables, estimate, sampling).assign_coords(site=labels),
        "sample_stats": _by_draw(region.statistics, estimate, sampling),
    }


def _parameters(estimate: Estimate, posterior: Posterior) -> dict[str, Floats]:
    parameters = {"gamma": posterior.gamma, "sigma": posterior.sigma}
    if estimate.method.draws_threshold:
        parameters["threshold"] = estimate.exceedances.value_of(posterior.shift)
    return parameters


def _by_draw(variables: dict[str, Any], estimate: Estimate, sampling: Sampling) -> xarray.Dataset:
    attrs = {
        "inference_library": "gp_tail",
        "sampler": sampling.sampler,
        "adjustment": estimate.adjustment,
    }
    copies = {name: ((*_BY_DRAW, "site")[: x.ndim], x.copy()) for name, x in variables.items()}
    coords = {"chain": np.arange(sampling.chains), "draw": np.arange(sampling.draws)}
    return xarray.Dataset(copies, coords, attrs)
