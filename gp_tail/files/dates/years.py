"""Years as people label them: 1988, WY1988 and 1987/88 all name the year that ends in 1988."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gp_tail.files.dates.days import SHORT_YEARS, full_year
from gp_tail.files.dates.stamps import report_short_years, time_index
from gp_tail.files.layout.grid import Texts, texts

YEAR = r"(?:1[5-9]|2[0-2])\d\d"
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


def are_year_labels(labels: Sequence[str]) -> bool:
    """Most of them, so that a slip among them is refused and not taken for something else."""
    distinct = set(labels)
    fitting = sum(year_of_label(label) is not None for label in distinct)
    return fitting >= max(_FEWEST_LABELS, 0.8 * len(distinct))


def first_days(years: Sequence[int]) -> pd.DatetimeIndex:
    """1 January lies inside the year that it names, whichever month starts that year."""
    report_short_years(list(years))
    return time_index((np.array(list(map(full_year, years))) - 1970).astype("datetime64[Y]"))


def count_years(labels: Sequence[str]) -> bool:
    """Whether they are whole years that run one way, mostly in steps of one."""
    if len(labels) < 2 * _FEWEST_LABELS or not all(re.fullmatch(YEAR, label) for label in labels):
        return False
    steps = np.diff(list(map(int, labels)))
    return bool(abs(np.sign(steps).sum()) == steps.size and np.median(np.abs(steps)) == 1)


def with_whole_dates(cells: Texts) -> Texts:
    """An unknown day or month is written as 00 or left off. It becomes the first."""

    def whole(cell: str) -> str:
        if not (found := _PARTIAL_DATE.fullmatch(cell)):
            return cell
        year, month, day = (max(int(part or 1), 1) for part in found.groups())
        return f"{year}-{month:02}-{day:02}"

    return texts(map(whole, cells.to_pylist()))
