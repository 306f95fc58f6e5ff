"""Everything that is known about a tail before any sampling."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Integers, finite_number, one_of, whole_number
from gp_tail.errors import TailError
from gp_tail.series.record import SHORTEST_SERIES, Record
from gp_tail.spelling import keyword
from gp_tail.tail.adjustment import ADJUSTMENTS, Adjustment
from gp_tail.tail.affine_map import AffineMap
from gp_tail.tail.blocks import Blocks, DisjointBlocks, length_of
from gp_tail.tail.clustering import BlockChoice
from gp_tail.tail.clusters import Memory, extremal_index
from gp_tail.tail.covariance import Dependence, estimate_dependence
from gp_tail.tail.evidence import Evidence, censored_maximum
from gp_tail.tail.exceedances import (
    FEWEST_EXCEEDANCES,
    TAIL_SIGNS,
    Exceedances,
    exceedances_beyond,
    most_extreme_values,
)
from gp_tail.tail.largest_events import RANKS, LargestEvents, peaks_of
from gp_tail.tail.mle import MLE, maximum_likelihood
from gp_tail.tail.pareto import fisher_information
from gp_tail.tail.peaks import dependence_of_peaks
from gp_tail.tail.rounding import information_loss
from gp_tail.tail.selection import choose_exceedances, pilot_k, raised_k, top_exceedances
from gp_tail.tail.shape_priors import Mixture, Normal


@dataclass(frozen=True, eq=False)
class Estimate:
    """The exceedances of one series, and the adjustment for their clustering.

    It is made by `gp_tail.estimate`, and is also a fit's `estimate`. The tail's shape is γ and its
    scale is σ, and a hat marks a maximum-likelihood estimate.

    Attributes
    ----------
    mle : MLE
        The maximum-likelihood shape and scale.
    adjustment : str
        The name of the adjustment.
    cycles : tuple of str
        The cycles, "yearly" or "daily", that were not counted as clustering.
    """

    exceedances: Exceedances = field(repr=False)
    mle: MLE
    blocks: Blocks
    adjustment: str
    memory: Memory = field(repr=False)
    plug_in: Dependence = field(repr=False)
    calibrated: Dependence = field(repr=False)
    requested_k: int | None = field(repr=False)
    automatic: frozenset[str] = field(repr=False)
    # The cycles, "yearly" or "daily", that were not counted as clustering.
    cycles: tuple[str, ...] = field(default=(), repr=False)
    record: Record | None = field(default=None, repr=False)
    # Whether the record's extremes follow the seasons, which decides the default prior.
    is_weather: bool = field(default=False, repr=False)
    # It is set for a fit that has a history, censored values or a prior on a level.
    evidence: Evidence | None = field(default=None, repr=False)

    @property
    def n(self) -> int:
        """The number of values in the series."""
        return self.exceedances.n

    @property
    def k(self) -> int:
        """The number of exceedances."""
        return self.exceedances.k

    @property
    def threshold(self) -> float:
        """The value that the exceedances lie beyond."""
        return self.exceedances.threshold

    @property
    def excesses(self) -> Floats:
        """Distances beyond the threshold, positive in either tail, in time order."""
        return self.exceedances.excesses

    @property
    def is_exact(self) -> np.ndarray:
        """Whether each of the `excesses` is a value, and not just a limit that one reached."""
        if self.record is None or self.record.ranges is None:
            return np.ones(self.k, dtype=bool)
        return ~self.record.is_censored[self.exceedances.positions]

    @property
    def index(self) -> Any:
        """The series' labels, such as dates, at the exceedances, in the order of `excesses`."""
        record = self.record
        if record is None:
            return self.exceedances.positions
        return record.index[record.observed][self.exceedances.positions]

    @property
    def whole_record(self) -> Record:
        """The series that the estimate was made from."""
        if self.record is None:
            raise TailError("This estimate holds no series. Make it with gp_tail.estimate(series).")
        return self.record

    @property
    def block(self) -> int:
        """The length, in values, of the blocks in which clustering was measured."""
        return length_of(self.blocks)

    @property
    def effective_k(self) -> float:
        """How many independent exceedances the k are worth, counted at the threshold."""
        return float(self.k / self.calibrated.r)

    @property
    def shape_error(self) -> float:
        """The standard error of γ̂ that this adjustment works with."""
        return float(self.affine_map.m11 * (1 + self.plug_in.gamma) / np.sqrt(self.k))

    @property
    def extremal_index(self) -> float:
        """One over the mean number of exceedances in a cluster."""
        return extremal_index(self.exceedances)

    @property
    def method(self) -> Adjustment:
        """The object that `adjustment` names."""
        return ADJUSTMENTS[self.adjustment]

    @property
    def dependence(self) -> Dependence:
        """The functionals behind this adjustment."""
        return self.method.dependence(self.plug_in, self.calibrated)

    @property
    def covariance(self) -> Floats:
        """The covariance Σ of √k·(γ̂, σ̂/σ, threshold/σ). Its top-left 2×2 block is Σ₀."""
        return self.dependence.covariance()

    @property
    def fisher_information(self) -> Floats:
        """The Fisher information I of one exceedance, for γ and log σ."""
        return fisher_information(self.dependence.gamma)

    @property
    def matrix(self) -> Floats:
        """The adjustment's matrix M, with M I⁻¹ Mᵀ = Σ₀. Under "none" it is the identity."""
        return np.array([[self.affine_map.m11, 0], [self.affine_map.m21, self.affine_map.m22]])

    @cached_property
    def affine_map(self) -> AffineMap:
        """The affine map from the unadjusted parameters to the adjusted ones."""
        return self.method.affine_map(self.mle.gamma, self.k, self.dependence)

    @property
    def default_prior(self) -> Normal | Mixture:
        """The prior for γ, if the user names none."""
        return self.method.weather_prior if self.is_weather else self.method.gamma_prior

    @cached_property
    def peaks(self) -> Integers:
        """The place among `excesses` of each separate event's peak, largest first."""
        return peaks_of(self.exceedances, self.block)

    @cached_property
    def largest_events(self) -> LargestEvents | None:
        """What they say of the tail, under an adjustment that heeds them."""
        if not (factor := self.dependence.event_factor) or not self.is_exact.all():
            return None
        peaks = np.append(self.excesses[self.peaks[: RANKS[-1]]], np.zeros(RANKS[-1]))[RANKS - 1]
        weight = factor * (1 - 1 / self.calibrated.r)
        return LargestEvents.of(peaks / self.mle.sigma, self.k, weight, self.affine_map)

    @property
    def stretch(self) -> AffineMap:
        """The earlier name of `affine_map`."""
        return self.affine_map


