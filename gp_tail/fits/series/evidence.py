"""A record's history and a prior's levels, made ready for the likelihood of its tail."""

from dataclasses import dataclass, replace

import numpy as np

from gp_tail.errors import TailError
from gp_tail.laws.cluster_sizes import as_curves, sample_cluster_sizes
from gp_tail.laws.events import ClusterSizes
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.series.years import has_years, years_of
from gp_tail.spelling import function, keyword, option
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.evidence import Evidence, censored_terms, history_of, maximum_of
from gp_tail.tail.maxima import maxima_of, shares_of_a_year
from gp_tail.tail.mle import MLE
from gp_tail.tail.pareto import hazard_of

# The likelihood is averaged over this many curves of cluster sizes, taken evenly from a sample.
_CURVES, _SAMPLE = 16, 1024
_PEAKS = ClusterSizes(np.zeros(1), np.zeros(1))


@dataclass(frozen=True)
class PeaksMLE(MLE):
    """`rate` is the number of peaks a year beyond the threshold."""

    rate: float


def with_evidence(estimate: Estimate, prior: PriorLike) -> Estimate:
    """An estimate with nothing beside its own excesses is returned as it is."""
    record, levels = estimate.whole_record, as_prior(prior).return_levels or {}
    beyond, unit = estimate.exceedances, estimate.mle.sigma
    if not (record.known or levels or record.ranges is not None):
        return estimate if estimate.evidence is None else replace(estimate, evidence=None)
    if estimate.affine_map.can_reach_zero:
        raise TailError(
            f"Under {option('adjustment', 'cholesky')}, quantiles are rescaled about those of the "
            "record alone. For a history, censoring or a prior on a level, use the default."
        )
    if levels and beyond.bound is not None:
        raise TailError("A prior on a return level cannot be used with a bound. Leave one out.")
    history = history_of(record.known, beyond, unit)
    rates, log_rate, sizes = -np.log1p(-1 / np.array(list(levels))), 0.0, _PEAKS
    if history is not None or levels:
        per_year, sizes = _events(estimate, np.inf if history is None else history[2].min())
        log_rate = float(np.log(per_year * beyond.rate))
    moments = np.array([[beyond.sign * (x.mean - beyond.threshold), x.sd] for x in levels.values()])
    curves = as_curves(sizes, log_rate, rates)
    evidence = Evidence(history, moments.T / unit if levels else None, log_rate, curves, rates)
    return replace(estimate, evidence=evidence)


def maximum_with_history(estimate: Estimate) -> MLE:
    """That of the record alone, unless it is one of peaks and has a history."""
    evidence, years = estimate.evidence, estimate.whole_record.record_years
    if evidence is None or evidence.history is None or years is None:
        return estimate.mle
    unit, is_exact = estimate.mle.sigma, 1.0 * estimate.is_exact

    def log_likelihood(point: np.ndarray) -> float:
        gamma, scale, log_rate = point[0], np.exp(point[1]), evidence.log_rate + point[2]
        own = censored_terms(estimate.excesses / unit, is_exact, gamma, scale, np).sum()
        old = evidence._replace(levels=None, log_rate=log_rate).log_likelihood(gamma, scale, 0, np)
        return float(own + old + estimate.k * log_rate - years * np.exp(log_rate))

    (gamma, log_scale, log_factor), height = maximum_of(log_likelihood, 3)
    height -= (is_exact.sum() + evidence.history[1] @ evidence.history[5]) * np.log(unit)
    rate = float(np.exp(evidence.log_rate + log_factor))
    return PeaksMLE(gamma, unit * float(np.exp(log_scale)), float(height), rate)


def _events(estimate: Estimate, excess: float) -> tuple[float, ClusterSizes]:
    """The number of values in a year, and curves that span the cluster sizes at this excess."""
    record = estimate.whole_record
    if record.record_years is not None:
        return record.per_year, _PEAKS
    if not has_years(record, None):
        raise TailError(
            "A history or a prior on a level is about years, and the series' labels do not say how "
            f"long a year is. Give it dates, give {keyword('record_years')} for peaks, or use "
            f"{function('fit_maxima')}."
        )
    years = years_of(record, None)
    beyond = estimate.exceedances
    maxima = maxima_of(record, beyond, years, shares_of_a_year(record, beyond, years))
    rng = np.random.default_rng(0)
    sizes = sample_cluster_sizes(estimate, maxima, years.per_year, None, rng, (_SAMPLE,))
    hazard = np.minimum(hazard_of(max(estimate.mle.gamma, 0), excess), np.log(estimate.k))
    some = sizes.log_size(hazard).argsort()[_SAMPLE // _CURVES // 2 :: _SAMPLE // _CURVES]
    return years.per_year, ClusterSizes(sizes.at_threshold[some], sizes.fall[some])
