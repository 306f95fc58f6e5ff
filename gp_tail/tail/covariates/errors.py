"""The errors of the fitted coefficients, with clustering allowed for."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.series.covariates.design import Basis, Design
from gp_tail.tail.covariance import LOWEST_REGULAR_GAMMA
from gp_tail.tail.covariates.estimate import ROBUST_GAMMA, CovariateEstimate
from gp_tail.tail.covariates.likelihood import fit_scale, scale_scores
from gp_tail.tail.covariates.score_covariance import score_covariance
from gp_tail.tail.covariates.shrinkage import MOST_FREEDOM
from gp_tail.tail.estimate import Estimate

# Found by simulation and on real records; see docs/method.md.
_BLOCKS_IN_REACH, _ECHOES_IN_REACH, _REACHES_IN_A_RECORD = 4, 6, 12
_CLUSTERS_A_DEGREE, _LEAST_MARGIN = 2, 6


@dataclass(frozen=True, eq=False)
class CoefficientErrors:
    """What the record says of the coefficients of the location, of log w and of any counts.

    The true slopes are `estimates`, plus `root` times Student's t noise, plus their part of
    `per_shift` times the shift. That is how far the tail's own threshold lies beyond the fitted
    one, in units of σ̂. Each intercept follows from the slopes and the shift; see `linear_map`.
    """

    fitted: Floats
    is_slope: np.ndarray
    estimates: Floats
    root: Floats
    degrees_of_freedom: float
    per_shift: Floats
    per_slope: Floats

    @classmethod
    def of(cls, estimate: CovariateEstimate, design: Design) -> "CoefficientErrors":
        from scipy.linalg import block_diag

        maps, step, freedom, per_shift = _linear_errors(estimate, design)
        blocks = [estimate.location, estimate.scale]
        if (counts := estimate.counts) is not None:
            blocks.append(counts.coefficients)
            maps = block_diag(maps, np.vstack([-counts.mean[1:] @ counts.root, counts.root]))
            step, freedom = np.append(step, 0 * counts.mean[1:]), min(freedom, counts.freedom)
        fitted = np.concatenate(blocks)
        is_slope = np.concatenate([np.arange(each.size) > 0 for each in blocks])
        root, per_shift = maps[is_slope], np.pad(per_shift, (0, fitted.size - per_shift.size))
        per_slope = maps @ inverse_of(root)
        per_slope[is_slope] = np.eye(len(root))
        freedom = min(max(freedom, 2.0), MOST_FREEDOM)
        estimates = fitted[is_slope] + root @ step
        return cls(fitted, is_slope, estimates, root, freedom, per_shift, per_slope)

    @property
    def slopes_per_shift(self) -> Floats:
        return self.per_shift[self.is_slope]

    @property
    def linear_map(self) -> tuple[Floats, Floats, Floats]:
        """The coefficients' constant part, and their parts per slope and per shift."""
        constant = self.fitted - self.per_slope @ self.fitted[self.is_slope]
        return constant, self.per_slope, self.per_shift - self.per_slope @ self.slopes_per_shift


def inverse_of(root: Floats) -> Floats:
    """Its rows are in units that may differ by many powers of ten."""
    lengths = np.maximum(np.linalg.norm(root, axis=1), 1e-300)
    return np.linalg.pinv(root / lengths[:, None]) / lengths


def _linear_errors(
    estimate: CovariateEstimate, design: Design
) -> tuple[Floats, Floats, float, Floats]:
    """The map from noise to both formulas' errors, its mean and freedom, and `per_shift`."""
    tail, positions = estimate.tail, estimate.positions
    rates, basis = estimate.rates(design), Basis.of(design.location)
    sigma, (outwards, of_rate) = estimate.sigmas(design), estimate.responses(design)
    # How the expected sums of the covariates over the exceedances follow the coefficients.
    information = (basis.columns.T * (rates * (outwards + of_rate))) @ basis.columns
    to_location = basis.matrix @ np.linalg.pinv(information)
    per_shift = tail.k * to_location[:, 0]
    if not estimate.slope_count:
        return np.zeros((2, 0)), np.zeros(0), MOST_FREEDOM, per_shift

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
        covariance *= 1 + max(estimate.effective_slopes, _LEAST_MARGIN) / tail.effective_k
        freedom = 1 / (1 / freedom + _CLUSTERS_A_DEGREE / tail.effective_k)
    variances, axes = np.linalg.eigh(covariance)
    spreads = np.sqrt(variances.clip(1e-10 * variances[-1]))
    sums_of_count, sums_of_size = np.split(axes * spreads, [centre.size])
    # A penalty stops the fit short of where the scores sum to 0, which is one Newton step away.
    sums = np.append(of_count @ columns[0], of_size @ columns[1])
    step = sums @ axes / spreads if estimate.shrunk else np.zeros(sums.size)

    location = to_location[:, 1:] @ sums_of_count
    # A threshold that lies further out has a larger scale, by γ times the distance.
    moved = outwards[positions, None] * design.location[positions] @ location
    carried = max(tail.mle.gamma, LOWEST_REGULAR_GAMMA) * among.columns[:, 1:].T @ moved / tail.k
    scale = among.matrix[:, 1:] @ (sums_of_size / bends.sum() + carried)
    per_shift += tail.k * to_location[:, 1:] @ centre
    return np.vstack([location, scale]), step, freedom, per_shift


def _reach(tail: Estimate) -> int:
    """The lags that count. Trends feel wet years and warm decades, which outlast any cluster."""
    if not tail.method.allows_for_clusters:
        return 1
    echo = _ECHOES_IN_REACH * tail.memory.season / (1 - tail.memory.echo)
    longest = max(_BLOCKS_IN_REACH * tail.block, tail.n / _REACHES_IN_A_RECORD, echo)
    return round(min(longest, tail.n / 4))
