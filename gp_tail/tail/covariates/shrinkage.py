"""Normal priors on slopes, beside an estimate of them whose errors are Student's t.

The errors are normal given a gamma variate w, which multiplies their precision. The curves of a
smooth term are normal given its roughness τ. So given log w and each log τ, which are the
"hyperparameters" here, everything has a closed form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from gp_tail.arguments import Floats

# τ over its unit is half of a Student's t with so many degrees of freedom.
ROUGHNESS_FREEDOM = 3
# With this many, Student's t is as good as normal, and `EDGES` still resolves log w.
MOST_FREEDOM = 200.0
EDGES = np.linspace(-12, 5, 69)
_SWEEPS, _LARGEST_TABLE = 3, 2**21


class SlopePrior(NamedTuple):
    """`precisions` are 0 where it is flat, and for a smooth's curves they hold at τ = its unit.

    `members` has a row for each smooth, with 1 at its curves.
    """

    means: Any
    precisions: Any
    members: Any

    @classmethod
    def of_smooths(cls, count: int, smooths: Mapping[str, list[int]], unit: float) -> "SlopePrior":
        """For one formula with so many slopes. The smooths' columns count its intercept."""
        members = np.zeros((len(smooths), count))
        for row, columns in zip(members, smooths.values(), strict=True):
            row[np.subtract(columns, 1)] = 1
        return cls(np.zeros(count), members.sum(axis=0) / unit**2, members)

    @classmethod
    def joined(cls, parts: Sequence["SlopePrior"]) -> "SlopePrior":
        means, precisions, members = zip(*parts, strict=True)
        before = np.cumsum([0, *map(len, means)])
        rows = [np.zeros((len(each), before[-1])) for each in members]
        for row, each, start, end in zip(rows, members, before, before[1:], strict=False):
            row[:, start:end] = each
        return cls(np.concatenate(means), np.concatenate(precisions), np.vstack(rows))

    @property
    def units(self) -> Floats:
        """That of each smooth's roughness."""
        return np.array([self.precisions[row.argmax()] ** -0.5 for row in self.members])

    def precisions_at(self, log_roughness: Floats) -> Floats:
        return self.precisions * np.exp(-2 * log_roughness @ self.members)


def lower_root(rows: Floats) -> Floats:
    """The lower Cholesky factor of rows @ rows.T, which keeps the digits that the product loses."""
    triangle = np.linalg.qr(rows.T)[1].T
    return triangle * np.sign(triangle.diagonal())


def log_roughness_prior(log_roughness: Any, xp: Any = np) -> Any:
    squared = xp.exp(2 * log_roughness)
    return log_roughness - (ROUGHNESS_FREEDOM + 1) / 2 * xp.log1p(squared / ROUGHNESS_FREEDOM)


