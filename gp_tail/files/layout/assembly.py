"""A grid as a table: its body under its header, with every row the right width."""

import re

import numpy as np
import pyarrow as pa

from gp_tail.errors import TailError
from gp_tail.files.layout.body import RowPattern, find_body, find_pattern
from gp_tail.files.layout.grid import Grid, Texts, texts
from gp_tail.files.layout.header import header_rows, read_header
from gp_tail.files.layout.kinds import Kind, is_value
from gp_tail.files.layout.table import Table, distinct_names
from gp_tail.files.limits import check_shape
from gp_tail.files.wording import listed, warn_about_data
from gp_tail.spelling import option

_USGS_NAME = re.compile(r"agency_cd|monitoring_location_id|(.*_)?\d+_\d{5}")
# What the USGS writes in place of a value. Elsewhere these are words like any other.
_STATUS_OF_GAUGE = ("Bkw", "Dis", "Eqp", "Ice", "Mnt", "Pmp", "Pr", "Rat", "Ssn", "Tst")
_STATUS_OF_EXTREMES = ("Dry", "Fld", "ZFl", "Zfl", "DRY", "FLD", "ZFL")
_MOST_NOTES = 200


def grid_table(grid: Grid, missing: tuple[str, ...]) -> Table:
    pattern = find_pattern(grid, missing)
    body = find_body(grid, pattern)
    header = header_rows(grid, pattern, body.start)
    width = max(map(len, header), default=len(pattern.kinds))
    lines = grid.lines[body]
    if grid.separator is None:
        width = max(width, int(grid.widths[body].max()))
    else:
        _check_long_rows(grid, body, width, has_header=bool(header))
        named = (at + 1 for row in header for at, cell in enumerate(row) if cell)
        _check_short_rows(grid.widths[body], lines, pattern, max(named, default=width))
    check_shape(cells=width * len(lines))
    names, labels, units = read_header(header, width)
    data = [column[body] for column in grid.columns[:width]]
    data += [texts([""] * len(lines)) for _ in range(width - len(data))]
    if any(map(_USGS_NAME.fullmatch, names)):
        missing = _with_usgs_status(data, missing)
    notes = [grid.row(at) for at in range(body.start)[:_MOST_NOTES]]
    notes += [row for line, row in grid.comments if line < lines[0]]
    return Table(distinct_names(names), data, lines, missing, grid.separator, labels, units, notes)


def _with_usgs_status(data: list[Texts], missing: tuple[str, ...]) -> tuple[str, ...]:
    words = [word for word in _STATUS_OF_EXTREMES if word not in missing]
    data = [cells for cells in data if isinstance(cells, pa.ChunkedArray)]
    if found := [word for word in words if any(cells.index(word).as_py() >= 0 for cells in data)]:
        warn_about_data(
            f"The status {listed(found)} was taken as a missing value. It marks no flow or flood "
            "damage, so that tail may be understated. To accept that, name it in "
            f"{option('missing')}."
        )
    return (*missing, *_STATUS_OF_GAUGE, *map(str.upper, _STATUS_OF_GAUGE), *words)


def _check_long_rows(grid: Grid, body: slice, width: int, has_header: bool) -> None:
    for position in np.flatnonzero(grid.widths[body] > width) + body.start:
        extra = grid.row(position)[width:]
        # With no header to contradict it, a letter after the last value is a flag.
        if any(cell and (has_header or is_value(cell) or not cell.isalpha()) for cell in extra):
            raise TailError(
                f"Line {grid.lines[position]} has {grid.widths[position]} fields where {width} are "
                f"expected. Put quotes round any value that holds {grid.separator!r}, or give "
                f"{option('separator')} or {option('skip')} if the separator or the header was "
                "mistaken."
            )


def _check_short_rows(
    widths: np.ndarray, lines: np.ndarray, pattern: RowPattern, width: int
) -> None:
    """Some programs leave out empty fields at the end, but a lost field looks the same."""
    needed = width if widths.max() < width else max(pattern.columns(Kind.NUMBER), default=0) + 1
    short = np.flatnonzero(widths < needed)
    if short.size:
        warn_about_data(
            f"Line {lines[short[0]]} has {widths[short[0]]} of {width} fields "
            f"({short.size:,} such in all), and the last ones were taken as missing. "
            "Check that no field was lost further left."
        )
