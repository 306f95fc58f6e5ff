"""A fit's draws in the form that ArviZ reads.

There is no log_likelihood group on purpose: LOO and WAIC would treat the exceedances as
independent, which is the mistake that this library exists to mend.
"""

import math
from typing import Any

import numpy as np

from gp_tail.sampling.posterior import Posterior, Sampling
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import growth

# Past this many values (32 MB), only every so many posterior draws gets a replicate.
_MOST_PREDICTIVE_VALUES = 4_000_000
_BY_DRAW = ("chain", "draw")


def groups_for_arviz(
    estimate: Estimate, posterior: Posterior, sampling: Sampling
) -> dict[str, Any]:
    import xarray

    chain, draw = np.arange(sampling.chains), np.arange(sampling.draws)
    exceedance = estimate.exceedances.positions
    attrs = {
        "inference_library": "gp_tail",
        "sampler": sampling.sampler,
        "adjustment": estimate.adjustment,
    }

    def by_draw(variables: dict[str, Any]) -> xarray.Dataset:
        copies = {name: (_BY_DRAW, values.copy()) for name, values in variables.items()}
        return xarray.Dataset(copies, {"chain": chain, "draw": draw}, attrs)

    parameters = {"gamma": posterior.gamma, "sigma": posterior.sigma}
    if estimate.adjustment == "calibrated":
        parameters["threshold"] = estimate.threshold + estimate.exceedances.sign * posterior.shift

    step = math.ceil(posterior.gamma.size * estimate.k / _MOST_PREDICTIVE_VALUES)
    gamma, sigma = posterior.gamma[:, ::step, None], posterior.sigma[:, ::step, None]
    rng = np.random.default_rng(sampling.random_seed).spawn(1)[0]
    replicates = sigma * growth(gamma, rng.standard_exponential((*gamma.shape[:2], estimate.k)))

    groups = {
        "posterior": by_draw(parameters),
        "posterior_predictive": xarray.Dataset(
            {"excess": ((*_BY_DRAW, "exceedance"), replicates)},
            {"chain": chain, "draw": draw[::step], "exceedance": exceedance},
        ),
        "observed_data": xarray.Dataset(
            {"excess": ("exceedance", estimate.excesses.copy())}, {"exceedance": exceedance}
        ),
    }
    if posterior.statistics:
        groups["sample_stats"] = by_draw(posterior.statistics)
    return groups
