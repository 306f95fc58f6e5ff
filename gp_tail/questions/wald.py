"""The paper's frequentist intervals and ellipse, from the MLE's asymptotic normality."""

from statistics import NormalDist

import numpy as np

from gp_tail.arguments import Floats, probability
from gp_tail.questions.ellipse import Ellipse
from gp_tail.tail.covariance import quantile_variances
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import growth


def confidence_ellipse(estimate: Estimate, prob: float) -> Ellipse:
    units = np.array([1, estimate.mle.sigma])
    covariance = _paper_covariance(estimate)[:2, :2] * np.outer(units, units) / estimate.k
    return Ellipse(np.array([estimate.mle.gamma, estimate.mle.sigma]), covariance, prob, False)


def parameter_intervals(estimate: Estimate, prob: float) -> Floats:
    """Rows γ and σ; columns estimate, lower, upper and standard error."""
    ellipse = confidence_ellipse(estimate, prob)
    return normal_intervals(ellipse.centre, np.sqrt(ellipse.covariance.diagonal()), prob)


def quantile_intervals(estimate: Estimate, hazard: Floats, prob: float) -> Floats:
    mle, exceedances = estimate.mle, estimate.exceedances
    _, variance = quantile_variances(_paper_covariance(estimate), mle.gamma, hazard)
    excess, error = (
        mle.sigma * growth(mle.gamma, hazard),
        mle.sigma * np.sqrt(variance / estimate.k),
    )
    rows = normal_intervals(excess, error, prob)
    centre, *ends = exceedances.value_of(rows[:, :3]).T
    if exceedances.bound is not None:
        error *= (exceedances.bound - centre) / (exceedances.bound - estimate.threshold)
    return np.column_stack([centre, *ends[:: exceedances.sign], error])


def _paper_covariance(estimate: Estimate) -> Floats:
    return estimate.plug_in.positive_definite().covariance()


def normal_intervals(centre: Floats, error: Floats, prob: float) -> Floats:
    """Columns estimate, lower, upper and standard error."""
    reach = NormalDist().inv_cdf((1 + probability("prob", prob)) / 2) * error
    return np.column_stack([centre, centre - reach, centre + reach, error])
