"""Maximum likelihood for the scale of the excesses and for the rate of exceedances."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gp_tail.arguments import Floats, Integers
from gp_tail.tail.mle import maximum_likelihood
from gp_tail.tail.pareto import hazard_of

_MOST_STEPS, _TOLERANCE = 200, 1e-10
# With covariates the likelihood has no peak at γ = −1, only corners.
LOWEST_GAMMA = -0.95
_MOST_LEFT_OUT, _LARGEST_PULL = 0.99, 1.5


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


def fit_scale(design: Floats, excesses: Floats, lowest_gamma: float = LOWEST_GAMMA) -> ScaleFit:
    """The design's first column is 1. γ and the slopes are nearly orthogonal, so take turns."""
    coefficients, best = np.zeros(design.shape[1]), -np.inf
    for _ in range(_MOST_STEPS):
        mle = maximum_likelihood(excesses * np.exp(-design @ coefficients))
        gamma = max(mle.gamma, lowest_gamma)
        coefficients[0] += np.log(mle.sigma)

        def terms(eta: Floats, gamma: float = gamma) -> tuple[Floats, Floats, Floats]:
            scores = scale_scores(excesses * np.exp(-eta), gamma)
            return pareto_log_densities(excesses, gamma, eta), *scores

        coefficients, value = _newton(design, terms, coefficients)
        if value < best + _TOLERANCE * excesses.size:
            break
        best = value
    return ScaleFit(gamma, coefficients)


def neighbours_pull(design: Floats, scaled: Floats, gamma: float, near: Integers) -> Floats:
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
    step = np.linalg.solve(whole - _MOST_LEFT_OUT * own, score[..., None])[..., 0]
    return (design[:, 1:] * step[:, 1:]).sum(axis=1).clip(-_LARGEST_PULL, _LARGEST_PULL)


def fit_rate(design: Floats, exceeds: np.ndarray) -> Floats:
    """Logistic regression. Where no value exceeds, the log-odds fall without end."""

    def terms(eta: Floats) -> tuple[Floats, Floats, Floats]:
        chance = expit(eta)
        return exceeds * eta - np.logaddexp(0, eta), exceeds - chance, chance * (1 - chance)

    start = np.eye(design.shape[1])[0] * np.log(exceeds.sum() / (~exceeds).sum())
    return _newton(design, terms, start)[0]


def _newton(
    design: Floats, terms: Callable[[Floats], tuple[Floats, Floats, Floats]], start: Floats
) -> tuple[Floats, float]:
    """Maximise a concave sum. `terms` gives each row's value, slope and downward curvature."""
    point = start
    with np.errstate(all="ignore"):
        values, slopes, bends = terms(design @ point)
        for _ in range(_MOST_STEPS):
            gradient = slopes @ design
            step = np.linalg.lstsq((design.T * bends) @ design, gradient)[0]
            # A flat stretch, as among the largest excesses of a heavy tail, suggests a leap.
            step /= max(np.abs(design @ step).max() / 3, 1)
            while gradient @ step > _TOLERANCE:
                trial = terms(design @ (point + step))
                if trial[0].sum() >= values.sum():
                    break
                step /= 2
            else:
                break
            point, (values, slopes, bends) = point + step, trial
    return point, float(values.sum())
