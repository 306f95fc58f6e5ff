"""Which character separates the fields of a text file."""

import csv
import re
from collections import defaultdict

import pyarrow as pa

from gp_tail.errors import TailError
from gp_tail.files.layout.grid import sample_of
from gp_tail.files.layout.kinds import VALUES, Kind, is_value, kind_of
from gp_tail.files.values.notation import readings
from gp_tail.files.wording import quoted
from gp_tail.spelling import option

SPACES = " "
ONE_COLUMN = "\x01"
# In order of trust: commas and spaces also occur inside numbers and dates.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, ONE_COLUMN)
_LONGEST_LOOK = 600
_DOUBTFUL_WEIGHT = 0.3


def find_separator(lines: pa.Array, decimal: str | None) -> str:
    sample = [line[:_LONGEST_LOOK].rstrip("\n") for line in sample_of(lines)]
    scores = {separator: _score(sample, separator) for separator in _CANDIDATES}
    best = max(scores.values())
    if not best:
        return next((mark for mark in "\t;," if mark in "".join(sample)), ONE_COLUMN)
    separator = next(mark for mark in _CANDIDATES if scores[mark] > best / 2)
    if separator in (",", SPACES) and scores[ONE_COLUMN] >= scores[separator]:
        return _settle_one_column(lines, sample, separator, decimal)
    return separator


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _score(sample: list[str], separator: str) -> float:
    """How many lines split into equally many fields that look like data."""
    weights: dict[int, float] = defaultdict(float)
    for line in sample:
        if separator != ONE_COLUMN and separator not in line:
            continue
        cells = [cell.strip(' \t"') for cell in split_line(line, separator)]
        kinds = [kind_of(cell) for cell in cells]
        words = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.TEXT]
        if any(kind in VALUES for kind in kinds) and (len(cells) > 1 or separator == ONE_COLUMN):
            prose = separator == SPACES and 2 * len(words) > len(cells)
            weights[len(cells)] += _DOUBTFUL_WEIGHT if prose or any(map(_is_unsplit, words)) else 1
    return max(weights.values(), default=0)


def _is_unsplit(cell: str) -> bool:
    """Whether the cell is values that another separator would have parted."""
    pieces = re.split(r"[\s;|,]+", cell)
    return len(pieces) > 1 and all(is_value(piece) or not piece for piece in pieces)


def _settle_one_column(
    lines: pa.Array, sample: list[str], separator: str, decimal: str | None
) -> str:
    """Each line, such as 1,5, reads as one number and also as several."""
    numbers = [line.strip() for line in sample if readings(line.strip())]
    if not numbers:
        return separator
    first = next(at for at, x in enumerate(lines) if readings(str(x)[:_LONGEST_LOOK].strip()))
    widths = {len(split_line(line, separator)) for line in numbers}
    if widths == {1}:
        below = (split_line(line, separator) for line in sample_of(lines[max(first - 1, 0) :]))
        several = any(len(cells) > 1 and all(map(is_value, cells)) for cells in below)
        return separator if several else ONE_COLUMN
    above = {len(split_line(str(line), separator)) for line in lines[max(first - 3, 0) : first]}
    named = max(widths) in above
    if decimal == separator or (not named and (above or 1 in widths)):
        return ONE_COLUMN
    if 1 not in widths and (named or separator == SPACES):
        return separator
    if decimal is not None and not named:
        return ONE_COLUMN
    example = max(numbers, key=len)
    raise TailError(
        f"A line such as {quoted(example)} may be one number or several. Give "
        f"{option('separator', separator)} for several; for one, {option('separator', ';')} and "
        f"its {option('decimal')}."
    )
