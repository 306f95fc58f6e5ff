"""The tail of a filter's errors at each horizon."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gp_tail.arguments import Floats, read_only, true_or_false, whole_number
from gp_tail.errors import DataWarning, FilterWarning, StationarityWarning, TailError, TailWarning
from gp_tail.filters.prediction import FittedFilter, Prediction, residuals, trailing_sums, warm_up
from gp_tail.filters.protocol import Filter
from gp_tail.fits.result import source_of
from gp_tail.fits.series.fit import Fit, run_fit
from gp_tail.fits.series.source import SeriesSource
from gp_tail.laws.rescaled import Forecast
from gp_tail.model.priors import PriorLike
from gp_tail.sampling.posterior import Sampling
from gp_tail.sampling.streams import Stream, generator
from gp_tail.series.history import History
from gp_tail.series.padding import padding
from gp_tail.series.record import SHORTEST_SERIES, Record
from gp_tail.spelling import either
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.checks import persistence_and_trend
from gp_tail.tail.estimate import Estimate, TailOptions, estimate_tail

# Errors h steps ahead overlap h − 1 others on each side, and a block must hold most such pairs.
_HORIZONS_IN_A_BLOCK = 2
# A filter that follows its series leaves errors with no correlation at all.
_LARGEST_PERSISTENCE = 0.9
_LARGEST_SHARE = 1 / 3


class Lead(NamedTuple):
    """What is forecast: the value so many steps ahead, or the sum of the values up to it."""

    steps: int
    cumulative: bool = False

    @property
    def target(self) -> str:
        if self.steps == 1:
            return "the next value"
        if self.cumulative:
            return f"the sum of the next {self.steps} values"
        return f"the single value {self.steps} steps ahead"

    @property
    def errors(self) -> str:
        if self.cumulative:
            return f"errors in sums of {self.steps} steps"
        return "residuals" if self.steps == 1 else f"errors {self.steps} steps ahead"

    def targets(self, values: Floats) -> Floats:
        """What a forecast is compared with, at the last time that it covers."""
        return trailing_sums(values, self.steps) if self.cumulative else values


@dataclass(frozen=True, eq=False)
class Horizon:
    """The filter's predictions so many steps ahead, and the fit to the errors that they leave."""

    prediction: Prediction
    fit: Fit

    @property
    def source(self) -> SeriesSource:
        return source_of(self.fit)

    def law(self, prediction: Prediction, at: Any = -1) -> Forecast:
        """That of the series' next value, or of its values at the times `at`."""
        return Forecast.of(self.source.law, prediction, self._noise, at)

    @cached_property
    def _noise(self) -> Floats:
        rng = generator(self.fit.sampling.random_seed, Stream.FILTER_ERROR)
        return rng.standard_normal((2, *self.source.shape))