def log_strength_prior(log_strength: Any, freedom: Any, xp: Any = np) -> Any:
    """That of log w, with which normal errors become Student's t."""
    return freedom / 2 * (log_strength - xp.exp(log_strength))


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """The errors of the `estimates` are `root` times Student's t noise."""

    estimates: Floats
    root: Floats
    prior: SlopePrior
    freedom: float = MOST_FREEDOM

    @property
    def held(self) -> np.ndarray:
        """Which slopes have a prior that is not flat."""
        return self.prior.precisions > 0

    def log_density(self, points: Floats, moved: Floats | float = 0.0) -> Floats:
        """That of each row of hyperparameters, once the estimates are `moved` by so much."""
        gaps = np.broadcast_to(self.estimates + moved - self.prior.means, self._shape(points))
        found = log_strength_prior(points[:, 0], self.freedom)
        found += log_roughness_prior(points[:, 1:]).sum(axis=1)
        for rows in self._batches(points):
            factors = np.asarray(np.linalg.cholesky(self._covariances(points[rows])), float)
            scores = _forward_solve(factors, gaps[rows][:, self.held] / self._errors)
            found[rows] -= np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
            found[rows] -= 0.5 * np.square(scores).sum(axis=1)
        return found

    def draw(self, points: Floats, moved: Floats, rng: np.random.Generator) -> Floats:
        """The slopes for each row. A draw with no prior is corrected, by Matheron's rule."""
        held, shape = self.held, self._shape(points)
        noise = rng.standard_normal(shape) * np.exp(-points[:, :1] / 2)
        slopes = self.estimates + moved + noise @ self.root.T
        if not held.any():
            return slopes
        spreads = self.prior.precisions_at(points[:, 1:])[:, held] ** -0.5
        gaps = self.prior.means[held] + spreads * rng.standard_normal(spreads.shape)
        gaps = (gaps - slopes[:, held]) / self._errors
        pull = self.root[held] @ self.root.T / self._errors[:, None]
        for rows in self._batches(points):
            solved = np.linalg.solve(self._covariances(points[rows]), gaps[rows, :, None])[..., 0]
            slopes[rows] += np.exp(-points[rows, :1]) * solved @ pull
        return slopes

    @cached_property
    def curves(self) -> Floats:
        """Each hyperparameter's log-density between the `EDGES`, at the others' `usual` values."""
        middles, point = (EDGES[1:] + EDGES[:-1]) / 2, np.zeros(1 + len(self.prior.members))
        curves = np.empty((point.size, middles.size))
        for place in list(range(point.size))[::-1] * _SWEEPS:
            points = np.tile(point, (middles.size, 1))
            points[:, place] = middles
            curves[place] = self.log_density(points)
            point[place] = _root_mean_square(curves[place])
        return curves

    @cached_property
    def usual(self) -> Floats:
        if not self.held.any():
            return np.zeros(1)
        return np.array(list(map(_root_mean_square, self.curves)))

    @property
    def precisions(self) -> Floats:
        """The prior's, at the usual roughness."""
        return self.prior.precisions_at(self.usual[1:])

    @cached_property
    def posterior(self) -> tuple[Floats, Floats]:
        """The slopes' mean and a root of their covariance, at the usual hyperparameters."""
        root = self.root * np.exp(-self.usual[0] / 2)
        _, sizes, axes = np.linalg.svd(np.sqrt(self.precisions)[:, None] * root)
        root = root @ axes.T / np.hypot(1, sizes)
        gaps = self.precisions * (self.prior.means - self.estimates)
        return self.estimates + root @ (root.T @ gaps), root

    @property
    def shrunk(self) -> float:
        """How many slopes' worth of freedom the prior takes away."""
        return float(self.precisions @ np.square(self.posterior[1]).sum(axis=1))

    @cached_property
    def _errors(self) -> Floats:
        return np.linalg.norm(self.root[self.held], axis=1)

    def _covariances(self, points: Floats) -> Floats:
        """Those of the held estimates about their prior means, in units of their errors."""
        root = self.root[self.held] / self._errors[:, None]
        variances = 1 / (self.prior.precisions_at(points[:, 1:])[:, self.held] * self._errors**2)
        covariances = np.exp(-points[:, :1, None]) * (root @ root.T + 1e-12 * np.eye(len(root)))
        covariances[:, *np.diag_indices(len(root))] += variances
        return covariances

    def _shape(self, points: Floats) -> tuple[int, int]:
        return len(points), self.estimates.size

    def _batches(self, points: Floats) -> list[slice]:
        size = max(_LARGEST_TABLE // int(self.held.sum()) ** 2, 1)
        return [slice(start, start + size) for start in range(0, len(points), size)]


def _root_mean_square(curve: Floats) -> float:
    """Its logarithm. A mean of the logarithms would be dragged down by their long left tail."""
    return 0.5 * float(np.log(softmax(curve) @ np.exp(EDGES[1:] + EDGES[:-1])))


def _forward_solve(factors: Floats, values: Floats) -> Floats:
    """For many triangular systems at once, which NumPy would factorise all over again."""
    solved = np.zeros(values.shape)
    for row in range(values.shape[1]):
        known = np.einsum("ij,ij->i", factors[:, row, :row], solved[:, :row])
        solved[:, row] = (values[:, row] - known) / factors[:, row, row]
    return solved
