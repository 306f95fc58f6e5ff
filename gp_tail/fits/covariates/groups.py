"""ArviZ's groups for the fits that have formulas."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray

from gp_tail.arguments import Floats
from gp_tail.fits import inference_data
from gp_tail.fits.inference_data import MOST_VALUES, Groups
from gp_tail.fits.lazy_array import LazyArray
from gp_tail.laws.gev import AnnualLaw
from gp_tail.laws.law import by_row
from gp_tail.model.densities import Density
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.posterior import Sampling
from gp_tail.tail.covariates.errors import CoefficientErrors
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.gev import AnnualSample

# Unlike the replicates, the log-likelihood cannot be thinned.
_MOST_LIKELIHOODS = 10 * MOST_VALUES


def with_shift(
    groups: Groups,
    estimate: CovariateEstimate,
    errors: CoefficientErrors,
    draws: Coefficients,
    sigma: Floats,
) -> Groups:
    """From the groups of the residuals' tail. `sigma` is at the exceedances' mean covariates."""
    constant, per_slope, per_shift = (each[0] for each in errors.linear_map)
    shift = (draws.location[0] - constant - np.tensordot(per_slope, draws.slopes, 1)) / per_shift
    found = dict(groups)
    for name in {"posterior", "log_prior"} & set(groups):
        found[name] = groups[name].drop_vars("threshold", errors="ignore")
        if not estimate.link.moves_threshold:
            own = (x for x in map(str, found[name]) if x.endswith("sigma"))
            found[name] = found[name].rename(
                {x: f"{x.removesuffix('sigma')}residual_sigma" for x in own}
            )
    more = {"sigma": sigma, "threshold_shift": estimate.tail.mle.sigma * shift}
    found["posterior"] = found["posterior"].assign(inference_data.by_draw(more))
    return found


def groups_of_maxima(
    sample: AnnualSample,
    draws: Coefficients,
    averages: dict[str, Floats],
    years: pd.Index,
    sampling: Sampling,
    adjustment: str,
    prior: Density | None,
    are_independent: bool,
) -> Groups:
    groups = inference_data.sampled(averages, draws.statistics, sampling, adjustment)
    law = partial(_law_by_year, sample, draws)
    groups |= inference_data.replicated(
        "maxima", years, sample.maxima, partial(_drawn, law), sampling
    )
    if prior is not None:
        log_priors = {"sigma": -np.log(averages["sigma"] / sample.unit)}
        if name := sample.family.shape_name:
            log_priors[name] = prior.log_density(draws.gamma, prior.numbers, np)
        groups["log_prior"] = inference_data.by_draw(log_priors)
    if are_independent and draws.gamma.size * years.size <= _MOST_LIKELIHOODS:
        values = LazyArray(partial(_log_likelihoods, law, sample), (*draws.gamma.shape, years.size))
        coords = {**groups["posterior"].coords, "year": years}
        groups["log_likelihood"] = xarray.Dataset(
            {"maxima": (("chain", "draw", "year"), values)}, coords
        )
    return groups


def _law_by_year(sample: AnnualSample, draws: Coefficients, some: slice) -> AnnualLaw:
    return AnnualLaw.of(sample, draws.thinned((..., some)), sample.design)


def _drawn(law_at: Callable[[slice], AnnualLaw], some: slice, seed: int) -> Floats:
    law, rng = law_at(some), np.random.default_rng(seed).spawn(1)[0]
    return np.moveaxis(law.level(rng.standard_exponential(law.mu.shape)), 0, -1)


def _log_likelihoods(law_at: Callable[[slice], AnnualLaw], sample: AnnualSample) -> Any:
    law, family, rows = law_at(slice(None)), sample.family, sample.gauged
    outward = sample.unscaled(rows.finite_ends)[..., None, None]
    scores, has_ends = law.scores(outward), np.isfinite(rows.ends)[..., None, None]
    with np.errstate(all="ignore"):
        between = family.log_between(law.shape, scores, has_ends, np)
    density = family.log_density(law.shape, scores[0], np) - np.log(law.sigma)
    density += family.log_slope(sample.sign * outward[0])
    return np.moveaxis(np.where(by_row(rows.is_exact), density, between), 0, -1)
