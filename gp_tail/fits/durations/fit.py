"""The annual maxima of rain over every duration."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, one_of
from gp_tail.errors import TailError
from gp_tail.fits.covariates.fit import CovariateFit, unpack_shared
from gp_tail.fits.covariates.maxima import about_formulas, about_shape_prior, slopes_of_maxima
from gp_tail.fits.durations.checks import warnings_about_durations
from gp_tail.fits.durations.source import DURATION, DurationEvaluator, DurationSource
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws
from gp_tail.laws.gev import mu_and_sigma
from gp_tail.model.duration_target import DurationTarget
from gp_tail.model.priors import PriorLike, as_prior, gamma_density
from gp_tail.model.slopes import Slopes
from gp_tail.questions.answers import Answer
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.findings import Asked, Finding, Findings
from gp_tail.questions.intervals import COLUMNS
from gp_tail.sampling.durations import Curves, sample_durations
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.durations.labels import durations_of, name_of
from gp_tail.series.durations.maxima import DurationMaxima
from gp_tail.series.year_checks import is_sorted
from gp_tail.spelling import function
from gp_tail.storage import parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.durations.estimate import DurationEstimate, estimate_durations
from gp_tail.tail.durations.likelihood import DurationSample
from gp_tail.tail.durations.scaling import scaling_maximum
from gp_tail.tail.gev import check_length
from gp_tail.tail.shape_priors import WEATHER
from gp_tail.typing import Conditions, Durations

TABLE_PERIODS, _SHOWN_PERIODS = (2, 5, 10, 25, 50, 100), (10, 100)


@dataclass(frozen=True, eq=False, repr=False)
class DurationFit(CovariateFit):
    """The annual maxima of rain over every duration, made by `gp_tail.fit_durations`.

    The questions, and `at`, are those of `CovariateFit`, with a row for each duration. `fit["3h"]`
    is the same fit asked about one duration, which need not have been observed, and
    `fit[["30min", "3h"]]` about several. Values and answers are depths, but for `fit.intensities`.
    The coefficients are always those of the depth over the `reference` duration.
    """

    adjustment: str
    link: str
    _maxima: DurationMaxima
    _curves: Curves
    # The hours between the values of the series that was summed, if there was one.
    _step: float | None
    _asked: Mapping[str, float]
    _is_one: bool = False
    _is_intensity: bool = False

    def __getitem__(self, durations: Durations) -> DurationFit:
        return replace(self, _asked=durations_of(durations), _is_one=np.ndim(durations) == 0)  # type: ignore[arg-type]

    # Without this, Python would iterate by asking for the durations 0, 1 and so on.
    __iter__ = None

    @property
    def durations(self) -> list[str]:
        """Those that the answers are for. At first they are the ones that were fitted."""
        return list(self._asked)

    @property
    def reference(self) -> str:
        """The fitted duration that is nearest to an hour."""
        return list(self._maxima.durations)[self._sample.reference]

    @property
    def intensities(self) -> DurationFit:
        """The same fit, whose values and answers are mean intensities in an hour."""
        return replace(self, _is_intensity=True)

    @property
    def series(self) -> pd.Series:
        """The annual maxima, by duration and year."""
        if self._is_one:
            return self._source.record.to_series()
        each = {name: source.record.to_series() for name, source in self._sources.items()}
        return pd.concat(each, names=[DURATION]).rename(self._record.name)

    @property
    def effective_n(self) -> float:
        """How many independent years the record counts as."""
        return self._estimate.weight * self.n

    def table(
        self,
        years: ArrayLike = TABLE_PERIODS,
        *,
        at: Conditions | None = None,
        column: Literal["median", "lower", "upper"] = "median",
        prob: float = 0.95,
    ) -> pd.DataFrame:
        """The usual design table, with a row for each duration and a column for each period.

        Parameters
        ----------
        years : array_like, default (2, 5, 10, 25, 50, 100)
            The return periods.
        at, prob
            As in `return_level`.
        column : {"median", "lower", "upper"}, default "median"
            The estimate, or one end of its interval.

        Returns
        -------
        DataFrame
        """
        one_of("column", column, COLUMNS)
        return _by_period(self[self.durations].return_level(years, at=at, prob=prob)[column])

    def annual_extremes(self, *, per_year: float | None = None) -> pd.DataFrame:
        """Each year's maximum over each duration.

        Parameters
        ----------
        per_year : float, optional
            It can only be 1.

        Returns
        -------
        DataFrame
        """
        tables = {name: source.years(per_year).table() for name, source in self._sources.items()}
        return tables.popitem()[1] if self._is_one else pd.concat(tables, names=[DURATION])

    def _source_of(self, name: str, hours: float, is_intensity: bool) -> DurationSource:
        return DurationSource(
            self._maxima.record_of(name, hours, is_intensity), self._regressors,
            self._coefficients, self._curves, hours, self.link == "log", is_intensity,
        )  # fmt: skip

    @cached_property
    def _sources(self) -> dict[str, DurationSource]:
        return {x: self._source_of(x, y, self._is_intensity) for x, y in self._asked.items()}

    @property
    def _source(self) -> DurationSource:
        return self._sources[self.durations[-1]]

    @property
    def _evaluator(self) -> Evaluator:
        return (
            Evaluator(self._source)
            if self._is_one
            else DurationEvaluator(self._source, self._sources)
        )

    @property
    def _bound(self) -> None:
        return None

    @cached_property
    def _sample(self) -> DurationSample:
        return _sample_of(self._maxima, self._regressors, self.link)

    @cached_property
    def _slopes(self) -> Slopes:
        return _slopes_of(self._sample, self._regressors, self.prior)

    @cached_property
    def _estimate(self) -> DurationEstimate:
        is_adjusted, is_in_order = self.adjustment != "none", not is_sorted(self._record)
        return estimate_durations(self._sample, self._slopes.prior, is_adjusted, is_in_order)

    @property
    def _maximum(self) -> Maximum:
        return scaling_maximum(self._estimate)

    @property
    def _constants(self) -> dict[str, Floats]:
        return {"alpha": self._curves.alpha, "delta": self._curves.delta} | super()._constants

    def _averages(self) -> dict[str, Floats]:
        mu, sigma = mu_and_sigma(
            self._coefficients, self._regressors.design.mean(), self.link == "log"
        )
        return {"mu": mu[0], "sigma": sigma[0]} | self._constants

    def _model(self) -> Any:
        from gp_tail.model.durations import durations_model

        names = list(self._maxima.durations)
        return durations_model(self._estimate, self._slopes, _gamma_choice(self.prior), names)

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of levels has no need of it.
        from gp_tail.fits.durations.groups import groups_of_durations
        from gp_tail.fits.inference_data import with_slopes

        sources = {x: self._source_of(x, y, False) for x, y in self._maxima.durations.items()}
        prior = None if parts.is_unsaved(self.prior) else gamma_density(_gamma_choice(self.prior))
        groups = groups_of_durations(sources, self.sampling, self.adjustment, prior)
        return with_slopes(groups, self._slopes, self._coefficients)

    def _pack(self) -> Tree:
        return super()._pack() | {
            "kind": "durations",
            "adjustment": self.adjustment,
            "link": self.link,
            "durations": list(self._maxima.durations.items()),
            "depths": self._maxima.depths,
            "curves": vars(self._curves),
            "step": self._step,
            "asked": list(self._asked.items()),
            "is_one": self._is_one,
            "is_intensity": self._is_intensity,
        }

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        """The design table leads. Unasked, only two of its periods are shown with intervals."""
        years = TABLE_PERIODS if asked.is_empty else asked.years
        own = asked._replace(years=_SHOWN_PERIODS) if asked.is_empty else asked
        found = super()._findings(own, prob, interval)
        if years is None or self._is_one:
            return found
        answer = self._evaluator.return_level(years, asked.at, asked.per, asked.per_year)
        table = _by_period(answer.table(prob, interval)["median"])
        table = table.map(lambda x: float(f"{x:.3g}")).rename(columns="{:g}-year".format)
        units, when = self._source.record.units, self._source.phrases(asked.at, asked.per)[1]
        caption = f"Design {'intensities' if self._is_intensity else 'depths'}{when}"
        caption += f", in {units}" if units else ""
        return {"design_table": Finding(caption, table.rename_axis(columns=None))} | found

    def _description(self, prob: float, interval: Any) -> Description:
        found, names = super()._description(prob, interval), list(self._maxima.durations)
        units = f", in {self._record.units}" if self._record.units else ""
        record = (
            f"The record has the maxima of {self.n:,} years over {len(names)} durations{units}."
        )
        caption = f"The scaling law, with mu and sigma for the depth over {self.reference}"
        (table,) = found.tables.values()
        shapes = Answer("gamma", pd.Index(names, name=DURATION), self._curves.gammas)
        tables = {
            f"{caption} and delta in hours. {about_draws(prob, self.sampling)}": table,
            "Gamma at each duration": shapes.table(prob, interval),
        }
        return replace(found, record=record, tables=tables)

    def _paragraphs(self) -> list[str]:
        names, years = list(self._maxima.durations), self._record.index[self._record.observed]
        span = f" from {years[0]} to {years[-1]}" if years[0] > 1 else ""
        sentences = [
            f"This is one model of the annual maxima over {len(names)} durations, from {names[0]} "
            f"to {names[-1]}, fitted to {self.n:,} years{span}.",
            "Each has a Generalized Extreme Value distribution, which stays near a scaling law: "
            "over d hours, the intensity is in proportion to (d + delta) to the power of -alpha.",
        ]
        if self._is_one:
            sentences.append(f"These answers are for {self.durations[0]}.")
        if self.adjustment != "none":
            sentences.append(
                "Once shared storms are allowed for, the durations say as much about gamma as "
                f"{self._estimate.independent_durations:.1f} independent ones would."
            )
        if self._step is not None and self._curves.hours[0] < 4 * self._step:
            sentences.append(
                f"The sums move in steps of {name_of(self._step)}, and so miss some of the largest "
                "rain that spans two steps. No factor was applied for that."
            )
        sentences += about_formulas(self.location, self.scale, self.link) + self._about_settings()
        return [*sentences, about_shape_prior(as_prior(self.prior).gamma)]


def _by_period(levels: pd.Series) -> pd.DataFrame:
    """With a column for each return period, and the rows in the order that they came."""
    levels = levels[~levels.index.duplicated()]
    rows = levels.index.droplevel("years").unique()
    return levels.unstack("years").reindex(rows)


def run_durations(
    maxima: DurationMaxima,
    regressors: Regressors,
    step: float | None,
    adjustment: str,
    link: str,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> DurationFit:
    """Sample, and keep every warning without issuing it."""
    check_length(len(maxima.depths), regressors.design, regressors.smooths)
    sample, choice = _sample_of(maxima, regressors, link), _gamma_choice(prior)
    slopes, is_in_order = _slopes_of(sample, regressors, prior), not is_sorted(maxima.record)
    estimate = estimate_durations(sample, slopes.prior, adjustment != "none", is_in_order)
    target = DurationTarget.of(estimate, gamma_density(choice), slopes.prior)
    draws, curves = sample_durations(sample, target, slopes.prior, sampling, progressbar)
    warnings = warnings_about_durations(
        maxima, regressors, estimate, slopes, choice, draws, curves, is_in_order
    )
    return DurationFit(
        sampling, prior, tuple(warnings), {}, maxima.record, regressors, draws, adjustment, link,
        maxima, curves, step, maxima.durations,
    )  # fmt: skip


def refit_durations(
    fit: DurationFit, regressors: Regressors, prior: PriorLike, sampling: Sampling
) -> DurationFit:
    """The same maxima under other choices, asked about the same durations."""
    made = run_durations(
        fit._maxima, regressors, fit._step, fit.adjustment, fit.link, prior, sampling
    )
    return replace(made, _asked=fit._asked, _is_one=fit._is_one, _is_intensity=fit._is_intensity)


def unpack_durations(tree: Tree, prior: PriorLike) -> DurationFit:
    shared = unpack_shared(tree, prior, is_annual=True)
    return DurationFit(
        **shared, adjustment=tree["adjustment"], link=tree["link"],
        _maxima=DurationMaxima(shared["_record"], dict(tree["durations"]), tree["depths"]),
        _curves=Curves(**tree["curves"]), _step=tree["step"], _asked=dict(tree["asked"]),
        _is_one=tree["is_one"], _is_intensity=tree["is_intensity"],
    )  # fmt: skip


def _sample_of(maxima: DurationMaxima, regressors: Regressors, link: str) -> DurationSample:
    return DurationSample(maxima.depths, maxima.hours, regressors.design, link == "log")


def _slopes_of(sample: DurationSample, regressors: Regressors, prior: PriorLike) -> Slopes:
    depths = sample.depths[:, sample.reference]
    spread = np.nanmedian(np.abs(depths - np.nanmedian(depths))) or np.nanstd(depths)
    unit = spread / np.nanmedian(depths) if sample.is_log else spread
    return slopes_of_maxima(regressors, sample.is_log, float(unit), prior)


def _gamma_choice(prior: PriorLike) -> Any:
    chosen = as_prior(prior)
    is_for_gamma = chosen.sigma in (None, "log_flat") and not (chosen.skew or chosen.return_levels)
    if not is_for_gamma or callable(chosen.gamma):
        raise TailError(
            f"{function('fit_durations')} takes a name or a distribution for gamma, and priors for "
            "any slopes. It takes no other prior."
        )
    return WEATHER if chosen.gamma is None else chosen.gamma