def check_plain(estimate: Estimate) -> None:
    if estimate.evidence is not None:
        raise TailError(
            "This estimate belongs to a fit with a history, censoring or a prior on a level, which "
            "would be lost here. Start from that fit's model instead."
        )


def require_estimate(estimate: object) -> Estimate:
    if not isinstance(estimate, Estimate):
        raise TailError(
            f"Expected the result of gp_tail.estimate(series), not a {type(estimate).__name__}."
        )
    return estimate


@dataclass(frozen=True)
class TailOptions:
    """What the user chose; None leaves a choice to the data."""

    k: int | None = None
    threshold: float | None = None
    block: Blocks | None = None
    tail: str = "upper"
    adjustment: str = "calibrated"
    bound: float | None = None

    def __post_init__(self) -> None:
        one_of("tail", self.tail, TAIL_SIGNS)
        one_of("adjustment", self.adjustment, ADJUSTMENTS)
        if self.k is not None and self.threshold is not None:
            raise TailError("Give k or threshold, not both: each determines the other.")
        if self.threshold is not None:
            finite_number("threshold", self.threshold)
        if self.bound is not None:
            finite_number("bound", self.bound)

    @property
    def sign(self) -> int:
        return TAIL_SIGNS[self.tail]

    @property
    def method(self) -> Adjustment:
        return ADJUSTMENTS[self.adjustment]

    def check_length(self, n: int) -> None:
        if n < SHORTEST_SERIES:
            raise TailError(f"The series has {n} values; a fit needs at least {SHORTEST_SERIES}.")
        if self.k is not None:
            whole_number("k", self.k, FEWEST_EXCEEDANCES, n - 1)
        if isinstance(self.block, DisjointBlocks):
            if 2 * self.block.length + self.block.gap > n:
                raise TailError(
                    f"{self.block} does not fit twice into {n:,} values. Use a shorter block."
                )
        elif self.block is not None:
            whole_number("block", self.block, 1, n // 2)


def estimate_tail(record: Record, options: TailOptions, shortest_block: int = 1) -> Estimate:
    values, method = record.values, options.method
    options.check_length(values.size)
    exceedances = _exceedances(record, options)
    if options.bound is not None:
        exceedances = exceedances.with_bound(float(options.bound))
    is_exact = ~record.is_censored[exceedances.positions] if record.ranges is not None else None
    mle = (
        maximum_likelihood(exceedances.excesses)
        if is_exact is None
        else censored_maximum(exceedances.excesses, is_exact)
    )
    block = options.block
    given = block if block is None or isinstance(block, DisjointBlocks) else int(block)
    if record.record_years is None:
        clustering = method.clustering(exceedances, BlockChoice(given, shortest_block), record)
        plug_in = estimate_dependence(exceedances, mle.gamma, clustering.blocks)
        corrected = method.corrected(clustering, mle.gamma, record)
    else:
        clustering, plug_in, corrected = dependence_of_peaks(
            record, exceedances, method, BlockChoice(given), mle.gamma
        )
    if exceedances.resolution:
        loss = information_loss(corrected.gamma, exceedances.resolution / mle.sigma)
        corrected = corrected.with_noise(loss)

    left_out = {"k": options.k is None and options.threshold is None, "block": block is None}
    return Estimate(
        exceedances=exceedances,
        mle=mle,
        blocks=clustering.blocks,
        adjustment=options.adjustment,
        memory=clustering.memory,
        plug_in=plug_in,
        calibrated=corrected,
        requested_k=options.k,
        automatic=frozenset(name for name, is_left_out in left_out.items() if is_left_out),
        cycles=tuple(cycle.name for cycle in clustering.seasons.cycles),
        record=record,
        is_weather=clustering.is_yearly,
    )


def _exceedances(record: Record, options: TailOptions) -> Exceedances:
    values, times, sign = record.values, record.times, options.sign
    if record.ranges is not None:
        return _with_limits(record, options)
    if options.k is not None:
        return top_exceedances(values, int(options.k), sign, times)
    if options.threshold is None:
        return choose_exceedances(values, sign, times, partial(options.method.size_for_k, record))
    exceedances = exceedances_beyond(values, float(options.threshold), sign, times)
    is_whole = record.record_years is None
    if exceedances.k == values.size and options.method.allows_for_clusters and is_whole:
        raise TailError(
            f"Every value lies {exceedances.side} the threshold {options.threshold:.6g}, so "
            "clustering cannot be measured. Pass the whole series. If these are all the peaks "
            "beyond that threshold, give their dates, or the record's length as "
            f"{keyword('record_years')}."
        )
    return exceedances


def _with_limits(record: Record, options: TailOptions) -> Exceedances:
    """Every limit that was reached must be in the tail, or a value could be on either side."""
    sign, n = options.sign, record.values.size
    values = record.ends[::sign][0][record.observed]
    least = (sign * values[record.is_censored]).min(initial=np.inf)
    if options.bound is not None:
        raise TailError("A bound cannot be used with censored values. Leave one out.")

    def largest(k: int) -> Exceedances:
        threshold = sign * float(most_extreme_values(values, min(k + 1, n), sign)[-1])
        return exceedances_beyond(values, threshold, sign, record.times)

    if options.threshold is not None:
        beyond = exceedances_beyond(values, float(options.threshold), sign, record.times)
    elif options.k is not None:
        beyond = largest(options.k)
    else:
        k = int(np.count_nonzero(sign * values >= least)) + pilot_k(n)
        beyond = largest(max(k, raised_k(n, options.method.size_for_k(record, largest(k)))))
    if least <= sign * beyond.threshold:
        raise TailError(
            f"Some values stop at a limit of {sign * least:.6g}, which is not {beyond.side} the "
            f"threshold {beyond.threshold:.6g}. Use a larger k or a milder threshold."
        )
    if (exact := int((~record.is_censored[beyond.positions]).sum())) < 2 * FEWEST_EXCEEDANCES:
        raise TailError(
            f"Only {exact} of the exceedances are not censored, and a fit needs "
            f"{2 * FEWEST_EXCEEDANCES}. Use a larger k or a milder threshold."
        )
    is_whole = record.record_years is None
    if is_whole and beyond.k > n / 2:
        raise TailError(
            "Most of the values are exceedances, so clustering cannot be measured. If they are all "
            f"the peaks beyond a threshold, give it, with {keyword('record_years')}."
        )
    return beyond
