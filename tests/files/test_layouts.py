import numpy as np
import pytest

import gp_tail as gt

ROWS = "2024-01-01,1.5\n2024-01-02,20\n2024-01-03,-3\n"
PLAIN = "date,flow\n" + ROWS
VALUES = [1.5, 20, -3]


def widened(cells):
    return ROWS.replace("\n", f",{cells}\n")


DATED = {
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "comma and tab": PLAIN.replace(",", ",\t"),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "declared separator": "sep=~\n" + PLAIN.replace(",", "~"),
    "title": "Gauge 12, daily means\n\n" + PLAIN,
    "padded title": "Gauge 12,\n,\n" + PLAIN,
    "metadata": "Station,1234\nExported,2024-05-01\nHeight,12.5\n\n" + PLAIN,
    "metadata with no gap": "Station,1234\nRiver,Aare\n" + PLAIN,
    "wider metadata": "logger,site,model\n" + PLAIN,
    "a bare date above": "2024-05-01\n" + PLAIN,
    "a small table first": "lat,lon,height\n47.1,8.5,400\n\n" + PLAIN,
    "long prose": "It was 3 or 4 times in 1990 that we came\n" * 20 + PLAIN,
    "comments": '# a "quote\n' + PLAIN.replace("20\n", "20\n# serviced\n"),
    "commented header": "# made today\n# " + PLAIN,
    "units": "date,flow\n,m3/s\n" + ROWS,
    "units in full": "date,flow\nUTC,m3/s\n" + ROWS,
    "field formats": "date,flow\n20d,14n\n" + ROWS,
    "groups": "When,What\n" + PLAIN,
    "ticker": "Price,flow\nTicker,ABC\nDate,\n" + ROWS,
    "empty rows": PLAIN.replace("\n", "\n\n,\n  \n"),
    "trailing separators": "date,flow\n" + widened(""),
    "footer": PLAIN + "\nSource: the 2024 yearbook\n(3 rows)\n",
    "notes with line breaks": "date,flow,note\n" + widened('"a, b\nc"'),
    "site number": "date,flow,site_no\n" + widened("0950"),
    "row numbers": ",date,flow\n0,2024-01-01,1.5\n1,2024-01-02,20\n2,2024-01-03,-3\n",
    "markdown": "| date | flow |\n|---|---|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS.split()),
    "aligned": "date        flow\n----------  ----\n2024-01-01   1.5\n2024-01-02    20\n"
    "2024-01-03    -3\n",
    "aligned with times": "time flow\n" + ROWS.replace(",", " 00:00 "),
    "aligned with a column of times": "date time flow\n" + ROWS.replace(",", " 00:00 "),
    "printed by pandas": "            flow\ndate\n" + ROWS.replace(",", "  "),
    "newest first": "date,flow\n" + "\n".join(ROWS.split()[::-1]),
}


@pytest.mark.parametrize("layout", DATED)
def test_layouts_of_one_series(read, layout):
    series = read(DATED[layout])
    assert (series.name, series.tolist()) == ("flow", VALUES)
    assert list(series.index.strftime("%F")) == ["2024-01-01", "2024-01-02", "2024-01-03"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("1.5\n20\n-3", "column 1"),
        ("1,5\n20\n-3", "column 1"),
        ("Gauge 12\n\nflow in m3\n1.5\n20\n-3", "flow in m3"),
        ("flow at 10 m\n1.5\n20\n-3", "flow at 10 m"),
        ("flow\n(m3/s)\n1,5\n20,0\n-3,0", "flow"),
        ("5707_00060_00003\n1.5\n20\n-3", "5707_00060_00003"),
        (",0\n0,1.5\n1,20\n2,-3", "0"),
        ('"flow"\n"1" 1.5\n"2" 20\n"3" -3', "flow"),
        ("time,flow\n2020.3,-3\n2020.2,20\n2020.1,1.5", "flow"),
        (ROWS, "column 2"),
        ("Gauge 12\n" + ROWS, "column 2"),
        ("date,2024\n" + ROWS, "2024"),
    ],
)
def test_sparse_headers(read, content, name):
    series = read(content)
    assert (series.name, series.tolist()) == (name, VALUES)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN + "Total,18.5\n",
        "site,flow\na,1.5\nb,20\nc,-3\nTotal,18.5\n",
        "flow\n1.5\n20\n-3\nend\n",
    ],
)
def test_a_footer_that_looks_like_data_is_reported(read, content):
    with pytest.warns(gt.DataWarning, match="Line 5.*footer"):
        assert read(content).tolist() == VALUES


@pytest.mark.parametrize("line", [2, 4, 7])
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("cell", ["1O.5", "approx 12", "12..3", "inf", "#DIV/0!", "1e999", "1_0"])
def test_a_faulty_cell_is_never_taken_for_a_header_or_footer(refusal, line, dated, cell):
    rows = [["date", "flow"], *([f"2024-01-0{day}", "1.5"] for day in range(1, 7))]
    rows[line - 1][1] = cell
    message = refusal("\n".join(",".join(row if dated else row[1:]) for row in rows))
    assert message.startswith(f"Line {line}: {cell!r}")


