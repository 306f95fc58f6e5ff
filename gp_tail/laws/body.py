"""Draws of the distribution inside the threshold, from the record's ordered values.

A draw says which share of the record lies beyond the true quantile of each chance p. On the logit
scale that share is p plus an error, which starts at the draw's own threshold and moves inwards as
a standardised Brownian bridge does. Values here are multiplied by the tail's sign.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from gp_tail.arguments import Floats, Integers
from gp_tail.laws.ordered import OrderedValues
from gp_tail.sampling.streams import Stream, generator
from gp_tail.series.record import Record
from gp_tail.tail.blocks import length_of
from gp_tail.tail.clustering import BlockChoice
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.exceedances import FEWEST_EXCEEDANCES

# The step between knots in logit p, and the number of knots between measures of the clustering.
_STEP, _KNOTS_APART = 0.1, 10
# Among the last few values at the other end, the normal approximation's error has no limit.
_LARGEST_ERROR = 1.5
# Student's t over the normal, squared, is near 1 + this × block/n when blocks give the variance.
_FEW_BLOCKS = 1.6


class _Knot(NamedTuple):
    """The logit of a chance, and for each draw that of the share beyond its true quantile."""

    logit_chance: float
    logit_share: Floats


@dataclass(frozen=True, eq=False)
class Body:
    """`start` is each draw's quantile at the threshold's own chance, by chain and draw.

    The methods take vectors, with the flat index of the draw that each entry belongs to.
    """

    record: Record
    estimate: Estimate
    start: Floats
    random_seed: int
    _sizes: dict[int, float] = field(default_factory=dict)

    @property
    def share(self) -> float:
        return self.estimate.exceedances.rate

    def quantile_and_total(self, chances: Floats, draws: Integers) -> tuple[Floats, Floats]:
        """Each chance's quantile, and the quantiles' integral from the threshold's chance to it."""
        places, start = logit(chances), self.start.ravel()
        quantiles, totals = np.empty((2, chances.size))
        total, value, waiting = np.zeros(start.size), start, np.arange(chances.size)
        for left, right in itertools.pairwise(self._knots()):
            chance, is_reached = expit(left.logit_chance), places[waiting] < right.logit_chance
            rows, waiting = waiting[is_reached], waiting[~is_reached]
            own, part = draws[rows], (places[rows] - left.logit_chance) / _STEP
            share = (1 - part) * left.logit_share[own] + part * right.logit_share[own]
            quantiles[rows] = self._value(share, start[own])
            totals[rows] = (
                total[own] + (chances[rows] - chance) * (value[own] + quantiles[rows]) / 2
            )
            if not waiting.size:
                break
            following = self._value(right.logit_share, start)
            total = total + (expit(right.logit_chance) - chance) * (value + following) / 2
            value = following
        return quantiles, totals

    def chance_of(self, values: Floats, draws: Integers) -> Floats:
        """The inverse of the quantile, for values that are below their draws' `start`."""
        shares = logit(self._ordered.chance_of(values))
        chances, waiting = np.ones(values.size), np.arange(values.size)
        for left, right in itertools.pairwise(self._knots()):
            if not waiting.size or expit(left.logit_chance) > 1 - 0.01 / self.estimate.n:
                break
            is_reached = shares[waiting] <= right.logit_share[draws[waiting]]
            rows, waiting = waiting[is_reached], waiting[~is_reached]
            low, high = left.logit_share[draws[rows]], right.logit_share[draws[rows]]
            rise = np.maximum(high - low, 1e-300)
            part = np.clip(shares[rows] - low, 0, rise) / rise
            chances[rows] = expit(left.logit_chance + _STEP * part)
        return chances

    def _knots(self) -> Iterator[_Knot]:
        """Made afresh from the seed for each question, so that memory holds one at a time."""
        rng = generator(self.random_seed, Stream.BODY)
        first, share = float(logit(self.share)), logit(self._ordered.chance_of(self.start.ravel()))
        error = (share - first) / self._standard_error(first, self._cluster_size(0))
        yield _Knot(first, share)
        for knot in itertools.count(1):
            place, size = first + _STEP * knot, self._cluster_size(knot)
            # Values of one cluster span many levels, so its errors at those levels go together.
            kept = math.exp(-_STEP / (2 * size))
            error = kept * error + math.sqrt(1 - kept**2) * rng.standard_normal(share.size)
            share = np.maximum(share, place + self._standard_error(place, size) * error)
            yield _Knot(place, share)

    def _value(self, logit_share: Floats, start: Floats) -> Floats:
        return np.minimum(self._ordered.value_at(expit(logit_share)), start)

    def _standard_error(self, place: float, size: float) -> float:
        information = self.estimate.n * expit(place) * expit(-place)
        return min(math.sqrt(size / information), _LARGEST_ERROR)

    def _cluster_size(self, knot: int) -> float:
        before, past = divmod(knot, _KNOTS_APART)
        size = self._measured_size(before)
        if not past:
            return size
        return size + past / _KNOTS_APART * (self._measured_size(before + 1) - size)

    def _measured_size(self, number: int) -> float:
        """The variance of the count beyond a level, over what independent values would give."""
        if not self.estimate.method.allows_for_clusters:
            return 1.0
        if number not in self._sizes:
            place = logit(self.estimate.exceedances.rate) + number * _KNOTS_APART * _STEP
            beyond = self._values > self._ordered.value_at(expit(np.array(place)))
            positions = np.flatnonzero(beyond if beyond.mean() <= 0.5 else ~beyond)
            if positions.size >= FEWEST_EXCEEDANCES:
                self._sizes[number] = self._size_of(positions)
            else:
                self._sizes[number] = self._measured_size(number - 1) if number else 1.0
        return self._sizes[number]

    def _size_of(self, positions: np.ndarray) -> float:
        estimate, ones = self.estimate, np.ones(positions.size)
        others = replace(estimate.exceedances, excesses=ones, recorded=ones, positions=positions)
        given = None if "block" in estimate.automatic else estimate.blocks
        found = estimate.method.clustering(others, BlockChoice(given, estimate.block), self.record)
        block = length_of(found.blocks)
        # A cycle leaves less to chance, and blocks miss the pairs that straddle their ends.
        seasonal = (1 - found.seasons.typical_rate(others.rate)) / (1 - others.rate)
        margin = (1 + min(found.memory.mean_lag / block, 1)) * (1 + _FEW_BLOCKS * block / others.n)
        return max(found.size * seasonal * margin, 1.0)

    @cached_property
    def _values(self) -> Floats:
        return self.estimate.exceedances.sign * self.record.values

    @cached_property
    def _ordered(self) -> OrderedValues:
        return OrderedValues.of(self._values, self.estimate.exceedances.resolution)
