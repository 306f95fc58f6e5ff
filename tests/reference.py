"""Simulated data and slow, plain versions of the mathematics, sharing no code with the package."""

import numpy as np
from scipy import stats


def clustered(gamma=0.2, n=2000, memory=0.6, seed=0):
    """A max-autoregression with Generalized Pareto margins; its extremal index is 1 − memory."""
    frechet = 1 / np.random.default_rng(seed).standard_exponential(n)
    for i in range(1, n):
        frechet[i] = max(memory * frechet[i - 1], (1 - memory) * frechet[i])
    return stats.genpareto(gamma).isf(-np.expm1(-1 / frechet))


def covariance(gamma, r, j, k):
    a = 1 + gamma
    s12 = a**2 * j - a * (2 + gamma) * r
    s13 = a**2 / gamma * (j - (2 * gamma + 1) * k + gamma * r / a)
    s23 = a / gamma * (a * (2 * gamma + 1) * k - j - gamma * (gamma + 2) * r / a)
    return np.array(
        [[a**2 * r, s12, s13], [s12, (2 + gamma) ** 2 * r - 2 * a * j, s23], [s13, s23, r]]
    )


def functionals(values, k, gamma, length, step=1):
    """r, J and K by summing every block."""
    n = len(values)
    order = np.argsort(-values, kind="stable")[:k]
    u = (np.arange(k) + 0.5) / k
    weights = np.zeros((n, 3))
    weights[order] = np.column_stack([np.ones(k), -np.log(u), (1 - u**gamma) / gamma])
    for value in np.unique(values[order]):
        weights[values == value] = weights[values == value].mean(axis=0)
    sums = np.array([weights[i : i + length].sum(axis=0) for i in range(0, n - length + 1, step)])
    return n / (length * k) * np.cov(sums.T, bias=True)[0]


def lift(estimate):
    r = estimate.k / estimate.effective_k * estimate.calibrated.shape_share
    error = (1 + estimate.calibrated.gamma) * np.sqrt(r / estimate.k)
    return 2 * (1 - 1 / np.sqrt(r)) * error / np.sqrt(estimate.k / r + 25)


def normal_mixture(share, usual, unusual):
    """A log-prior for γ from two (mean, sd) pairs, which is flat in log σ."""

    def log_prior(gamma, sigma):
        usual_part = np.log(share) + stats.norm(*usual).logpdf(gamma)
        unusual_part = np.log1p(-share) + stats.norm(*unusual).logpdf(gamma)
        return np.logaddexp(usual_part, unusual_part) - np.log(sigma)

    return log_prior


def unadjust(estimate, gamma, sigma):
    """Where the adjusted likelihood evaluates the independence one."""
    mle, inverse = estimate.mle, np.linalg.inv(estimate.matrix)
    on_logs = estimate.adjustment == "calibrated"
    first, second = (
        gamma - mle.gamma - (lift(estimate) if on_logs else 0),
        np.log(sigma / mle.sigma) if on_logs else sigma / mle.sigma - 1,
    )
    step = inverse[1, 0] * first + inverse[1, 1] * second
    return mle.gamma + inverse[0, 0] * first, mle.sigma * (np.exp(step) if on_logs else 1 + step)


def log_likelihood(excesses, gamma, sigma):
    gamma, sigma = np.broadcast_arrays(gamma, sigma)
    valid = (gamma > -1) & (sigma > 0) & (sigma + gamma * excesses.max() > 0)
    total = np.full(gamma.shape, -np.inf)
    total[valid] = stats.genpareto.logpdf(
        excesses, gamma[valid, None], scale=sigma[valid, None]
    ).sum(axis=1)
    return total


def largest_events(estimate, gamma, sigma):
    """The calibrated model's potential, one rank at a time."""
    if estimate.adjustment != "calibrated":
        return 0.0
    peaks, last = [], -np.inf
    for position, excess in zip(estimate.exceedances.positions, estimate.excesses, strict=True):
        earlier = peaks.pop() if position - last <= estimate.block else 0
        peaks.append(max(earlier, excess))
        last = position
    gamma, sigma = np.broadcast_arrays(gamma, sigma)
    mle, matrix = estimate.mle, estimate.covariance
    on_shape, on_scale = np.linalg.solve(matrix[:2, :2], matrix[:2, 2])
    shift = on_shape * (gamma - mle.gamma - lift(estimate)) + on_scale * np.log(sigma / mle.sigma)
    deviance = np.zeros(gamma.shape)
    for rank, peak in list(enumerate(sorted(peaks, reverse=True), 1))[2:6]:
        z = (peak - mle.sigma * shift) / sigma
        # Over the last fifth of a short tail, and past its end, the hazard is a straight line.
        inside = np.where(gamma < 0, np.minimum(z, 0.8 / np.abs(gamma).clip(1e-300)), z)
        hazard = (z - inside) / 0.2 - stats.genpareto.logsf(inside, gamma)
        log_count = np.minimum(np.log(estimate.k) - hazard, np.log(rank))
        deviance = np.maximum(
            deviance, np.exp(log_count) - rank - rank * (log_count - np.log(rank))
        )
    return -8 * np.log1p(0.3 * (1 - estimate.effective_k / estimate.k) * deviance / 8)


def adjusted_log_likelihood(estimate, gamma, sigma):
    plain = log_likelihood(estimate.excesses, *unadjust(estimate, gamma, sigma))
    return np.where(np.isfinite(plain), plain + largest_events(estimate, gamma, sigma), -np.inf)


def default_log_prior(estimate):
    if estimate.adjustment == "calibrated":
        return normal_mixture(1 / 3, (0.1, 0.3), (0.9, 0.6))
    exponential = stats.expon(scale=estimate.mle.sigma)
    return lambda gamma, sigma: stats.norm.logpdf(gamma) + exponential.logpdf(sigma)


def quadrature_gap(estimate, gamma, sigma, log_prior=None, carried=False, cells=220):
    """The largest difference between the draws' joint CDF and one from a 2-D midpoint rule.

    `log_prior` is a density in (γ, σ): of the adjusted parameters, or if `carried` the unadjusted.
    """
    gamma, sigma = np.ravel(gamma), np.ravel(sigma)
    log_prior = log_prior or default_log_prior(estimate)
    edges = []
    for draws in (gamma, np.log(sigma)):
        # Cells follow the draws, and reach far enough past them to find any mass that they missed.
        inner = np.quantile(draws, np.linspace(0, 1, cells // 2))
        reach = np.ptp(draws)
        even = np.linspace(inner[0] - reach / 2, inner[-1] + reach / 2, cells // 2)
        edges.append(np.unique(np.concatenate([inner, even])))
    g, log_s = np.meshgrid(*[(e[1:] + e[:-1]) / 2 for e in edges], indexing="ij")
    s = np.exp(log_s)
    plain_g, plain_s = unadjust(estimate, g, s)
    with np.errstate(all="ignore"):
        prior = log_prior(plain_g, plain_s) if carried else log_prior(g, s)
        if carried and estimate.adjustment == "calibrated":
            prior = prior + np.log(plain_s / s)
        density = adjusted_log_likelihood(estimate, g, s) + prior + log_s
    density = np.where(np.isfinite(density), density, -np.inf)
    mass = np.exp(density - density.max()) * np.outer(*map(np.diff, edges))
    counts = np.histogram2d(gamma, np.log(sigma), edges)[0]
    return np.abs((mass / mass.sum() - counts / counts.sum()).cumsum(0).cumsum(1)).max()
