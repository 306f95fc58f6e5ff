"""Series, tables and their indexes as plain trees, and back."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.series.dates import cftime_index, cftime_ticks, is_cftime
from gp_tail.series.historical import Known
from gp_tail.series.history import History
from gp_tail.series.record import Record
from gp_tail.storage.netcdf import Tree
from gp_tail.storage.parts import pack_warnings, pick, unpack_warnings

_ZONE = re.compile(r"(?!dateutil)[A-Za-z][\w+:/-]*|tzlocal\(\)")


def pack_index(index: pd.Index) -> Tree:
    tree: Tree = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.RangeIndex):
        return tree | {"kind": "range", "values": [index.start, index.stop, index.step]}
    if isinstance(index, pd.PeriodIndex):
        return tree | {"kind": "period", "values": index.asi8, "step": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        return tree | {
            "kind": "date",
            "values": index.asi8,
            "unit": index.unit,
            "zone": _zone_name(index),
            "step": index.freqstr,
            "workdays": _workdays(index.freq),
        }
    if is_cftime(index):
        calendar = {"calendar": index.calendar, "has_year_zero": index[0].has_year_zero}
        return tree | {"kind": "cftime", "values": cftime_ticks(index), **calendar}
    if isinstance(index, pd.TimedeltaIndex):
        return tree | {"kind": "duration", "values": index.asi8, "unit": index.unit}
    if index.to_numpy().dtype.kind in "iuf":
        return tree | {"kind": "number", "values": index.to_numpy()}
    return tree | {"kind": "text", "values": [str(label) for label in index]}


def unpack_index(tree: Tree) -> pd.Index:
    values = tree["values"]
    match tree["kind"]:
        case "range":
            index = pd.RangeIndex(*values)
        case "period":
            index = pd.PeriodIndex.from_ordinals(values, freq=tree["step"])
        case "date":
            index = pd.DatetimeIndex(values.astype(f"M8[{tree['unit']}]"))
            if tree["zone"] is not None:
                index = index.tz_localize("UTC").tz_convert(_named_zone(tree["zone"]))
            workdays = tree["workdays"] and pd.offsets.CustomBusinessDay(**tree["workdays"])
            # Some custom calendars have no name that restores them; the dates stand without it.
            with suppress(ValueError):
                index = pd.DatetimeIndex(index, freq=workdays or tree["step"])
        case "cftime":
            index = cftime_index(values, tree["calendar"], tree["has_year_zero"])
        case "duration":
            index = pd.TimedeltaIndex(values.astype(f"m8[{tree['unit']}]"))
        case _:
            index = pd.Index(values)
    return index.rename(tree["name"])


def _workdays(step: Any) -> Tree | None:
    if not isinstance(step, pd.offsets.CustomBusinessDay):
        return None
    calendar = step.calendar
    holidays = calendar.holidays.astype(str).tolist()
    return {
        "n": step.n,
        "weekmask": "".join(str(int(x)) for x in calendar.weekmask),
        "holidays": holidays,
    }


def pack_record(record: Record) -> Tree:
    tree = pick(record, ("rows", "name", "units", "long_name", "record_years", "year_start"))
    tree |= {"ranges": record.ranges, "known": [list(each) for each in record.known]}
    return tree | {"index": pack_index(record.index), "doubts": pack_warnings(record.warnings)}


def unpack_record(tree: Tree) -> Record:
    # A record from an older file may have only its values, labels, name and units.
    return Record(
        tree["rows"], unpack_index(tree["index"]), tree["name"], tree["units"],
        tree.get("long_name"), unpack_warnings(tree.get("doubts", [])),
        record_years=tree.get("record_years"), year_start=tree.get("year_start", 1),
        ranges=tree.get("ranges"), known=tuple(Known(*each) for each in tree.get("known", ())),
    )  # fmt: skip


def pack_history(history: History) -> Tree:
    later = history.later
    return {
        "record": pack_record(history.record),
        "exog": list(history.exog.items()),
        "later": None
        if later is None or later.empty
        else {"index": pack_index(later.index), "values": later.to_numpy(dtype=np.float64)},
    }


def unpack_history(tree: Tree) -> History:
    exog, later = dict(tree["exog"]), tree["later"]
    if later is not None:
        later = pd.DataFrame(later["values"], unpack_index(later["index"]), list(exog))
    return History(unpack_record(tree["record"]), exog, later)


def _named_zone(name: str) -> str:
    """After "dateutil/", pandas would open any path."""
    if not _ZONE.fullmatch(name):
        raise ValueError("A time zone must be a name.")
    return name


def _zone_name(index: pd.DatetimeIndex) -> Any:
    if index.tz is None:
        return None
    # dateutil's zones know only their file, whose path ends in the zone's name.
    name = str(getattr(index.tz, "_filename", index.tz)).rpartition("zoneinfo/")[2]
    try:
        index.tz_convert(_named_zone(name))
    except (KeyError, ValueError, OSError):
        return "UTC"
    return name