@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize("cell", ["2024-02-30", "2024-0x-01"])
def test_a_faulty_date_is_reported(refusal, line, cell):
    content = PLAIN.replace(f"2024-01-0{line - 1}", cell)
    assert refusal(content).startswith(f"Line {line}: {cell!r}")


def test_a_word_that_may_be_the_first_value_is_reported(read):
    with pytest.warns(gt.DataWarning, match="Line 2: 'ice'"):
        assert read("flow\nice\n4\n6\n").tolist() == [4, 6]


def test_dashes_for_missing_values_are_no_ruled_line(read):
    np.testing.assert_equal(read("a,b\n1,2\n---,---\n3,4\n", "a").to_numpy(), [1, np.nan, 3])


def test_a_field_too_many_or_too_few(read, refusal):
    assert refusal(PLAIN.replace("1.5", "1,5")).startswith("Line 2 has 3 fields")
    assert refusal("date,flow\n" + widened("5")).startswith("Line 2 has 3 fields")
    with pytest.warns(gt.DataWarning, match="Line 3 has 1 of 2"):
        np.testing.assert_equal(read(PLAIN.replace(",20", "")).to_numpy(), [1.5, np.nan, -3])


def test_a_stray_quote_cannot_swallow_rows(refusal):
    content = "date,flow,note\n" + widened("ok").replace("ok", '"ok', 1)
    assert refusal(content).startswith("Line 2 has a quotation mark")


def test_gaps_in_aligned_text_are_placed_or_refused(read, refusal):
    aligned = "Low  Adj Close\n  1       10.5\n          20.5\n  3\n 14        7.0\n"
    np.testing.assert_equal(read(aligned, "adj close").to_numpy(), [10.5, 20.5, np.nan, 7])
    assert refusal("a b\n1 10\n200 3\n5\n40 500\n", "a").startswith("Line 4 has 1 of 2")


def test_names_are_never_shifted_onto_other_columns(refusal):
    assert "no column 'Close'" in refusal("Date Adj Close Volume\n2024-01-01 1.5 700\n", "Close")
    assert "3 fields" in refusal(("date,flow\n" + widened("9")).replace(",", "\t"), "flow")


def test_one_number_or_two(read, refusal):
    assert "separator=','" in refusal("Rain, mm\n1,5\n2\n3,5\n")
    assert read("Rain, mm\n1,5\n2\n3,5\n", decimal=",").tolist() == [1.5, 2, 3.5]
    content = "1,5\n2,25\n"
    assert "decimal=" in refusal(content)
    assert read(content, decimal=",").tolist() == [1.5, 2.25]
    assert read(content, "column 2", separator=",").tolist() == [5, 25]


def test_skip_passes_over_what_looks_like_data(read, refusal):
    content = "2024-05-01,7\n" + PLAIN
    assert refusal(content).startswith("Line 2")
    assert read(content, skip=1).tolist() == VALUES


def test_choosing_columns(read, refusal, write):
    content = "date, Adj Close ,T [°C],t [s]\n" + widened("7,8")
    assert "'Adj Close', 'T [°C]', 't [s]'" in refusal(content)
    assert read(content, "adj_close").tolist() == VALUES
    assert "Name one in full" in refusal(content, "T")
    assert "no column 'Open'" in refusal(content, "Open")
    assert list(gt.read_frame(write(content))) == ["Adj Close", "T [°C]", "t [s]"]
    frame = gt.read_frame(write(content), ["t [s]", "adj close"])
    assert frame.to_dict("list") == {"t [s]": [8, 8, 8], "Adj Close": VALUES}


def test_columns_that_only_two_header_rows_tell_apart(read, refusal):
    content = "Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n" + widened("7,8")
    assert read(content, "Close A").tolist() == VALUES
    assert "'Close A', 'Close B'" in refusal(content, "Close")
    assert "'x (column 2)', 'x (column 3)'" in refusal("date,x,x\n" + widened("7"), "x")


def test_an_unlabelled_total_is_not_an_extreme(read):
    rows = "".join(f"{at},{at % 7}.5\n" for at in range(1, 71))
    with pytest.warns(gt.DataWarning, match="Line 72 holds the sum"):
        assert read(f"id,x\n{rows},245\n", "x").max() == 6.5
    assert read(f"id,x\n{rows}71,240\n", "x").max() == 240


@pytest.mark.parametrize("labels", [("Dec-04", "Nov-04"), ("2004W02", "2004W01")])
def test_dates_in_an_unknown_spelling_are_not_dropped(refusal, labels):
    assert "date_format" in refusal("Period,x\n{},1\n{},2\n".format(*labels))


def test_a_second_table_is_named(refusal):
    assert "second table" in refusal(
        "date,x\n" + "2020-01-01,1\n2020-01-02,2\n2020-01-03,2\n2020-01-04,x\n2020-01-05,3\n"
    )
