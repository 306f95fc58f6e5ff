"""One site of a region of annual extremes, or one that has no gauge."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import ExtrapolationWarning, TailWarning
from gp_tail.fits.result import Printable
from gp_tail.fits.series.questions import Questions
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws
from gp_tail.laws.capped import capped
from gp_tail.laws.gev import AnnualLaw
from gp_tail.laws.law import Law
from gp_tail.questions.answers import Answer
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.findings import Asked, Findings, findings_of
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.source import Case, Cases, OfExtremes, thinning
from gp_tail.questions.years import AnnualRecord
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.record import Record
from gp_tail.tail.families import Family
from gp_tail.tail.site_maxima import SiteMaxima


@dataclass(frozen=True, eq=False)
class SiteEvaluator(Evaluator):
    """Where one observation is a year's extreme, an answer about it says that it is annual."""

    def return_level(
        self, years: Any, at: Any = None, per: str | None = None, per_year: float | None = None
    ) -> Answer:
        return super().return_level(years, at, self._per(per), per_year)

    def return_period(
        self, values: Any, at: Any = None, per: str | None = None, per_year: float | None = None
    ) -> Answer:
        return super().return_period(values, at, self._per(per), per_year)

    def _per(self, per: str | None) -> str | None:
        return None if per == "observation" else per


@dataclass(frozen=True, eq=False)
class AnnualSource(OfExtremes):
    """`parameters` has γ, σ and μ. The record is empty at a site with no gauge."""

    record: Record
    maxima: SiteMaxima
    parameters: dict[str, Floats]
    warnings: tuple[TailWarning, ...] = ()

    @property
    def sign(self) -> int:
        return self.maxima.sign

    @property
    def shape(self) -> tuple[int, ...]:
        return self.parameters["gamma"].shape

    @cached_property
    def law(self) -> Law:
        gamma, sigma, mu = self.parameters.values()
        law = AnnualLaw(Family(self.sign), gamma, mu, sigma, self.sign, self.maxima.floor)
        return capped(law, self.maxima.cap)

    def cases(self, at: Any = None, by_year: bool = False) -> Cases:
        return Cases([Case(self, self.law, self.warnings)])

    def years(self, per_year: float | None) -> AnnualRecord:
        extremes, maxima = self.record.values, self.maxima
        return AnnualRecord(
            self.record.index[self.record.observed], extremes,
            np.full(extremes.size, self.observations_a_year(per_year)), self.sign,
            comparable=bool(extremes.size), one_of=maxima.values.shape[1],
            at_a_limit=bool(np.isin(self.sign * extremes, [maxima.floor, maxima.cap]).any()),
        )  # fmt: skip

    def warnings_about_levels(self, draws: Floats) -> tuple[TailWarning, ...]:
        if not (outward := self.sign * self.record.values).size:
            return ()
        mildest = (self.sign * np.median(draws, axis=(1, 2))).min()
        if not (limit := self.maxima.mild_limit(outward)) > mildest or limit < outward.min():
            return ()
        message = (
            f"A level of {self.sign * mildest:.4g} lies among the mild years, whose values the "
            f"fit does not follow. Only levels beyond {self.sign * limit:.6g} rest on data."
        )
        return (ExtrapolationWarning(message),)

    def thinned(self, most: int) -> "AnnualSource":
        return self.at(thinning(self.shape, most))

    def at(self, some: Any) -> "AnnualSource":
        return replace(self, parameters={name: x[some] for name, x in self.parameters.items()})


@dataclass(frozen=True, eq=False, repr=False)
class SiteTail(Questions, Printable):
    """One site of a `PooledMaximaFit` or of a `Prediction`. It answers the questions of `Fit`."""

    sampling: Sampling
    prior: Any
    warnings: tuple[TailWarning, ...]
    _source: Any
    _origin: str

    @property
    def series(self) -> pd.Series:
        """A copy of the site's annual extremes, which is empty if it has no gauge."""
        return self._source.record.to_series()

    @property
    def n(self) -> int:
        """The number of years that the site has."""
        return self._source.record.values.size

    @property
    def year_start(self) -> int:
        """The month in which each year begins."""
        return self._source.record.year_start

    def annual_extremes(self) -> pd.DataFrame:
        """The most extreme value of each year, as in `Fit.annual_extremes`."""
        return self._source.years(None).table()

    def summary(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """The site's parameters, with ArviZ's diagnostics.

        Parameters
        ----------
        prob, interval
            As in `quantile`.

        Returns
        -------
        DataFrame
        """
        return self._parameters.summary(prob, interval)

    @property
    def _evaluator(self) -> Evaluator:
        return SiteEvaluator(self._source)

    @property
    def _parameters(self) -> Answer:
        named = self._source.parameters
        return Answer("parameters", pd.Index(list(named)), np.array([*named.values()]))

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        return findings_of(self._evaluator, asked, prob, interval)

    def _description(self, prob: float, interval: str) -> Description:
        tables = {about_draws(prob, self.sampling): self._parameters.table(prob, interval)}
        return Description([self._origin], tables, self.warnings, name=self._source.record.title)


def no_record(name: Hashable, like: Record) -> Record:
    empty = Record(np.empty(0), pd.RangeIndex(0), str(name), like.units)
    return replace(empty, year_start=like.year_start)
