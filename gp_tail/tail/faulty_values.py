"""Values that cannot be right: far beyond all others, tied at a limit, or a 0 for a gap.

The checks read the extremes of stretches of the record, so that one storm counts once. They need
no fit, which a faulty value would bend towards itself.
"""

from collections.abc import Iterator

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import DataWarning
from gp_tail.files.values.sentinels import is_code
from gp_tail.series.dates import are_years, is_dated
from gp_tail.series.record import Record
from gp_tail.spelling import keyword
from gp_tail.tail.ranks import median

_STRETCHES, _MOST_PEAKS, _FEWEST_PEAKS, _MOST_STRAYS = 200, 50, 8, 0.2
# A gap must be this many times the range of the peaks below it, and this unlikely.
_WIDE_GAP, _VERY_UNLIKELY = 2.0, 3e-4
# Even a tail with γ = 1 leaves a gap this wide only 1 time in as many.
_PLAIN_GAP = 300
_RATIOS, _SPREAD_OF_GAMMA = np.geomspace(1e-2, 1e4, 60)[:, None], 0.75
_FEWEST_TIES, _NEIGHBOURS = 3, 5
# A stand-in for a gap is under this share of the real values, which stay this near their median.
_NEARLY_ZERO, _NEAR_THE_MEDIAN = 0.02, 0.25


def warnings_about_values(
    record: Record, sign: int, bound: float | None = None, is_annual: bool = False
) -> Iterator[DataWarning]:
    values = record.values
    peaks = largest_peaks(sign * values[None])[0]
    advice = "Check it, and correct it or mark it as missing. It was fitted as it is."
    zeros = _stand_ins(values) if is_annual or sign < 0 else np.zeros(values.size, dtype=bool)
    if zeros.any():
        yield DataWarning(
            f"{_named(record, zeros, values.min(), is_annual)}, where no other is below "
            f"{values[~zeros].min():.6g}, so it may stand for a gap. {advice}"
        )
        values = np.where(zeros, np.median(values), values)
        peaks = largest_peaks(sign * values[None])[0]
    if count := _strays(peaks, sign):
        beyond = sign * values > peaks[count] + _WIDE_GAP * (peaks[count] - peaks[-1])
        yield DataWarning(
            f"{_named(record, beyond, sign * peaks[0], is_annual)}, and lies far beyond the next "
            f"event, of {sign * peaks[count]:.6g}. It may be in another unit, or be a code. "
            f"{advice}"
        )
    if is_annual and (count := _strays(mild := largest_peaks(-sign * values[None])[0], -sign)):
        named = _named(record, -sign * values >= mild[count - 1], -sign * mild[0], is_annual)
        yield DataWarning(
            f"{named}, and is far milder than the next, of {-sign * mild[count]:.6g}. It may be a "
            f"code, or the extreme of part of a year. {advice}"
        )
    is_known = record.ranges is not None and record.is_censored[(sign * record.values).argmax()]
    if sign * peaks[0] not in (0, bound) and not is_known and (count := _ties_at_the_top(peaks)):
        limit = sign * peaks[0]
        yield DataWarning(
            f"{count}{' or more' * (count == peaks.size)} separate events stop at {limit:.6g}, the "
            f"first {_where(record, limit, is_annual)}, and none goes further. If a gauge or a "
            "policy cannot go further, the true values were more extreme and these levels are too "
            f"mild: give it as {keyword('censor_above' if sign > 0 else 'censor_below')}. If "
            f"nothing can, give that limit as {keyword('bound')}."
        )


def warnings_about_years(
    given: Record, annual: Record, sign: int, bound: float | None
) -> tuple[DataWarning, ...]:
    """The series as it was given comes first, as it has the dates and more to compare with."""
    is_whole = given.values.size > annual.rows.size
    found = tuple(warnings_about_values(given, sign, bound, not is_whole))
    return found or tuple(warnings_about_values(annual, sign, bound, True) if is_whole else ())


