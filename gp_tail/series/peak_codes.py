"""What the qualification codes of a USGS peak-flow file mean for a fit."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import DataWarning
from gp_tail.files.publishers import usgs_peaks
from gp_tail.files.publishers.usgs_peaks import CAVEATS, codes_of
from gp_tail.series.dates import as_dates
from gp_tail.series.historical import Historical
from gp_tail.series.years import years_from
from gp_tail.spelling import keyword


class Coded(NamedTuple):
    """`series` has the gauged peaks alone. `ends` are the least and the most that each can be."""

    series: Any
    ends: Floats | None = None
    historic: pd.Series | None = None
    warnings: tuple[DataWarning, ...] = ()

    @classmethod
    def of(cls, series: Any) -> "Coded":
        if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
            series = series.iloc[:, 0]
        if not isinstance(series, pd.Series) or not series.attrs.get("peak_codes"):
            return cls(series)
        codes, warnings = list(codes_of(series)), []

        def marked(*among: str) -> np.ndarray:
            return np.array([not x.isdisjoint(among) for x in codes]) & series.notna().to_numpy()

        historic = marked(usgs_peaks.HISTORIC)
        if (chance := marked(usgs_peaks.OPPORTUNISTIC) & ~historic).any():
            warnings.append(
                f"{chance.sum()} opportunistic peaks, of up to {series[chance].max():,.6g}, were "
                "left out. They were recorded because they were large, so they are no fair "
                "sample. Compare them with the fitted levels."
            )
        gauged = ~(historic | chance)
        for caveat, among in CAVEATS.items():
            if count := (marked(*among) & gauged).sum():
                warnings.append(
                    f"{count} of the {series[gauged].count()} peaks {caveat} (code "
                    f"{' or '.join(among)}). They were fitted like the others."
                )
        values = series.to_numpy(dtype=np.float64)
        lower = np.where(marked(usgs_peaks.LESS_THAN), -np.inf, values)
        upper = np.where(marked(usgs_peaks.GREATER_THAN), np.inf, values)
        floods = pd.Series(list(zip(lower, upper, strict=True)), series.index)[historic]
        ends = np.array([lower, upper]) if (lower < upper)[gauged].any() else None
        return cls(series.where(gauged), ends, floods, tuple(map(DataWarning, warnings)))

    def periods(
        self, given: list[Historical] | None, gauged: Integers, year_start: int
    ) -> tuple[list[Historical], tuple[DataWarning, ...]]:
        """The historic peaks, in the periods that the user gave, or else in assumed ones."""
        if self.historic is None or self.historic.empty:
            return given or [], ()
        dates = as_dates(self.historic.index)
        years = self.historic.index if dates is None else years_from(dates, year_start)
        floods = {int(x): y for x, y in zip(years, self.historic, strict=True)}
        periods, messages = list(_assumed(floods, gauged)) if given is None else given, []
        if given is None and periods:
            each = (f"{x.threshold:,.6g} from {x.start} to {x.end}" for x in periods)
            messages.append(
                f"The file's historic peaks were taken to be the only floods to reach "
                f"{', or '.join(each)}. The file does not say so, and a period that starts with a "
                f"flood makes floods look too common. To change that, give {keyword('historical')}."
            )
        for place, period in enumerate(periods := list(periods)):
            own = {x: floods.pop(x) for x in list(floods) if period.start <= x <= period.end}
            more = [x for x in own.items() if x[0] not in dict(period.floods)]
            periods[place] = replace(period, floods=[*period.floods, *more])
        if floods:
            messages.append(
                f"The historic peaks of {', '.join(map(str, floods))} lie in no historical period, "
                "and were left out. Compare them with the fitted levels."
            )
        return periods, tuple(map(DataWarning, messages))


def _assumed(floods: dict[int, Any], gauged: Integers) -> Iterator[Historical]:
    """One period for each run of ungauged years with a historic peak, whose least one it sees."""
    runs: dict[int, list[int]] = {}
    for year, (lower, _) in floods.items():
        if year not in gauged and math.isfinite(lower):
            runs.setdefault(int(gauged.searchsorted(year)), []).append(year)
    for place, years in sorted(runs.items()):
        start = int(gauged[place - 1]) + 1 if place else min(years)
        end = int(gauged[place]) - 1 if place < gauged.size else max(years)
        yield Historical(start, end, min(float(floods[year][0]) for year in years))
