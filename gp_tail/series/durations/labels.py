"""Durations as people write them, and the units of rain."""

import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError

_HOURS = (
    dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600)
    | dict.fromkeys(("m", "mn", "min", "mins", "minute", "minutes"), 1 / 60)
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0)
    | dict.fromkeys(("d", "day", "days"), 24.0)
)
# Such as "30 min", "max_24h", "Rx5day" or "1.5-hr (mm)".
_DURATION = re.compile(r"[^\d.,+-]*(\d+(?:\.\d+)?)[ _-]?([a-z]+)(?:[ _(\[]\D*)?")
# Such as "mm/h", "mm per hour", "mm/10min" or "kg m-2 s-1".
_RATE = re.compile(
    r"(.+?)(?:(?: ?/ ?| per )([\d.]* ?[a-z]+)|[ .·]([a-z]+)(?:(?:\^|\*\*)?-1|⁻¹))", re.I
)
_LONGEST = 24 * 366


def hours_in(label: Any) -> float | None:
    """None if it names no duration. A bare number names none, as its unit is not known."""
    hours = None
    if isinstance(label, timedelta | np.timedelta64):
        hours = pd.Timedelta(label).total_seconds() / 3600
    elif isinstance(label, str) and (found := _DURATION.fullmatch(label.strip().lower())):
        hours = float(found[1]) * _HOURS.get(found[2], np.nan)
    # Rounding makes 60 minutes an hour exactly.
    return round(hours * 3600, 6) / 3600 if hours and 0 < hours <= _LONGEST else None


def as_list(labels: Any) -> list[Any]:
    return (
        list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    )


def durations_of(labels: Any) -> dict[str, float]:
    """The hours of one duration or of several, by name, from the shortest to the longest."""
    found: dict[float, str] = {}
    for label in as_list(labels):
        if (hours := hours_in(label)) is None:
            raise TailError(
                f'{label!r} is not a duration of up to a year. Write one as in "10min", "1h" or '
                '"3d".'
            )
        name = str(label) if isinstance(label, str) else name_of(hours)
        if hours in found:
            raise TailError(f"{found[hours]!r} and {name!r} are the same duration.")
        found[hours] = name
    if not found:
        raise TailError("Name at least one duration.")
    return {found[hours]: hours for hours in sorted(found)}


def name_of(hours: float) -> str:
    if hours > 24 and hours % 24 == 0:
        return f"{hours / 24:g}d"
    return f"{hours:g}h" if hours >= 1 else f"{60 * hours:g}min"


def rate_in(units: str | None) -> tuple[str, float] | None:
    """For units such as "mm/h", those of the depth and the hours that it falls in."""
    found = _RATE.fullmatch((units or "").strip())
    if found is None:
        return None
    time = (found[2] or found[3]).strip()
    if (hours := hours_in(time) or hours_in(f"1{time}")) is None:
        raise TailError(
            f"The units {units!r} look like a rate over an unknown time. Write them as in "
            '"mm/h", or as "mm" for depths.'
        )
    return found[1], hours
