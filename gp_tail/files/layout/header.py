"""The names of the columns, from however many header rows there are."""

import re

from gp_tail.files.layout.body import RowPattern
from gp_tail.files.layout.grid import Grid
from gp_tail.files.layout.kinds import Kind, is_value, kind_of
from gp_tail.files.layout.roles import is_about_time
from gp_tail.files.layout.symbols import is_unit, stated_unit
from gp_tail.files.wording import quoted, warn_about_data
from gp_tail.spelling import option

_MOST_ROWS = 5
_KEY_OF_NAMES = re.compile("ticker|symbol|station|site|name|id$|interval|freq", re.IGNORECASE)
_LIKE_A_UNIT = re.compile(
    r"[\[(].*[\])]|\d*[sdn]|.{0,4}[%°/²³$€].{0,5}|deg ?\w?|-|(?i:units?|[ymd]{2,4}[-/.].*)"
)


def header_rows(grid: Grid, pattern: RowPattern, start: int) -> list[list[str]]:
    """The adjacent rows above the data that say something of its columns."""
    rows: list[list[str]] = []
    for position in reversed(range(max(start - _MOST_ROWS, 0), start)):
        if rows and grid.lines[position] + 1 < grid.lines[position + 1]:
            spans_lines = any("\n" in cell for cell in grid.row(position))
            if not spans_lines:
                break
        row = grid.row(position)
        if pattern.key is Kind.DATE and pattern.is_data(row) and len(row) > 1:
            break
        if not rows and _is_key_and_value(row, grid.row(position - 1) if position else [], pattern):
            break
        if _lacks_name_of_labels(row, grid, pattern, start):
            row = ["", *row]
        if rows and any(row[len(rows[-1]) :]):
            break
        if _covers_columns(row, grid, pattern, start):
            rows.insert(0, row)
        elif rows:
            break
    if any(_names_numbers(row, pattern) for row in rows):
        _warn_about_last_row(rows, pattern, grid.lines[start - 1])
        return rows
    return _commented_header(grid, pattern, grid.lines[start])


def _is_key_and_value(row: list[str], above: list[str], pattern: RowPattern) -> bool:
    """Such as "Unit:;mm" or "data,last,1990-02-28", with no header below it."""
    cells = list(filter(None, row))
    if pattern.key is not Kind.DATE or len(cells) < 2 or not above or is_about_time(cells[0]):
        return False
    if len(cells) > len(pattern.kinds) and len(above) == len(row):
        return above[0] == row[0] or is_value(cells[-1]) or is_value(above[-1])
    no_name = pattern.kinds[0] is Kind.DATE and (
        kind_of(cells[1]) is Kind.DATE or is_about_time(cells[1])
    )
    return len(cells) == 2 and not cells[1].endswith(":") and (row[0].endswith(":") or no_name)


def _warn_about_last_row(rows: list[list[str]], pattern: RowPattern, line: int) -> None:
    """With no date or second number beside it, a faulty first value looks like a name."""
    cells = pattern.cells(rows[-1], Kind.NUMBER)
    if len(rows) > 1 and len(cells) == 1 and pattern.key is Kind.NUMBER:
        name_above = pattern.cells(rows[-2], Kind.NUMBER)[0]
        if name_above and _is_name(cells[0]):
            warn_about_data(
                f"Line {line}: {quoted(cells[0])} was taken as part of the header. If it is the "
                f"first value, correct it; if it is the name, {option('skip')} the lines above."
            )


def _lacks_name_of_labels(row: list[str], grid: Grid, pattern: RowPattern, start: int) -> bool:
    """R and pandas print no name above the dates or numbers that label the rows."""
    one_short = len(row) == len(pattern.kinds) - 1 and pattern.kinds[-1] is not Kind.MISSING
    if not one_short or (grid.separator not in (" ", "\t") and not grid.quotes_row_names):
        return False
    if pattern.kinds[0] is Kind.DATE:
        return not is_about_time(row[0])
    labels = [grid.row(at)[0] for at in range(start, min(start + 3, len(grid)))]
    return grid.quotes_row_names or labels in (["0", "1", "2"], ["1", "2", "3"])


def _covers_columns(row: list[str], grid: Grid, pattern: RowPattern, start: int) -> bool:
    if grid.separator == " ":
        # Words that do not match the fields one for one would name the wrong columns.
        return len(row) >= len(pattern.kinds) and len(row) in grid.widths[start:]
    return len(row) > 1 or len(pattern.kinds) == 1


def _names_numbers(row: list[str], pattern: RowPattern) -> bool:
    """A title that a spreadsheet has padded with separators does not."""
    return len(pattern.kinds) == 1 or any(row[1:])


def _commented_header(grid: Grid, pattern: RowPattern, first_line: int) -> list[list[str]]:
    above = [row for line, row in grid.comments if line < first_line]
    rows: list[list[str]] = []
    for row in reversed([row for row in above if any(row)][-2:]):
        if len(row) != len(pattern.kinds) or any(map(is_value, row)):
            break
        rows.insert(0, row)
    return rows


def read_header(
    rows: list[list[str]], width: int
) -> tuple[list[str], dict[int, list[str]], dict[int, str]]:
    """Each column's name, every spelling by which it may be asked for, and any unit."""
    rows = [[" ".join(x.split()) for x in (row + [""] * width)[:width]] for row in rows or [[]]]
    main = max(reversed(rows), key=_merit)
    stacks = [[cell for cell in stack if cell] for stack in zip(*rows, strict=True)]
    grouped = [" ".join(filter(None, stack)) for stack in zip(*map(_spanned, rows), strict=True)]
    names = []
    for name, stack, full_name in zip(main, stacks, grouped, strict=True):
        if stack and is_about_time(stack[-1]) and not is_about_time(name):
            name = stack[-1]
        elif not name or main.count(name) > 1:
            name = full_name if stack else ""
        names.append(name)
    # A row with a key of its own, such as Ticker, holds no units unless the key says so.
    unit_rows = [row for row in rows if row is not main and not _KEY_OF_NAMES.match(row[0])]
    units = {at: stated_unit(name, [row[at] for row in unit_rows]) for at, name in enumerate(names)}
    for row in unit_rows:
        if re.fullmatch(r"(?i)\W*(units?|einheit)\W*", row[0]):
            units |= {at: x.strip("[]") for at, x in enumerate(row) if kind_of(x) is Kind.TEXT}
    labels = {at: [*stack, " ".join(stack)] for at, stack in enumerate(stacks) if stack}
    return names, labels, {at: unit for at, unit in units.items() if unit}


def _is_name(cell: str) -> bool:
    return bool(cell) and not (is_unit(cell) or _LIKE_A_UNIT.fullmatch(cell))


def _merit(row: list[str]) -> tuple[int, int, bool]:
    """Names differ from each other and are not units."""
    names = {cell for cell in row if _is_name(cell)}
    return len(names), sum(map(is_about_time, row)), not row[0].casefold().startswith("ticker")


def _spanned(row: list[str]) -> list[str]:
    """A merged cell is saved in the first of the columns that it spans."""
    filled = row[:2]
    for cell in row[2:]:
        filled.append(cell or filled[-1])
    return filled
