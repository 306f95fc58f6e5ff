"""Codes such as -9999 that stand for a missing value."""

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.files.wording import quoted, warn_about_data
from gp_tail.spelling import either, option

_NINES = [
    float("9" * digits + fraction)
    for digits in range(3, 11)
    for fraction in ("", ".9", ".99", ".999", ".9999")
]
_FILLS = [1e20, 9.999e20, 1e30, 1e32, 1e34, 1e35, 1e36, 9.96921e36, 1e37, 1e38, 1.70141e38]
_SURE = [
    *(sign * code for code in (*_NINES, *_FILLS, 3.4028235e38) for sign in (1, -1)),
    -99, -99.9, -99.99, -99.999, -999.25, -9998, -8888, -7777, -6999, -32767, -32768, 32767, 65535,
    -2147483647, -2147483648, 2147483647, 4294967295, -9223372036854775806, 18446744073709551614,
]  # fmt: skip
# These are often real measurements, so it takes more to disbelieve them.
_LIKELY = [99, 99.9, 99.99, 99.999, -9.9, -9.99, -9.999]
_NEAR = 0.02
_NEIGHBOURS = 10
_PILE = 5
_FEW = 3


def without_sentinels(values: Floats, name: str) -> Floats:
    """NaN for a code that lies beyond the data. One among the data stays, with a word if odd."""
    ordered = np.sort(values)
    ordered = ordered[: np.searchsorted(ordered, np.inf)]
    rises = np.append(ordered.size > 0, ordered[1:] > ordered[:-1])
    signed = np.count_nonzero(rises[: np.searchsorted(ordered, 0)]) > _FEW
    # Counting millions of distinct values is costly, and mostly there is nothing to find.
    if signed and not _matches(ordered, _SURE + _LIKELY).any():
        return values
    starts = np.flatnonzero(rises)
    distinct, counts = ordered[starts], np.diff(starts, append=len(ordered))
    sure, likely = _matches(distinct, _SURE), _matches(distinct, _LIKELY)
    ordinary = ~(sure | likely)
    others, other_counts = distinct[ordinary], counts[ordinary]
    codes, suspects = [], _negative_codes(others, other_counts)
    if not others.size:
        others, other_counts = distinct[likely], counts[likely]
    for at in np.flatnonzero(sure | likely):
        code, count = distinct[at], counts[at]
        if _lies_beyond(code, others, sure[at]):
            codes.append(at)
        elif _stands_out(code, count, others, other_counts, sure[at]):
            suspects.append((code, count))
    for code, count in suspects:
        warn_about_data(
            f"Column {quoted(name)} has {count:,} of {code:.12g}, which was kept as data but may "
            f"be a code for no value. If so, give {option('missing')}{either('', ' ')}{code:.12g}."
        )
    if not codes:
        return values
    found = " and ".join(f"{counts[at]:,} of {distinct[at]:.12g}" for at in codes)
    warn_about_data(
        f"Column {quoted(name)} has {found}, taken as a code for a missing value. If it is a real "
        f"value, give {option('keep_sentinels', True)}."
    )
    return np.where(np.isin(values, distinct[codes]), np.nan, values)


def is_code(value: float) -> bool:
    return bool(_matches(np.array([value]), _SURE + _LIKELY)[0])


def _matches(ordered: Floats, codes: list[float]) -> np.ndarray:
    """Equal to a code, or to what single precision or rounding to print makes of it."""
    exact = np.array(codes)
    exact = np.append(exact, exact[np.abs(exact) < 1e4].astype(np.float32))
    slack = 1e-5 * np.abs(exact) * (np.abs(exact) > 1e19)
    starts, stops = (
        ordered.searchsorted(exact - slack),
        ordered.searchsorted(exact + slack, "right"),
    )
    found = np.zeros(len(ordered), dtype=bool)
    for at in np.flatnonzero(stops > starts):
        found[starts[at] : stops[at]] = True
    return found


def _negative_codes(distinct: Floats, counts: np.ndarray) -> list[tuple[float, int]]:
    """The few repeated values below zero, unless the rest of the column tails off into them."""
    zero = int(np.searchsorted(distinct, 0))
    if zero > _FEW or len(distinct) - zero < _NEIGHBOURS:
        return []
    lowest, usual = distinct[zero : zero + _NEIGHBOURS], counts[zero : zero + _NEIGHBOURS]
    apart = lowest[0] - distinct[:zero] > (zero + 2) * np.diff(lowest).mean()
    piled = counts[:zero] > 2 * usual.max() + _PILE
    floor = lowest[0] == 0 and usual[0] > 2 * usual[1:].max() + _PILE
    odd = np.flatnonzero((counts[:zero] > 1) & (apart | piled | floor))
    return [(distinct[at], counts[at]) for at in odd]


def _lies_beyond(code: float, others: Floats, sure: bool) -> bool:
    if not others.size:
        return sure
    low, high = float(others[0]), float(others[-1])
    gap = max(low - float(code), float(code) - high)
    if gap <= _NEAR * abs(code):
        return False
    return sure or (gap > high - low and gap > abs(code) / 2)


def _stands_out(code: float, count: int, others: Floats, counts: np.ndarray, sure: bool) -> bool:
    """Far more frequent than the values around it, or far from all of them."""
    at = int(np.searchsorted(others, code))
    around = slice(max(at - _NEIGHBOURS, 0), at + _NEIGHBOURS)
    if count >= _PILE * counts[around].max():
        return True
    alone = np.abs(others[around] - code).min() > abs(code) / 2
    return bool(alone and (sure or code < 0 <= others[0]) and others.size > 2 * _NEIGHBOURS)
