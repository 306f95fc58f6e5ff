"""One series of many, fitted and reduced to a row of numbers."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError, TailWarning, reason_for
from gp_tail.fits.result import evaluator_of, source_of
from gp_tail.fits.series.fit import estimate_series, run_fit
from gp_tail.grids.values import Values
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.questions.answers import CHECK_COLUMNS, Answer
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import COLUMNS, summarise
from gp_tail.questions.levels import Periods
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.containers import finite
from gp_tail.series.conversion import counted_once, warnings_about_labels
from gp_tail.series.dates import as_quick_index
from gp_tail.series.record import Record
from gp_tail.series.years import years_of
from gp_tail.tail.estimate import TailOptions

OK, WARNED, FAILED = "ok", "warned", "failed"
# The variables that mark the rows of an answer that lie inside the threshold, by that answer.
FLAG_OF = {"quantile": "empirical", "return_level": "empirical_return_level"}
FLAGS = tuple(FLAG_OF.values())


class Reduced(NamedTuple):
    """What is kept of one fit: the draws of each parameter, and its facts, by name."""

    parameters: dict[str, Floats]
    facts: dict[str, float]
    evaluator: Evaluator
    warnings: tuple[TailWarning, ...]


@dataclass(frozen=True, eq=False)
class Job:
    """What to ask of every series."""

    index: pd.Index
    levels: Floats
    periods: Periods
    prob: float
    options: TailOptions
    prior: PriorLike
    sampling: Sampling
    year_start: int | None
    values: Values

    @property
    def settings(self) -> dict[str, Any]:
        """The fields that every kind of job has."""
        return {each.name: getattr(self, each.name) for each in fields(Job)}

    @cached_property
    def width(self) -> int:
        return max(places.stop for places in self.places_of.values())

    @property
    def by_year(self) -> bool:
        return self.periods.per != "observation"

    @property
    def parameters(self) -> dict[str, tuple[str, ...]]:
        return {"gamma": ("statistic",), "sigma": ("statistic",)}

    @property
    def conditions(self) -> tuple[str, ...]:
        """The dimensions that each answer has before its own."""
        return ()

    @property
    def facts(self) -> tuple[str, ...]:
        return "n", "k", "threshold", "block", "effective_k", "extremal_index"

    @property
    def coords(self) -> dict[str, Any]:
        asked = {"level": self.levels, "years": self.periods.years, "value": self.values.shared}
        return {"statistic": list(COLUMNS), **asked}

    @property
    def at(self) -> Any:
        """The time or the covariates that the answers are for."""
        return None

    @property
    def versus(self) -> Any:
        """Those that they are compared with."""
        return None

    @property
    def attrs(self) -> dict[str, Any]:
        return {"sampler": self.sampling.sampler}

    @property
    def series_a_task(self) -> int:
        return 50

    @cached_property
    def layout(self) -> dict[str, tuple[str, ...]]:
        """The variables in a row of numbers, in order, with their dimensions."""
        return {
            **self.parameters,
            "quantile": (*self.conditions, "level", "statistic"),
            "return_level": (*self.conditions, "years", "statistic"),
            **dict.fromkeys(CHECK_COLUMNS if self.by_year else (), ("years",)),
            **self.flags,
            **dict.fromkeys(self.facts, ()),
            **self.values.layout(self.conditions, self.versus is not None),
        }

    @property
    def flags(self) -> dict[str, tuple[str, ...]]:
        """Annual and event levels have no flag."""
        by_period = {} if self.by_year else {FLAG_OF["return_level"]: (*self.conditions, "years")}
        return {FLAG_OF["quantile"]: (*self.conditions, "level"), **by_period}

    @property
    def units_of_data(self) -> tuple[str, ...]:
        """The variables that are in the units of the series."""
        return "quantile", "return_level", "sigma", "threshold", "value", "intensity_change"

    def check(self) -> None:
        """Refuse now what would fail for every series."""
        as_prior(self.prior)
        _ = self.complete
        if (self.periods.years.size or self.values.are_given) and self.periods.per_year is None:
            record = self.complete
            if not as_quick_index(self.index).is_unique:
                # Rows may repeat, as where downloads overlap, and still have a rate.
                record = record.at(np.flatnonzero(~self.index.duplicated()))
            _ = years_of(record, None) if self.by_year else record.per_year

    def run(self, rows: NDArray[Any]) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
        """For each row: its numbers, its status, and its warnings or its reason for failing.

        If the series have values of their own to ask about, each is the last entry of its row.
        """
        numbers = np.full((len(rows), self.width), np.nan)
        status, message = np.full((2, len(rows)), FAILED, dtype=object)
        for place, row in enumerate(rows):
            try:
                numbers[place], message[place] = self._fit(np.ascontiguousarray(row, np.float64))
                status[place] = WARNED if message[place] else OK
            except Exception as error:
                message[place] = reason_for(error)
        return numbers, status, message

    def _fit(self, row: Floats) -> tuple[Floats, str]:
        row, own_value = row[: len(self.index)], row[len(self.index) :]
        given = Record(
            finite(row, self.index),
            self.index,
            None,
            warnings=self.complete.warnings,
            year_start=self.complete.year_start,
        )
        if not given.values.size:
            raise TailError("Every value is missing.")
        record, kept = counted_once(given)
        if kept is None and not record.missing:
            record = replace(record, twin=self.complete)
        parameters, facts, evaluator, warnings = self.reduce(record, kept)
        found, draws = dict[str, Any](facts), dict(parameters)
        found["value"], of_values = self.values.answers(
            evaluator, own_value, self.periods, self.at, self.versus
        )
        for answer in (*self._levels(evaluator), *of_values):
            warnings += answer.warnings
            draws[answer.name] = answer.draws
            # They are of the record's own years, and so are the same at any time.
            found |= {x: y[: self.periods.years.size] for x, y in (answer.checks or {}).items()}
            if answer.name in FLAG_OF:
                found[FLAG_OF[answer.name]] = answer.empirical
        table = summarise(np.concatenate(list(draws.values())), self.prob)
        for name, rows in draws.items():
            found[name], table = table[: len(rows)], table[len(rows) :]
        numbers = np.full(self.width, np.nan)
        for name in found.keys() & self.places_of.keys():
            numbers[self.places_of[name]] = np.ravel(found[name])
        return numbers, " ".join(dict.fromkeys(map(str, warnings)))

    def reduce(self, record: Record, kept: Integers | None) -> Reduced:
        """Fit one record, which holds the rows `kept` of its series, or all if that is None."""
        estimate = estimate_series(record, self.options)
        fit = run_fit(estimate, self.prior, self.seeded(estimate.excesses))
        posterior = source_of(fit).posterior
        parameters = {"gamma": posterior.gamma[None], "sigma": posterior.sigma[None]}
        facts = {name: getattr(estimate, name) for name in self.facts}
        return Reduced(parameters, facts, evaluator_of(fit), fit.warnings)

    def _levels(self, evaluator: Evaluator) -> Iterator[Answer]:
        years, per_year, per = self.periods
        if self.levels.size:
            yield evaluator.quantile(self.levels, self.at)
        if years.size:
            yield evaluator.return_level(years, self.at, per, per_year)

    def seeded(self, values: Floats) -> Sampling:
        """Seeded by its own data, a series gets the same draws wherever it stands."""
        seed = self.sampling.random_seed << 32 | zlib.crc32(values.tobytes())
        return replace(self.sampling, random_seed=seed)

    @cached_property
    def places_of(self) -> dict[str, slice]:
        """Where each variable lies in a row of numbers. Those not asked for are left out."""
        places, start, coords = {}, 0, self.coords
        for name, dims in self.layout.items():
            if size := math.prod(len(coords[dim]) for dim in dims):
                places[name], start = slice(start, start + size), start + size
        return places

    @cached_property
    def complete(self) -> Record:
        """Series with nothing missing share one calendar, which is then worked out once."""
        warnings = warnings_about_labels(self.index)
        return Record(
            np.zeros(len(self.index)), self.index, None, warnings=warnings
        ).with_year_start(self.year_start)
