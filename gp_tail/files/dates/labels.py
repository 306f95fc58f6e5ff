"""The text index of a Series as dates."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gp_tail.errors import TailError
from gp_tail.files.dates.columns import LIKE_A_DATE
from gp_tail.files.dates.numeric import COMPACT, punctuated, share
from gp_tail.files.dates.stamps import read_stamps
from gp_tail.files.dates.years import YEAR, are_year_labels, first_days, year_of_label
from gp_tail.files.layout.grid import spread, texts
from gp_tail.files.layout.kinds import MISSING, Kind, kind_of, text_of
from gp_tail.files.layout.table import Table, usual_kind
from gp_tail.files.options import Options


def dates_from_text(labels: Sequence[str]) -> pd.DatetimeIndex | None:
    """The dates in the order given, or None if the labels do not look like dates."""
    given = labels.array if isinstance(labels, pd.Series) else labels
    sample = [x for at in spread(len(given), 50) if (x := text_of(given[at])) not in MISSING]
    if are_year_labels(sample):
        years = [year for label in given if (year := year_of_label(text_of(label))) is not None]
        if len(years) == len(given):
            return first_days(years)
    if _are_years(sample, len(given)):
        cells = texts(f"{text_of(label)}-01" for label in given)
    elif share(COMPACT, sample) > 0.5:
        cells = texts(punctuated(text_of(label)) for label in given)
    elif usual_kind([*map(kind_of, sample)]) is Kind.DATE or share(LIKE_A_DATE, sample) > 0.5:
        try:
            cells = pa.chunked_array([pa.array(given)]).cast(pa.string()).fill_null("")
        except (pa.ArrowException, TypeError):
            cells = texts(map(text_of, given))
    else:
        return None
    table = Table(["index"], [cells], np.arange(len(cells)) + 1)
    try:
        return read_stamps(table, 0, pc.utf8_trim_whitespace(cells), Options())
    except TailError as error:
        cause = re.split(r"\. [A-Z]", str(error))[0].replace("column 'index'", "the index")
        raise TailError(
            f"{cause}. Convert the index with pandas.to_datetime and a format."
        ) from None


def _are_years(sample: list[str], count: int) -> bool:
    """Sites have numbers of four digits too, so far-off years must follow one another."""
    numbers = [label for label in sample if label.isdecimal()]
    if share(r"\d{4}", numbers) < 1:
        return False
    consecutive = abs(int(numbers[-1]) - int(numbers[0])) == count - 1
    return share(YEAR, sample) > (0 if consecutive else 0.5)
