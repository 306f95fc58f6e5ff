"""Levels, periods and values in the user's orientation, checked against what a fit can answer."""

from decimal import ROUND_CEILING, Context, Decimal
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, finite_numbers, one_of, positive_number, probability
from gp_tail.errors import TailError
from gp_tail.laws.pareto import SLACK
from gp_tail.spelling import option
from gp_tail.tail.exceedances import Exceedances

# A level that is exceeded more often than this was almost surely meant for the other tail.
_COMMONEST = 0.9
Per: TypeAlias = Literal["observation", "event", "year"]
PERS = get_args(Per)
PerChance: TypeAlias = Literal["observation", "year"]


class Periods(NamedTuple):
    """The return periods that many fits are all asked for."""

    years: Floats
    per_year: float | None
    per: str

    @classmethod
    def checked(cls, years: ArrayLike | None, per_year: float | None, per: str) -> "Periods":
        periods = np.empty(0) if years is None else np.unique(finite_numbers("years", years))
        least = 1 if one_of("per", per, PERS) == "year" else 0
        if periods.min(initial=2) <= least:
            raise TailError(
                f"With {option('per', per)} a return period must be over "
                f"{'1 year' if least else 0}, not {periods.min():g}."
            )
        return cls(
            periods, None if per_year is None else positive_number("per_year", per_year), per
        )


def checked_levels(levels: ArrayLike, tail: str) -> Floats:
    """Distinct levels in order, refused before many fits if no series could answer them."""
    levels = np.unique(finite_numbers("levels", levels))
    for level in levels.tolist():
        if probability("A level", level) != 0.5 and (level < 0.5) == (tail == "upper"):
            raise TailError(
                f"Level {level:g} is not in the {tail} tail. Did you mean {1 - level:g}?"
            )
    return levels


def chances_of(levels: Floats, sign: int) -> Floats:
    """That one value goes beyond the quantile at each level."""
    if (outside := levels[(levels <= 0) | (levels >= 1)]).size:
        raise TailError(f"A level is a probability strictly between 0 and 1, not {outside[0]:g}.")
    return 1 - levels if sign > 0 else levels


def hazard_of_levels(exceedances: Exceedances, levels: Floats, with_body: bool = False) -> Floats:
    """L = −log((1 − τ)n/k) for each level τ. It is negative inside the threshold."""
    chances = chances_of(levels, exceedances.sign)
    if chances.max() > commonest(exceedances, with_body) * SLACK:
        raise _not_in_the_tail(exceedances, levels[chances.argmax()], chances.max(), with_body)
    return _without_rounding(np.log(exceedances.rate / chances))


def hazard_of_periods(
    exceedances: Exceedances, periods: Floats, per_year: float, with_body: bool = False
) -> Floats:
    """L for the level that is exceeded once in each period, with `per_year` chances a year."""
    most_a_year = commonest(exceedances, with_body) * per_year
    if periods.min() * most_a_year * SLACK < 1:
        if with_body:
            raise TailError(
                f"A return period must be longer than the {1 / per_year:.3g} years from one "
                f"observation to the next, by a ninth at least, and {periods.min():g} is not."
            )
        raise period_too_short(periods.min(), 1 / most_a_year)
    return _without_rounding(np.log(periods * (exceedances.rate * per_year)))


def commonest(exceedances: Exceedances, with_body: bool) -> float:
    return max(exceedances.rate, _COMMONEST) if with_body else exceedances.rate


def _without_rounding(hazard: Floats) -> Floats:
    return np.where(hazard < -2 * (SLACK - 1), hazard, np.maximum(hazard, 0))


def _not_in_the_tail(
    exceedances: Exceedances, level: float, chance: float, with_body: bool
) -> TailError:
    upper = exceedances.sign > 0
    guess = f"Did you mean {1 - level:.10g}, or {option('tail', 'lower' if upper else 'upper')}?"
    if with_body:
        return TailError(
            f"Level {level:.10g} is at the far end from the fitted {exceedances.tail} tail. {guess}"
        )
    rate = Context(prec=4, rounding="ROUND_FLOOR").divide(exceedances.k, exceedances.n)
    limit = f"lowest level allowed is {1 - rate}" if upper else f"highest level allowed is {rate}"
    advice = "Use a larger k, or an empirical quantile."
    return TailError(
        f"Level {level:.10g} is not in the fitted {exceedances.tail} tail, which starts at the "
        f"threshold {exceedances.threshold:.6g}: the {limit}. "
        f"{guess if 1 - chance <= exceedances.rate else advice}"
    )


def period_too_short(period: float, shortest: float, advice: str = "Use a larger k.") -> TailError:
    limit = Context(prec=3, rounding=ROUND_CEILING).plus(Decimal(shortest))
    return TailError(
        f"A return period of {period:g} years lies in the body of the data, not beyond the "
        f"threshold: the shortest allowed is {limit:f} years. {advice}"
    )


def check_in_tail(exceedances: Exceedances, values: Floats) -> None:
    if (excesses := exceedances.sign * (values - exceedances.threshold)).min() < 0:
        end = "lowest" if exceedances.sign > 0 else "highest"
        raise TailError(
            f"{values[excesses.argmin()]:.10g} is not in the fitted {exceedances.tail} tail: the "
            f"{end} value allowed is the threshold, {exceedances.threshold!r}. Use a larger k, or "
            "count the observations beyond it."
        )
