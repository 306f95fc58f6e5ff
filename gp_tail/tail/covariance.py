"""The covariance Σ of √k·(γ̂ − γ, σ̂/σ − 1, threshold error/σ) under serial dependence."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.blocks import Blocks, block_covariances
from gp_tail.tail.clusters import Memory
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.pareto import exp_remainder, fisher_information, growth, growth_slope

# The theory needs γ > −½, so matrices are evaluated no lower than this.
LOWEST_REGULAR_GAMMA = -0.45
NO_VARIATION = 1e-9
HIGHEST_RATIO = 1.9
_NO_MEMORY = Memory()


@dataclass(frozen=True)
class Dependence:
    """Functionals of the tail dependence R at a shape γ.

    r = R(1, 1), j = ∫ R(u, 1)/u du, and d = (J − K)/γ with K = ∫ R(u, 1) u^(γ−1) du.
    Holding d and not K keeps Σ accurate at γ = 0.

    Where clusters shrink as the level rises, the variance of γ̂ is `shape_share` of the theory's.
    `margin` multiplies the whole of Σ, for the error in these estimates themselves.
    `lift_factor` scales the correction for the shortfall of γ̂ in few clusters.
    `event_factor` scales the weight of the record's largest events.
    """

    gamma: float
    r: float
    j: float
    d: float
    shape_share: float = 1.0
    margin: float = 1.0
    lift_factor: float = 0.0
    event_factor: float = 0.0

    @classmethod
    def independent(cls, gamma: float) -> "Dependence":
        return cls(gamma, 1.0, 1.0, 1 / (1 + gamma))

    def covariance(self) -> Floats:
        """The 3×3 matrix Σ; its top-left block is the paper's Σ₀."""
        s11, s12, s22, s13, s23 = covariances(self.gamma, self.r, self.j, self.d)
        theory = np.array([[s11, s12, s13], [s12, s22, s23], [s13, s23, self.r]])
        if self.shape_share < 1:
            # Given γ̂'s error, those of the scale and the threshold stay as the theory has them.
            theory -= (1 - self.shape_share) * np.outer(theory[0], theory[0]) / theory[0, 0]
        return self.margin * theory

    def scale_inflation(self) -> float:
        """How many times its independent value the variance of the scale's score is.

        That is the factor for the slope of log σ on a covariate that is steady within a cluster.
        """
        # At a fixed threshold, the scale's error lacks γ times that of the threshold.
        score = fisher_information(self.gamma)[1]
        weights = np.append(score, -self.gamma * score[1])
        variance = weights @ replace(self, shape_share=1.0).covariance() @ weights
        return max(float(variance / score[1]), 1.0)

    def positive_definite(self) -> "Dependence":
        """The estimate with J/r moved inside (0, 2), as the paper's method needs."""
        return self._held(self.r, 0.05, 1.95)

    def calibrated(self, rate: float, block_share: float) -> "Dependence":
        """The estimate freed of the bias from centring, then held to what theory allows."""
        return self._held(max(self.r / centring_factor(rate, block_share), 1.0), 1.0, HIGHEST_RATIO)

    def with_echo(self, echo: float) -> "Dependence":
        """With J/r at least that of an echo that fades geometrically; blocks fall short of it."""
        return self._held(self.r, least_ratio(echo), HIGHEST_RATIO)

    def with_noise(self, share: float) -> "Dependence":
        """With independent errors added, whose variance is this share of independent data's."""
        r, j, d = self.r + share, self.j + share, self.d + share / (1 + self.gamma)
        return replace(self, r=r, j=j, d=d, shape_share=(self.shape_share * self.r + share) / r)

    def _held(self, r: float, lowest_ratio: float, highest_ratio: float) -> "Dependence":
        if self.r < NO_VARIATION:
            return Dependence.independent(self.gamma)
        ratio = min(max(self.j / self.r, lowest_ratio), highest_ratio)
        return Dependence(self.gamma, r, r * ratio, moved_d(self.gamma, self.j, self.d, r * ratio))


def covariances(gamma: float, r: float, j: float, d: float) -> tuple[float, ...]:
    """The theory's Σ₁₁, Σ₁₂, Σ₂₂, Σ₁₃ and Σ₂₃. Σ₃₃ is r."""
    a, integral_k = 1 + gamma, j - gamma * d
    s12 = a * a * j - a * (2 + gamma) * r
    s13 = a * a * (d - 2 * integral_k) + a * r
    s23 = a * ((3 + 2 * gamma) * integral_k - d) - (2 + gamma) * r
    return a * a * r, s12, (2 + gamma) ** 2 * r - 2 * a * j, s13, s23


def least_ratio(echo: float) -> float:
    return 1 - echo * math.log(echo) / (1 - echo**2) if echo else 1.0


def moved_d(gamma: float, j: float, d: float, moved_j: float) -> float:
    """K moves in proportion with J; a J that is not positive has no proportion to keep."""
    return moved_j * (d / j if j > NO_VARIATION else 1 / (1 + gamma))


def centring_factor(rate: float, block_share: float) -> float:
    """How much of a block covariance is left once the block sums are centred on their mean."""
    return max((1 - rate) * (1 - block_share), NO_VARIATION**0.5)


def estimate_dependence(
    exceedances: Exceedances,
    gamma: float,
    blocks: Blocks,
    memory: Memory = _NO_MEMORY,
    relative: Floats | None = None,
) -> Dependence:
    """The plug-in estimate, from covariances between block sums of rank weights."""
    gamma = max(gamma, LOWEST_REGULAR_GAMMA)
    weights = rank_weights(exceedances.recorded, gamma)
    r, j, d = block_covariances(exceedances, weights, blocks, memory, relative).tolist()
    return Dependence(gamma, r, j, d)


def rank_weights(excesses: Floats, gamma: float) -> Floats:
    """Each exceedance's weight in r, j and d. Tied values share their mean weight."""
    k = excesses.size
    hazard = -np.log((np.arange(k) + 0.5) / k)
    by_rank = np.column_stack([np.ones(k), hazard, hazard**2 * exp_remainder(-gamma * hazard)])
    order, weights = np.argsort(-excesses), np.empty((k, 3))
    falling = excesses[order]
    edges = np.flatnonzero(np.concatenate([[True], falling[1:] != falling[:-1], [True]]))
    sizes = edges[1:] - edges[:-1]
    if sizes.size < k:
        by_rank = (np.add.reduceat(by_rank, edges[:-1]) / sizes[:, None]).repeat(sizes, axis=0)
    weights[order] = by_rank
    return weights


def threshold_regression(covariance: Floats) -> tuple[Floats, float]:
    """β and the residual variance of the threshold's error given those of γ̂ and σ̂."""
    beta = np.linalg.solve(covariance[:2, :2], covariance[:2, 2]).astype(np.float64)
    return beta, max(float(covariance[2, 2] - beta @ covariance[:2, 2]), 0.0)


def quantile_variances(covariance: Floats, gamma: float, hazard: Floats) -> tuple[Floats, Floats]:
    """k·Var(Q̂)/σ², with the threshold taken as known and with its error included."""
    gradient = np.array([growth_slope(gamma, hazard), growth(gamma, hazard)])
    beta, residual = threshold_regression(covariance)
    known, included = (
        np.einsum("il,ij,jl->l", g, covariance[:2, :2], g)
        for g in (gradient, gradient + beta[:, None])
    )
    return known, included + residual
