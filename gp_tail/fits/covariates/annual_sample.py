"""From a record of annual extremes, and whatever else is known, to the rows of one likelihood."""

from functools import reduce

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.bounds import Bound
from gp_tail.series.covariates.conditions import design_in_years
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.historical import FLOOD, INCOMPLETE, QUIET, Known
from gp_tail.series.record import Record
from gp_tail.spelling import option
from gp_tail.tail.annual_rows import Rows, of_incomplete_years, with_ties
from gp_tail.tail.families import Family, LogPearson
from gp_tail.tail.gev import AnnualSample, check_length


def sample_of(
    record: Record, regressors: Regressors, family: Family, bound: Bound | None, link: str
) -> AnnualSample:
    sign, values, ends = family.sign, record.values, np.array(record.ends)[:, record.observed]
    check_length(values.size, regressors.design, regressors.smooths)
    if bound is not None:
        values = bound.removed_from(record).values
        ends = np.where(ends[0] == ends[1], values, bound.removed(ends))
    if isinstance(family, LogPearson):
        values, ends = _without_zeros(values, ends)
    ends, ties = with_ties(sign * values, sign * ends[::sign], sign)

    def inner(outward: Floats) -> Floats:
        return sign * family.inner(sign * outward)

    def as_fitted(rows: Rows) -> Rows:
        moved = rows.ends if bound is None else sign * bound.removed(sign * rows.ends)
        return rows._replace(ends=inner(moved))

    gauged = Rows(inner(ends), np.ones(values.size), regressors.design)
    history = [x for x in record.known if x.kind != INCOMPLETE]
    parts = [as_fitted(x) for x in _other_years(history, regressors, sign)]
    if not all(np.isfinite(x.ends).any(axis=0).all() for x in parts):
        raise TailError("A historical flood or threshold lies where no value of this fit can.")
    incomplete = _other_years([x for x in record.known if x.kind == INCOMPLETE], regressors, sign)
    if incomplete:
        seen = as_fitted(reduce(Rows.beside, incomplete))
        parts.append(of_incomplete_years(seen, gauged, sign * (link != "log")))
    others = reduce(Rows.beside, parts).merged() if parts else None
    ties = ties._replace(
        floor=float(inner(np.array(ties.floor))) if ties.floor > -np.inf else -np.inf
    )
    return AnnualSample.of(
        family, inner(sign * values), gauged, others, ties, regressors.smooths, link == "log"
    )


def _without_zeros(values: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """A logarithm has no zero, so such years count as lying below the least value that is not."""
    if values.min() < 0 or values.max() == 0:
        raise TailError(
            f"{option('distribution', 'lp3')} needs values that are not negative, and not all 0."
        )
    least = values[values > 0].min()
    upper = np.where(ends[1] > 0, ends[1], least)
    return np.where(values > 0, values, upper), np.array(
        [np.where(ends[0] > 0, ends[0], -np.inf), upper]
    )


def _other_years(known: list[Known], regressors: Regressors, sign: int) -> list[Rows]:
    """With formulas each year has a row of its own, and floods of unknown years take the middle."""
    floods = sorted((x for x in known if x.kind == FLOOD), key=lambda x: x.outward(sign))
    largest = {x.start: x for x in floods}
    parts = []
    for each in (*(x for x in known if x.kind != FLOOD), *largest.values()):
        if each.start % 1 or each.end % 1:
            raise TailError(
                f"Annual maxima have whole years, and the period from {each.start:g} to "
                f"{each.end:g} does not."
            )
        years = np.array([(each.start + each.end) // 2])
        if each.kind == QUIET and not regressors.is_constant:
            years = np.setdiff1d(np.arange(each.start, each.end + 1), list(largest))
        design = design_in_years(years, regressors)
        if isinstance(design, str) and each.kind != INCOMPLETE:
            raise TailError(f"The history cannot be used with this formula. {design}")
        if not isinstance(design, str):
            ends = np.repeat(np.array(each.outward(sign))[:, None], years.size, axis=1)
            parts.append(Rows(ends, np.full(years.size, each.years / years.size), design))
    return parts
