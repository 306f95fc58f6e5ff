import csv
import gzip
import io
import re
import warnings

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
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


def attempt(content):
    """The frame or the error, and the messages of any warnings."""
    with warnings.catch_warnings(record=True, action="error") as caught:
        warnings.simplefilter("always", gt.DataWarning)
        try:
            result = gt.read_frame(io.BytesIO(content))
        except gt.TailError as error:
            result = error
    return result, [str(warning.message) for warning in caught]


NOISE = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
NUMBERS = st.lists(VALUES, min_size=3, max_size=12)
BARE = NUMBERS.map(lambda values: "".join(f"{x}\n" for x in values))


@given(st.binary() | (NOISE | BARE).map(str.encode))
@example(b"0.25\n-7.75\n3.25\n")
@settings(max_examples=300, deadline=None)
def test_any_file_gives_numbers_or_a_tail_error(content):
    result, messages = attempt(content)
    if re.fullmatch(rb"(-?\d+\.[27]5\n){3,}", content) and not messages:
        assert result.iloc[:, 0].tolist() == list(map(float, content.split()))
    elif isinstance(result, gt.TailError):
        assert re.fullmatch(r".+\.", str(result))
    else:
        assert result.index.is_monotonic_increasing
        assert np.isfinite(result.to_numpy()).any()
        assert not np.isinf(result.to_numpy()).any()


@given(NUMBERS, NOISE, st.sampled_from(["comment", "note", "title"]), st.data())
@settings(max_examples=300, deadline=None)
def test_any_text_beside_a_table_leaves_its_answer_due(values, noise, place, data):
    days = pd.date_range("2024-01-13", periods=len(values))
    lines = ["date,x,note", *(f"{a:%F},{b},ok" for a, b in zip(days, values, strict=True))]
    at, noise = data.draw(st.integers(1, len(values))), noise.replace("\n", " ")
    if place == "comment":
        lines.insert(at, f"# {noise}")
    elif place == "note":
        lines[at] = lines[at].replace("ok", '"see {}"'.format(noise.replace('"', '""')))
    else:
        lines.insert(0, '"About {}"\n'.format(noise.replace('"', '""')))
    frame, messages = attempt("\n".join(lines).encode())
    assert frame["x"].to_dict() == dict(zip(days, values, strict=True))
    assert all("may be a code" in message for message in messages)


@given(NUMBERS, NOISE, st.data())
@settings(max_examples=300, deadline=None)
def test_a_spoilt_cell_is_named_or_leaves_the_others_as_they_are(values, noise, data):
    days = pd.date_range("2024-01-13", periods=len(values) + 1)
    cells, at = list(map(str, values)), data.draw(st.integers(0, len(values)))
    cells.insert(at, '"{}"'.format(noise.replace('"', '""').replace("\n", " ")))
    lines = [f"{day:%F},{cell}" for day, cell in zip(days, cells, strict=True)]
    result, _ = attempt("\n".join(["date,x", *lines]).encode())
    if isinstance(result, gt.TailError):
        assert str(result).startswith(f"Line {at + 2}")
    else:
        assert result["x"].drop(days[at]).tolist() == values
