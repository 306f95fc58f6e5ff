"""The pseudo-likelihoods as pytensor expressions, for use in any PyMC model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt

from gp_tail.arguments import Floats, finite_numbers
from gp_tail.errors import TailError
from gp_tail.tail.estimate import Estimate, check_plain, require_estimate
from gp_tail.tail.largest_events import RANKS
from gp_tail.tail.pareto import LOG1P_RATIO_SERIES, SERIES_RADIUS

_EXPM1_RATIO_SERIES = tuple(1 / math.factorial(j + 1) for j in range(8))
_MOST_NODES, _FAR_NODES, _FARTHEST_U = 200, 24, 300


def independence_loglik(excesses: Any, gamma: Any, sigma: Any) -> Any:
    """The Generalized Pareto log-likelihood of the excesses, as if they were independent.

    Parameters
    ----------
    excesses : tensor_like
        Distances beyond the threshold.
    gamma, sigma : tensor_like
        Scalars, or one entry for each excess.

    Returns
    -------
    TensorVariable
        A scalar. It is −∞ unless γ > −1, σ > 0 and every excess is inside the support.

    Examples
    --------
    >>> import gp_tail as gt
    >>> float(gt.independence_loglik([1.0, 2.0], 0.0, 1.0).eval())
    -3.0
    """
    if not isinstance(excesses, pt.TensorVariable):
        excesses = finite_numbers("excesses", excesses)
        if excesses.min() < 0:
            raise TailError("excesses are distances beyond the threshold and cannot be negative.")
    return independence_terms(excesses, gamma, sigma).sum()


def independence_terms(excesses: Any, gamma: Any, sigma: Any) -> Any:
    """Each excess's share of `independence_loglik`."""
    excesses, gamma, sigma = map(double, (excesses, gamma, sigma))
    valid = (gamma > -1) & (sigma > 0)
    # Each branch gets harmless inputs where it is not taken, or its NaN would reach the gradient.
    sigma = pt.switch(valid, sigma, 1.0)
    valid = valid & (gamma / sigma * excesses > -1)
    gamma = pt.switch(valid, gamma, 0.0)
    terms = loglik_of_total(transformed(gamma / sigma, excesses), 1, gamma, sigma)
    return pt.switch(valid, terms, -np.inf)


def transformed(rho: Any, excesses: Any) -> Any:
    """log(1 + ρx)/ρ for each excess, with an accurate gradient through ρ = 0."""
    return excesses * _over_argument(pt.log1p, LOG1P_RATIO_SERIES, rho * excesses)


def growth(gamma: Any, hazard: Any) -> Any:
    """(e^{γL} − 1)/γ, which is the inverse of `transformed`."""
    return hazard * _over_argument(pt.expm1, _EXPM1_RATIO_SERIES, gamma * hazard)


def _over_argument(function: Callable[[Any], Any], coefficients: tuple[float, ...], z: Any) -> Any:
    """function(z)/z, from its series near 0."""
    small = pt.abs(z) < SERIES_RADIUS
    small_z, series = pt.switch(small, z, 0.0), coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        series = coefficient + small_z * series
    return pt.switch(small, series, function(z) / pt.switch(small, 1.0, z))


def loglik_of_total(total: Any, k: Any, gamma: Any, sigma: Any) -> Any:
    """The log-likelihood of k excesses whose `transformed` values sum to `total`."""
    return -k * pt.log(sigma) - (1 + gamma) * total / sigma


