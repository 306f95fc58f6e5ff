"""The number of irregular events in a year, as a Poisson regression on the location's terms."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from gp_tail.arguments import Floats, Integers
from gp_tail.series.calendar import is_gap
from gp_tail.series.covariates.clock import Clock
from gp_tail.series.covariates.design import Basis, Design, dependent_column
from gp_tail.series.covariates.regressors import TREND, Regressors
from gp_tail.tail.covariates.likelihood import fit_counts
from gp_tail.tail.maxima import worth_of_a_year

# Years are cut into parts until there are this many more of them than terms.
_SPARE_PERIODS = 8
# As for the warnings about the rate of exceedances.
_UNLIKELY, _LEAST_DRIFT = 0.001, 0.4


class Counts(NamedTuple):
    """The log of a year's number is linear in these `columns` of the location's design.

    The slopes' errors are `root` times Student's t noise. They leave the number unchanged at the
    events' `mean` row, since the threshold's error stands for that of the mean rate, `per_year`.
    That rate `is_known` unless many long waits may be either gaps or quiet spells.
    """

    columns: Integers
    coefficients: Floats
    root: Floats
    freedom: float
    mean: Floats
    per_year: float
    is_known: bool

    def relative(self, design: Design, coefficients: Floats) -> Floats:
        """Each row's number in a year, over the record's mean."""
        log_counts = np.tensordot(design.location[:, self.columns], coefficients, 1)
        return np.exp(log_counts.clip(-100, 100)) / self.per_year


def counts_of(regressors: Regressors) -> Counts | None:
    """None unless the values are events, and the formula has terms that change with the years."""
    clock = regressors.clock
    if clock is None or not clock.of_events:
        return None
    yearly = {name for table in regressors.tables if table.is_yearly for name in table.frame}
    yearly |= {TREND} if regressors.from_dates(TREND) else set()
    columns = [place for place, names in enumerate(regressors.uses) if names <= yearly]
    if len(columns) == 1:
        return None
    return _fitted(clock, regressors.design.location, columns)


def has_changing_number(clock: Clock | None) -> bool:
    """Whether the values are events whose number a year clearly drifts, and by enough to matter."""
    if clock is None or not clock.of_events:
        return False
    years = clock.times.years - clock.origin
    if (found := _fitted(clock, np.vander(years, 2, increasing=True), [0, 1])) is None:
        return False
    slope, error = abs(found.coefficients[1]), abs(found.root.item())
    return bool(
        slope * np.ptp(years) > _LEAST_DRIFT and stdtr(found.freedom, -slope / error) < _UNLIKELY
    )


def _fitted(clock: Clock, location: Floats, columns: list[int]) -> Counts | None:
    period, waits, is_missed = _waits(clock, len(columns))
    rows = location[1:][~is_missed][:, columns]
    starts, sizes = np.unique(period[~is_missed], return_index=True, return_counts=True)[1:]
    design = np.add.reduceat(rows, starts) / sizes[:, None]
    exposure = np.add.reduceat(waits[~is_missed], starts)
    kept = exposure > 0
    design, numbers, exposure = design[kept], sizes[kept].astype(float), exposure[kept]
    mean = numbers @ design / numbers.sum()
    while (place := dependent_column(design)) is not None:
        design, mean = np.delete(design, place, axis=1), np.delete(mean, place)
        del columns[place]
    if len(columns) == 1 or (freedom := len(design) - len(columns)) < 2:
        return None

    basis = Basis.of(design)
    coefficients = fit_counts(basis.columns, numbers, exposure)
    expected = exposure * np.exp(basis.columns @ coefficients)
    residuals = (numbers - expected) / np.sqrt(expected)
    # Busy years and quiet ones, and runs of them, make the numbers vary more than Poisson's.
    spread = max(residuals @ residuals / freedom, 1) / worth_of_a_year(residuals, 1)
    covariance = spread * np.linalg.inv((basis.columns.T * expected) @ basis.columns)
    root = basis.matrix[1:, 1:] @ np.linalg.cholesky(covariance[1:, 1:])
    is_known = is_missed.sum() <= 0.4 * exposure.sum() + 1
    return Counts(
        np.array(columns), basis.matrix @ coefficients, root, freedom, mean,
        float(numbers.sum() / exposure.sum()), bool(is_known),
    )  # fmt: skip


def _waits(clock: Clock, terms: int) -> tuple[Integers, Floats, np.ndarray]:
    """For each event but the first: its period, the wait for it, and whether that was a gap.

    Waits are in years, on a clock that runs faster in the busy season, so that a part of a year
    counts for the share of the events that it usually holds.
    """
    # Local times run backwards when the clocks change.
    years = np.maximum.accumulate(clock.times.years)
    phases = np.sort(years % 1)
    even = np.floor(years) + phases.searchsorted(years % 1) / phases.size
    parts = math.ceil((terms + _SPARE_PERIODS) / max(np.ptp(even), 0.01))
    waits, usual = np.diff(even), np.zeros(years.size - 1)
    for year in np.unique(named := np.floor(years[1:])):
        own = waits[(named == year) & (waits > 0)]
        usual[named == year] = 365 * np.median(own) if own.size else 0
    is_missed = is_gap(365 * waits, usual)
    return np.floor(parts * even[1:]).astype(np.intp), waits, is_missed
