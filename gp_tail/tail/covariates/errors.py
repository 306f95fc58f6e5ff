"""The errors of the fitted coefficients, with clustering allowed for."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.series.covariates.design import Basis, Design
from gp_tail.tail.covariance import LOWEST_REGULAR_GAMMA
from gp_tail.tail.covariates.estimate import ROBUST_GAMMA, CovariateEstimate
from gp_tail.tail.covariates.likelihood import fit_scale, scale_scores
from gp_tail.tail.covariates.score_covariance import score_covariance
from gp_tail.tail.estimate import Estimate

# Found by simulation and on real records; see docs/method.md.
_BLOCKS_IN_REACH, _ECHOES_IN_REACH, _REACHES_IN_A_RECORD = 4, 6, 12
_CLUSTERS_A_DEGREE, _LEAST_MARGIN = 2, 6


@dataclass(frozen=True, eq=False)
class CoefficientErrors:
    """The true coefficients less the fitted ones, as linear maps of independent noise.

    `location` and `scale` map Student's t noise, which stands for the slopes' errors. The tail's
    posterior holds those of the intercepts: `per_shift` is how the location's coefficients move
    when its threshold moves outwards by σ̂.
    """

    location: Floats
    scale: Floats
    degrees_of_freedom: float
    per_shift: Floats

    @classmethod
    def of(cls, estimate: CovariateEstimate, design: Design) -> "CoefficientErrors":
        tail, positions = estimate.tail, estimate.positions
        rates, basis = estimate.rates(design), Basis.of(design.location)
        sigma = tail.mle.sigma * np.exp(design.scale @ estimate.scale)
        of_threshold, of_rate = estimate.link.slopes(design.location @ estimate.location)
        outwards = estimate.sign * of_threshold / sigma
        # How the expected sums of the covariates over the exceedances follow the coefficients.
        information = (basis.columns.T * (rates * (outwards + of_rate))) @ basis.columns
        to_location = basis.matrix @ np.linalg.pinv(information)
        per_shift = tail.k * to_location[:, 0]
        if not estimate.slope_count:
            return cls(np.zeros((1, 0)), np.zeros((1, 0)), 1.0, per_shift)

        among = Basis.of(design.scale[positions])
        excesses = estimate.excesses / sigma[positions]
        gamma, log_sigma = fit_scale(np.ones((tail.k, 1)), excesses, ROBUST_GAMMA)
        of_count, of_size = -rates.copy(), np.zeros(tail.n)
        of_count[positions] += 1
        of_size[positions], bends = scale_scores(excesses * np.exp(-log_sigma), gamma)

        # Where the rate varies, so do the scores' variances, and the covariates carry that.
        centre = rates @ basis.columns[:, 1:] / rates.sum()
        weight = np.sqrt(rates / rates.mean())[:, None]
        columns = basis.columns[:, 1:] - centre, design.scale @ among.matrix[:, 1:]
        reach = _reach(tail)
        covariance, freedom = score_covariance(
            [weight * x for x in columns], [of_count, of_size], tail.exceedances.clock(reach), reach
        )
        if tail.method.allows_for_clusters:
            covariance *= 1 + max(estimate.slope_count, _LEAST_MARGIN) / tail.effective_k
            freedom = 1 / (1 / freedom + _CLUSTERS_A_DEGREE / tail.effective_k)
        variances, axes = np.linalg.eigh(covariance)
        sums_of_count, sums_of_size = np.split(axes * np.sqrt(variances.clip(0)), [centre.size])

        location = to_location[:, 1:] @ sums_of_count
        # A threshold that lies further out has a larger scale, by γ times the distance.
        moved = outwards[positions, None] * design.location[positions] @ location
        carried = (
            max(tail.mle.gamma, LOWEST_REGULAR_GAMMA) * among.columns[:, 1:].T @ moved / tail.k
        )
        scale = among.matrix[:, 1:] @ (sums_of_size / bends.sum() + carried)
        return cls(
            location, scale, max(freedom, 2.0), per_shift + tail.k * to_location[:, 1:] @ centre
        )


def _reach(tail: Estimate) -> int:
    """The lags that count. Trends feel wet years and warm decades, which outlast any cluster."""
    if not tail.method.allows_for_clusters:
        return 1
    echo = _ECHOES_IN_REACH * tail.memory.season / (1 - tail.memory.echo)
    longest = max(_BLOCKS_IN_REACH * tail.block, tail.n / _REACHES_IN_A_RECORD, echo)
    return round(min(longest, tail.n / 4))
