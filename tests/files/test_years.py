import io

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt

YEARS = [*range(1985, 1995), *range(1998, 2014)]
PEAKS = np.random.default_rng(0).gumbel(100, 20, len(YEARS)).round(1)
DAYS = pd.date_range("1999-11-01", "2002-03-01")


def table(labels, header):
    return pd.DataFrame({header: labels, "Peak": PEAKS})[::-1]


def as_text(frame):
    return frame.to_csv(index=False).encode()


def as_sheet(frame):
    frame.to_excel(file := io.BytesIO(), index=False)
    return file.getvalue()


def assert_by_year(series):
    assert list(series.index.year) == YEARS
    np.testing.assert_array_equal(series, PEAKS)


@pytest.mark.parametrize("saved", [as_text, as_sheet, pd.DataFrame.to_parquet])
@pytest.mark.parametrize(
    "header", ["Water Year", "WY", "hydro_year", "Abflussjahr", "Year of peak", "Saison"]
)
def test_years_under_any_name(read, saved, header):
    for years in (YEARS, np.array(YEARS, float)):
        assert_by_year(read(saved(table(years, header))))


SPELLINGS = [
    lambda year: f"{year - 1}/{year % 100:02}",
    lambda year: f"{year - 1}-{year % 100:02}",
    lambda year: f"{year - 1}-{year}",
    lambda year: f"{year - 1}–{year % 10}",
    lambda year: f"WY{year}",
    lambda year: f"Winter {year - 1}/{year}",
]


@pytest.mark.parametrize("spell", SPELLINGS)
@pytest.mark.parametrize("header", ["Year", "Period"])
def test_labels_name_the_year_that_ends(read, spell, header):
    frame = table(list(map(spell, YEARS)), header)
    assert_by_year(read(as_text(frame)))
    fit = gt.fit_maxima(frame.set_index(header)["Peak"], sampler="direct", draws=50)
    assert list(fit.series.index) == YEARS


def test_spans_that_could_all_be_months_are_years(read):
    assert list(read("t,x\n2001-02,5\n2002-03,6\n2003-04,4\n").index.year) == [2002, 2003, 2004]
    assert list(read("t,x\n2001-02,5\n2001-03,6\n2001-04,4\n").index.month) == [2, 3, 4]


def test_a_slip_among_the_labels_is_named(refusal):
    labels = [*map(SPELLINGS[0], YEARS[:-1]), "2012/31"]
    assert "'2012/31'" in refusal(as_text(table(labels, "Year")))


def test_a_frame_keeps_the_column_of_water_years(write):
    frame = gt.read_frame(write(as_text(table(YEARS, "Water Year"))))
    assert list(frame["Water Year"]) == list(frame.index.year) == YEARS
    assert list(gt.fit_many(frame, 0.9, draws=50, workers=1)["series"].values) == ["Peak"]


def test_water_years_beside_the_dates_tell_their_start(read):
    dates = [f"{year - 1}-11-05" if year % 3 else f"{year}-08-05" for year in YEARS]
    peaks = read(as_text(table(dates, "Date").assign(WY=YEARS[::-1])), "Peak")
    assert list(gt.fit_maxima(peaks, sampler="direct", draws=50).series.index) == YEARS


def test_counts_and_durations_are_not_dates(write):
    durations = np.arange(len(YEARS)) % 5 + 1
    frame = gt.read_frame(write(as_text(table(YEARS, "Year").assign(D=durations, M=durations))))
    assert list(frame) == ["Peak", "D", "M"]
    assert isinstance(gt.read_frame(write(as_text(table(YEARS, "id")))).index, pd.RangeIndex)


def test_measurements_are_not_taken_for_years(read):
    rain = np.random.default_rng(0).permutation(YEARS)
    assert isinstance(read(as_text(table(rain, "rain per year")), "Peak").index, pd.RangeIndex)


@pytest.mark.parametrize("header", ["Year M D Flow\n", "Y M D Flow\n", "Year Mnth Day Flow\n", ""])
def test_days_in_three_columns(read, header):
    rows = "".join(f"{day:%Y %m %d} {at / 4}\n" for at, day in enumerate(DAYS))
    assert read(header + rows).index.equals(DAYS)


def test_a_year_and_its_day_when_they_are_named(read):
    rows = "".join(f"{day.year},{day.day_of_year},1.5\n" for day in DAYS)
    assert read("yr,jday,rain\n" + rows, date=["yr", "jday"]).index.equals(DAYS)


def test_a_peak_whose_day_is_unknown(read):
    dates = [f"{year}-00-00" if year == 1990 else f"{year}-05-09" for year in YEARS]
    with pytest.warns(gt.DataWarning, match="unknown day or month"):
        assert_by_year(read(as_sheet(table(dates, "Date"))))


def test_years_that_repeat_are_not_fitted_as_years(read):
    text = as_text(table(np.repeat(YEARS[:13], 2), "Water Year"))
    with pytest.raises(gt.TailError, match="'Water Year' gives a year several values"):
        gt.fit_maxima(read(text, "Peak"))
    reduced = read(text, "Peak").groupby(lambda row: row // 2).max()
    with pytest.warns(gt.DataWarning, match="13 years say little"):
        gt.fit_maxima(reduced, sampler="direct", draws=50)
    largest = read(text, date="Water Year", repeats="max")
    np.testing.assert_array_equal(largest, PEAKS.reshape(13, 2).max(axis=1))


def test_no_trend_runs_along_rows_whose_years_went_unused(read):
    peaks = read(as_text(table(YEARS, "Year")), "Peak", date=False)
    with pytest.raises(gt.TailError, match="'Year' shows that they are not one year after"):
        gt.fit_maxima(peaks[peaks > 80], "trend")
    assert gt.fit_maxima(peaks, sampler="direct", draws=50).n == len(YEARS)
