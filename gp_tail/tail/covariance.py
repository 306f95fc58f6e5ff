"""The covariance Σ of √k·(γ̂ − γ, σ̂/σ − 1, threshold error/σ) under serial dependence."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats, whole_number
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.pareto import exp_remainder

# The theory needs γ > −½, so matrices are evaluated no lower than this.
LOWEST_REGULAR_GAMMA = -0.45
_NO_VARIATION = 1e-9


@dataclass(frozen=True)
class DisjointBlocks:
    """Blocks of `length` times that do not overlap, with `gap` unused times between them."""

    length: int
    gap: int = 0

    def __post_init__(self) -> None:
        whole_number("The block length", self.length, 1)
        whole_number("The gap between blocks", self.gap, 0)


@dataclass(frozen=True)
class Dependence:
    """Functionals of the tail dependence R at a shape γ.

    r = R(1, 1), j = ∫ R(u, 1)/u du, and d = (J − K)/γ with K = ∫ R(u, 1) u^(γ−1) du.
    Holding d and not K keeps Σ accurate at γ = 0.
    """

    gamma: float
    r: float
    j: float
    d: float

    @classmethod
    def independent(cls, gamma: float) -> "Dependence":
        return cls(gamma, 1.0, 1.0, 1 / (1 + gamma))

    def covariance(self) -> Floats:
        """The 3×3 matrix Σ; its top-left block is the paper's Σ₀."""
        gamma, r, j, d = self.gamma, self.r, self.j, self.d
        a, k = 1 + gamma, j - gamma * d
        s12 = a * a * j - a * (2 + gamma) * r
        s13 = a * a * (d - 2 * k) + a * r
        s23 = a * ((3 + 2 * gamma) * k - d) - (2 + gamma) * r
        return np.array(
            [[a * a * r, s12, s13], [s12, (2 + gamma) ** 2 * r - 2 * a * j, s23], [s13, s23, r]]
        )

    def positive_definite(self) -> "Dependence":
        """The estimate with J/r moved inside (0, 2), as the paper's method needs."""
        return self._held(self.r, 0.05, 1.95)

    def calibrated(self, rate: float, block_share: float) -> "Dependence":
        """The estimate freed of the bias from centring, then held to what theory allows."""
        centring = (1 - rate) * (1 - block_share)
        return self._held(max(self.r / centring, 1.0) if centring > 0 else 1.0, 1.0, 1.9)

    def _held(self, r: float, lowest_ratio: float, highest_ratio: float) -> "Dependence":
        if self.r < _NO_VARIATION:
            return Dependence.independent(self.gamma)
        j = r * min(max(self.j / self.r, lowest_ratio), highest_ratio)
        # K moves in proportion with J; a J that is not positive has no proportion to keep.
        d_per_j = self.d / self.j if self.j > _NO_VARIATION else 1 / (1 + self.gamma)
        return Dependence(self.gamma, r, j, j * d_per_j)


def estimate_dependence(
    exceedances: Exceedances, gamma: float, block: int | DisjointBlocks
) -> Dependence:
    """The plug-in estimate, from covariances between block sums of rank weights."""
    gamma = max(gamma, LOWEST_REGULAR_GAMMA)
    n, positions = exceedances.n, exceedances.positions
    if isinstance(block, DisjointBlocks):
        length = block.length
        starts = np.arange(0, n - length + 1, length + block.gap)
        shares = np.full(starts.size, 1 / starts.size)
    else:
        # Sliding sums change only when an exceedance enters or leaves: 2k cases stand for all.
        length, count = block, n - block + 1
        changes = np.concatenate([[0, count], positions - length + 1, positions + 1])
        edges = np.sort(changes.clip(0, count))
        starts, shares = edges[:-1], np.diff(edges) / count

    running = np.zeros((exceedances.k + 1, 3))
    np.cumsum(rank_weights(exceedances.excesses, gamma), axis=0, out=running[1:])
    sums = (
        running[positions.searchsorted(starts + length)] - running[positions.searchsorted(starts)]
    )
    sums -= shares @ sums
    r, j, d = (shares * sums[:, 0]) @ sums / (length * exceedances.rate)
    return Dependence(gamma, float(r), float(j), float(d))


def rank_weights(excesses: Floats, gamma: float) -> Floats:
    """Each exceedance's weight in r, j and d. Tied values share their mean weight."""
    k = excesses.size
    depth = -np.log((np.arange(k) + 0.5) / k)
    by_rank = np.column_stack([np.ones(k), depth, depth**2 * exp_remainder(-gamma * depth)])
    _, group, sizes = np.unique(-excesses, return_inverse=True, return_counts=True)
    return (np.add.reduceat(by_rank, sizes.cumsum() - sizes) / sizes[:, None])[group]


def threshold_regression(covariance: Floats) -> tuple[Floats, float]:
    """β and the residual variance of the threshold's error given those of γ̂ and σ̂."""
    beta = np.linalg.solve(covariance[:2, :2], covariance[:2, 2]).astype(np.float64)
    return beta, max(float(covariance[2, 2] - beta @ covariance[:2, 2]), 0.0)
