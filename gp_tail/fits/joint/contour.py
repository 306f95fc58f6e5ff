"""The environmental contour: the curve whose every tangent is passed once in so many years."""

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, positive_number
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.joint.questions import about
from gp_tail.fits.joint.tails import Tails
from gp_tail.fits.result import evaluator_of, source_of
from gp_tail.laws.contour import contours
from gp_tail.questions.intervals import COLUMNS, summarise
from gp_tail.tail.joint import DIRECTIONS, in_direction, unit_vector

# In standard deviations. A line is kept between these distances from the mean.
_NEAREST, _FARTHEST = 1e-3, 1e6


def contour_of(
    tails: Tails, years: float, per: str, per_year: float | None, prob: float, interval: str
) -> tuple[pd.DataFrame, tuple[TailWarning, ...]]:
    pairs, years = tails.pairs, positive_number("years", years)
    levels = []
    warnings: list[TailWarning] = []
    for direction in DIRECTIONS.tolist():
        if direction in tails.axes:
            place = tails.axes.index(direction)
            answer = evaluator_of(tails.margins[place]).return_level(years, None, per, per_year)
            draws = tails.signs[place] * (answer.draws - pairs.centre[place]) / pairs.spread[place]
            warnings += about(tails.names[place], answer.warnings)
        elif direction in tails.directions:
            draws = _return_level(tails, direction, years, per, per_year)
        else:
            draws = np.full((1, 1, 10), in_direction(pairs, direction).max())
        levels.append(np.minimum(summarise(draws, prob, interval)[0], _farthest(tails, direction)))
    if np.min(levels, axis=0)[0] < _NEAREST:
        raise TailError(f"{years:g} years are too few for a contour. Ask for a longer period.")
    normals = np.array(list(map(unit_vector, DIRECTIONS)))
    curves = contours(normals, np.transpose(levels).clip(_NEAREST), DIRECTIONS % 90 == 0)
    median, lower, upper = curves
    # Each curve bulges in its own way, and the band must still hold the estimate.
    inner, own, outer = (np.linalg.norm(x, axis=1, keepdims=True) for x in (lower, median, upper))
    points = np.hstack(
        [median, np.where(inner < own, lower, median), np.where(outer > own, upper, median)]
    )
    points = np.tile(pairs.centre, 3) + np.tile(pairs.spread, 3) * points
    is_floor = np.tile(pairs.values.min(axis=1) >= 0, 3) & (
        points < 1e-9 * np.tile(pairs.spread, 3)
    )
    points[is_floor] = 0
    columns = pd.MultiIndex.from_product([COLUMNS, tails.names])
    table = pd.DataFrame(points, pd.RangeIndex(len(points), name="point"), columns)
    table.attrs |= {"years": years, "per": per}
    return table, tuple(warnings)


def _return_level(
    tails: Tails, direction: float, years: float, per: str, per_year: float | None
) -> Floats:
    fit = tails.directions[direction]
    if per == "observation":
        return evaluator_of(fit).return_level(years, None, per, per_year).draws
    # The two series' own tails decide which periods are too short.
    law, often = (
        source_of(fit).annual_law(source_of(fit).law, per_year, 1),
        np.full((1, 1, 1), 1 / years),
    )
    return law.quantile(often.clip(max=0.999)) if per == "year" else law.level(often)


def _farthest(tails: Tails, direction: float) -> float:
    """A series that is never negative stays so."""
    pairs, place = tails.pairs, {180.0: 0, 270.0: 1}.get(direction)
    if place is None or direction in tails.axes or pairs.values[place].min() < 0:
        return _FARTHEST
    return float(pairs.centre[place] / pairs.spread[place])