@dataclass(frozen=True, eq=False)
class Horizons:
    """Fits each horizon when it is first asked for, unless a file had it `in_store`.

    With `cumulative`, a horizon is the sum of the values up to it.
    """

    history: History
    filter: FittedFilter
    options: TailOptions
    prior: PriorLike
    sampling: Sampling
    fitted: dict[Lead, Horizon] = field(default_factory=dict)
    in_store: dict[Lead, Horizon] = field(default_factory=dict)
    cumulative: bool = False

    @classmethod
    def of(
        cls,
        model: Filter,
        history: History,
        options: TailOptions,
        prior: PriorLike,
        sampling: Sampling,
    ) -> "Horizons":
        options.check_length(history.record.values.size)
        fitted = FittedFilter.of(model, history.record.rows, history.exog)
        return cls(history, fitted, options, prior, sampling)

    def summed(self, cumulative: bool) -> "Horizons":
        """The horizons of sums, or of single steps. Both keep their fits in the same place."""
        return replace(self, cumulative=true_or_false("cumulative", cumulative))

    def lead(self, steps: int) -> Lead:
        return Lead(steps, self.cumulative and steps > 1)

    def at(self, steps: int, progressbar: bool = False) -> Horizon:
        if (lead := self.lead(steps)) not in self.fitted:
            self.fitted[lead] = self.in_store.get(lead) or self._fit(steps, progressbar)
        return self.fitted[lead]

    def checked(self, horizon: int) -> int:
        return whole_number("For a series this long, horizon", horizon, 1, self.longest)

    @property
    def longest(self) -> int:
        return max(self.history.record.values.size // (5 * _HORIZONS_IN_A_BLOCK), 1)

    def check_filter(self) -> None:
        """Refuse a filter that does not give the predictions that were saved."""
        saved, again = self.at(1).prediction, self.predict(1)
        if not np.allclose(
            [saved.mean, saved.scale], [again.mean, again.scale], 1e-6, 0, equal_nan=True
        ):
            raise TailError(f"{self.filter.model} is not the filter that this fit was made with.")

    def predict(
        self, steps: int, future: dict[str, Floats] | None = None, with_error: bool = True
    ) -> Prediction:
        future = future or {name: np.full(steps, np.nan) for name in self.history.exog}
        with_error = with_error and self.options.method.draws_filter_error
        exog = self.history.exog_through(future, steps)
        rows, cumulative = self.history.record.rows, self.lead(steps).cumulative
        return self.filter.predict(rows, exog, steps, with_error, cumulative)

    def warnings(self, steps: int, with_filter: bool = False) -> tuple[TailWarning, ...]:
        where = f"In the {self.lead(steps).errors}"
        of_filter = self.filter.fit.warnings if steps == 1 or with_filter else ()
        warnings = [
            *(self.history.record.warnings if steps == 1 else ()),
            *map(FilterWarning, of_filter),
        ]
        for warning in self.at(steps).fit.warnings:
            message = str(warning)
            if isinstance(warning, StationarityWarning):
                message = (
                    "Their level or their extremes still change with time. Try differencing, more "
                    "terms or a GARCH filter, or fit only the period that is like today."
                )
            warnings.append(type(warning)(f"{where}: {message[0].lower()}{message[1:]}"))
        if steps == 1:
            warnings += self._warnings_about_mistakes()
        return tuple(warnings)

    def _warnings_about_mistakes(self) -> Iterator[TailWarning]:
        """Prices that were given for returns, and a threshold in the series' own units."""
        first, threshold = self.at(1), self.options.threshold
        rows = self.history.record.rows
        errors = rows - first.prediction.mean[: rows.size]
        if persistence_and_trend(errors[np.isfinite(errors)])[0] > _LARGEST_PERSISTENCE:
            advice = either("fit its log_returns", "use --transform log-returns")
            yield StationarityWarning(
                "The series wanders like a price or another level, and the filter's mean does not "
                f"follow it. For prices, {advice}. Otherwise add differencing or AR terms."
            )
        if threshold is not None and first.fit.k > _LARGEST_SHARE * first.fit.n:
            yield DataWarning(
                f"The threshold {threshold:.6g} applies to the residuals, which are the filter's "
                f"errors over their predicted size, and {first.fit.k / first.fit.n:.0%} of them "
                "lie beyond it. That is too many for a tail, so leave the threshold out."
            )

    def _fit(self, steps: int, progressbar: bool) -> Horizon:
        prediction, estimate = self.estimate(steps)
        # Later horizons are fitted on demand, perhaps from a file, and must not depend on PyMC.
        sampling = self.sampling if steps == 1 else replace(self.sampling, sampler="direct")
        return Horizon(prediction, run_fit(estimate, self.prior, sampling, progressbar))

    def estimate(self, steps: int) -> tuple[Prediction, Estimate]:
        series, lead = self.history.record, self.lead(steps)
        prediction, start = self.predict(steps), warm_up(series.rows.size)
        rows, name = (
            read_only(residuals(lead.targets(series.rows), prediction)[start:]),
            lead.errors,
        )
        record = Record(rows, series.index[start:], name)
        if (empty := padding(record.index, record.observed)) is not None:
            # A regressor may be coarser than the series, and another library keeps every row.
            record = record.at(np.flatnonzero(~empty))
        if record.values.size < SHORTEST_SERIES:
            raise TailError(
                f"Only {record.values.size} {name} are left after the warm-up of {start} and any "
                f"missing values; a fit needs at least {SHORTEST_SERIES}."
            )
        shortest = _HORIZONS_IN_A_BLOCK * steps if steps > 1 else 1
        options = self._options(shortest) if steps > 1 else self.options
        return prediction, estimate_tail(record, options, shortest)

    def _options(self, shortest_block: int) -> TailOptions:
        options, block = self.options, self.options.block
        if options.threshold is not None:
            # A threshold is in the units of the one-step residuals; only its k carries over.
            options = replace(options, k=self.at(1).fit.k, threshold=None)
        if isinstance(block, DisjointBlocks):
            return replace(options, block=replace(block, length=max(block.length, shortest_block)))
        return replace(options, block=block and max(block, shortest_block))
