"""Scales and limits that keep a plot readable when an interval is enormous."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats
from gp_tail.plot.style import plain_log_ticks, short

_LINEAR_REACH = 1.5
_LOG_FROM = 6
_LOG_REACH = 10


def finite_values(*groups: ArrayLike) -> Floats:
    values = np.concatenate([np.ravel(group) for group in groups]).astype(float)
    return values[np.isfinite(values)]


def drawable(ends: ArrayLike, centre: ArrayLike) -> Floats:
    """matplotlib leaves a hole where a band is infinite, so such ends are put far off the plot."""
    far = 1e3 * np.abs(finite_values(centre, 0)).max()
    return np.clip(np.asarray(ends, dtype=float), -far, far) if far else np.asarray(ends)


def limit_y(ax: Axes, core: Floats, ends: ArrayLike, may_use_log: bool = True) -> None:
    """Show all of `core`, and as much of the intervals' `ends` as leaves it readable."""
    ends = np.ravel(np.asarray(ends, dtype=float))
    ends = ends[~np.isnan(ends)]
    if not core.size:
        return
    low, high = core.min(), core.max()
    least, most = ends.min(initial=low), ends.max(initial=high)
    span = max(high - low, np.median(np.abs(finite_values(ends, high) - high)) / 2)
    sign = np.sign(low) * (low * high > 0)
    near, far = sorted([abs(low), abs(high)])
    reach = max(sign * least, sign * most)
    if may_use_log and sign and reach > _LOG_FROM * near and reach > far + _LINEAR_REACH * span:
        inner = max(min(sign * least, sign * most), near / 3)
        outer = min(reach, _LOG_REACH * far)
        limits = sorted([sign * inner / 1.15, sign * outer * 1.15])
        use_log(ax, "y", *limits)
    else:
        low, high = max(least, low - _LINEAR_REACH * span), min(most, high + _LINEAR_REACH * span)
        margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
        limits = [low - margin, high + margin]
    ax.set_ylim(*limits)
    for end, is_cut, height in ((least, least < limits[0], 0.01), (most, most > limits[1], 0.99)):
        if is_cut:
            note_cut(ax, end, height)


def note_cut(ax: Axes, end: float, height: float) -> None:
    words = (
        f"interval reaches {short(float(f'{end:.3g}'))}"
        if np.isfinite(end)
        else "interval is unbounded"
    )
    on_left = _is_on_left(ax, np.argmax if height > 0.5 else np.argmin)
    ax.text(
        0.01 if on_left else 0.99, height, words, transform=ax.transAxes, fontsize="x-small",
        color="0.25", ha="left" if on_left else "right", va="top" if height > 0.5 else "bottom",
    )  # fmt: skip


def _is_on_left(ax: Axes, extreme: Callable[[Floats], Any]) -> bool:
    """Whether the bands go furthest in their left half, so that the note can stand beside it."""
    bands = [each for each in ax.collections if isinstance(each, PolyCollection)]
    corners = [np.asarray(path.vertices) for band in bands for path in band.get_paths()]
    if not corners:
        return False
    x, y = np.concatenate(corners).T
    return bool(x[extreme(y)] < np.median(x))


def use_log(ax: Axes, name: str, low: float, high: float) -> None:
    """A logarithmic "x" or "y" axis between two limits of the same sign."""
    axis, (inner, outer) = getattr(ax, f"{name}axis"), sorted([abs(low), abs(high)])
    # Labels need more room side by side than one above another.
    decades = np.log10(outer / inner) * (1.5 if name == "x" else 1)
    if low > 0:
        getattr(ax, f"set_{name}scale")("log")
        plain_log_ticks(axis, decades)
    else:
        # Only the symmetric scale takes negative values; its linear part is kept off the plot.
        getattr(ax, f"set_{name}scale")("symlog", linthresh=inner / 2)
        plain_log_ticks(axis, decades)
        axis.set_ticks(-axis.get_major_locator().tick_values(inner, outer))
    ax.set(**{f"{name}lim": (low, high)})