def adjusted_loglik(estimate: Estimate, gamma: Any, sigma: Any) -> Any:
    """The log-likelihood under the estimate's adjustment, to pass to `pm.Potential`.

    Under "calibrated" it also counts against a tail that denies the record's largest events.

    Parameters
    ----------
    estimate : Estimate
        The result of `gp_tail.estimate`.
    gamma : scalar tensor_like
    sigma : tensor_like
        In the data's units. It is a scalar, or has one entry for each exceedance, in the order of
        `estimate.index`. The evidence for how it varies is then adjusted for clustering too.

    Returns
    -------
    TensorVariable
        A scalar, which is −∞ outside the support.

    Examples
    --------
    >>> import pymc as pm, gp_tail as gt
    >>> estimate = gt.estimate(gt.read_series("data/simulated_flow.csv"))
    >>> decades = (estimate.index.year.to_numpy() - 2020) / 10
    >>> with pm.Model():
    ...     gamma, slope = pm.Normal("gamma", 0.1, 0.2), pm.Normal("slope", 0, 0.5)
    ...     sigma = pm.LogNormal("sigma", 3.5, 1) * pm.math.exp(slope * decades)
    ...     tail = pm.Potential("tail", gt.adjusted_loglik(estimate, gamma, sigma))
    """
    check_plain(require_estimate(estimate))
    gamma, sigma = double(gamma), double(sigma)
    if gamma.ndim:
        raise TailError(
            "gamma must be a scalar here, as one series has one shape. For several series, index "
            "it, as in gamma[i], or give them all to add_tail."
        )
    if sigma.ndim > 1 or (sigma.ndim and sigma.type.shape[0] not in (None, estimate.k)):
        raise TailError(
            f"sigma must be a scalar, or have one entry for each of the {estimate.k:,} "
            f"exceedances, but its shape is {sigma.type.shape}. Take a covariate at the "
            "exceedances, as in covariate.loc[estimate.index]."
        )
    unit, positive = estimate.mle.sigma, sigma > 0
    excesses, scale = estimate.excesses / unit, pt.switch(positive, sigma / unit, 1.0)
    events, typical = estimate.largest_events, pt.exp(pt.log(scale).mean())
    if sigma.ndim and estimate.method.allows_for_clusters:
        scale = pt.specify_shape(scale, estimate.k)
        value = _with_varying_scale(estimate, excesses, gamma, scale)
        if events is not None:
            own = scale[estimate.peaks[np.minimum(RANKS, estimate.peaks.size) - 1]]
            events = events._replace(peaks=events.peaks * typical / own)
    else:
        value = independence_loglik(excesses, *estimate.affine_map.unadjusted(gamma, scale, pt))
    if events is not None:
        value += events.log_potential(gamma, typical, transformed, pt)
    return pt.switch(positive.all(), value - estimate.k * math.log(unit), -np.inf)


def _with_varying_scale(estimate: Estimate, excesses: Floats, gamma: Any, scale: Any) -> Any:
    """The excesses are brought to their typical scale, and then adjusted about their own peak.

    How far that raises the peak is the evidence for the variation, which clustering overstates.
    """
    typical = pt.exp(pt.log(scale).mean())
    nodes, steady = _nodes_around_peak(estimate), excesses * typical / scale
    height, gamma_shift, log_scale = (
        new - old
        for new, old in zip(_peak(steady, nodes, pt), _peak(excesses, nodes, np), strict=True)
    )
    gamma, typical = estimate.affine_map.unadjusted(
        gamma - gamma_shift, typical / pt.exp(log_scale), pt
    )
    adjusted = independence_loglik(steady, gamma + gamma_shift, typical * pt.exp(log_scale))
    return adjusted - (1 - 1 / estimate.dependence.scale_inflation()) * height


def _nodes_around_peak(estimate: Estimate) -> Floats:
    """Values of u = log(1 + ρ·max x), a standard error apart near the peak, and never 0."""
    mle, log_k = estimate.mle, math.log(estimate.k)
    peak = math.log(max(1 + mle.gamma * estimate.excesses.max() / mle.sigma, 1 / estimate.k))
    low, high = min(peak, 0) - log_k, max(peak, 0) + log_k
    step = max(log_k / math.sqrt(estimate.k), (high - low) / _MOST_NODES)
    near = step * (np.arange(math.floor(low / step), math.ceil(high / step)) + 0.5)
    # Absurd scales make the rescaled tail very heavy. A peak missed there would be a false mode.
    return np.append(near, np.geomspace(near[-1], max(_FARTHEST_U, 2 * high), _FAR_NODES)[1:])


def _peak(excesses: Any, nodes: Floats, xp: Any) -> tuple[Any, Any, Any]:
    """The likelihood's height, γ and log σ near its peak: smooth means over the profile in u."""
    largest, ratios = excesses.max(), np.expm1(nodes)
    gamma = xp.log1p(ratios[:, None] * (excesses / largest)).mean(axis=1)
    log_scale = xp.log(gamma * largest / ratios)
    profile = -excesses.shape[0] * (log_scale + xp.maximum(gamma, -1))
    weights = xp.exp(profile - profile.max())
    total = weights.sum()
    mean_gamma, centre = ((weights * each).sum() / total for each in (gamma, log_scale))
    return profile.max() + xp.log(total), mean_gamma, centre


def double(value: Any) -> Any:
    # pytensor would store a constant such as 0.5 in single precision, and compute in it.
    return pt.as_tensor_variable(value).astype("float64")
