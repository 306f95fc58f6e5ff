"""Reasons why the data may not support an honest answer."""

import math
from collections.abc import Iterator

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import (
    DataWarning,
    DependenceWarning,
    PoorFitWarning,
    ShortTailWarning,
    StationarityWarning,
    TailWarning,
)
from gp_tail.spelling import either, function
from gp_tail.tail import checks
from gp_tail.tail.covariance import LOWEST_REGULAR_GAMMA
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.rounding import resolution_of

TOO_REGULAR = 0.1
FEWEST_CLUSTERS = 5
# The blocks miss about this share of Σ when it is the dependence's mean lag over their length.
LARGEST_BLOCK_BIAS = 0.35
LARGEST_MISFIT = 2.0
LARGEST_BUNCHING, LARGEST_BUNCHING_BY_CHANCE = 0.2, 2.0
_COARSE = 0.2


def warnings_about(values: Floats, estimate: Estimate) -> Iterator[TailWarning]:
    yield from _about_change(values, estimate)
    yield from warnings_about_excesses(values, estimate)


def warnings_about_excesses(values: Floats, estimate: Estimate) -> Iterator[TailWarning]:
    ignored_resolution = 0.0
    if not estimate.exceedances.resolution:
        ignored_resolution = resolution_of(np.sort(estimate.excesses[estimate.is_exact])[::-1])
    if (bound := estimate.exceedances.limit) is not None:
        yield from bound.warnings_about(values)
    yield from warnings_about_ties(estimate, ignored_resolution)
    yield from _about_shape(estimate, ignored_resolution)
    if estimate.k < estimate.n:
        yield from _about_clusters(estimate)


def wanders(persistence: float, size: int) -> bool:
    """A random walk exceeds the second limit 99 times in 100 (Dickey and Fuller, 1979)."""
    return persistence > 0.8 and size * (1 - persistence) < 20


def trends(trend: float, size: int) -> bool:
    return abs(trend) > max(0.5, 3.3 / math.sqrt(size))


def _about_change(values: Floats, estimate: Estimate) -> Iterator[TailWarning]:
    persistence, trend, size = checks.persistence_and_trend(values)
    # A smooth season wanders too, but its extremes come back every year.
    if wanders(persistence, size) and "yearly" not in estimate.cycles:
        yield StationarityWarning(
            "The series wanders like a price or another level, so its extremes tell only where it "
            f"has been. {either('Fit its log_returns or differences', 'Use --transform')}, or use "
            f"{function('fit_dynamic')}. If it follows a trend or a covariate, use "
            f"{function('fit_nonstationary')}."
        )
    elif trends(trend, size):
        yield StationarityWarning(
            f"The series has a strong trend: its rank correlation with time is {trend:.2f}. "
            f"{_advice_on_trends()} For a price, fit its returns or differences."
        )
    else:
        distance, scale = checks.bunching(estimate)
        if distance > max(LARGEST_BUNCHING, LARGEST_BUNCHING_BY_CHANCE * scale):
            yield StationarityWarning(
                "The exceedances are bunched in one part of the record, as under a trend or a "
                f"change of regime, so the fit describes that part. {_advice_on_trends()}"
            )


def warnings_about_ties(estimate: Estimate, resolution: float) -> Iterator[TailWarning]:
    if estimate.requested_k not in (None, estimate.k):
        yield DataWarning(
            f"k = {estimate.requested_k} was asked for, but values tie near the threshold "
            f"{estimate.threshold:.6g}, and {estimate.k} lie strictly beyond it. Leave k out, or "
            "give a threshold."
        )
    if resolution > _COARSE * estimate.mle.sigma:
        yield DataWarning(
            f"The values are rounded to steps of {resolution:.3g}, which is coarse beside "
            f"sigma ({estimate.mle.sigma:.3g}) and makes the tail look too short. A threshold "
            "that you give is used as it is; give k, or neither, to allow for the rounding."
        )


def _about_shape(estimate: Estimate, resolution: float) -> Iterator[TailWarning]:
    if estimate.mle.gamma < LOWEST_REGULAR_GAMMA:
        edge = ", the edge of its range" if estimate.mle.on_edge else ""
        yield ShortTailWarning(
            f"The shape estimate is {estimate.mle.gamma:.2f}{edge}. The theory needs a shape above "
            f"-0.5, so the covariance was evaluated at {LOWEST_REGULAR_GAMMA} or above and the "
            "intervals are approximate. Try a larger k, and check whether the series is capped. "
            "If it has a physical limit, give that as the bound."
        )
    elif (
        estimate.is_exact.all()
        and checks.anderson_darling(estimate, resolution) > LARGEST_MISFIT * estimate.calibrated.r
    ):
        yield PoorFitWarning(
            "The excesses stray from a Generalized Pareto distribution by more than their "
            "dependence explains. Try a smaller k, at which the shape has stopped changing, and "
            "look for faulty values, a cap or a mixture of causes."
        )


def _about_clusters(estimate: Estimate) -> Iterator[TailWarning]:
    memory, block = estimate.memory, estimate.block
    if estimate.effective_k < FEWEST_CLUSTERS:
        yield DependenceWarning(
            f"The {estimate.k:,} exceedances count as only {estimate.effective_k:.1f} independent "
            "ones, too few to trust any interval. Use a longer record or a larger k, or an "
            "informative prior for gamma."
        )
    elif memory.season >= block:
        yield DependenceWarning(
            f"Exceedances recur at a lag of {memory.season:,} steps, which blocks of {block:,} "
            "values do not cover, so the intervals are too narrow. Use a longer block, or leave "
            "it out."
        )
    elif memory.mean_lag > max(LARGEST_BLOCK_BIAS * block, 1):
        advice = "a longer record" if "block" in estimate.automatic else "a longer block"
        yield DependenceWarning(
            f"Clusters last about as long as the blocks of {block:,} values, so the intervals may "
            f"be too narrow. Use {advice}, and check that the variance stops rising as the blocks "
            "grow."
        )
    elif estimate.plug_in.r < TOO_REGULAR * (1 - estimate.exceedances.rate):
        yield DependenceWarning(
            f"Nearly every block of {block:,} values holds the same number of exceedances, as "
            "under a fixed cycle, so their dependence cannot be measured. Remove the cycle or "
            "use another block length."
        )


def _advice_on_trends() -> str:
    return (
        f"Model the trend with {function('fit_nonstationary')}, or fit only the period that is "
        "like today."
    )
