"""Years as people label them: 1988, WY1988 and 1987/88 all name the year that ends in 1988."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gp_tail.arguments import Integers
from gp_tail.files.dates.days import SHORT_YEARS, full_year
from gp_tail.files.dates.stamps import report_short_years, time_index
from gp_tail.files.layout.grid import Texts, texts

YEAR = r"(?:1[5-9]|2[0-2])\d\d"
WHOLE_YEAR = rf"{YEAR}(?:[.,]0+)?"
_WORD = r"(?:[wfhc]y|(?:water |hydrological )?year|winter|summer|season)"
_SPAN = re.compile(rf"(?i)(?:{_WORD}\W?)?({YEAR}|\d\d) ?[-/–_] ?(\d{{4}}|\d\d?)")
_NAMED = re.compile(rf"(?i){_WORD}\W?({YEAR})|({YEAR})\W?{_WORD}")
_PARTIAL_DATE = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?")
# With fewer, 2001-02 may as well be a month.
_FEWEST_LABELS = 3


def year_of_label(label: str) -> int | None:
    """Negative for a year of two digits, as in `days`."""
    if named := _NAMED.fullmatch(label):
        return int(named[1] or named[2])
    if not (span := _SPAN.fullmatch(label)):
        return None
    last = int(span[1]) + 1
    if last % 10 ** len(span[2]) != int(span[2]):
        return None
    return last if len(span[1]) == 4 else last % 100 - SHORT_YEARS


def last_year_in(label: str) -> int | None:
    """Of any text, such as "DJF 1960/61" or "1960 to 1961"."""
    if not (found := re.findall(rf"(?<!\d)({YEAR})(?!\d)(?:[-/–](\d\d)(?![-/\d]))?", label)):
        return None
    year, following = int(found[-1][0]), found[-1][1]
    return year + (following == f"{(year + 1) % 100:02}")


def are_year_labels(labels: Sequence[str]) -> bool:
    """Most of them, so that a slip among them is refused and not taken for something else."""
    distinct = set(labels)
    fitting = sum(year_of_label(label) is not None for label in distinct)
    return fitting >= max(_FEWEST_LABELS, 0.8 * len(distinct))


def first_days(years: Sequence[int]) -> pd.DatetimeIndex:
    """1 January lies inside the year that it names, whichever month starts that year."""
    report_short_years(list(years))
    return time_index((np.array(list(map(full_year, years))) - 1970).astype("datetime64[Y]"))


def whole_numbers(labels: Sequence[str]) -> Integers:
    """Those of up to four digits, however they are written."""
    found = (re.fullmatch(r"(\d{1,4})(?:[.,]0+)?", label) for label in labels)
    return np.array([int(each[1]) for each in found if each], dtype=np.intp)


def run_one_way(numbers: Integers) -> bool:
    steps = np.diff(numbers)
    return bool((steps >= 0).all() or (steps <= 0).all())


def are_consecutive(numbers: Integers) -> bool:
    """Mostly so, in any order, as years are and measurements are not."""
    distinct = np.unique(numbers)
    return distinct.size >= 2 * _FEWEST_LABELS and bool(np.median(np.diff(distinct)) == 1)


def with_whole_dates(cells: Texts) -> Texts:
    """An unknown day or month is written as 00 or left off. It becomes the first."""

    def whole(cell: str) -> str:
        if not (found := _PARTIAL_DATE.fullmatch(cell)):
            return cell
        year, month, day = (max(int(part or 1), 1) for part in found.groups())
        return f"{year}-{month:02}-{day:02}"

    return texts(map(whole, cells.to_pylist()))