def largest_peaks(outward: Floats) -> Floats:
    """For each row, the largest of its stretches' maxima, in falling order."""
    count = min(outward.shape[1], _STRETCHES)
    starts = np.arange(count) * outward.shape[1] // count
    peaks = -np.sort(-np.maximum.reduceat(outward, starts, axis=1), axis=1)
    return peaks[:, : min(_MOST_PEAKS, max(2 * count // 3, 1))]


def may_be_faulty(values: Floats, sign: int) -> np.ndarray:
    """For each row of a grid. It misses none that `warnings_about_values` would warn of."""
    peaks = largest_peaks(values if sign > 0 else -values)
    is_odd = _wide_gaps(peaks).any(axis=1) | (peaks[:, 0] == peaks[:, min(2, peaks.shape[1] - 1)])
    for row in np.flatnonzero(is_odd):
        is_odd[row] = _strays(peaks[row], sign) or _ties_at_the_top(peaks[row])
    if sign < 0:
        rows = np.flatnonzero(np.abs(values.min(axis=1)) < _NEARLY_ZERO * values.max(axis=1))
        is_odd[rows] |= np.array([_stand_ins(values[row]).any() for row in rows], dtype=bool)
    return is_odd


def _wide_gaps(peaks: Floats) -> np.ndarray:
    """Whether one follows each of the first few peaks."""
    first = peaks[..., : int(_MOST_STRAYS * peaks.shape[-1]) + 1]
    return -np.diff(first) > _WIDE_GAP * (first[..., 1:] - peaks[..., -1:])


def _strays(peaks: Floats, sign: int) -> int:
    """The number of peaks beyond a gap that no tail through the rest would leave."""
    for count in np.flatnonzero(_wide_gaps(peaks))[::-1] + 1:
        gap, rest = peaks[count - 1] - peaks[count], peaks[count] - peaks[-1]
        # A number such as 99.9 needs no more evidence than the gap.
        if rest and (gap > _PLAIN_GAP * rest or is_code(sign * peaks[count - 1])):
            return int(count)
        has_spread = np.unique(peaks[count:]).size >= _NEIGHBOURS and peaks.size >= _FEWEST_PEAKS
        if has_spread and _chance(peaks, count) < _VERY_UNLIKELY:
            return int(count)
    return 0


def _chance(peaks: Floats, count: int) -> float:
    """Of so wide a gap, under the posterior of a Generalized Pareto tail with γ > 0.

    Given ρ = γ/σ, the logs of 1 + ρx are exponential with mean γ, which integrates out.
    """
    excesses = peaks[:-1] - peaks[-1]
    logs = np.log1p(_RATIOS * excesses / excesses[count])
    rest, size = logs[:, count:].sum(axis=1), excesses.size - count
    total = rest + count * logs[:, count]
    gamma = total / size
    log_weights = size * np.log(_RATIOS[:, 0] / total) - rest + np.log(gamma)
    log_weights -= np.square(gamma / _SPREAD_OF_GAMMA) / 2
    weights = np.exp(log_weights - log_weights.max())
    chances = (1 + count * (logs[:, count - 1] - logs[:, count]) / total) ** -size
    return float(weights @ chances / weights.sum())


def _ties_at_the_top(peaks: Floats) -> int:
    """Their number, if rounding does not explain them."""
    *others, count = np.unique(peaks, return_counts=True)[1].tolist()
    is_rounded = max(others, default=1) > 1
    nearest = max(others[-_NEIGHBOURS:], default=0)
    return count if count >= _FEWEST_TIES + 2 * is_rounded and count > 2 * nearest else 0


def _stand_ins(values: Floats) -> np.ndarray:
    """A few values at or near 0, in a series that otherwise stays well away from it."""
    is_low = values < _NEAR_THE_MEDIAN * median(values)
    if not 0 < is_low.mean() <= _MOST_STRAYS:
        return np.zeros(values.size, dtype=bool)
    others = values[~is_low]
    if np.abs(values[is_low]).max() >= _NEARLY_ZERO * others.min():
        return np.zeros(values.size, dtype=bool)
    # In small counts, 0 is just the next value down.
    return is_low & (others.min() > _NEIGHBOURS * np.diff(np.unique(others)).min(initial=np.inf))


def _named(record: Record, rows: np.ndarray, value: float, is_annual: bool) -> str:
    count = int(rows.sum())
    others = f", with {count - 1:,} more like it" if count > 1 else ""
    return f"The value {_where(record, value, is_annual)} is {value:.6g}{others}"


def _where(record: Record, value: float, is_annual: bool) -> str:
    row = np.flatnonzero(record.rows == value)[0]
    label = record.index[row]
    if is_dated(record.index):
        return f"on {str(label).removesuffix(' 00:00:00')}"
    return f"in {label}" if is_annual and are_years(record.index) else f"at the label {label}"
