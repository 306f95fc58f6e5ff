"""The posterior draws of each risk measure."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gp_tail import arviz_compat
from gp_tail.arguments import (
    Floats,
    apart_from,
    check_size,
    finite_numbers,
    one_of,
    positive_number,
)
from gp_tail.errors import TailError, TailWarning, warn
from gp_tail.laws.annual import AnnualMeasures
from gp_tail.laws.body import Body
from gp_tail.laws.measures import RiskMeasures
from gp_tail.laws.peaks import measures_of_peaks
from gp_tail.laws.spliced import SplicedMeasures
from gp_tail.questions.intervals import COLUMNS, summarise
from gp_tail.questions.levels import (
    PERS,
    Per,
    excess_of_values,
    hazard_of_levels,
    hazard_of_periods,
)
from gp_tail.questions.understatement import warnings_about_chances
from gp_tail.series.record import Record
from gp_tail.series.years import warnings_about_rate

if TYPE_CHECKING:
    import xarray

CHECK_COLUMNS = ("years_exceeded", "years_expected")
FORECAST_OF = {False: "single step", True: "sum of steps"}


class Answer(NamedTuple):
    """Draws of (row, chain, draw) with their labels, not yet in either form that users see."""

    name: str
    rows: pd.Index
    draws: Floats
    dates: pd.Index | None = None
    warnings: tuple[TailWarning, ...] = ()
    # Columns that set each row beside the record itself.
    checks: dict[str, Any] | None = None
    # Which rows lie inside the threshold, and so come from the ordered values.
    empirical: NDArray[np.bool_] | None = None
    # For forecasts of several steps, whether they are of sums.
    cumulative: bool | None = None

    def warned(self) -> "Answer":
        """The same answer, once the warnings about it have been issued."""
        for warning in self.warnings:
            warn(warning)
        return self

    def table(self, prob: float, interval: str) -> pd.DataFrame:
        rows = summarise(self.draws, prob, interval)
        table = pd.DataFrame(rows, index=self.rows, columns=list(COLUMNS))
        if self.dates is not None:
            table["date"] = self.dates
        table.attrs["infinite_share"] = np.isinf(self.draws).mean(axis=(1, 2)).tolist()
        table.attrs["draws"] = self.draws[0].size
        return marked(table, self.empirical, self.cumulative)

    def checked_table(self, prob: float, interval: str) -> pd.DataFrame:
        return self.table(prob, interval).assign(**self.checks or {})

    def summary(self, prob: float, interval: str) -> pd.DataFrame:
        """The table, with means, standard deviations and ArviZ's diagnostics."""
        return self.table(prob, interval).assign(
            mean=self.draws.mean(axis=(1, 2)),
            sd=self.draws.std(axis=(1, 2), ddof=1),
            ess_bulk=list(map(arviz_compat.bulk_ess, self.draws)),
            r_hat=list(map(arviz_compat.r_hat, self.draws)),
        )

    def array(self) -> "xarray.DataArray":
        import xarray

        _, chains, draws = self.draws.shape
        rows = {self.rows.name: self.rows}
        if isinstance(self.rows, pd.MultiIndex):
            if not self.rows.is_unique:
                raise TailError("Draws are labelled by what was asked, so ask for each value once.")
            rows = {
                apart_from(name, ("chain", "draw", self.name)): self.rows.unique(place).rename(None)
                for place, name in enumerate(self.rows.names)
            }
        coords = {"chain": range(chains), "draw": range(draws), **rows}
        values = np.moveaxis(self.draws, 0, -1).reshape([len(each) for each in coords.values()])
        array = xarray.DataArray(values, coords, list(coords), self.name)
        if self.empirical is not None and self.empirical.any():
            flags = array.dims[2:], self.empirical.reshape(array.shape[2:])
            array = array.assign_coords({apart_from("empirical", coords): flags})
        if self.cumulative is not None:
            array.attrs["forecast_of"] = FORECAST_OF[self.cumulative]
        return array


