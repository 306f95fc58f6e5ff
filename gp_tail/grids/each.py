"""One series of many, fitted and reduced to a row of numbers."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError, TailWarning, reason_for
from gp_tail.fits.result import Result, evaluator_of, source_of
from gp_tail.fits.series.fit import estimate_series, run_fit
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.questions.answers import CHECK_COLUMNS, Answer
from gp_tail.questions.intervals import COLUMNS, summarise
from gp_tail.questions.levels import Periods
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.containers import finite
from gp_tail.series.conversion import counted_once, warnings_about_labels
from gp_tail.series.record import Record
from gp_tail.series.years import years_of
from gp_tail.tail.estimate import Estimate, TailOptions

OK, WARNED, FAILED = "ok", "warned", "failed"
# The variables that mark the rows of an answer that lie inside the threshold, by that answer.
_FLAG_OF = {"quantile": "empirical", "return_level": "empirical_return_level"}
FLAGS = tuple(_FLAG_OF.values())


class Reduced(NamedTuple):
    """What is kept of one fit."""

    parameters: list[Floats]
    answers: list[Answer]
    estimate: Estimate
    warnings: list[TailWarning]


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

    @property
    def width(self) -> int:
        coords = self.coords
        return sum(math.prod(len(coords[dim]) for dim in dims) for dims in self.layout.values())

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
        return {"statistic": list(COLUMNS), "level": self.levels, "years": self.periods.years}

    @property
    def attrs(self) -> dict[str, Any]:
        return {"sampler": "direct"}

    @property
    def series_a_task(self) -> int:
        return 50

    @property
    def layout(self) -> dict[str, tuple[str, ...]]:
        """The variables in a row of numbers, in order, with their dimensions."""
        return {
            **self.parameters,
            "quantile": (*self.conditions, "level", "statistic"),
            "return_level": (*self.conditions, "years", "statistic"),
            **dict.fromkeys(CHECK_COLUMNS if self.by_year else (), ("years",)),
            **self.flags,
            **dict.fromkeys(self.facts, ()),
        }

    @property
    def flags(self) -> dict[str, tuple[str, ...]]:
        """Annual and event levels have no flag."""
        by_period = {} if self.by_year else {_FLAG_OF["return_level"]: (*self.conditions, "years")}
        return {_FLAG_OF["quantile"]: (*self.conditions, "level"), **by_period}

    @property
    def units_of_data(self) -> tuple[str, ...]:
        """The variables that are in the units of the series."""
        return "quantile", "return_level", "sigma", "threshold"

    def check(self) -> None:
        """Refuse now what would fail for every series."""
        as_prior(self.prior)
        _ = self.complete
        if self.periods.years.size and self.periods.per_year is None:
            record = self.complete
            if not self.index.is_unique:
                # Rows may repeat, as where downloads overlap, and still have a rate.
                record = record.at(np.flatnonzero(~self.index.duplicated()))
            _ = years_of(record, None) if self.by_year else record.per_year

    def run(self, rows: NDArray[Any]) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
        """For each row: its numbers, its status, and its warnings or its reason for failing."""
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
        draws, answers, estimate, warnings = self.reduce(record, kept)
        checks, flags = {}, []
        for answer in answers:
            draws.extend(answer.draws)
            warnings.extend(answer.warnings)
            # They are of the record's own years, and so are the same at any time.
            checks = {
                name: x[: self.periods.years.size] for name, x in (answer.checks or {}).items()
            }
            if _FLAG_OF[answer.name] in self.flags:
                flags.append(answer.empirical)
        table = summarise(np.array(draws), self.prob).ravel()
        facts = [getattr(estimate, name) for name in self.facts]
        message = " ".join(dict.fromkeys(map(str, warnings)))
        return np.concatenate([table, *checks.values(), *flags, facts]), message

    def reduce(self, record: Record, kept: Integers | None) -> Reduced:
        """Fit one record, which holds the rows `kept` of its series, or all if that is None."""
        estimate = estimate_series(record, self.options)
        fit = run_fit(estimate, self.prior, self.seeded(estimate))
        posterior = source_of(fit).posterior
        return Reduced(
            [posterior.gamma, posterior.sigma], self.answers(fit), estimate, list(fit.warnings)
        )

    def answers(self, fit: Result, at: Any = None) -> list[Answer]:
        evaluator, (years, per_year, per) = evaluator_of(fit), self.periods
        answers = [evaluator.quantile(self.levels, at)] if self.levels.size else []
        return (
            [*answers, evaluator.return_level(years, at, per, per_year)] if years.size else answers
        )

    def seeded(self, estimate: Estimate) -> Sampling:
        """Seeded by its own data, a series gets the same draws wherever it stands."""
        seed = self.sampling.random_seed << 32 | zlib.crc32(estimate.excesses.tobytes())
        return replace(self.sampling, random_seed=seed)

    @cached_property
    def complete(self) -> Record:
        """Series with nothing missing share one calendar, which is then worked out once."""
        warnings = warnings_about_labels(self.index)
        return Record(
            np.zeros(len(self.index)), self.index, None, warnings=warnings
        ).with_year_start(self.year_start)
