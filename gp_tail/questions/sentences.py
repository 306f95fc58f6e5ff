"""Answers in words."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from gp_tail.questions.digits import LARGEST, cell_as_text, interval_as_text, within
from gp_tail.questions.intervals import COLUMNS
from gp_tail.series.dates import is_dated
from gp_tail.series.record import Record

_MEANINGS = {
    "year": "Any one year {} the T-year level with a chance of 1 in T",
    "event": "One event {} the T-year level in T years on average, however long it lasts",
    "observation": (
        "One observation {} the T-year level in T years on average, so a long event counts many "
        "times"
    ),
}
_EXCEEDS = {"upper": "exceeds", "lower": "falls below"}
CHARGED = {
    "year": "the year's most extreme value alone",
    "event": "the peak of each event",
    "observation": "every single value",
}
TITLES = {
    "year": "Annual return levels",
    "event": "Return levels of events",
    "observation": "Return levels of observations",
}


class Subject(NamedTuple):
    """Puts answers about one series into sentences. `when` is a phrase such as " in 2020"."""

    record: Record
    tail: str
    prob: float
    when: str = ""

    @property
    def name(self) -> str:
        return self.record.title or "the series"

    @property
    def in_units(self) -> str:
        return f", in {self.record.units}" if self.record.units else ""

    @property
    def exceeds(self) -> str:
        return _EXCEEDS[self.tail]

    def return_level(self, table: pd.DataFrame, per: str) -> str:
        years, row, when = self._main_row(table, "years", largest=True)
        period = cell_as_text(years, 6)
        span = "a year" if years == 1 else f"in {period} years"
        year = "such season" if "season" in table.attrs else "year"
        meaning = {
            "year": f"Any one {year} {self.exceeds} it with a chance of 1 in {period}.",
            "event": f"On average, one event {span} {self.exceeds} it.",
            "observation": f"On average, one value {span} {self.exceeds} it.",
        }[per]
        figure = self.figure(table, row)
        return f"The {period}-year level of {self.name}{when} is {figure}. {meaning}"

    def quantile(self, table: pd.DataFrame, target: str = "any one value") -> str:
        level, row, when = self._main_row(table, "level", largest=self.tail == "upper")
        chance = chance_in_words(1 - level if self.tail == "upper" else level)
        return (
            f"There is a chance of {chance} that {target} of {self.name}{when} {self.exceeds} "
            f"{self.figure(table, row)}."
        )

    def layer(self, table: pd.DataFrame, limit: float | None) -> str:
        start, row, when = self._main_row(table, "attachment", largest=self.tail == "upper")
        side = "above" if self.tail == "upper" else "below"
        return (
            f"For {self.name}{when}, the expected annual loss to {layer_name(limit)} {side} "
            f"{cell_as_text(start, 10)} is {self.figure(table, row)}."
        )

    def of_value(
        self, table: pd.DataFrame, opening: str, units: str | None, ending: str = ""
    ) -> str:
        """`opening` names the measure, and the most extreme value follows it."""
        value, row, when = self._main_row(table, "value", largest=self.tail == "upper")
        value_in_words = cell_as_text(value, 10) + _after(self.record.units)
        if "duration" in table.index.names:
            value_in_words += f" over {table.index.get_level_values('duration')[row]}"
        figure = self._one_sided(table, row) or self.figure(table, row, units or "")
        return f"{opening} {value_in_words}{when}{ending} is {figure}."

    def _one_sided(self, table: pd.DataFrame, row: int) -> str | None:
        """For a ratio whose far end is beyond telling, and whose median would follow the seed."""
        if (largest := table.attrs.get(LARGEST)) is None:
            return None
        _, lower, upper = table[list(COLUMNS)].iloc[row]
        if lower > 1 and upper > largest:
            words, end, side = "at least", _two_figures(min(lower, largest), math.floor), "lower"
        elif upper < 1 and lower < 1 / largest:
            words, end, side = "at most", _two_figures(max(upper, 1 / largest), math.ceil), "upper"
        elif upper > largest or lower < 1 / largest:
            ends = " to ".join(within(table, row)[1:])
            return f"not known ({100 * self.prob:g}% credible interval: {ends})"
        else:
            return None
        return f"{words} {end:,g}, by the {side} end of its {100 * self.prob:g}% credible interval"

    def figure(self, table: pd.DataFrame, row: int, units: str | None = None) -> str:
        median, lower, upper = (
            text.replace("inf", "infinity")
            for text in interval_as_text(table.iloc[row], table.attrs.get("draws"))
        )
        after = _after(self.record.units if units is None else units)
        return (
            f"{median}{after} ({100 * self.prob:g}% credible interval: {lower} to {upper}{after})"
        )

    def _main_row(self, table: pd.DataFrame, name: str, largest: bool) -> tuple[float, int, str]:
        """The rarest thing that was asked about, at the last of several times or steps."""
        asked = table.index.get_level_values(name).to_numpy()
        label = float(asked.max() if largest else asked.min())
        row = int((asked == label).nonzero()[0][-1])
        if "at" not in table.index.names:
            return label, row, self.when
        return label, row, f" at {table.index.get_level_values('at')[row]}"


def meaning_of_levels(per: str, tail: str) -> str:
    return _MEANINGS[per].format(_EXCEEDS[tail])


def layer_name(limit: float | None) -> str:
    if limit is None or math.isinf(limit):
        return "an unlimited layer"
    return f"a layer of {cell_as_text(limit, 10)}"


def chance_in_words(chance: float) -> str:
    times = 1 / chance
    if math.isclose(times, round(times), rel_tol=1e-6) or times >= 100:
        return f"1 in {times:,.0f}"
    return f"{100 * chance:.3g}%"


def level_name(level: float) -> str:
    """Such as "0.999 quantile", or "1-in-365 quantile" for a level that is not a round number."""
    chance = min(level, 1 - level)
    if chance > 0.99e-4 and math.isclose(chance, float(f"{chance:.2g}"), rel_tol=1e-6):
        return f"{level:.6g} quantile"
    return f"1-in-{float(f'{1 / chance:.3g}'):,.15g} quantile"


def span_of(record: Record) -> str:
    """A phrase such as " from 1989-01-01 to 2023-12-31", which is empty if there are no dates."""
    ends = record.index[[record.observed.argmax(), -1 - record.observed[::-1].argmax()]]
    if not is_dated(ends):
        return ""
    first, last = (text.removesuffix(" 00:00:00") for text in map(str, ends.astype(str)))
    return f" from {first} to {last}"


def _two_figures(value: float, rounded: Callable[[float], int]) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return rounded(round(value / step, 6)) * step


def _after(units: str | None) -> str:
    return "" if not units else units if units == "%" else f" {units}"
