import json

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.covariates.climates import DATES, fit_changing, fit_maxima, gev_sample, warming

DIRECT = ["--sampler", "direct", "--seed", "0", "--chains", "1"]


def rows(answer, key):
    return pd.DataFrame(answer[key])[["median", "lower", "upper"]]


def test_nonstationary(command, tmp_path):
    series = warming(0, DATES[:3653]).round(6)
    warmth = pd.Series(np.linspace(0, 1, 12), range(1990, 2002), name="warmth")
    series.rename_axis("date").to_csv(tmp_path / "heat.csv")
    warmth.rename_axis("year").to_csv(tmp_path / "warmth.csv")
    status, out, errors = command(
        "nonstationary", tmp_path / "heat.csv", "--location", "warmth + season", "--covariates",
        tmp_path / "warmth.csv", "--at", "2000", "--versus", "warmth=0.1", "--value", 22, "--years",
        10, "--json", "--save", tmp_path / "fit.nc", *DIRECT,
    )  # fmt: skip
    assert (status, errors) == (0, "")
    fit, answer = fit_changing(series, "warmth + season", covariates=warmth), json.loads(out)
    np.testing.assert_allclose(rows(answer, "coefficients"), fit.coefficients(), rtol=1e-5)
    np.testing.assert_allclose(
        rows(answer, "return_levels"), fit.return_level(10, at=2000, per="year")
    )
    expected = gt.load(tmp_path / "fit.nc").risk_ratio(22, at=2000, versus={"warmth": 0.1})
    np.testing.assert_allclose(rows(answer, "risk_ratios"), expected)


def test_maxima(command, tmp_path):
    table = gev_sample().round(3).to_frame().assign(soi=np.sin(np.arange(60)).round(3))
    table.rename_axis("Year").to_csv(tmp_path / "peaks.csv")
    start = "maxima", tmp_path / "peaks.csv", *DIRECT, "--location", "soi"
    status, out, _ = command(
        *start,
        "--column",
        "peak",
        "--at",
        "soi=0",
        "--at",
        "soi=1",
        "--json",
        "--report",
        tmp_path / "page.html",
    )
    expected = fit_maxima(table["peak"], "soi", table).return_level(
        [10, 50, 100], at={"soi": [0, 1]}
    )
    np.testing.assert_allclose(rows(json.loads(out), "return_levels"), expected)
    assert status == 0
    assert "(GEV) distribution" in (tmp_path / "page.html").read_text("utf-8")
    status, _, errors = command(*start)
    assert (status, "--column" in errors) == (1, True)
    assert "use gp-tail maxima" in " ".join(
        command("fit", tmp_path / "peaks.csv", "--column", "peak", *DIRECT)[1].split()
    )


def test_a_file_of_peaks_with_its_length(command, tmp_path):
    peaks = 50 + np.random.default_rng(0).exponential(10, 120)
    np.savetxt(tmp_path / "peaks.txt", peaks)
    out = command(
        "fit",
        tmp_path / "peaks.txt",
        "--threshold",
        50,
        "--record-years",
        40,
        "--years",
        10,
        "--json",
        *DIRECT,
    )[1]
    level = json.loads(out)["annual_return_levels"][0]["median"]
    assert level == pytest.approx(50 + 10 * np.log(3 / -np.log(0.9)), rel=0.1)


def test_maxima_with_a_history(command, tmp_path):
    gev_sample().round().rename_axis("Year").to_csv(tmp_path / "peaks.csv")
    (tmp_path / "old.csv").write_text("start,end,threshold,year,value\n1851,1950,180,1860,230\n")
    status, out, _ = command(
        "maxima", tmp_path / "peaks.csv", "--historical", tmp_path / "old.csv", "--distribution",
        "lp3", "--skew", "0.2,0.4", "--censor-below", 85, "--level-prior", "500,300,50", "--years",
        100, "--json", *DIRECT,
    )  # fmt: skip
    fit = fit_maxima(
        gev_sample().round(), historical=gt.Historical(1851, 1950, 180, {1860: 230}),
        prior=gt.Prior(skew=gt.Normal(0.2, 0.4), return_levels={500: gt.Normal(300, 50)}),
        distribution="lp3", censor_below=85,
    )  # fmt: skip
    answer = json.loads(out)
    assert (status, len(answer["evidence"])) == (0, 5)
    np.testing.assert_allclose(rows(answer, "return_levels"), fit.return_level(100))
