"""The annual peak-flow file of the US Geological Survey, in its old layout and its new one."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.dates.years import with_whole_dates
from gp_tail.files.layout.grid import texts
from gp_tail.files.layout.kinds import plain_name
from gp_tail.files.layout.table import Table
from gp_tail.files.values.selection import filter_rows
from gp_tail.files.wording import listed
from gp_tail.spelling import option


class _Names(NamedTuple):
    flow: str
    date: str
    codes: str
    site: str


_OLD = _Names("peak_va", "peak_dt", "peak_cd", "site_no")
_NEW = _Names("value", "time", "qualifier", "monitoring_location_id")
_PARAMETER, _DISCHARGE = "parameter_code", "00060"
_WATER_YEAR, _WATER_YEAR_START = "water_year", 10
# The new layout spells out the old one's codes. Its other words do not bear on a fit.
_CODE_OF = {
    "MAXDAILYMEAN": "1", "DAMFAILURE": "3", "LESSTHAN": "4", "UNKNOWNREGULATION": "5",
    "REGULATED": "6", "HISTORIC": "7", "GREATERTHAN": "8", "URBAN": "C", "OPPORTUNISTIC": "O",
}  # fmt: skip
# The first two were not measured in a run of years, and would overstate how often floods come.
HISTORIC, OPPORTUNISTIC, LESS_THAN, GREATER_THAN = "7", "O", "4", "8"
CAVEATS = {
    "were caused by a dam failure": ("3",),
    "are affected by regulation or diversion": ("5", "6"),
    "are affected by urbanisation or other changes to the basin": ("C",),
    "are daily means, which fall short of the peak": ("1",),
}


def is_peak_file(table: Table) -> bool:
    has_old = _name_in(table, _OLD.flow) and _name_in(table, _OLD.date)
    if has_old or not all(_name_in(table, name) for name in (*_NEW[:2], _WATER_YEAR)):
        return bool(has_old)
    if not any(_name_in(table, name) for name in (_NEW.codes, _NEW.site)):
        return False
    # Daily values have the same columns, once a user has added their water years.
    keys = [name for name in (_WATER_YEAR, _NEW.site, _PARAMETER) if _name_in(table, name)]
    rows = zip(*(table.cells(table.find(name)).to_pylist() for name in keys), strict=True)
    return len(table) <= 2 * len(set(rows))


def described(table: Table, wants_usual: bool) -> Table:
    is_old = bool(_name_in(table, _OLD.flow))
    names = _Names(*(_name_in(table, name) for name in (_OLD if is_old else _NEW)))
    if wants_usual and names.site:
        _check_one_site(table, names.site)
    if not is_old and (parameter := _name_in(table, _PARAMETER)):
        # Each peak has a row for its flow and a row for its stage.
        kinds = {cell.zfill(5) for cell in table.cells(table.find(parameter)).to_pylist()}
        if len(kinds) > 1 and _DISCHARGE in kinds:
            table = filter_rows(table, {parameter: _DISCHARGE})
    data, date = list(table.data), table.find(names.date)
    data[date] = with_whole_dates(table.cells(date))
    codes = table.cells(table.find(names.codes)).to_pylist() if names.codes else None
    if codes and not is_old:
        codes = [_old_codes(cell) for cell in codes]
    units = {table.find(names.flow): "cfs"} if is_old else {}
    return replace(
        table, data=data, units={**units, **table.units}, usual_column=names.flow,
        usual_date=names.date, attrs={"year_start": _WATER_YEAR_START},
        peak_codes=None if codes is None else texts(codes),
    )  # fmt: skip


def codes_of(series: pd.Series) -> Iterator[set[str]]:
    by_date: Mapping[str, str] = series.attrs.get("peak_codes", {})
    for label in series.index:
        yield set(re.findall(r"\d|[A-Z][a-z]?", by_date.get(str(label)[:10], "")))


def _old_codes(qualifier: str) -> str:
    return ",".join(_CODE_OF[x] for x in re.findall("[A-Z]+", qualifier.upper()) if x in _CODE_OF)


def _name_in(table: Table, usual: str) -> str:
    """The column's name as the file spells it, which a spreadsheet may have changed; or ""."""
    return next((x for x in table.names if plain_name(x) == plain_name(usual)), "")


def _check_one_site(table: Table, site: str) -> None:
    sites = table.cells(table.find(site)).unique().to_pylist()
    if len(sites) > 1:
        raise TailError(
            f"The file holds the peaks of several sites: {listed(sites)}. Choose one with "
            f"{option('where', {site: sites[0]})}."
        )
