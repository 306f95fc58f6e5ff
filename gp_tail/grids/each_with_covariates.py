"""One series of many, fitted with formulas and reduced to a row of numbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from gp_tail.errors import TailError
from gp_tail.fits.covariates.nonstationary import estimate_nonstationary, run_nonstationary
from gp_tail.fits.result import source_of
from gp_tail.grids.each import Job, Reduced
from gp_tail.series.conversion import Converted
from gp_tail.series.covariates.conditions import condition_of, requests_of
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.tail.covariates.estimate import check_options, early_check
from gp_tail.tail.covariates.threshold import LINKS, LinkName


@dataclass(frozen=True, eq=False)
class CovariateJob(Job):
    """`given` has the labels in the user's order, and `places` each sorted row among them."""

    formulas: tuple[str, str]
    covariates: Any
    at: Any
    link: LinkName | None
    given: pd.Index
    places: Any

    @property
    def facts(self) -> tuple[str, ...]:
        return "n", "k", "block", "effective_k"

    @property
    def parameters(self) -> dict[str, tuple[str, ...]]:
        link = LINKS[self._link or "rate"]
        return {
            "gamma": ("statistic",),
            link.parameter: ("location_term", "statistic"),
            "log_scale": ("scale_term", "statistic"),
        }

    @property
    def conditions(self) -> tuple[str, ...]:
        return ("at",) if self._labels is not None else ()

    @property
    def coords(self) -> dict[str, Any]:
        location, scale = self._shared.terms
        at = {} if self._labels is None else {"at": self._labels}
        return super().coords | {"location_term": location, "scale_term": scale} | at

    @property
    def attrs(self) -> dict[str, Any]:
        return super().attrs | {"location": self.formulas[0], "scale": self.formulas[1]}

    def check(self) -> None:
        super().check()
        check_options(self.options, self.link, self.options.threshold)
        _ = self._shared
        if self._is_asked:
            for request in requests_of(self.at, self._shared)[0]:
                condition_of(
                    request.once_a_year(self._shared.clock) if self.by_year else request,
                    self._shared,
                )
        elif self.at is not None:
            raise TailError("at says when the levels are for, so give levels or years too.")

    def reduce(self, record: Record, kept: Any) -> Reduced:
        regressors = self._shared if record.twin is not None else self._regressors(record, kept)
        if regressors.terms != self._shared.terms:
            raise TailError("The series has no values in one of the categories or seasons.")
        estimate = estimate_nonstationary(record, regressors, self.options, self._link)
        fit = run_nonstationary(
            record, regressors, estimate, self.prior, self.seeded(estimate.tail)
        )
        draws = source_of(fit).coefficients
        parameters = [draws.gamma, *draws.location, *draws.scale]
        return Reduced(parameters, self.answers(fit, self._at), estimate.tail, list(fit.warnings))

    @property
    def _link(self) -> LinkName | None:
        """One map must have one unit, so the link is never chosen for each series."""
        return None if self.options.threshold is not None else self.link or "identity"

    @property
    def _is_asked(self) -> bool:
        return bool(self.levels.size or self.periods.years.size)

    @cached_property
    def _at(self) -> Any:
        """The default is the table's last year, even for a series that ends before it."""
        return (
            [requests_of(None, self._shared)[0][0].label]
            if self.at is None and self._labels
            else self.at
        )

    @cached_property
    def _labels(self) -> list[str] | None:
        if not self._is_asked:
            return None
        requests, is_labelled = requests_of(self.at, self._shared)
        return [str(request.label) for request in requests] if is_labelled else None

    @cached_property
    def _shared(self) -> Regressors:
        """Those of a series with nothing missing."""
        return self._regressors(self.complete, None)

    def _regressors(self, record: Record, kept: Any) -> Regressors:
        places = self.places if kept is None else self.places[kept]
        series = Converted(record, self.given, places, True, None)
        clock = None if record is self.complete else self._shared.clock
        return Regressors.of(
            series,
            *self.formulas,
            self.covariates,
            self.options.threshold,
            origin=None if clock is None else clock.origin,
            check_count=early_check(record.values.size, self.options, self.options.threshold),
        )
