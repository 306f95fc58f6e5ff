"""Which rows of a grid are data, as against titles, headers and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from gp_tail.errors import TailError
from gp_tail.files.layout.grid import Grid, spread
from gp_tail.files.layout.kinds import VALUES, Kind, kind_of
from gp_tail.files.layout.roles import is_about_time
from gp_tail.files.layout.table import sample_size, usual_kind
from gp_tail.files.wording import quoted, warn_about_data

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|count|median|std"
    r"|min(imum)?|max(imum)?)\b[:.]?",
    re.IGNORECASE,
)
_LOOSE_NUMBER = re.compile(r"(?<![\w^/(\[.,-])-?\d")
_FIELD_FORMAT = re.compile(r"\d*[sdn]")
_WORD = re.compile(r"[^\W\d_]{2}")
# A word, or a code such as USGS's 5707_00060_00003, which cannot be digits grouped in threes.
_NAME = re.compile(r"[^\W\d]|\d+_\d{4}")
_INFINITY = re.compile(r"[-+]?inf(inity)?|#[A-Z/0]+[!?]", re.IGNORECASE)
_HEADING = re.compile(r"[^\W\d].*:|\[\D{4,}\]")
_SETTING = re.compile(r"[^\W\d][^\d:=]*[:=]")
_LONGEST_PREAMBLE = 100


@dataclass(frozen=True)
class RowPattern:
    """What the rows of data have in common."""

    kinds: list[Kind]
    missing: Sequence[str]

    def columns(self, kind: Kind) -> list[int]:
        return [column for column, usual in enumerate(self.kinds) if usual is kind]

    def cells(self, row: list[str], kind: Kind) -> list[str]:
        return [row[column] if column < len(row) else "" for column in self.columns(kind)]

    def found(self, row: list[str], kind: Kind) -> set[Kind]:
        """What the row has in the columns that usually hold `kind`."""
        return {kind_of(cell, self.missing) for cell in self.cells(row, kind)}

    @property
    def key(self) -> Kind:
        return Kind.DATE if Kind.DATE in self.kinds else Kind.NUMBER

    def is_data(self, row: list[str]) -> bool:
        found = self.found(row, self.key)
        if self.key is Kind.DATE:
            # A line such as "Exported,2024-01-31" has its date in the wrong company.
            labelled = Kind.TEXT in self.found(row, Kind.NUMBER) and len(row) < len(self.kinds)
            return Kind.DATE in found and not (labelled and self.kinds[0] is not Kind.DATE)
        return Kind.NUMBER in found and found <= {Kind.NUMBER, Kind.MISSING}

    def may_be_data(self, row: list[str]) -> bool:
        """Whether the row is more likely a faulty row of data than a remark."""
        if all(map(_FIELD_FORMAT.fullmatch, filter(None, row))) and len(row) > 1:
            return False
        numbers = self.found(row, Kind.NUMBER)
        if self.key is Kind.DATE and Kind.NUMBER in numbers:
            return True
        if self.key is Kind.DATE and len(row) == 1 and _SETTING.match(row[0]):
            return False
        keys = self.cells(row, self.key)
        if self.key is Kind.NUMBER and numbers == {Kind.MISSING}:
            no_units = len(keys) > 1 and "" in keys and set(row) == {"", "-"}
            return len(row) == len(self.kinds) and (any(keys) or not any(row)) and not no_units
        return any(_LOOSE_NUMBER.search(cell) or _INFINITY.fullmatch(cell) for cell in keys)


def find_pattern(grid: Grid, missing: Sequence[str]) -> RowPattern:
    size = sample_size(int(grid.widths.max(initial=1)))
    rows = [[kind_of(cell, missing) for cell in grid.row(at)] for at in spread(len(grid), size)]
    rows = [row for row in rows if any(kind in VALUES for kind in row)]
    if not rows:
        if len(grid) > size and (pattern := _sparse_pattern(grid, missing)):
            return pattern
        opening = f", only text such as {quoted(' '.join(grid.row(-1)))}" if len(grid) else ""
        raise TailError(
            f"The file has no rows of numbers{opening}. Check that it is the right one."
        )
    # Late rows break a tie, since what is not data mostly comes first.
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    usual = [row for row in rows if len(row) == width][-max(len(rows) * 3 // 4, 3) :]
    columns = zip_longest(*usual, fillvalue=Kind.MISSING)
    return RowPattern([usual_kind(column) for column in columns], missing)


def _sparse_pattern(grid: Grid, missing: Sequence[str]) -> RowPattern | None:
    """One column in which nearly everything is missing."""
    cells = grid.columns[0].unique().to_pylist() if len(grid.columns) == 1 else []
    return RowPattern([Kind.NUMBER], missing) if Kind.NUMBER in map(kind_of, cells) else None


def find_body(grid: Grid, pattern: RowPattern) -> slice:
    """The rows of data. One that is in doubt stays in, so that its fault is reported."""
    top = _preamble_end(grid, pattern)
    first = next((at for at in range(top, len(grid)) if _opens_data(grid, pattern, at)), None)
    if first is None:
        raise TailError("The file has no rows of numbers. Check that it is the right one.")
    start = first
    while start > top and pattern.may_be_data(grid.row(start - 1)):
        start -= 1
    if start < first and _is_header_with_numbers(grid, pattern, start):
        start += 1
    elif start == first == 0 and _is_default_pandas_header(grid.row(0)):
        start = 1
    stop = len(grid)
    while stop > first + 1 and _is_footer(grid, pattern, stop - 1):
        stop -= 1
    _report_footer(grid, pattern, stop)
    if stop <= start:
        raise TailError("The file has a header but no rows of data. Download or save it again.")
    return slice(start, stop)


def _preamble_end(grid: Grid, pattern: RowPattern) -> int:
    """Past any short lists that could be taken for data, such as the moves of a gauge.

    Their rows are written otherwise than the data, or a heading or new header follows them.
    """
    rows = [grid.row(at) for at in range(min(len(grid), _LONGEST_PREAMBLE))]
    data = [at for at, row in enumerate(rows) if pattern.is_data(row)]
    for after, end in reversed(list(pairwise(data))):
        breaks = [at for at in range(after + 1, end) if not pattern.may_be_data(rows[at])]
        listed = (
            [at for at in data if at < end and _opens_data(grid, pattern, at)] if breaks else []
        )
        if 0 < 2 * len(listed) < len(grid) - end:
            # A header that comes again is no heading, but the start of another file.
            between = [rows[at] for at in breaks if listed[0] and rows[at] not in rows[: listed[0]]]
            headed = any(_HEADING.fullmatch("".join(row)) for row in between)
            named = any(is_about_time(x) for row in between for x in pattern.cells(row, Kind.DATE))
            unlike = _form(rows[data[-1]], pattern) not in [
                _form(rows[at], pattern) for at in listed
            ]
            if not (headed or named or unlike):
                break
            if not (headed and unlike):
                warn_about_data(
                    f"Line {grid.lines[listed[0]]} and all down to line {grid.lines[end] - 1} were "
                    "left out as a preamble. If they hold data, write them like the rows below."
                )
            return breaks[0]
    return 0


def _form(row: list[str], pattern: RowPattern) -> tuple[int, bool, list[str]]:
    dates = [re.sub(r"\w+", "0", cell) for cell in pattern.cells(row, Kind.DATE)]
    return len(row), Kind.TEXT in pattern.found(row, Kind.NUMBER), dates


def _opens_data(grid: Grid, pattern: RowPattern, position: int) -> bool:
    """A value of another width with words below it, such as a date of export, does not."""
    row = grid.row(position)
    if not pattern.is_data(row):
        return False
    if len(row) == len(pattern.kinds) or position + 1 == len(grid):
        return True
    below = grid.row(position + 1)
    return pattern.is_data(below) or pattern.may_be_data(below)


def _is_header_with_numbers(grid: Grid, pattern: RowPattern, position: int) -> bool:
    """Such as "date,2023,2024": a row with words or a gap, and no other header just above."""
    row = grid.row(position)
    if position > 0 and sum(map(bool, grid.row(position - 1))) >= sum(map(bool, row)):
        return False
    keys = pattern.cells(row, pattern.key)
    if pattern.key is Kind.DATE:
        return not any(cell[:1].isdigit() for cell in keys)
    words = [cell for cell in keys if kind_of(cell, pattern.missing) is Kind.TEXT]
    return any(_NAME.match(cell) and not _INFINITY.fullmatch(cell) for cell in words)


def _is_default_pandas_header(row: list[str]) -> bool:
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _is_summary(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row), "")))


def _is_footer(grid: Grid, pattern: RowPattern, position: int) -> bool:
    row = grid.row(position)
    if pattern.is_data(row):
        return pattern.key is Kind.NUMBER and _is_summary(row)
    if _is_summary(row):
        return True
    keys = pattern.cells(row, pattern.key)
    # Among bare numbers, two words may be a value with a remark, as in "about 12".
    fewest_words = 3 if len(pattern.kinds) == 1 else 2
    if len(row) == 1 and len(row[0].split()) >= fewest_words and _WORD.search(row[0]):
        return True
    if pattern.key is Kind.DATE:
        return not any(cell[:1].isdigit() for cell in keys)
    return not pattern.may_be_data(row)


def _report_footer(grid: Grid, pattern: RowPattern, stop: int) -> None:
    """Prose goes unremarked, but not what could be taken for a row of data."""
    for position in range(stop, len(grid)):
        row = grid.row(position)
        filled = len(row) >= len(pattern.kinds) and any(pattern.cells(row, Kind.NUMBER))
        prose = sum(map(bool, row)) == 1 and len(" ".join(row).split()) > 1
        prose = prose and not _LOOSE_NUMBER.search(" ".join(pattern.cells(row, Kind.NUMBER)))
        if Kind.NUMBER in pattern.found(row, Kind.NUMBER) or (filled and not prose):
            warn_about_data(
                f"Line {grid.lines[position]}, {quoted(' '.join(row))}, and any below it were "
                "left out as a footer. If they are data, write them like the rows above."
            )
            return
