import io
import sys
from datetime import date, datetime, time
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

ROWS = [["Date", "Flow"], [datetime(2024, 1, 2), 1.234], [datetime(2024, 1, 1), 5]]


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_excel_with_a_title_and_a_sheet_of_notes(read):
    table = [[None, "Gauge 12"], [], *([None, *row] for row in ROWS), [None, "Source: yearbook"]]
    series = read(workbook(notes=[["About this file"]], data=table))
    assert series.name == "Flow"
    assert series.to_dict() == {datetime(2024, 1, 1): 5, datetime(2024, 1, 2): 1.234}


def test_several_sheets(read, refusal):
    content = workbook(a=ROWS, b=[["x"], [7], [8]])
    assert "'a', 'b'. Choose one with sheet=" in refusal(content)
    assert read(content, sheet="B").tolist() == [7, 8]
    assert "no sheet 'c'" in refusal(content, sheet="c")


def test_stored_numbers_are_exempt_from_the_decimal_mark(read, refusal):
    assert read(workbook(a=[["x"], [1.234], ["2,5"]])).tolist() == [1.234, 2.5]
    assert "decimal=" in refusal(workbook(a=[["x"], [1.5], ["1,234"]]))


def test_excel_times_and_faults(read, refusal):
    rows = [["date", "time", "x"], *([date(2024, 1, 1), time(hour), hour] for hour in (1, 2, 3))]
    assert list(read(workbook(a=rows)).index.hour) == [1, 2, 3]
    rows[2][2] = "#DIV/0!"
    assert refusal(workbook(a=rows)).startswith("Row 3")


def test_old_excel(read):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("data"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for line, (day, flow) in enumerate(ROWS):
        sheet.write(line, 0, day, style)
        sheet.write(line, 1, flow)
    book.save(buffer)
    assert read(buffer.getvalue()).to_dict() == dict(ROWS[1:])


def test_a_missing_engine_is_named(monkeypatch, refusal):
    content = workbook(a=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install openpyxl" in refusal(content)


@pytest.mark.parametrize("zone", [None, "Europe/Zurich"])
@pytest.mark.parametrize("as_index", [True, False])
def test_parquet(read, zone, as_index):
    stamps = pd.date_range("2024-10-27", periods=4, freq="h", tz=zone, name="when")
    frame = pd.DataFrame({"x": [1.234, np.nan, -1e-300, 1e15], "site": "a"}, stamps)
    series = read((frame if as_index else frame.reset_index()).to_parquet())
    np.testing.assert_equal(series.to_numpy(), frame["x"].to_numpy())
    assert list(series.index) == list(stamps)


def test_parquet_types(read, refusal):
    columns = {
        "day": [date(2024, 1, 1), date(2024, 1, 2)],
        "exact": [Decimal("1.250"), None],
        "count": pd.array([None, 3], dtype="Int64"),
        "endless": [1, np.inf],
    }
    content = pd.DataFrame(columns).to_parquet()
    assert read(content, "exact")["2024-01-01"] == 1.25
    assert read(content, "count")["2024-01-02"] == 3
    assert refusal(content, "endless").startswith("Row 2: 'inf'")
