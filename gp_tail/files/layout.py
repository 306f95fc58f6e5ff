"""A grid as a table: its body under its header, with every row the right width."""

import numpy as np

from gp_tail.arguments import Integers
from gp_tail.errors import DataWarning, TailError, warn
from gp_tail.files.body import Shape, find_body, find_shape
from gp_tail.files.cells import Kind
from gp_tail.files.grid import Grid
from gp_tail.files.header import header_rows, names_and_labels
from gp_tail.files.limits import check_shape
from gp_tail.files.table import Table, distinct_names


def grid_table(grid: Grid, missing: tuple[str, ...]) -> Table:
    shape = find_shape(grid, missing)
    body = find_body(grid, shape)
    rows = np.arange(body.start, body.stop)
    header = [_with_row_names(row, grid, shape) for row in header_rows(grid, shape, body.start)]
    width = max(map(len, header), default=len(shape.kinds))
    if grid.separator is None:
        width = max(width, int(grid.widths[rows].max()))
    else:
        _check_long_rows(grid, rows, width)
        _check_short_rows(grid, rows, shape, width)
    check_shape(cells=width * len(rows))
    names, labels = names_and_labels(header, width)
    return Table(
        distinct_names(names), labels, grid.column, rows, grid.lines[rows], missing, grid.separator
    )


def _with_row_names(header: list[str], grid: Grid, shape: Shape) -> list[str]:
    """R and pandas print no name above the row labels."""
    one_short = len(header) == len(shape.kinds) - 1 and shape.kinds[-1] is not Kind.MISSING
    return ["", *header] if one_short and grid.separator in (" ", "\t") else header


def _check_long_rows(grid: Grid, rows: Integers, width: int) -> None:
    for position in rows[grid.widths[rows] > width]:
        if any(grid.row(position)[width:]):
            raise TailError(
                f"Line {grid.lines[position]} has {grid.widths[position]} fields where {width} are "
                f"expected. Put quotes round any value that holds {grid.separator!r}, or give "
                "separator= or skip= if the separator or the header was mistaken."
            )


def _check_short_rows(grid: Grid, rows: Integers, shape: Shape, width: int) -> None:
    """Some programs leave out empty fields at the end, but a lost field looks the same."""
    needed = max(shape.columns(Kind.NUMBER), default=0) + 1
    if np.any(grid.widths[rows] >= width):
        short = rows[grid.widths[rows] < needed]
    else:
        short = rows if grid.separator != " " else rows[:0]
    if short.size:
        warn(
            DataWarning(
                f"Line {grid.lines[short[0]]} has {grid.widths[short[0]]} of {width} fields "
                f"({short.size:,} lines are short), and the last ones were taken as missing. "
                "Check that no field was lost further left."
            )
        )
