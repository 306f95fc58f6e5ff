"""Annual levels from a record of peaks, each of which is one event."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.laws.annual import AnnualMeasures
from gp_tail.laws.measures import RiskMeasures
from gp_tail.sampling.posterior import Posterior
from gp_tail.series.record import Record
from gp_tail.series.years import years_of_peaks
from gp_tail.tail.maxima import Maxima
from gp_tail.tail.pareto import growth_to_the_end, hazard_of

_CLUSTERED = 3


@dataclass(frozen=True, eq=False)
class PeakRates:
    """`highest_rate` counts the peaks in a year. The tail's shift holds its error."""

    tail: Posterior
    highest_rate: float
    least_excess: float = 0.0

    def excess_at(self, rate: Floats | float) -> Floats:
        hazard = np.log(self.highest_rate / np.asarray(rate))
        return self.tail.shift + self.tail.sigma * growth_to_the_end(self.tail.gamma, hazard)

    def rate_at(self, excess: Floats | float) -> Floats:
        scaled = (excess - self.tail.shift) / self.tail.sigma
        return self.highest_rate * np.exp(np.minimum(-hazard_of(self.tail.gamma, scaled), 700))


def measures_of_peaks(
    record: Record, measures: RiskMeasures, per_year: float | None
) -> AnnualMeasures:
    """A year with no peak has NaN for its extreme."""
    record_years = record.values.size / (per_year or record.per_year)
    if record_years > 1e5:
        raise TailError(f"A record of {record_years:,.0f} years is too long. Check its length.")
    estimate, sign = measures.estimate, measures.estimate.exceedances.sign
    years, places, exposure = years_of_peaks(record, record_years)
    outward = np.full(exposure.size, np.nan)
    np.fmax.at(outward, places, sign * record.values)
    if estimate.calibrated.r > _CLUSTERED:
        years = years._replace(
            caveat="The peaks come in clusters, and each was counted as an event of its own, so "
            "these levels may be too severe. Keep one peak of each event, or fit the whole series."
        )
    maxima = Maxima(np.nan_to_num(outward - sign * estimate.threshold), exposure)
    rates = PeakRates(measures.posterior, estimate.k / record_years)
    return AnnualMeasures(estimate, years, maxima, sign * outward, -np.inf, rates)
