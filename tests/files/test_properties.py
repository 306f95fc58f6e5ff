import csv
import gzip
import io
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import gp_tail as gt

# Quarters are exact in print and in binary, and an odd number of them is never a sentinel.
VALUES = st.integers(-(10**7), 10**7).map(lambda n: (2 * n + 1) / 4).filter(lambda x: x != -999.25)
SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%FT%H:%M"]
PIECES = [
    *',,;;\t  \n\n\n"#-.:=%(|', "date", "time", "year", "month", "hour", "x", "NA", "0", "1", "12",
    "2024", "1,5", "1.234", "-9999", "1e999", "2024-01-01", "1/2/24", "20240101", " 10:30", "Z",
    "²", "٣", "Jan", "Total", "sep=",
]  # fmt: skip


@given(st.lists(VALUES | st.none(), min_size=2, max_size=25), VALUES, st.data())
@settings(max_examples=150)
def test_a_series_survives_any_ordinary_layout(values, one_value, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    values = [*values, one_value]
    # The 13th of a month shows whether the day comes first.
    days = pd.date_range(f"{pick(1950, 2024)}-0{pick(1, 7)}-13", periods=len(values))
    separator, decimal, thousands = pick(",", ";", "\t", "|"), pick(".", ","), pick("", ",")
    marks = str.maketrans(".,", ".," if decimal == "." else ",.")
    gap = pick("", "NA", ".", "-", "#N/A")
    cells = [gap if x is None else f"{x:{thousands}.2f}".translate(marks) for x in values]
    rows = [[day, x, "ok"] for day, x in zip(days.strftime(pick(*SPELLINGS)), cells, strict=True)]
    header = [[pick("date", "DATE", " Date "), pick("flow", " FLOW"), "status"]]
    header += pick([], [["", "m3/s", ""]])
    order = data.draw(st.permutations(range(3)))
    text = io.StringIO()
    text.write(pick("", "Daily flow at gauge 12\n\n", "# made 2024-01-01\n#\n"))
    quoting, ending = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), pick("\n", "\r\n")
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([row[at] for at in order] for row in header + pick(rows, rows[::-1]))
    text.write(pick("", "\n\n", "\nSource: the yearbook\n"))
    content = pick(bytes, gzip.compress)(text.getvalue().encode(pick("utf-8", "utf-16", "cp1252")))

    series = gt.read_series(io.BytesIO(content), pick(None, "flow"))
    np.testing.assert_equal(series.to_numpy(), np.array(values, dtype=float))
    assert list(series.index) == list(days)
    assert series.name.lower() == "flow"


@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode))
@settings(max_examples=300)
def test_any_file_gives_numbers_or_a_tail_error(content):
    with warnings.catch_warnings(), suppress(gt.TailError):
        warnings.simplefilter("ignore", gt.DataWarning)
        frame = gt.read_frame(io.BytesIO(content))
        assert frame.index.is_monotonic_increasing
        assert not np.isinf(frame.to_numpy()).any()
