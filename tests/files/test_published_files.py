"""Counts of rows and gaps are those in the README of the shared data, or by `wc -l`."""

import pandas as pd
import pytest

import gp_tail as gt


@pytest.mark.parametrize(
    ("name", "column", "rows", "gaps"),
    [
        ("downloads/fred_old_DGS10.csv", None, 15395, 659),
        ("downloads/fred_new_DGS10.csv", None, 16774, 716),
        ("downloads/yahoo_classic_GSPC.csv", "Adj Close", 2870, 0),
        ("downloads/yfinance_multiindex_GSPC.csv", "Close", 3186, 0),
        ("downloads/investing_com_sp500.csv", "Price", 272, 0),
        ("downloads/usgs_09506000_verde_daily.rdb", None, 12656, 9),
        ("downloads/noaa_ghcn_cdo_bluehill.csv", "PRCP", 3204, 0),
        ("downloads/smard_prognose_stromverbrauch_2024.csv", "Residuallast", 4559, 24),
        ("classic/cheeseboro.csv", None, 7440, 42),
        ("classic/danish.csv", None, 2167, 0),
        ("classic/dowjones.csv", None, 1304, 0),
        ("applications/REAINTRATREARAT1MO.csv", None, 504, 0),
        ("applications/zurich_daily_10h_utc.csv", "temp_c", 3563, 20),
    ],
)
def test_dated_files(shared_data, name, column, rows, gaps):
    series = gt.read_series(shared_data / name, column)
    assert (len(series), series.isna().sum()) == (rows, gaps)
    assert isinstance(series.index, pd.DatetimeIndex)
    assert series.index.is_monotonic_increasing


@pytest.mark.parametrize(
    "name",
    ["classic/rain.csv", "classic/wooster.csv", "applications/zurich_hourly_2015_2024.csv.gz"],
)
def test_plain_files_agree_with_pandas(shared_data, name):
    expected = pd.read_csv(shared_data / name).select_dtypes("number")
    series = gt.read_series(shared_data / name, expected.columns[0])
    pd.testing.assert_series_equal(series, expected.iloc[:, 0].astype(float), check_index=False)


def test_sentinels(shared_data):
    with pytest.warns(gt.DataWarning, match="90 of -9999"):
        series = gt.read_series(shared_data / "downloads/ecad_TG_STAID000001.txt", "TG")
    assert (len(series), series.isna().sum()) == (8403, 90)


def test_long_format(shared_data):
    path = shared_data / "downloads/ugz_meteo_long_2021.csv"
    with pytest.raises(gt.TailError, match=r"'Standort'.*'Parameter'.*where="):
        gt.read_series(path)
    series = gt.read_series(path, where={"Standort": "Zch_Schimmelstrasse", "Parameter": "T"})
    assert len(series) == 23


def test_repeated_stamps(shared_data):
    path = shared_data / "downloads/2020_ewz_bruttolastgang.csv"
    with pytest.raises(gt.TailError, match=r"1,252.*repeats=.*timezone="):
        gt.read_series(path)
    with pytest.warns(gt.DataWarning, match="came twice on 2020-10-25"):
        series = gt.read_series(path, repeats="mean", timezone="Europe/Zurich")
    assert len(series) == 366 * 96
    assert set(series.index.diff()[1:]) == {pd.Timedelta(minutes=15)}
