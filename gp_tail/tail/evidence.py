"""What a tail of exceedances is told beside its own excesses: a history, and priors on levels.

Floods beyond a high level come as a Poisson process, at the rate of values there over the size of
their clusters. Excesses are in units of σ̂, and `xp` is NumPy or `pytensor.tensor`.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.historical import FLOOD, QUIET, Known
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.mle import MLE

_FAR = 200.0


class Curves(NamedTuple):
    """Cluster sizes that the record allows, along the last axis but one; see `laws/events`.

    `hazards` has, for each of them, that of every level with a prior.
    """

    at_threshold: Any
    fall: Any
    hazards: Any


class Evidence(NamedTuple):
    """`history` has a column for each level: see `history_of`. `levels` has one for each prior,
    with its mean and sd. `log_rate` is that of the record's exceedances in a year.

    `rates` are those of events beyond the levels that have priors. With no history and no priors,
    the record has only censored values.
    """

    history: Any
    levels: Any
    log_rate: Any
    curves: Curves
    rates: Any = None

    def log_likelihoods(self, gamma: Any, scale: Any, shift: Any, xp: Any) -> Any:
        """One for each of the curves. γ must not be exactly 0."""
        size, fall, hazards = self.curves
        total = 0 * size.sum(axis=-1)
        if self.levels is not None:
            levels = shift + scale * xp.expm1(gamma * hazards) / gamma
            total = total - 0.5 * (((levels - self.levels[0]) / self.levels[1]) ** 2).sum(axis=-1)
        if self.history is None:
            return total
        years, floods, lower, upper, has_upper, is_exact = (self.history[row] for row in range(6))
        decay = fall / xp.maximum(size, 1e-12)

        def at(excess: Any) -> tuple[Any, Any, Any]:
            hazard = xp.log1p(xp.maximum(gamma * (excess - shift) / scale, -1 + 1e-15)) / gamma
            hazard = xp.minimum(xp.maximum(hazard, -_FAR), _FAR)
            log_size = size * xp.exp(-decay * xp.maximum(hazard, 0))
            return hazard, log_size, self.log_rate - hazard - log_size

        hazard, log_size, log_rate = at(lower)
        gap = xp.minimum(at(upper)[2] - log_rate, -1e-300)
        share = xp.log(1 - has_upper - has_upper * xp.expm1(gap))
        density = xp.log1p(-decay * log_size) - xp.log(scale) - gamma * hazard
        terms = floods * (log_rate + share + is_exact * density) - years * xp.exp(log_rate)
        return total + terms.sum(axis=-1)

    def log_likelihood(self, gamma: Any, scale: Any, shift: Any, xp: Any) -> Any:
        """With the curves averaged out."""
        each = self.log_likelihoods(gamma, scale, shift, xp)
        most = each.max(axis=-1, keepdims=True)
        return (most + xp.log(xp.exp(each - most).sum(axis=-1, keepdims=True))).sum(axis=-1)


def history_of(known: Sequence[Known], beyond: Exceedances, unit: float) -> Floats | None:
    """By column: the years in which nothing unknown passed a level, the number of floods from it
    up to a second level, those two levels, whether there is a second, and whether they are one."""
    sign, columns, listed = beyond.sign, list[tuple[float, ...]](), dict[float, float]()
    for each in known:
        (lower, upper), threshold = each.outward(sign), sign * each.threshold
        if each.kind == QUIET:
            columns.append((each.years, 0, upper, np.inf))
        elif each.kind != FLOOD:
            columns.append((each.years, each.years, lower, upper))
        elif lower == -np.inf:
            columns.append((1, 0, upper, np.inf))
        else:
            columns.append((0, 1, lower, upper))
            listed[each.start] = np.nanmin([lower, threshold, listed.get(each.start, np.inf)])
    # In a year with a flood, any other that passed the threshold or that flood would be known.
    columns += [(1, 0, level, np.inf) for level in listed.values()]
    if not columns:
        return None
    table = np.array(columns, dtype=np.float64)
    if (least := table[:, 2].min()) < sign * beyond.threshold:
        raise TailError(
            f"The history speaks of {sign * least:.6g}, which is not {beyond.side} the fit's "
            f"threshold of {beyond.threshold:.6g}. Use a larger k or a milder threshold."
        )
    ends, places = np.unique(table[:, 2:], axis=0, return_inverse=True)
    years, floods = (np.bincount(places.ravel(), column) for column in table[:, :2].T)
    has_upper, is_exact = np.isfinite(ends[:, 1]), ends[:, 0] == ends[:, 1]
    values = sign * np.where(has_upper, ends.T, ends[:, 0])
    values = values if beyond.limit is None else beyond.limit.removed(values)
    if not np.isfinite(values).all():
        raise TailError(f"The history reaches the bound of {beyond.bound:.6g}, which nothing can.")
    lower, upper = sign * (values - beyond.threshold) / unit
    return np.array([years, floods, lower, upper, has_upper & ~is_exact, is_exact])


def censored_terms(excesses: Any, is_exact: Any, gamma: Any, scale: Any, xp: Any) -> Any:
    """Each excess's log-density, or else the log of its chance of being so large."""
    hazard = xp.log1p(gamma * excesses / scale) / gamma
    return -is_exact * (xp.log(scale) + gamma * hazard) - hazard


def censored_maximum(excesses: Floats, is_exact: np.ndarray) -> MLE:
    unit = float(np.median(excesses))
    (gamma, log_scale), height = maximum_of(
        lambda x: censored_terms(excesses / unit, 1.0 * is_exact, x[0], np.exp(x[1]), np).sum(), 2
    )
    return MLE(
        gamma, unit * float(np.exp(log_scale)), height - is_exact.sum() * float(np.log(unit))
    )


def maximum_of(log_likelihood: Callable[[Floats], Any], size: int) -> tuple[list[float], float]:
    """Over γ and then so many more numbers, each of which is near 0."""
    from scipy.optimize import minimize

    def cost(point: Floats) -> float:
        with np.errstate(all="ignore"):
            return (
                float(np.nan_to_num(-log_likelihood(point), nan=np.inf))
                if point[0] > -1
                else np.inf
            )

    simplex = 0.11 + 0.3 * np.vstack([np.zeros(size), np.eye(size)])
    options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000}
    found = minimize(cost, simplex[0], method="Nelder-Mead", options=options)
    return found.x.tolist(), -float(found.fun)
