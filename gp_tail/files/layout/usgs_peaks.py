"""The annual peak-flow file of the US Geological Survey."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.layout.grid import texts
from gp_tail.files.layout.kinds import plain_name
from gp_tail.files.layout.table import Table
from gp_tail.files.wording import listed
from gp_tail.spelling import option

FLOW, DATE, _CODES, _SITE = "peak_va", "peak_dt", "peak_cd", "site_no"
WATER_YEAR_START = 10
_PARTIAL_DATE = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?")
# These were not measured as part of a run of years, and would overstate how often floods come.
NOT_SYSTEMATIC = ("7", "O")
CAVEATS = {
    "are only known to be less than the value given": ("4",),
    "are only known to be greater than the value given": ("8",),
    "were caused by a dam failure": ("3",),
    "are affected by regulation or diversion": ("5", "6"),
    "are affected by urbanisation or other changes to the basin": ("C",),
    "are daily means, which fall short of the peak": ("1",),
}


def is_peak_file(table: Table) -> bool:
    return bool(name_in(table, FLOW) and name_in(table, DATE))


def name_in(table: Table, usual: str) -> str:
    """The column's name as the file spells it, which a spreadsheet may have changed; or ""."""
    return next((x for x in table.names if plain_name(x) == plain_name(usual)), "")


def with_whole_dates(table: Table) -> Table:
    """An unknown day or month is written as 00 or left off. It becomes the first."""
    column = table.find(name_in(table, DATE))

    def whole(cell: str) -> str:
        if not (found := _PARTIAL_DATE.fullmatch(cell)):
            return cell
        year, month, day = (max(int(part or 1), 1) for part in found.groups())
        return f"{year}-{month:02}-{day:02}"

    data = list(table.data)
    data[column] = texts(map(whole, table.cells(column).to_pylist()))
    return replace(table, data=data)


def flow_column(table: Table) -> str:
    """The column that is meant when none is named."""
    if site := name_in(table, _SITE):
        sites = table.cells(table.find(site)).unique().to_pylist()
        if len(sites) > 1:
            raise TailError(
                f"The file holds the peaks of several sites: {listed(sites)}. Choose one with "
                f"{option('where')}{{'{site}': '{sites[0]}'}}."
            )
    return name_in(table, FLOW)


def peak_attrs(table: Table, columns: list[str]) -> dict[str, Any]:
    """The start of the water year, and each peak's qualification codes by its date."""
    attrs: dict[str, Any] = {"year_start": WATER_YEAR_START}
    if columns == [name_in(table, FLOW)]:
        attrs["units"] = "cfs"
    if name_in(table, _CODES):
        dates, codes = (
            table.cells(table.find(name_in(table, x))).to_pylist() for x in (DATE, _CODES)
        )
        attrs["peak_codes"] = {date: code for date, code in zip(dates, codes, strict=True) if code}
    return attrs


def codes_of(series: pd.Series) -> Iterator[set[str]]:
    by_date: Mapping[str, str] = series.attrs.get("peak_codes", {})
    for label in series.index:
        yield set(re.findall(r"\d|[A-Z][a-z]?", by_date.get(str(label)[:10], "")))