def marked(
    table: pd.DataFrame, empirical: NDArray[np.bool_] | None, cumulative: bool | None
) -> pd.DataFrame:
    """The table, saying which rows are empirical, if any, and what a forecast is of."""
    if empirical is not None and empirical.any():
        table["empirical"] = empirical
    if cumulative is not None:
        table.columns.name, table.attrs["cumulative"] = FORECAST_OF[cumulative], cumulative
    return table


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Checks a user's question and puts it to the draws."""

    record: Record
    measures: RiskMeasures
    random_seed: int
    _annual: dict[float | None, AnnualMeasures] = field(default_factory=dict)

    @cached_property
    def spliced(self) -> SplicedMeasures:
        body = Body(self.record, self.measures.estimate, self.random_seed)
        return SplicedMeasures(self.measures, body if self._has_body else None)

    def quantile(self, levels: ArrayLike) -> Answer:
        rows, hazard = self.levels(levels)
        return self._at_hazard("quantile", rows, self.spliced.quantile(hazard), hazard)

    def expected_shortfall(self, levels: ArrayLike) -> Answer:
        rows, hazard = self.levels(levels)
        draws = self.spliced.expected_shortfall(hazard)
        return self._at_hazard("expected_shortfall", rows, draws, hazard)

    def return_level(self, years: ArrayLike, per_year: float | None, per: str) -> Answer:
        years = self._numbers("years", years)
        rows = pd.Index(years, name="years")
        if one_of("per", per, PERS) == "observation":
            exceedances = self.measures.estimate.exceedances
            hazard = hazard_of_periods(exceedances, years, self._per_year(per_year), self._has_body)
            answer = self._at_hazard("return_level", rows, self.spliced.quantile(hazard), hazard)
            warnings = (*warnings_about_rate(self.record, per_year), *answer.warnings)
            return answer._replace(warnings=warnings)
        annual = self.annual(per_year)
        draws = annual.return_level(years, per)
        medians = summarise(draws, 0.5)[:, 0]
        found, expected = annual.years_beyond(years, medians, per)
        warnings = (
            *annual.warnings_about_years(),
            *annual.warnings_about_counts(years, medians, found, expected),
        )
        checks = dict(zip(CHECK_COLUMNS, (found, expected), strict=True))
        return Answer("return_level", rows, draws, warnings=warnings, checks=checks)

    def exceedance_probability(self, values: ArrayLike) -> Answer:
        values = self._numbers("values", values)
        least = -np.inf if self._has_body else 0.0
        excesses = excess_of_values(self.measures.estimate.exceedances, values, least)
        draws = self.spliced.exceedance_probability(values)
        warnings = tuple(warnings_about_chances(self.measures, np.median(draws, axis=(1, 2))))
        rows = pd.Index(values, name="value")
        return Answer(
            "exceedance_probability", rows, draws, warnings=warnings, empirical=excesses < 0
        )

    def return_period(self, values: ArrayLike, per_year: float | None, per: str) -> Answer:
        if one_of("per", per, PERS) == "observation":
            chances = self.exceedance_probability(values)
            with np.errstate(divide="ignore", over="ignore"):
                periods = 1 / (chances.draws * self._per_year(per_year))
            warnings = (*warnings_about_rate(self.record, per_year), *chances.warnings)
            return chances._replace(name="return_period", draws=periods, warnings=warnings)
        values, annual = self._numbers("values", values), self.annual(per_year)
        periods, warnings = annual.return_period(values, per), tuple(annual.warnings_about_years())
        return Answer("return_period", pd.Index(values, name="value"), periods, warnings=warnings)

    def annual(self, per_year: float | None) -> AnnualMeasures:
        per_year = None if per_year is None else positive_number("per_year", per_year)
        if per_year not in self._annual:
            estimate, tail = self.measures.estimate, self.measures.posterior
            if self.record.record_years is None:
                annual = AnnualMeasures.of(self.record, estimate, tail, per_year, self.random_seed)
            else:
                annual = measures_of_peaks(self.record, self.measures, per_year)
            self._annual[per_year] = annual
        return self._annual[per_year]

    def warnings_about_rate(self, per_year: float | None) -> tuple[TailWarning, ...]:
        return warnings_about_rate(self.record, per_year)

    def endpoint(self) -> Answer:
        rows = pd.Index([self.measures.estimate.exceedances.tail], name="tail")
        return Answer("endpoint", rows, self.measures.endpoint())

    def levels(self, levels: ArrayLike) -> tuple[pd.Index, Floats]:
        levels = self._numbers("levels", levels)
        hazard = hazard_of_levels(self.measures.estimate.exceedances, levels, self._has_body)
        return pd.Index(levels, name="level"), hazard

    @property
    def _has_body(self) -> bool:
        """A record of peaks alone has no values inside its threshold."""
        estimate = self.measures.estimate
        return self.record.record_years is None and estimate.k < estimate.n

    def _at_hazard(self, name: str, rows: pd.Index, draws: Floats, hazard: Floats) -> Answer:
        return Answer(name, rows, draws, warnings=self._warnings(hazard), empirical=hazard < 0)

    def _warnings(self, hazard: Floats) -> tuple[TailWarning, ...]:
        chances = self.measures.estimate.exceedances.rate * np.exp(-hazard)
        return tuple(warnings_about_chances(self.measures, chances))

    def _numbers(self, name: str, values: ArrayLike) -> Floats:
        numbers = finite_numbers(name, values)
        check_size(numbers.size, self.measures.posterior.gamma.size)
        return numbers

    def _per_year(self, per_year: float | None) -> float:
        return positive_number("per_year", self.record.per_year if per_year is None else per_year)


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """The draws behind each of a fit's tables, as DataArrays of (chain, draw, row) for ArviZ."""

    # The released constructor has this name.
    _questions: Evaluator

    def quantile(self, levels: ArrayLike) -> "xarray.DataArray":
        """The draws behind `Fit.quantile`.

        Parameters
        ----------
        levels
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.quantile(levels).warned().array()

    def expected_shortfall(self, levels: ArrayLike) -> "xarray.DataArray":
        """The draws behind `Fit.expected_shortfall`.

        Parameters
        ----------
        levels
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.expected_shortfall(levels).warned().array()

    def return_level(
        self, years: ArrayLike, per_year: float | None = None, *, per: Per = "observation"
    ) -> "xarray.DataArray":
        """The draws behind `Fit.return_level`.

        Parameters
        ----------
        years, per_year, per
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.return_level(years, per_year, per).warned().array()

    def exceedance_probability(self, values: ArrayLike) -> "xarray.DataArray":
        """The draws behind `Fit.exceedance_probability`.

        Parameters
        ----------
        values
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.exceedance_probability(values).warned().array()

    def return_period(
        self, values: ArrayLike, per_year: float | None = None, *, per: Per = "observation"
    ) -> "xarray.DataArray":
        """The draws behind `Fit.return_period`.

        Parameters
        ----------
        values, per_year, per
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._questions.return_period(values, per_year, per).warned().array()

    def endpoint(self) -> "xarray.DataArray":
        """The draws behind `Fit.endpoint`.

        Returns
        -------
        DataArray
        """
        return self._questions.endpoint().array()

    def __repr__(self) -> str:
        chains, draws = self._questions.measures.posterior.gamma.shape
        return (
            f"{chains} chains of {draws:,} draws; ask for .quantile(level), .return_level(years), …"
        )
