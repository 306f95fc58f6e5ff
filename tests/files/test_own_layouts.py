import io

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt

YEARS = np.append(1904, np.arange(1971, 2001))
FLOWS = np.append(9000, np.random.default_rng(0).gumbel(900, 200, 30).round())
OLD = pd.DataFrame(
    {
        "site_no": "01",
        "peak_dt": pd.to_datetime([f"{year - 1}-11-23" for year in YEARS]),
        "peak_va": FLOWS,
        "peak_cd": ["7", *[None] * 27, "2,6", "6", "6"],
    }
)
NEW = pd.DataFrame(
    {
        "monitoring_location_id": "USGS-01",
        "parameter_code": "00060",
        "unit_of_measure": "ft^3/s",
        "value": FLOWS,
        "time": OLD["peak_dt"],
        "water_year": YEARS,
        "qualifier": ["['HISTORIC']", *[None] * 27, "ESTIMATED,REGULATED", *["REGULATED"] * 2],
    }
)
STAGES = NEW.assign(parameter_code="00065", unit_of_measure="ft", value=3.5, qualifier=None)


def as_sheet(frame):
    frame.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        lambda frame: frame.to_csv(index=False),
        lambda frame: frame.to_csv(index=False, date_format="%m/%d/%Y"),
        lambda frame: frame.to_csv(index=False, date_format="%d.%m.%Y", sep=";"),
        as_sheet,
        pd.DataFrame.to_parquet,
    ],
)
@pytest.mark.parametrize("frame", [OLD, NEW, pd.concat([NEW, STAGES], ignore_index=True)])
def test_usgs_codes_survive(read, frame, saved):
    with pytest.warns(gt.DataWarning) as caught:
        fit = gt.fit_maxima(read(saved(frame)), sampler="direct", draws=50)
    regulated, historic = (str(each.message) for each in caught)
    assert f"floods to reach {FLOWS[0]:,.6g} from {YEARS[0]} to" in historic
    assert regulated.startswith("3 of the 30 peaks are affected by regulation")
    assert fit.series.dropna().to_dict() == dict(zip(YEARS[1:], FLOWS[1:], strict=True))


AM = """[STATION NUMBER]
99001
[END]
[AM Details]
Year Type,Water Year,Oct
[End]
[AM Rejected]
1971,1972
[END]
[AM Values]
12 Nov 1970,   31.500,    1.250
13 Jan 1972,   20.000,-9999.000
14 Dec 1972,   21.000,    1.100
01 Oct 1974,   44.250,    1.500
20 Feb 1975,   35.000,    1.300
[END]
"""
PT = """[STATION NUMBER]
99001
[END]
[POT Details]
Record Period,01 Oct 1970,30 Sep 1980
Threshold,   19.5
[End]
[POT Gaps]
01 Jan 1973,31 Dec 1973
[END]
[POT Rejected]
01 Jul 1973,30 Jun 1974
[END]
[POT Values]
1970-11-12 06:15:00Z,31.5,1.25
1974-02-03 12:00:00Z,50.0,1.7
1979-02-20 23:45:00Z,35.0,1.3
[END]
"""


@pytest.mark.parametrize("text", [AM, AM.replace("\n", ",,\r\n")])
def test_uk_annual_maxima(read, text):
    with pytest.warns(gt.DataWarning, match="2 of the 5 values as rejected, the first on 1972-01"):
        flow = read(text)
    assert flow.tolist() == [31.5, 44.25, 35]
    assert flow.attrs == {"units": "m3/s", "year_start": 10}
    assert flow.index[1] == pd.Timestamp("1974-09-30")


def test_uk_peaks(read):
    with pytest.warns(gt.DataWarning, match="1 of the 3 values as rejected"):
        flow = read(PT)
    assert flow.tolist() == [31.5, 35]
    assert flow.attrs["threshold"] == 19.5
    assert flow.attrs["record_years"] == pytest.approx(8.5, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("12 Nov", "32 Nov", "Line 11"), ("1971,1972", "x", "Line 8"), ("AM Values", "AM", "no rows")],
)
def test_faults_in_uk_files(refusal, old, new, words):
    assert words in refusal(AM.replace(old, new))


def test_camels(read):
    days = pd.date_range("1980-12-30", periods=4)
    head = "  44.60\n 353.00\n 2303950000\nYear Mnth Day Hr\tdayl(s)\tprcp(mm/day)\n"
    rain = read(
        head + "".join(f"{day:%Y %m %d} 12\t30172.51\t{day.day}.25\n" for day in days), "prcp"
    )
    assert rain.to_dict() == dict(zip(days, days.day + 0.25, strict=True))
    days = pd.date_range("1980", periods=40)
    flow = read("".join(f"01013500 {day:%Y %m %d} {day.day:5}.00 A:e\n" for day in days))
    assert flow.to_dict() == dict(zip(days, days.day, strict=True))
    assert flow.attrs["units"] == "cfs"


def dly(month, element, flagged=None):
    cells = (f"{10 * day + 5:5} {'X' if day == flagged else ' '}7" for day in range(1, 29))
    return f"USC00000001{month}{element}{''.join(cells)}{'-9999   ' * 3}\n"


def test_ghcn_daily(write, refusal):
    text = dly(199902, "TMAX", flagged=2) + dly(199902, "SNOW") + dly(199904, "TMAX")
    with pytest.warns(gt.DataWarning, match="1 values of 'TMAX' failed"):
        frame = gt.read_frame(write(text))
    assert len(frame) == 28 + 30
    np.testing.assert_array_equal(frame[:3], [[1.5, 15], [np.nan, 25], [3.5, 35]])
    assert frame.attrs["column_units"] == {"TMAX": "°C", "SNOW": "mm"}
    assert frame.loc["1999-04-29"].isna().all()
    assert "Line 2 of the GHCN-Daily file" in refusal(
        dly(199902, "TMAX") + dly(199903, "TMAX")[:99]
    )
    assert "repeats a month" in refusal(2 * dly(199902, "TMAX"))
