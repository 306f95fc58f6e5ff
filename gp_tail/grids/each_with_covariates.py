"""One series of many, fitted with formulas and reduced to a row of numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.fits.covariates.nonstationary import estimate_nonstationary, run_nonstationary
from gp_tail.fits.result import Result, evaluator_of, source_of
from gp_tail.grids.each import Job, Reduced
from gp_tail.series.conversion import Converted
from gp_tail.series.covariates.conditions import Request, Requests, condition_of, requests_of
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.spelling import either, keyword
from gp_tail.tail.covariates.estimate import check_options, early_check
from gp_tail.tail.covariates.threshold import LINKS, LinkName


@dataclass(frozen=True, eq=False)
class CovariateJob(Job):
    """`given` has the labels in the user's order, and `places` each sorted row among them."""

    formulas: tuple[str, str]
    covariates: Any
    given_at: Any
    given_versus: Any
    link: LinkName | None
    given: pd.Index
    places: Any

    @property
    def facts(self) -> tuple[str, ...]:
        return "n", "k", "block", "effective_k"

    @property
    def parameters(self) -> dict[str, tuple[str, ...]]:
        link = LINKS[self.chosen_link or "rate"]
        return {
            "gamma": ("statistic",),
            link.parameter: ("location_term", "statistic"),
            "log_scale": ("scale_term", "statistic"),
        }

    @property
    def conditions(self) -> tuple[str, ...]:
        return ("at",) if self.at is not None and self.at.is_labelled else ()

    @property
    def coords(self) -> dict[str, Any]:
        location, scale = self.shared.terms
        at = {"at": [str(x.label) for x in self.at.rows]} if self.conditions else {}
        return super().coords | {"location_term": location, "scale_term": scale} | at

    @property
    def attrs(self) -> dict[str, Any]:
        attrs = super().attrs | {"location": self.formulas[0], "scale": self.formulas[1]}
        if self.versus is not None:
            attrs["versus"] = _in_words(self.versus.rows[0])
            attrs |= {} if self.conditions else {"at": _in_words(self.at.rows[0])}
        return attrs

    @cached_property
    def at(self) -> Any:
        """The default is the table's last year, even for a series that ends before it."""
        if self.levels.size or self.periods.years.size or self.values.are_given:
            return Requests(*requests_of(self.given_at, self.shared))
        if self.given_at is not None:
            raise TailError("at says when the levels are for, so give levels or years too.")
        return None

    @cached_property
    def versus(self) -> Any:
        if self.given_versus is None:
            return None
        if not (self.values.are_given or self.periods.years.size):
            raise TailError(
                f"{keyword('versus')} compares the chances of some value. Give "
                f"{either('values', '--value')}, or {keyword('years')} for each series' own levels."
            )
        if self.shared.is_constant:
            raise TailError("The formulas are constant, so there is nothing to compare.")
        rows = requests_of(self.given_versus, self.shared, "versus")[0]
        if len(rows) > 1:
            raise TailError("versus must be one time, or one row of covariates.")
        return Requests(rows, False)

    def check(self) -> None:
        super().check()
        self.check_formulas()

    def check_formulas(self) -> None:
        check_options(self.options, self.link, self.options.threshold)
        clock = self.shared.clock
        for requests in filter(None, (self.versus, self.at)):
            for request in requests.rows:
                condition_of(request.once_a_year(clock) if self.by_year else request, self.shared)

    def reduce(self, record: Record, kept: Any) -> Reduced:
        regressors = self.shared if record.twin is not None else self._regressors(record, kept)
        self.check_terms(regressors)
        estimate = estimate_nonstationary(record, regressors, self.options, self.chosen_link)
        sampling = self.seeded(estimate.tail.excesses)
        fit = run_nonstationary(record, regressors, estimate, self.prior, sampling)
        facts = {name: getattr(estimate.tail, name) for name in self.facts}
        return Reduced(self.coefficients_of(fit), facts, evaluator_of(fit), fit.warnings)

    def check_terms(self, regressors: Regressors) -> None:
        if regressors.terms != self.shared.terms:
            raise TailError("The series has no values in one of the categories or seasons.")

    def coefficients_of(self, fit: Result) -> dict[str, Floats]:
        draws, link = source_of(fit).coefficients, LINKS[self.chosen_link or "rate"]
        formulas = {link.parameter: draws.location, "log_scale": draws.scale}
        return {"gamma": draws.gamma[None], **formulas}

    @property
    def chosen_link(self) -> LinkName | None:
        """One map must have one unit, so the link is never chosen for each series."""
        return None if self.options.threshold is not None else self.link or "identity"

    @cached_property
    def shared(self) -> Regressors:
        """Those of a series with nothing missing."""
        return self._regressors(self.complete, None)

    def _regressors(self, record: Record, kept: Any) -> Regressors:
        places = self.places if kept is None else self.places[kept]
        series = Converted(record, self.given, places, True, None)
        clock = None if record is self.complete else self.shared.clock
        return Regressors.of(
            series,
            *self.formulas,
            self.covariates,
            self.options.threshold,
            origin=None if clock is None else clock.origin,
            check_count=early_check(record.values.size, self.options, self.options.threshold),
        )


def _in_words(request: Request) -> str:
    time = [] if request.span is None else [str(request.label)]
    held = (
        f"{name}={x:g}" if isinstance(x, float) else f"{name}={x}"
        for name, x in request.held.items()
    )
    return ", ".join([*time, *held])
