"""What is known of each year's extreme: a value, an interval or a bound."""

from typing import NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.covariates.design import Design

FEWEST_MAXIMA, _FEWEST_DISTINCT = 10, 5
# This many ties at the mildest value, and this share of the record, make it a floor.
_TIES_OF_A_FLOOR, _SHARE_OF_A_FLOOR = 3, 0.1
# With fewer ties at any one value, the density stands well for the chance of an interval.
_SHARE_OF_COARSE_TIES = 0.15


class Rows(NamedTuple):
    """Each stands for `counts` years, whose extremes lay between the two `ends`.

    The ends are times the tail's sign. They are equal for a value, and infinite on an open side.
    """

    ends: Floats
    counts: Floats
    design: Design

    @property
    def is_exact(self) -> np.ndarray:
        return self.ends[0] == self.ends[1]

    @property
    def finite_ends(self) -> Floats:
        """An open side repeats the other."""
        return np.where(np.isfinite(self.ends), self.ends, self.ends[::-1])

    def at(self, rows: np.ndarray | slice) -> "Rows":
        return Rows(self.ends[:, rows], self.counts[rows], self.design.at(rows))

    def beside(self, other: "Rows") -> "Rows":
        design = Design(*map(np.concatenate, zip(self.design, other.design, strict=True)))
        return Rows(
            np.hstack([self.ends, other.ends]), np.append(self.counts, other.counts), design
        )

    def merged(self) -> "Rows":
        """Rows that are alike become one."""
        table = np.column_stack([self.ends.T, *self.design])
        _, first, places = np.unique(table, axis=0, return_index=True, return_inverse=True)
        counts = np.asarray(np.bincount(places.ravel(), self.counts), float)
        return self.at(first)._replace(counts=counts)


def of_incomplete_years(parts: Rows, gauged: Rows, offset_sign: int) -> Rows:
    """`parts` have the extreme of what was seen, and count the share f of the season that this was.

    That extreme has the distribution function F^f. A bare bound 1 − F would leave out that nothing
    larger came in that time, and could only raise the levels. A part that is milder than a usual
    year counts only as being so, since it may have missed the season.
    """
    recorded = gauged.finite_ends.mean(axis=0)
    rest = recorded - offset_sign * gauged.design.location_offset
    line = np.linalg.lstsq(gauged.design.location, rest)[0]
    usual = parts.design.location @ line + np.median(rest - gauged.design.location @ line)
    usual += offset_sign * parts.design.location_offset
    usual = np.maximum(usual, recorded[np.isinf(gauged.ends[0])].max(initial=-np.inf))
    # A value on a physical limit is infinite on the scale that is fitted.
    ends = np.array(
        [np.where(parts.ends[0] == np.inf, recorded.max(), parts.ends[0]), parts.ends[1]]
    )
    is_large = (ends[0] > usual) | (ends[1] == np.inf)
    limits = np.where(is_large, ends[0], np.maximum(usual, ends[1]))
    # The density of F^f is that of F times F^(f − 1).
    below = Rows(np.array([limits - np.inf, limits]), parts.counts - is_large, parts.design)
    return Rows(ends, np.ones(limits.size), parts.design).at(is_large).beside(below)


class Ties(NamedTuple):
    """The `floor` is times the tail's sign, and is −∞ if there is none. `step` is 0 likewise."""

    floor: float
    step: float


def with_ties(outward: Floats, ends: Floats, sign: int) -> tuple[Floats, Ties]:
    """Years on a floor, such as 0, count only as lying at or below it. Coarsely rounded ones lie
    anywhere in their step."""
    is_exact = ends[0] == ends[1]
    values = outward[is_exact]
    if values.size < FEWEST_MAXIMA:
        raise TailError(
            f"{outward.size - values.size} of the {outward.size} years are censored, and a fit "
            f"needs {FEWEST_MAXIMA} that are not."
        )
    if (distinct := np.unique(values).size) < _FEWEST_DISTINCT:
        raise TailError(
            f"The years' extremes take only {distinct} different values, which say too little "
            "of the tail's shape. Check whether the series is capped or coarsely rounded."
        )
    mildest = values == values.min()
    # Ties from rounding thin out towards the end, and those on a floor outnumber the next.
    next_ties = np.count_nonzero(values == values[~mildest].min())
    fewest = max(_TIES_OF_A_FLOOR, _SHARE_OF_A_FLOOR * outward.size, 2 * next_ties)
    is_floor = bool(mildest.sum() >= fewest and np.isfinite(ends[0]).all())
    if is_floor and (~mildest).sum() < FEWEST_MAXIMA:
        raise TailError(
            f"{mildest.sum()} of the {outward.size} years stop at {sign * values.min():.6g}, "
            f"and a fit needs {FEWEST_MAXIMA} that go beyond it."
        )
    ties = Ties(float(values.min()) if is_floor else -np.inf, _coarse_step(values, is_floor))
    ends = ends + is_exact * ties.step * np.array([[-0.5], [0.5]])
    ends[0, is_exact & (outward == ties.floor)] = -np.inf
    return ends, ties


def _coarse_step(outward: Floats, is_floor: bool) -> float:
    """The step of values that tie so often that a fit could collapse onto one of them; or 0."""
    distinct, counts = np.unique(outward, return_counts=True)
    # Ties at the largest value are those of a cap, and a floor is allowed for already.
    if counts[int(is_floor) : -1].max() < max(
        _TIES_OF_A_FLOOR, _SHARE_OF_COARSE_TIES * outward.size
    ):
        return 0.0
    tied = distinct[counts > 1]
    gaps = np.diff(distinct)
    beside = gaps[np.isin(distinct[1:], tied) | np.isin(distinct[:-1], tied)]
    return float(min(np.diff(tied).min(initial=np.inf), np.median(beside)))
