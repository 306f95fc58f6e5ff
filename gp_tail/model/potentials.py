"""The pseudo-likelihoods as pytensor expressions, for use in any PyMC model."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gp_tail.arguments import finite_numbers
from gp_tail.errors import TailError
from gp_tail.model.coordinates import scale_above
from gp_tail.model.priors import Prior
from gp_tail.model.target import Target
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import LOG1P_RATIO_SERIES, SERIES_RADIUS


def independence_loglik(excesses: Any, gamma: Any, sigma: Any) -> Any:
    """The Generalized Pareto log-likelihood of the excesses, as if they were independent.

    It is −∞ unless γ > −1, σ > 0 and every excess is inside the support. `gamma` and `sigma` are
    scalars, or have one entry for each excess.
    """
    if not isinstance(excesses, pt.TensorVariable):
        excesses = finite_numbers("excesses", excesses)
        if excesses.min() < 0:
            raise TailError("excesses are distances beyond the threshold and cannot be negative.")
    excesses, gamma, sigma = map(_double, (excesses, gamma, sigma))
    valid = (gamma > -1) & (sigma > 0)
    # Each branch gets harmless inputs where it is not taken, or its NaN would reach the gradient.
    sigma = pt.switch(valid, sigma, 1.0)
    valid = valid & (gamma / sigma * excesses > -1)
    gamma = pt.switch(valid, gamma, 0.0)
    terms = loglik_of_total(transformed(gamma / sigma, excesses), 1, gamma, sigma)
    return pt.switch(valid, terms, -np.inf).sum()


def transformed(rho: Any, excesses: Any) -> Any:
    """log(1 + ρx)/ρ for each excess, with an accurate gradient through ρ = 0."""
    z = rho * excesses
    small = pt.abs(z) < SERIES_RADIUS
    small_z, series = pt.switch(small, z, 0.0), LOG1P_RATIO_SERIES[-1]
    for coefficient in LOG1P_RATIO_SERIES[-2::-1]:
        series = coefficient + small_z * series
    return excesses * pt.switch(small, series, pt.log1p(z) / pt.switch(small, 1.0, z))


def loglik_of_total(total: Any, k: Any, gamma: Any, sigma: Any) -> Any:
    """The log-likelihood of k excesses whose `transformed` values sum to `total`."""
    return -k * pt.log(sigma) - (1 + gamma) * total / sigma


def adjusted_loglik(estimate: Estimate, gamma: Any, sigma: Any) -> Any:
    """The log-likelihood under the estimate's adjustment, at scalar γ and σ (in the data's units).

    Pass it to `pm.Potential`, with priors of your own.
    """
    _require_estimate(estimate)
    gamma, sigma = _scalar("gamma", gamma), _scalar("sigma", sigma)
    unit, positive = estimate.mle.sigma, sigma > 0
    gamma, scale = estimate.stretch.unadjusted(gamma, pt.switch(positive, sigma / unit, 1.0), pt)
    log_likelihood = independence_loglik(estimate.excesses / unit, gamma, scale)
    return pt.switch(positive, log_likelihood - estimate.k * math.log(unit), -np.inf)


def add_tail(name: str, estimate: Estimate, gamma: Any, sigma_prior: Any = None) -> Any:
    """Add one series' adjusted likelihood to the current model, for a γ of your own.

    Returns its σ, recorded as `{name}_sigma`. That σ is built to stay inside the support whatever
    γ is, which spares NUTS the divergences of a free one. `sigma_prior` is as in `Prior`.
    """
    _require_estimate(estimate)
    gamma = _scalar("gamma", gamma)
    target = Target.of(estimate, Prior(gamma="flat", sigma=sigma_prior))
    stretch, largest = target.stretch, float(target.excesses.max())
    unadjusted_gamma = stretch.unadjusted_gamma(gamma)

    gap = max(1 + estimate.mle.gamma * largest, 1 / estimate.k)
    free = 0.5 * math.log(gap) + pm.Flat(f"{name}_free") / math.sqrt(estimate.k)
    floor = stretch.lowest_scale(unadjusted_gamma, pt)
    scale, log_jacobian = scale_above(free, floor, -unadjusted_gamma * largest, pt)
    adjusted_scale = stretch.adjusted(unadjusted_gamma, scale, pt)[1]
    sigma = pm.Deterministic(f"{name}_sigma", estimate.mle.sigma * adjusted_scale)
    pm.Potential(f"{name}_prior", target.log_prior(unadjusted_gamma, scale, pt) + log_jacobian)
    pm.Potential(f"{name}_likelihood", adjusted_loglik(estimate, gamma, sigma))
    return sigma


def _require_estimate(estimate: Any) -> None:
    if not isinstance(estimate, Estimate):
        raise TailError(
            f"Expected the result of gp_tail.estimate(series), not a {type(estimate).__name__}."
        )


def _double(value: Any) -> Any:
    # pytensor would store a constant such as 0.5 in single precision, and compute in it.
    return pt.as_tensor_variable(value).astype("float64")


def _scalar(name: str, value: Any) -> Any:
    tensor = _double(value)
    if tensor.ndim != 0:
        raise TailError(f"{name} must be a scalar here. For several series, index it: {name}[i].")
    return tensor
