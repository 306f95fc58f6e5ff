"""The scaling law: an intensity's μ and σ are multiplied by ((d + δ)/(1 + δ))^−α for d hours."""

from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.durations.estimate import DurationEstimate
from gp_tail.tail.durations.likelihood import by_cell
from gp_tail.tail.families import Family


def log_growth(start: Any, end: Any, alpha: Any, delta: Any, xp: Any = np) -> Any:
    """The log of the factor by which the law's depth grows between two durations."""
    return xp.log(end / start) - alpha * xp.log((end + delta) / (start + delta))


def scaling_maximum(estimate: DurationEstimate) -> Maximum:
    """The plain maximum-likelihood fit of the law, with no departure from it.

    Its values are the reference duration's coefficients, and then α, δ and γ.
    """
    from scipy.optimize import approx_fprime, minimize

    sample, peak = estimate.sample, estimate.peak
    hours, place, count = sample.hours, sample.reference, sample.hours.size
    own = np.r_[count + place, 2 * count + place, sample.first_slope : sample.size]
    errors = np.linalg.norm(estimate.own_root, axis=1)
    units = np.append(errors[own], [0.03, 0.1 * hours[0], errors[0]])

    def point_of(free: Floats) -> Floats:
        log_mu, log_sigma, *slopes, alpha, delta, gamma = units * free
        growth = log_growth(hours[place], hours, alpha, delta)
        return np.r_[gamma + 0 * hours, log_mu + growth, log_sigma + growth, slopes]

    def log_likelihood(free: Floats) -> float:
        point, is_seen = point_of(free), ~np.isnan(sample.depths)
        mu, log_sigma = by_cell(point, sample.data, sample.is_log, np)
        scores = ((sample.depths - mu) * np.exp(-log_sigma))[is_seen]
        if not (point[0] * scores > -1).all():
            return -np.inf
        return float((Family(1).log_density(point[0], scores, np) - log_sigma[is_seen]).sum())

    def coefficients(free: Floats) -> Floats:
        values, first = units * free, sample.design.location.shape[1] + 1
        location, scale = sample.intercepts(values[0], values[1], values[2:-3])
        return np.r_[location, values[2:first], scale, values[first:]]

    growth = (peak[2 * count - 1] - peak[count]) / np.log(hours[-1] / hours[0])
    # A Gumbel distribution has no end for a depth to lie beyond.
    start = np.append(peak[own], [np.clip(1 - growth, 0.05, 0.95), 0.0, 0.0]) / units
    # Two durations cannot tell δ from α.
    deltas = 0, None if count > 2 else 0
    bounds = [(None, None)] * own.size + [(0, 1 / units[-3]), deltas, (-1 / units[-1], None)]
    with np.errstate(all="ignore"):
        # The likelihood that has no walls comes near, and is usually the same at its maximum.
        near = minimize(
            lambda x: -sample.log_likelihood(point_of(x)), start, method="L-BFGS-B", jac="3-point",
            bounds=bounds, tol=1e-13,
        )  # fmt: skip
        free = near.x
        if not np.isclose(log_likelihood(free), -near.fun, rtol=0, atol=1e-6):
            free = minimize(
                lambda x: -log_likelihood(x), max(free, start, key=log_likelihood),
                method="Nelder-Mead", bounds=bounds, options={"adaptive": True, "maxfev": 5000},
            ).x  # fmt: skip
    sigma, gamma = float(np.exp(units[1] * free[1])), units[-1] * free[-1]
    found = Maximum.at(free, log_likelihood, approx_fprime(free, coefficients), sigma, gamma)
    return found._replace(values=coefficients(free))
