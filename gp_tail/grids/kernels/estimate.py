"""The calibrated estimates of a batch of complete series, with a row of numbers for each."""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.grids.kernels import adjustment, clustering, likelihood, warnings
from gp_tail.grids.kernels.compiling import compiled, kernel, shared
from gp_tail.grids.kernels.seasons import Calendar
from gp_tail.tail import checks, covariance, selection
from gp_tail.tail.affine_map import AffineMap
from gp_tail.tail.clusters import index_of_waits
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.exceedances import TAIL_SIGNS
from gp_tail.tail.ranks import rising_order

_NODES = 97

shared(selection.pilot_k, selection.raised_k, index_of_waits)


class Estimates(NamedTuple):
    """A column for each number. A series with a warning, or that is unusual, has NaN throughout.

    The threshold is that of the series times its tail's sign. `largest` is the largest excess,
    and `gamma_of_covariance` the shape at which Σ was evaluated.
    """

    k: Floats
    threshold: Floats
    block: Floats
    effective_k: Floats
    extremal_index: Floats
    gamma: Floats
    sigma: Floats
    largest: Floats
    gamma_of_covariance: Floats
    m11: Floats
    m21: Floats
    m22: Floats
    lift: Floats
    threshold_on_shape: Floats
    threshold_on_scale: Floats
    threshold_sd: Floats
    # The size of the clusters that last into the far tail, and the mean lag of the dependence.
    lasting: Floats
    mean_lag: Floats
    # A bit for each of the calendar's cycles that the exceedances follow.
    cycles: Floats

    @property
    def affine_map(self) -> AffineMap:
        slopes = self.threshold_on_shape, self.threshold_on_scale
        return AffineMap(
            self.gamma, self.m11, self.m21, self.m22, self.lift, slopes, self.threshold_sd
        )


def estimate_tails(
    rows: Floats, options: TailOptions, calendar: Calendar, most_peaks: int
) -> tuple[Estimates, Floats, Floats]:
    """The estimates, each one's `likelihood.fill_grid`, and the peaks of its largest clusters."""
    count, n = rows.shape
    values = np.multiply(rows, TAIL_SIGNS[options.tail], dtype=np.float64, order="C")
    # NumPy sorts several times as fast as Numba does.
    most = options.k or selection.raised_k(n, math.inf)
    ordered = np.partition(values, n // 2, axis=1)
    # No value lies between the middle two, so the lower one divides them as the median does.
    medians = ordered[:, n // 2] if n % 2 else ordered[:, : n // 2].max(axis=1)
    upper = ordered[:, n // 2 :] if most < n // 2 else ordered
    falling = -np.sort(-np.partition(upper, -most - 1, axis=1)[:, -most - 1 :], axis=1)
    thinned = np.ascontiguousarray(values[:, :: math.ceil(n / checks.MOST_RANKED)])

    numbers = np.full((count, len(Estimates._fields)), np.nan)
    grids, peaks = np.empty((count, 3, _NODES)), np.zeros((count, most_peaks))
    choices = int(options.k or 0), int(options.block or 0)  # type: ignore[arg-type]
    run, orders = _compiled(), rising_order(thinned)
    for at in np.flatnonzero(np.isfinite(values).all(axis=1)).tolist():
        given = values[at], falling[at], medians[at], thinned[at], orders[at]
        run(*given, calendar, *choices, numbers[at], grids[at], peaks[at])
    return Estimates(*numbers.T[:, :, None]), grids, peaks


@cache
def _compiled() -> Callable[..., Any]:
    # Numba watches one file for changes, and what a closure holds. The kernels span many files.
    here = Path(__file__).parent
    paths = sorted([*here.glob("*.py"), *(here.parents[1] / "tail").rglob("*.py")])
    sources = b"".join(x.read_bytes() for x in paths)
    digest = hashlib.sha256(sources).hexdigest()

    def run(*arguments: Any) -> int:
        _estimate(*arguments)
        return len(digest)

    return compiled(run)


@kernel
def _estimate(
    values: Floats,
    falling: Floats,
    median: float,
    thinned: Floats,
    order: Integers,
    calendar: Calendar,
    given_k: int,
    given_block: int,
    numbers: Floats,
    grid: Floats,
    peaks: Floats,
) -> None:
    """Fills the last three, or gives up. A choice that is left to the data is given as 0."""
    n = values.size
    k = given_k if given_k else selection.pilot_k(n)
    is_final = given_k > 0 or k >= selection.LARGEST_RAISED_SHARE * n
    while True:
        if falling[k - 1] == falling[k] or warnings.may_be_rounded(falling[: k + 1]):
            return
        positions = clustering.positions_above(values, falling[k])
        found = clustering.clustering_of(positions, n, calendar, given_block if is_final else 0)
        echo = found.echo if found.season < found.block else 0.0
        size = 1.0 if found.oscillates else found.size * (1 - echo) / (1 + echo)
        if is_final or (selection.raised_k(n, size) == k and not given_block):
            break
        k, is_final = selection.raised_k(n, size), True

    threshold, largest, relative = falling[k], falling[0] - falling[k], np.empty(k)
    for rank in range(k):
        relative[rank] = (falling[rank] - threshold) / largest
    if not (1e-150 < largest < 1e150 and relative[-1] > 1e-30) or warnings.may_be_rounded(
        falling[:k]
    ):
        return
    gamma, sigma, peak = likelihood.maximum_likelihood(relative)
    r = max(found.size, 1.0)
    if (
        not gamma >= covariance.LOWEST_REGULAR_GAMMA
        or warnings.misfits(relative, gamma, sigma, r)
        or warnings.clusters_in_doubt(found, n, r)
        or warnings.changes(thinned, order, found, n)
    ):
        return

    dependence = adjustment.dependence_of(values, falling[:k], found, gamma)
    lasting = clustering.lasting_cluster_size(values, median, found, r, calendar)
    likelihood.fill_grid(relative, peak, grid)
    _fill_peaks(values, threshold, found, peaks)
    theta = index_of_waits(1.0 * (positions[1:] - positions[:-1]))
    facts = float(k), threshold, float(found.block), k / r, theta
    fitted = gamma, sigma * largest, largest, dependence[0]
    for place, number in enumerate(
        facts + fitted + adjustment.map_numbers(k, *dependence, lasting)
    ):
        numbers[place] = number
    numbers[-3], numbers[-2], numbers[-1] = lasting, found.mean_lag, found.cycles


@kernel
def _fill_peaks(
    values: Floats, threshold: float, found: clustering.Clustering, peaks: Floats
) -> None:
    """In falling order. The zeros that they start as are left if there are too few clusters."""
    positions, peak = found.positions, 0.0
    for place in range(positions.size):
        peak = max(peak, values[positions[place]] - threshold)
        if place + 1 == positions.size or positions[place + 1] - positions[place] > found.block:
            for rank in range(peaks.size):
                peaks[rank], peak = max(peaks[rank], peak), min(peaks[rank], peak)
            peak = 0.0
