"""The three ways to allow for clustering. Whatever differs between them is decided here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.series.record import Record
from gp_tail.tail.affine_map import AffineMap, LinearMap, adjustment_matrix
from gp_tail.tail.clustering import BlockChoice, Clustering
from gp_tail.tail.covariance import (
    LOWEST_REGULAR_GAMMA,
    Dependence,
    quantile_variances,
    threshold_regression,
)
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.fading import lasting_cluster_size
from gp_tail.tail.mle import MLE
from gp_tail.tail.pareto import growth
from gp_tail.tail.shape_priors import ANY_TAIL, WEATHER, Mixture, Normal

# Found by simulation, over processes and sample sizes together; see docs/method.md.
LIFT, LIFT_SOFTENING = 2.0, 25
MARGIN, FEWEST_CLUSTERS = 20, 3
ERRORS_FROM_THE_EDGE, EVENT_FACTOR = 1.0, 0.3
# At the threshold itself the paper's refinement is 0·∞; this close, it has reached its limit.
_SMALLEST_HAZARD = 1e-7


class Adjustment:
    """The independence posterior, left as it is. The other adjustments override parts of it."""

    name = "none"
    gamma_prior: Normal | Mixture = Normal(0, 1)
    # For a record with a yearly cycle.
    weather_prior: Normal | Mixture = gamma_prior
    sigma_prior = "exponential"
    allows_for_clusters = False
    # Whether each draw has a threshold of its own, and a filter's error of its own.
    draws_threshold = False
    draws_filter_error = False
    # Whether the credible region is an ellipse in log σ.
    log_sigma = False

    def clustering(
        self, exceedances: Exceedances, choice: BlockChoice, record: Record
    ) -> Clustering:
        return Clustering.of(exceedances, choice)

    def size_for_k(self, record: Record, pilot: Exceedances) -> float:
        """The cluster size that k is raised for, when the user leaves k out."""
        return self.clustering(pilot, BlockChoice(), record).size

    def corrected(self, clustering: Clustering, gamma: float, record: Record) -> Dependence:
        """The best estimate of the functionals, which counts the independent exceedances."""
        return clustering.dependence(gamma)

    def dependence(self, plug_in: Dependence, corrected: Dependence) -> Dependence:
        """The functionals that give Σ."""
        return plug_in.positive_definite()

    def affine_map(self, gamma: float, k: int, dependence: Dependence) -> AffineMap:
        return AffineMap(gamma)

    def refined(
        self, excess: Callable[[Floats], Floats], hazard: Floats, mle: MLE, dependence: Dependence
    ) -> Floats:
        """The draws of a quantile's `excess` at each hazard, after any last correction."""
        return excess(hazard)


class Cholesky(Adjustment):
    """The adjustment of Carl, Padoan and Rizzelli."""

    name = "cholesky"
    allows_for_clusters = True

    def affine_map(self, gamma: float, k: int, dependence: Dependence) -> AffineMap:
        (m11, _), (m21, m22) = adjustment_matrix(dependence)
        return LinearMap(gamma, m11, m21, m22)

    def refined(
        self, excess: Callable[[Floats], Floats], hazard: Floats, mle: MLE, dependence: Dependence
    ) -> Floats:
        beyond = np.maximum(hazard, _SMALLEST_HAZARD)
        known, included = quantile_variances(dependence.covariance(), mle.gamma, beyond.ravel())
        centre = mle.sigma * growth(mle.gamma, beyond)
        refined = centre + np.sqrt(included / known).reshape(beyond.shape) * (
            excess(beyond) - centre
        )
        return np.where(hazard < -_SMALLEST_HAZARD, excess(hazard), refined)


class Calibrated(Adjustment):
    """The default: the paper's adjustment, refined until its intervals have their coverage."""

    name = "calibrated"
    gamma_prior, weather_prior = ANY_TAIL, WEATHER
    sigma_prior = "log_flat"
    allows_for_clusters = draws_threshold = draws_filter_error = log_sigma = True

    def clustering(
        self, exceedances: Exceedances, choice: BlockChoice, record: Record
    ) -> Clustering:
        return Clustering.of(exceedances, choice, record.cycles, may_oscillate=True)

    def size_for_k(self, record: Record, pilot: Exceedances) -> float:
        # An echo or an oscillation sums many shocks, so its tail is Generalized Pareto only far
        # out, and a larger k would add more bias than it removes variance.
        found = self.clustering(pilot, BlockChoice(), record)
        return 1.0 if found.memory.oscillates else found.size * (1 - found.echo) / (1 + found.echo)

    def corrected(self, clustering: Clustering, gamma: float, record: Record) -> Dependence:
        gamma, margin = shape_and_margin(gamma, clustering.exceedances.k, max(clustering.size, 1.0))
        dependence = clustering.dependence(gamma).with_echo(clustering.echo)
        r = dependence.r
        return replace(
            dependence,
            shape_share=lasting_cluster_size(record, clustering, r) / r,
            margin=margin,
            lift_factor=LIFT,
            event_factor=EVENT_FACTOR,
        )

    def dependence(self, plug_in: Dependence, corrected: Dependence) -> Dependence:
        return corrected

    def affine_map(self, gamma: float, k: int, dependence: Dependence) -> AffineMap:
        (m11, _), (m21, m22) = adjustment_matrix(dependence)
        slopes, variance = threshold_regression(dependence.covariance())
        size = dependence.r * dependence.shape_share
        lift = shape_lift(k, size, dependence.gamma, dependence.lift_factor)
        return AffineMap(gamma, m11, m21, m22, lift, slopes, math.sqrt(variance / k))


def shape_and_margin(gamma: float, k: int, r: float) -> tuple[float, float]:
    """The shape at which Σ is evaluated, and the factor on it for the error in its estimate."""
    clusters = max(k / r, FEWEST_CLUSTERS)
    # Near −½, Σ describes a narrow ridge that a small sample's likelihood does not have.
    least = LOWEST_REGULAR_GAMMA + ERRORS_FROM_THE_EDGE / math.sqrt(clusters)
    return max(gamma, least), 1 + MARGIN * (1 - 1 / r) / clusters**2


def shape_lift(k: int, size: float, gamma: float, factor: float) -> float:
    """How far γ̂ falls short because its k exceedances come from few clusters of this size."""
    error = (1 + gamma) / math.sqrt(k / size)
    return factor * (1 - size**-0.5) * error / math.sqrt(k / size + LIFT_SOFTENING)


ADJUSTMENTS: Mapping[str, Adjustment] = MappingProxyType(
    {each.name: each for each in (Calibrated(), Cholesky(), Adjustment())}
)
