"""Rows that say again what another row says, as where two downloads overlap."""

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import DataWarning
from gp_tail.series.calendar import STEP_TOLERANCE, Mask
from gp_tail.series.dates import as_quick_index, elapsed
from gp_tail.series.times import is_timed

# A copy may have been through single precision.
_SAME = 2e-7
_NEARLY_ALL, _SHORTEST_OVERLAP = 0.95, 20
# Where more than half of the times have several values, they are events and not revisions.
_FEWEST_CONFLICTS, _MOST_CONFLICTS = 0.01, 0.5


def repeats(index: pd.Index, values: Floats) -> tuple[Mask | None, tuple[DataWarning, ...]]:
    """The rows to leave out, if any, and what the user must know. `index` is in time order."""
    if not is_timed(index) or as_quick_index(index).is_unique:
        return None, ()
    from gp_tail.files.dates.order import is_regular
    from gp_tail.files.dates.zones import clock_changes

    # The hour that comes twice when clocks are put back is no copy, even if its value is the same.
    places = np.flatnonzero(~clock_changes(index))
    rows = pd.DataFrame({"time": elapsed(index)[places], "value": values[places]}, places)
    by_time = rows.groupby("time")["value"]
    times = by_time.agg(["count", "min", "max"])
    if len(times) < 3:
        return None, ()
    regular = is_regular(times.index.to_numpy(), STEP_TOLERANCE)
    times["spread"] = times["max"] - times["min"]
    times["differs"] = times["spread"] > _SAME * times["max"].abs()
    warnings, copies = [], None
    if _are_copies(times[times["count"] > 0], regular):
        own = times.loc[rows["time"]].set_axis(places)
        is_empty = rows["value"].isna()
        again = rows.assign(value=rows["value"].where(own["differs"] | is_empty, own["max"]))
        copies = np.zeros(len(index), dtype=bool)
        copies[places] = again.duplicated() | (is_empty & (own["count"] > 0))
        if (twice := copies & ~np.isnan(values)).any():
            warnings.append(
                DataWarning(
                    f"Rows that repeat both the time and the value of another were counted once: "
                    f"{twice.sum():,} in all, the first at {index[twice.argmax()]}. Downloads that "
                    "overlap leave such rows. If they are separate readings, give each its own "
                    "time."
                )
            )
    if _are_revisions(times, regular):
        first = rows.index[rows["time"].searchsorted(times["differs"].idxmax())]
        warnings.append(
            DataWarning(
                f"{times['differs'].sum():,} times have several different values, the first at "
                f"{index[first]}. Each was counted as an observation. If they are revisions or "
                "other series, keep one value for each time."
            )
        )
    return copies, tuple(warnings)


def _are_copies(times: pd.DataFrame, regular: bool) -> bool:
    """Separate readings at one time can be equal too, but not so often, nor in one stretch."""
    repeated = (times["count"] > 1).to_numpy()
    # Hourly rain that is dated by the day repeats its zeros, so the commonest value tells nothing.
    telling = repeated & (times["differs"] | ~times["max"].isin(times["max"].mode()[:1]))
    if not telling.any():
        return regular and repeated.sum() < repeated.size / 2
    equal = 1 - times["differs"][telling].mean()
    followed = (repeated[:-1] & repeated[1:]).sum() / repeated.sum()
    in_stretches = followed >= _NEARLY_ALL and repeated.sum() >= _SHORTEST_OVERLAP
    if equal >= _NEARLY_ALL:
        return regular or in_stretches
    return in_stretches and equal >= 0.5 and repeated.mean() < _NEARLY_ALL


def _are_revisions(times: pd.DataFrame, regular: bool) -> bool:
    share = times["differs"].mean()
    if share <= _FEWEST_CONFLICTS:
        return False
    changes = times["max"].diff().abs()
    nearly_equal = times["spread"][times["differs"]].median() < 0.1 * changes[changes > 0].median()
    return bool(nearly_equal or (regular and share < _MOST_CONFLICTS))
