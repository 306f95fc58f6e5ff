"""One series of many, fitted and reduced to a row of numbers."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Floats
from gp_tail.errors import TailError, reason_for
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.risk.intervals import COLUMNS, summarise
from gp_tail.risk.levels import depth_of_levels, depth_of_periods
from gp_tail.risk.measures import RiskMeasures
from gp_tail.sampling.posterior import Sampling, sample_posterior
from gp_tail.series.record import Record, finite
from gp_tail.tail.doubts import doubts_about
from gp_tail.tail.estimate import TailOptions, estimate_tail

OK, WARNED, FAILED = "ok", "warned", "failed"
_FACTS = ("n", "k", "threshold", "block", "effective_k", "extremal_index")


@dataclass(frozen=True, eq=False)
class Job:
    """What to ask of every series."""

    index: pd.Index
    levels: Floats
    years: Floats
    per_year: float | None
    prob: float
    options: TailOptions
    prior: PriorLike
    sampling: Sampling

    # The variables in a row of numbers, in order, with their dimensions.
    layout: ClassVar[dict[str, tuple[str, ...]]] = {
        "gamma": ("statistic",),
        "sigma": ("statistic",),
        "quantile": ("level", "statistic"),
        "return_level": ("years", "statistic"),
        **dict.fromkeys(_FACTS, ()),
    }

    @property
    def width(self) -> int:
        return len(COLUMNS) * (2 + self.levels.size + self.years.size) + len(_FACTS)

    def check(self) -> None:
        """Refuse now what would fail for every series."""
        as_prior(self.prior)
        if self.years.size and self.per_year is None:
            _ = self._complete.per_year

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
        record = Record(finite(row, self.index), self.index, None)
        if not record.values.size:
            raise TailError("Every value is missing.")
        calendar = record if record.missing else self._complete
        estimate = estimate_tail(record.values, self.options, calendar.times)
        exceedances, depths = estimate.exceedances, [np.empty(0)]
        if self.levels.size:
            depths.append(depth_of_levels(exceedances, self.levels))
        if self.years.size:
            per_year = self.per_year or calendar.per_year
            depths.append(depth_of_periods(exceedances, self.years, per_year))

        # Seeded by its own data, a series gets the same draws wherever it stands among the rest.
        seed = self.sampling.random_seed << 32 | zlib.crc32(estimate.excesses.tobytes())
        posterior = sample_posterior(estimate, self.prior, replace(self.sampling, random_seed=seed))
        quantiles = RiskMeasures(estimate, posterior).quantile(np.concatenate(depths))
        table = summarise(np.array([posterior.gamma, posterior.sigma, *quantiles]), self.prob)
        doubts = " ".join(map(str, doubts_about(record.values, estimate)))
        return np.append(table, [getattr(estimate, name) for name in _FACTS]), doubts

    @cached_property
    def _complete(self) -> Record:
        """Series with nothing missing share one calendar, which is then worked out once."""
        return Record(np.zeros(len(self.index)), self.index, None)
