"""Maximum likelihood for the scale of the excesses and for the rate of exceedances."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gp_tail.arguments import Floats, Integers
from gp_tail.series.covariates.design import Basis
from gp_tail.tail.covariates.shrinkage import Shrinkage, SlopePrior
from gp_tail.tail.mle import maximum_likelihood
from gp_tail.tail.pareto import hazard_of

_MOST_STEPS, _TOLERANCE = 200, 1e-10
# With covariates the likelihood has no peak at γ = −1, only corners.
LOWEST_GAMMA = -0.95
_MOST_LEFT_OUT, _LARGEST_PULL = 0.99, 1.5
# From each row's linear predictor to its log-likelihood, its slope and its downward curvature.
Terms = Callable[[Floats], tuple[Floats, Floats, Floats]]


class ScaleFit(NamedTuple):
    """log σ is the design times `coefficients`."""

    gamma: float
    coefficients: Floats


def pareto_log_densities(excesses: Floats, gamma: float, log_sigma: Floats) -> Floats:
    return -log_sigma - (1 + gamma) * hazard_of(gamma, excesses * np.exp(-log_sigma))


def scale_scores(scaled: Floats, gamma: float) -> tuple[Floats, Floats]:
    """The slope in log σ of each excess's log-density, and how fast that slope falls."""
    share = (1 + gamma) * scaled / (1 + gamma * scaled)
    return share - 1, share / (1 + gamma * scaled)


def fit_scale(
    design: Floats,
    excesses: Floats,
    lowest_gamma: float = LOWEST_GAMMA,
    penalty: Floats | None = None,
) -> ScaleFit:
    """The design's first column is 1. γ and the slopes are nearly orthogonal, so take turns."""
    coefficients, best = np.zeros(design.shape[1]), -np.inf
    for _ in range(_MOST_STEPS):
        mle = maximum_likelihood(excesses * np.exp(-design @ coefficients))
        gamma = max(mle.gamma, lowest_gamma)
        coefficients[0] += np.log(mle.sigma)
        coefficients, value = _newton(design, scale_terms(excesses, gamma), coefficients, penalty)
        if value < best + _TOLERANCE * excesses.size:
            break
        best = value
    return ScaleFit(gamma, coefficients)


def scale_terms(excesses: Floats, gamma: float) -> Terms:
    def terms(eta: Floats) -> tuple[Floats, Floats, Floats]:
        scores = scale_scores(excesses * np.exp(-eta), gamma)
        return pareto_log_densities(excesses, gamma, eta), *scores

    return terms


def neighbours_pull(
    design: Floats, scaled: Floats, gamma: float, near: Integers, penalty: Floats | float = 0.0
) -> Floats:
    """How much of each excess's fitted log σ is due to itself and its neighbours in time.

    `near` has two rows, of the places where those begin and end. It is one Newton step of the fit
    without them.
    """
    scores, bends = scale_scores(scaled, gamma)

    def near_sums(terms: Floats) -> tuple[Floats, Floats]:
        running = np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])
        return running[near[1]] - running[near[0]], running[-1]

    score, _ = near_sums(design * scores[:, None])
    own, whole = near_sums(bends.mean() * design[:, :, None] * design[:, None, :])
    # A term may rest on one cluster alone, and must not leave nothing to solve with.
    step = np.linalg.solve(whole + penalty - _MOST_LEFT_OUT * own, score[..., None])[..., 0]
    return (design[:, 1:] * step[:, 1:]).sum(axis=1).clip(-_LARGEST_PULL, _LARGEST_PULL)


def rate_terms(exceeds: np.ndarray, offset: Floats | float = 0.0) -> Terms:
    def terms(eta: Floats) -> tuple[Floats, Floats, Floats]:
        eta = eta + offset
        chance = expit(eta)
        return exceeds * eta - np.logaddexp(0, eta), exceeds - chance, chance * (1 - chance)

    return terms


def fit_rate(
    design: Floats, exceeds: np.ndarray, offset: Floats | float = 0.0, penalty: Floats | None = None
) -> Floats:
    """Logistic regression. Where no value exceeds, the log-odds fall without end."""
    start = np.eye(design.shape[1])[0] * (
        np.log(exceeds.sum() / (~exceeds).sum()) - np.mean(offset)
    )
    return _newton(design, rate_terms(exceeds, offset), start, penalty)[0]


def fit_counts(design: Floats, counts: Floats, exposure: Floats) -> Floats:
    """Poisson regression."""

    def terms(eta: Floats) -> tuple[Floats, Floats, Floats]:
        expected = exposure * np.exp(eta)
        return counts * eta - expected, counts - expected, expected

    start = np.eye(design.shape[1])[0] * np.log(counts.sum() / exposure.sum())
    return _newton(design, terms, start)[0]


def learnt_penalty(
    basis: Basis, terms: Terms, intercept: float, prior: SlopePrior, cluster_size: float
) -> tuple[Floats | None, float]:
    """The smooths' penalty on the basis's coefficients, and the slopes' worth that it takes away.

    The roughness is learnt from one Newton step away from a fit that is penalised only lightly.
    """
    if not len(prior.members):
        return None, 0.0
    design, to_slopes = basis.columns, basis.matrix[1:]

    def penalty_of(precisions: Floats) -> Floats:
        return cluster_size * (to_slopes.T * precisions) @ to_slopes

    start = np.eye(design.shape[1])[0] * intercept
    point = _newton(design, terms, start, penalty_of(prior.precisions))[0]
    _, slopes, bends = terms(design @ point)
    sizes, axes = np.linalg.eigh((design.T * bends) @ design)
    root = axes / np.sqrt(sizes.clip(1e-9 * sizes[-1]))
    estimates = to_slopes @ (point + root @ (root.T @ (slopes @ design)))
    root = np.linalg.qr((to_slopes @ root).T)[1].T
    shrinkage = Shrinkage(estimates, np.sqrt(cluster_size) * root, prior)
    return penalty_of(shrinkage.precisions), shrinkage.shrunk


def _newton(
    design: Floats, terms: Terms, start: Floats, penalty: Floats | None = None
) -> tuple[Floats, float]:
    """Maximise a concave sum, less half of the quadratic form of the `penalty`."""
    bend = np.zeros((start.size, start.size)) if penalty is None else penalty

    def at(point: Floats) -> tuple[float, Floats, Floats]:
        values, slopes, bends = terms(design @ point)
        return float(values.sum() - point @ bend @ point / 2), slopes, bends

    point = start
    with np.errstate(all="ignore"):
        value, slopes, bends = at(point)
        for _ in range(_MOST_STEPS):
            gradient = slopes @ design - bend @ point
            step = np.linalg.lstsq((design.T * bends) @ design + bend, gradient)[0]
            # A flat stretch, as among the largest excesses of a heavy tail, suggests a leap.
            step /= max(np.abs(design @ step).max() / 3, 1)
            while gradient @ step > _TOLERANCE:
                trial = at(point + step)
                if trial[0] >= value:
                    break
                step /= 2
            else:
                break
            point, (value, slopes, bends) = point + step, trial
    return point, value
