"""The dependence among peaks, when the values between them were not kept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gp_tail.series.dates import DAYS_A_YEAR, as_dates
from gp_tail.series.record import Record
from gp_tail.tail.adjustment import Adjustment
from gp_tail.tail.clustering import BlockChoice, Clustering
from gp_tail.tail.covariance import Dependence
from gp_tail.tail.exceedances import Exceedances

_STEPS_A_WAIT = 20


def dependence_of_peaks(
    record: Record, peaks: Exceedances, method: Adjustment, choice: BlockChoice, gamma: float
) -> tuple[Clustering, Dependence, Dependence]:
    """The stronger of what the peaks' order and their dates show, plain and corrected.

    The clustering that is returned is that of their order, whose blocks count peaks.
    """
    found = [
        (method.clustering(exceedances, blocks, series), series)
        for series, exceedances, blocks in _stand_ins(record, peaks, choice)
    ]
    strongest, series = max(found, key=lambda each: each[0].size)
    return found[0][0], strongest.dependence(gamma), method.corrected(strongest, gamma, series)


def _stand_ins(
    record: Record, peaks: Exceedances, choice: BlockChoice
) -> Iterator[tuple[Record, Exceedances, BlockChoice]]:
    """Whole series whose exceedances cluster as the peaks do."""
    larger = np.sort(np.argsort(-peaks.excesses, kind="stable")[: record.values.size // 2])
    upper = replace(
        peaks,
        excesses=peaks.excesses[larger],
        recorded=peaks.recorded[larger],
        positions=peaks.positions[larger],
    )
    yield Record.undated(record.values), upper, choice

    dates = as_dates(record.index[record.observed][peaks.positions])
    if dates is None or not dates.span_some_time:
        return
    days = dates.days * DAYS_A_YEAR / dates.days_a_year
    step, order = days[-1] / peaks.k / _STEPS_A_WAIT, np.arange(peaks.k)
    # Peaks that share a step take the next free ones.
    positions = np.maximum.accumulate(np.round(days / step).astype(np.intp) - order) + order
    rows = np.full(positions[-1] + 1, peaks.threshold)
    rows[positions] = record.values[peaks.positions]
    on_clock = replace(peaks, positions=positions, n=rows.size, times=None)
    # Blocks of whole years see wet and dry years, and do not see the seasons.
    year = round(DAYS_A_YEAR / step)
    years_a_block = max(_STEPS_A_WAIT // max(year, 1), 1)
    block = years_a_block * year if 0 < 4 * year <= rows.size else rows.size // 10
    yield Record.undated(rows), on_clock, BlockChoice(block)
