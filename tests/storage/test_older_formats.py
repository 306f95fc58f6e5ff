"""Files that earlier releases wrote. The recorded answers are those releases' own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.helpers import as_printed, ignoring_warnings, load_recomputed, quick_fit

FOLDER = Path(__file__).parent


def assert_recorded(folder, answers):
    recorded = pd.read_csv(FOLDER / folder / "answers.csv", index_col=0)
    for name, table in answers.items():
        np.testing.assert_allclose(table.iloc[-1, :3].astype(float), recorded.loc[name], rtol=1e-9)
    return recorded


@pytest.fixture(params=["as released", "saved again"])
def format_1(request, tmp_path):
    results = [gt.load(FOLDER / "format_1" / f"{x}.nc") for x in ("dynamic", "backtest")]
    results.insert(0, load_recomputed(FOLDER / "format_1" / "fit.nc"))
    if request.param == "saved again":
        for place, result in enumerate(results):
            result.save(tmp_path / "again.nc")
            results[place] = gt.load(tmp_path / "again.nc")
    return results


def test_files_of_format_1_give_the_answers_recorded_with_them(format_1):
    fit, dynamic, backtest = format_1
    # The recorded event level scaled by the extremal index, which has since been corrected.
    as_recorded = fit.quantile(1 - 1 / (50 * fit.per_year * fit.extremal_index))
    answers = {
        "quantile": fit.quantile(0.999),
        "return_level": as_recorded,
        "forecast": dynamic.forecast(0.99),
        "scenario": dynamic.scenarios("heat", [5], 0.99),
        "backtest": backtest.forecasts,
    }
    recorded = assert_recorded("format_1", answers)
    assert fit.idata.sample_stats["diverging"].dtype == bool
    _, lower, upper = fit.return_level(50, per="year").iloc[0]
    assert lower < recorded.loc["return_level", "median"] < upper


def test_files_of_format_1_keep_their_prior_and_their_map(format_1):
    fit, dynamic, _ = format_1
    former = gt.Prior(gt.Normal(0, 2))
    same_prior = quick_fit(fit.series, prior=former, random_seed=fit.sampling.random_seed)
    assert fit.stability(k=[40]).equals(same_prior.stability(k=[40]))
    with ignoring_warnings():
        for each in (fit, dynamic.residual_fit(3)):
            assert "default: normal, with mean 0 and standard deviation 2" in " ".join(
                str(each).split()
            )
    # As the release gave them.
    assert fit.estimate.affine_map.lift == pytest.approx(0.030240695581594992)
    unadjusted = fit.unadjusted.quantile(0.999).iloc[0]
    np.testing.assert_allclose(unadjusted, [230.18758538, 183.94098745, 574.33738425], rtol=1e-6)


def test_a_file_of_format_2_gives_the_answers_recorded_with_it():
    fit = load_recomputed(FOLDER / "format_2" / "fit.nc")
    recorded = assert_recorded("format_2", {"quantile": fit.quantile(0.001)})
    _, lower, upper = fit.return_level(50, per="year").iloc[0]
    assert lower < recorded.loc["annual", "median"] < upper
    assert (fit.bound, fit.prior, fit.estimate.cycles) == (0, "temperature", ("yearly",))


def test_files_of_format_4_give_the_answers_recorded_with_them():
    dynamic, backtest = (gt.load(FOLDER / "format_4" / f"{x}.nc") for x in ("dynamic", "backtest"))
    with ignoring_warnings():
        answers = {
            "sum": dynamic.forecast(0.99, 3, cumulative=True),
            "empirical sum": dynamic.expected_shortfall(0.7, 3, cumulative=True),
            "backtest": backtest.forecasts,
        }
    assert_recorded("format_4", answers)
    assert backtest.settings["cumulative"]
    assert backtest.forecasts["empirical"].tolist()[-2:] == [True, False]


@pytest.mark.parametrize("name", ["fit", "seasonal", "constant"])
def test_fits_of_format_4_keep_their_quantiles_and_their_prior(name, tmp_path):
    recorded = pd.read_csv(FOLDER / "format_4" / "fit_answers.csv", index_col=0)
    load_recomputed(FOLDER / "format_4" / f"{name}.nc").save(tmp_path / "again.nc")
    fit = gt.load(tmp_path / "again.nc")
    with ignoring_warnings():
        np.testing.assert_allclose(
            fit.quantile(0.999).iloc[0], recorded.loc[f"{name} quantile"], rtol=1e-8
        )
        events, values = (fit.draws.return_level(50, per=per) for per in ("event", "observation"))
    assert (events <= values * (1 + 1e-9)).all()
    assert "the default, for any kind of record" in as_printed(fit)


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        *(("format_5", x) for x in ("fit", "seasonal", "constant", "maxima", "parameters")),
        *(("format_6", x) for x in ("history", "smooth", "maxima", "lp3")),
    ],
)
def test_files_from_format_5_give_the_answers_recorded_with_them(folder, name, monkeypatch):
    # A file holds its cluster sizes, so a change in how they are drawn cannot reach it.
    monkeypatch.delattr("gp_tail.fits.series.source.sample_cluster_sizes")
    recorded = pd.read_csv(FOLDER / folder / "fit_answers.csv", index_col=0)
    fit = gt.load(FOLDER / folder / f"{name}.nc")
    with ignoring_warnings():
        found = fit.quantile(0.999).iloc[0, :3], fit.return_level(20, per="year").iloc[0]
    np.testing.assert_allclose(
        found, recorded.loc[[f"{name} quantile", f"{name} annual"]], rtol=1e-8
    )


def test_durations_and_joint_fits_of_format_7_give_the_answers_recorded_with_them():
    recorded = pd.read_csv(FOLDER / "format_7" / "answers.csv", index_col=0)
    rain, joint = (gt.load(FOLDER / "format_7" / f"{x}.nc") for x in ("durations", "joint"))
    with ignoring_warnings():
        found = [
            rain[["1h", "3h"]].return_level(20),
            joint.return_period({"rain": [2, 3], "sea": 2.5}, per="year"),
            joint.contour(5).xs("sea", axis=1, level=1).max(),
        ]
    np.testing.assert_allclose(np.vstack(found), recorded, rtol=1e-7)
