"""The peak of the likelihood of all durations, and its covariance when they share storms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.tail.covariates.shrinkage import SlopePrior, lower_root
from gp_tail.tail.durations import departures
from gp_tail.tail.durations.likelihood import DurationSample, scores_of
from gp_tail.tail.gev import ROUGHNESS_AT_THE_PEAK
from gp_tail.tail.maxima import worth_of_a_year
from gp_tail.tail.ranks import centred_ranks

# The information is infinite at −½, and a small sample's likelihood has no such ridge.
_LOWEST_REGULAR_SHAPE = -0.2
# The peak's γ is drawn towards this mean, with this standard deviation.
USUAL_SHAPE = 0.1, 0.2
_VARIATES = np.linspace(-4, 30, 700)
# Over the number of years: what is added to the correlations' diagonal, and the share that is added
# to the covariance. Both allow for their being estimates.
_OWN_NOISE, _MARGIN = 0.5, 10.0


@dataclass(frozen=True, eq=False)
class DurationEstimate:
    """The adjustment is made about `peak`, which a penalty keeps among plausible shapes.

    `own_root` is the lower Cholesky factor of the maximum's covariance if every depth were
    independent, and `root` is that of its true covariance. A year is worth `weight` independent
    ones.
    """

    sample: DurationSample
    peak: Floats
    own_root: Floats
    root: Floats
    weight: float

    @cached_property
    def unadjusting(self) -> Floats:
        """The inverse of M, which takes a distance from the peak back to the likelihood's."""
        return np.asarray(np.linalg.solve(self.root.T, self.own_root.T).T, float)

    @cached_property
    def maximum(self) -> Floats:
        """One Newton step undoes the penalty."""
        return self.peak + self.own_root @ self._score

    @property
    def tilt(self) -> Floats:
        """The slope that puts the adjusted likelihood's maximum at that step too."""
        wanted = np.linalg.solve(self.root, self.maximum - self.peak)
        return np.asarray(np.linalg.solve(self.root.T, wanted - self._score), float)

    @property
    def gamma(self) -> float:
        return float(self.peak[: self.sample.hours.size].mean())

    @property
    def slope_errors(self) -> tuple[Floats, Floats]:
        """The slopes, and a square root of their covariance."""
        first = self.sample.first_slope
        return self.maximum[first:], lower_root(self.root[first:])

    def mean_shape(self, root: Floats) -> tuple[float, float]:
        """The durations' mean γ, and its standard error under either root."""
        count = self.sample.hours.size
        return float(self.maximum[:count].mean()), float(np.linalg.norm(root[:count].mean(axis=0)))

    @property
    def independent_durations(self) -> float:
        """How many, if they shared no storm, would say as much about their mean γ."""
        ratio = self.mean_shape(self.own_root)[1] / self.mean_shape(self.root)[1]
        return self.sample.hours.size * ratio**2 / self.weight

    @cached_property
    def _score(self) -> Floats:
        return self.sample.gradient(self.peak) @ self.own_root


def estimate_durations(
    sample: DurationSample, of_slopes: SlopePrior, is_adjusted: bool, is_in_order: bool
) -> DurationEstimate:
    """The durations' scores are summed within each year, by way of their correlations."""
    peak = _peak(sample, of_slopes)
    whitened = _whitened_derivatives(sample, peak)
    own_root = _inverse_root(whitened)
    if not is_adjusted:
        return DurationEstimate(sample, peak, own_root, own_root, 1.0)
    variates, gamma = sample.variates(peak), peak[: sample.hours.size].mean()
    fitted = min(sample.design.location.shape[1] - 1, 2)
    weight = worth_of_a_year(np.nanmean(variates, axis=1), fitted) if is_in_order else 1.0
    shared = np.einsum("kde,tdkp->tekp", _correlation_roots(variates, gamma), whitened)
    influences = own_root @ own_root.T @ shared.reshape(-1, sample.size).T
    root = lower_root(influences) * np.sqrt((1 + _MARGIN / len(variates)) / weight)
    return DurationEstimate(sample, peak, own_root, root, weight)


