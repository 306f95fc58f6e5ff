"""What each kind of fit supplies to the evaluator."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import PoorFitWarning, TailError, TailWarning
from gp_tail.laws.law import Law
from gp_tail.questions.years import AnnualRecord
from gp_tail.series.calendar import are_events
from gp_tail.series.dates import as_dates
from gp_tail.series.record import Record
from gp_tail.spelling import keyword, option


class Case(NamedTuple):
    """A date, a climate or a horizon, with the law of one observation there.

    One that is not `of_the_record`, such as a forecast, has values that the record cannot check.
    Its year holds `exposure` times as many observations as the record's usual one, since it is
    only a `season`, or since the number of events changes.
    """

    source: Source
    law: Law
    warnings: tuple[TailWarning, ...] = ()
    of_the_record: bool = True
    exposure: Floats | float = 1.0
    season: str | None = None

    def annual_law(self, per_year: float | None) -> Law:
        return self.source.annual_law(self.law, per_year, self.exposure)

    def observations_a_year(self, per_year: float | None) -> Floats | float:
        return self.exposure * self.source.observations_a_year(per_year)


class Cases(NamedTuple):
    """They are made one at a time. With no `labels` there is one, and its rows do not name it."""

    each: Iterable[Case]
    labels: pd.Index | None = None


class Source(ABC):
    """The defaults are those of a fit that is the same at all times, and refuses nothing."""

    record: Record
    # The meanings of a return period that are shown when the user names none.
    shown_pers: tuple[str, ...] = ("year", "observation")
    usual_per: str = "observation"
    advice_inside: str = "Ask about something rarer."

    @property
    @abstractmethod
    def sign(self) -> int: ...

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The numbers of chains and of draws."""

    @abstractmethod
    def cases(self, at: Any = None, by_year: bool = False) -> Cases:
        """With `by_year`, a date stands for the whole of its year, and a season for itself."""

    @abstractmethod
    def annual_law(self, law: Law, per_year: float | None, exposure: Floats | float) -> Law:
        """That of a year's events, from that of one observation."""

    @abstractmethod
    def years(self, per_year: float | None) -> AnnualRecord: ...

    @abstractmethod
    def observations_a_year(self, per_year: float | None) -> Floats | float: ...

    @abstractmethod
    def thinned(self, most: int) -> Source:
        """With no more than about so many draws, which is all that a picture needs."""

    @property
    def tail(self) -> str:
        return "upper" if self.sign > 0 else "lower"

    @property
    def is_constant(self) -> bool:
        return True

    @property
    def has_body(self) -> bool:
        """Whether it can answer inside its threshold."""
        return False

    @property
    def usual_charge(self) -> str:
        """What a layer is charged with, and a simulated year holds, unless the user says."""
        if self.usual_per == "year":
            return "year"
        # A claim is a loss of its own, however soon it follows another.
        record, dates = self.record, as_dates(self.record.index)
        if dates is None or not dates.span_some_time or record.record_years is not None:
            return "event"
        return "observation" if are_events(dates, record.observed) else "event"

    def life(self, years: int, at: Any) -> Cases:
        """A case for each year of a design life, or one that stands for them all."""
        return self.cases()

    def pairs(
        self, at: Any, versus: Any, per: str | None, per_year: float | None
    ) -> tuple[Cases, Cases, str]:
        """Each case with the one that it is compared with, and whose chances are compared."""
        raise TailError("This fit has no trend or covariate, so there is nothing to compare.")

    def phrases(self, at: Any, per: str | None) -> tuple[str, str]:
        """The time that an answer is for: as it was asked, and for one about a whole year."""
        return "", ""

    def shortest_period(self, per: str, per_year: float | None) -> float:
        """It is infinite if the length of a year is unknown."""
        return self.years(per_year).shortest_period(per)

    def offers_annual_levels(self, per_year: float | None) -> bool:
        """Whether they are shown unasked. If not, the quantile at `usual_level` is, if any."""
        return True

    def usual_level(self) -> float | None:
        return None

    def check_levels(self, levels: Floats) -> None:
        return

    def check_periods(self, periods: Floats, per_year: float | None) -> None:
        """For levels of observations."""
        if (periods * np.median(self.observations_a_year(per_year))).min() <= 1:
            raise TailError(
                f"A return period of {periods.min():g} years holds no more than one value."
            )

    def check_values(self, values: Floats) -> None:
        return

    def warnings_about_rate(self, per_year: float | None) -> tuple[TailWarning, ...]:
        return ()

    def warnings_about_levels(self, draws: Floats) -> tuple[TailWarning, ...]:
        if self.record.values.min() < 0 or draws.min() >= 0:
            return ()
        if not (lowest := np.median(draws, axis=(1, 2)).min()) < 0:
            return ()
        advice = f"fit it with {option('bound', 0)}" if self.sign < 0 else "read that level as 0"
        message = (
            f"The series is never negative, but a level of {lowest:.3g} is. If it cannot be "
            f"negative, {advice}."
        )
        return (PoorFitWarning(message),)

    def warnings_about_chances(self, chances: Floats) -> tuple[TailWarning, ...]:
        return ()

    def warnings_about_change(self, case: Case, reference: Case) -> tuple[TailWarning, ...]:
        return ()

    def warnings_about_body(self, law: Law, chances: Floats) -> tuple[TailWarning, ...]:
        return ()


class OfExtremes(Source):
    """A fit whose every value is one year's extreme."""

    shown_pers = ("year",)
    usual_per = "year"

    def annual_law(self, law: Law, per_year: float | None, exposure: Floats | float) -> Law:
        return law

    def observations_a_year(self, per_year: float | None) -> float:
        if per_year not in (None, 1):
            raise TailError(
                f"A record of annual maxima has one value a year. Leave {keyword('per_year')} out."
            )
        return 1.0


def thinning(shape: tuple[int, ...], most: int) -> tuple[Any, slice]:
    """The index that leaves about `most` of the draws, along the last axis."""
    return ..., slice(None, None, -(-math.prod(shape) // most))