def _peak(sample: DurationSample, of_slopes: SlopePrior) -> Floats:
    from scipy.linalg import block_diag
    from scipy.optimize import minimize

    count = sample.hours.size
    shapes = departures.SPREADS[0] ** 2 * departures.correlation(sample.hours)
    # The likelihood counts a storm once for each duration, so the penalty counts as often.
    of_shapes = count * np.linalg.inv(USUAL_SHAPE[1] ** 2 + shapes)
    of_curves = of_slopes.members.any(axis=0) * of_slopes.precisions / ROUGHNESS_AT_THE_PEAK**2
    penalty = block_diag(of_shapes, np.zeros((2 * count, 2 * count)), np.diag(count * of_curves))
    usual = USUAL_SHAPE[0] * (np.arange(sample.size) < count)

    def cost(free: Floats, start: Floats, root: Floats) -> tuple[float, Floats]:
        point = start + root @ free
        with np.errstate(all="ignore"):
            value = (point - usual) @ penalty @ (point - usual) / 2 - sample.log_likelihood(point)
            slope = (penalty @ (point - usual) - sample.gradient(point)) @ root
        return (value, slope) if value < 1e30 else (1e30, 0 * free)

    point = _start(sample)
    for _ in range(3):
        root = _inverse_root(_whitened_derivatives(sample, point))
        step = minimize(cost, np.zeros(sample.size), (point, root), "L-BFGS-B", jac=True).x
        point = point + root @ step
    return point


def _start(sample: DurationSample) -> Floats:
    """A Gumbel distribution for each duration, which is wide enough to hold its mildest year."""
    lowest, mu, high = np.nanquantile(sample.depths, [0, 0.37, 0.85], axis=0)
    sigma = np.max([(high - mu) / 1.8, (mu - lowest) / 2, mu / 20], axis=0)
    return np.r_[0 * mu, np.log(mu), np.log(sigma), np.zeros(sample.size - sample.first_slope)]


def _information_root(gamma: float) -> Floats:
    """The lower Cholesky factor of one GEV value's Fisher information, by quadrature."""
    weights = np.exp(-_VARIATES - np.exp(-_VARIATES))
    scores = scores_of(max(gamma, _LOWEST_REGULAR_SHAPE), _VARIATES)
    return np.asarray(np.linalg.cholesky(scores.T * weights / weights.sum() @ scores), float)


def _whitened_derivatives(sample: DurationSample, point: Floats) -> Floats:
    """What turns three uncorrelated scores of each depth into the point's."""
    roots = np.array([_information_root(gamma).T for gamma in point[: sample.hours.size]])
    return roots @ sample.derivatives(point)


def _correlation_roots(variates: Floats, gamma: float) -> Floats:
    """For each of the three uncorrelated scores, a root of its correlation between durations.

    The scores are those of the ranks, so that no one storm decides them.
    """
    gamma, (years, count) = max(gamma, _LOWEST_REGULAR_SHAPE), variates.shape
    correlations = np.tile(np.eye(count), (3, 1, 1))
    to_white = np.linalg.inv(_information_root(gamma)).T
    for one, other in zip(*np.triu_indices(count, 1), strict=True):
        pair = variates[:, [one, other]]
        pair = pair[~np.isnan(pair).any(axis=1)]
        if len(pair) < 3:
            continue
        chances = 0.5 + np.array([centred_ranks(x) for x in pair.T]) / (len(pair) + 0.12)
        first, second = scores_of(gamma, -np.log(-np.log(chances))) @ to_white
        lengths = np.linalg.norm(first, axis=0) * np.linalg.norm(second, axis=0)
        correlations[:, one, other] = correlations[:, other, one] = (first * second).sum(
            axis=0
        ) / lengths
    roots = []
    for each in correlations:
        sizes, vectors = np.linalg.eigh(each)
        root = vectors * np.sqrt(np.maximum(sizes, 0) + _OWN_NOISE / years)
        roots.append(root / np.linalg.norm(root, axis=1, keepdims=True))
    return np.array(roots)


def _inverse_root(whitened: Floats) -> Floats:
    """The lower Cholesky factor of the inverse of the information."""
    triangle = np.linalg.qr(whitened.reshape(-1, whitened.shape[-1]), mode="r")
    if not np.isfinite(triangle).all():
        raise TailError("The depths are beyond what floating point can fit. Rescale them.")
    return lower_root(np.linalg.inv(triangle))
