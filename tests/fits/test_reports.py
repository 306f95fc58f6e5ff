"""Printed results and reports lead with the answer, in no more digits than it supports."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gp_tail as gt
from gp_tail.questions.digits import interval_as_text
from tests.helpers import as_printed, ignoring_warnings, quick_dynamic, quick_fit

RIVER = gt.processes["seasonal_river"]
FLOW = pd.Series(RIVER.simulate(7305, 0), RIVER.dates(7305), name="flow")
FLOW.attrs["units"] = "m³/s"
FIT = quick_fit(FLOW, prior="streamflow")


def shown(*row, draws=None):
    return interval_as_text(pd.Series(row, ["median", "lower", "upper"], float), draws)


def numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


@pytest.mark.parametrize(
    ("row", "texts"),
    [
        ((2437.2, 1118.6, 8049.9), ["2,400", "1,100", "8,000"]),
        ((-8.132, -13.87, -5.216), ["-8.1", "-13.9", "-5.2"]),
        ((0.2113, -0.0004, 0.4871), ["0.21", "0.00", "0.49"]),
        ((0.5123, 0.00312, 0.9), ["0.51", "0.003", "0.90"]),
        ((120.4, 31.7, np.inf), ["120", "32", "inf"]),
        ((3.14e-7, 1.03e-7, 9.2e-6), ["3.1e-07", "1.0e-07", "9.2e-06"]),
        ((0, 0, 0), ["0", "0", "0"]),
    ],
)
def test_digits_follow_the_interval(row, texts):
    assert shown(*row) == texts


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.floats(1e-3, 1e6))
def test_rounding_moves_nothing_by_a_tenth_of_its_distance_from_the_median(median, below, above):
    row = median, median - below, median + above
    errors = np.abs(np.subtract(numbers(shown(*row)), row))
    assert (errors <= 0.05 * np.array([min(below, above), below, above])).all()


def test_the_last_digit_is_about_the_size_of_the_monte_carlo_error():
    rows = [quick_fit(FLOW, random_seed=seed).quantile(0.999).iloc[0] for seed in range(12)]
    assert all(len(set(column)) <= 8 for column in zip(*(shown(*x) for x in rows), strict=True))
    assert shown(2437.2, 1118.6, 8049.9, draws=10**6)[0] == "2,437"


def test_a_printed_fit_leads_with_its_answer():
    text = as_printed(FIT)
    found = re.match(
        r"The 100-year level of flow is (\S+) m³/s \(95%.*: (\S+) to (\S+) m³/s\)", text
    )
    expected = FIT.return_level(100, per="year").iloc[0]
    np.testing.assert_allclose(numbers(found.groups()), expected, rtol=0.05)


def test_a_short_or_undated_record_leads_with_a_quantile_that_it_can_support():
    assert str(quick_fit(FLOW[:1500])).startswith("There is a chance of 1 in 1,000")
    text = as_printed(quick_fit(-FLOW.to_numpy()[:400], tail="lower"))
    assert re.match("There is a chance of 1 in 100 that .* falls below -", text)


def test_a_report_has_the_answer_then_the_checks_and_the_settings_last(tmp_path):
    FIT.report(tmp_path / "page.html", years=[2, 25], levels=0.999, values=FLOW.max())
    page = (tmp_path / "page.html").read_text("utf-8")
    order = [
        "from 2001-01-01 to 2020-12-31, in m³/s", "The 25-year level of flow is", "1 in 1,000",
        "The return period of", "Return period (years)", ">Checks<", "Years that exceeded it",
        ">Method<", ">Settings<", "Random seed",
    ]  # fmt: skip
    places = [page.index(words) for words in order]
    assert places == sorted(places)


def test_a_warning_is_announced_beside_the_answer(tmp_path):
    with ignoring_warnings():
        quick_fit(FLOW[:600].cumsum(), draws=50).report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.index("The checks gave") < page.index("<table") < page.index("Warning:")


def test_forecasts_and_studies_have_reports(tmp_path):
    with ignoring_warnings():
        dynamic = quick_dynamic(FLOW[:600], gt.ARMA(1, 0), draws=50)
        dynamic.report(tmp_path / "page.html", levels=0.99, horizon=3, cumulative=True)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "1 in 100 that the sum of the next 3 values of flow exceeds" in page
    assert "Expected shortfall of the sum" in page
    study = gt.coverage_study(gt.processes["a"], 500, 8, workers=1)
    study.report(tmp_path / "page.html")
    rate = study.summary()["coverage"].iloc[-1]
    assert f"{rate:.1%} of the time" in (tmp_path / "page.html").read_text("utf-8")


def test_the_mean_and_the_scale_have_readable_names():
    mean = 0.5 * FLOW[:600].shift(1, freq="D")
    named, lettered = (
        quick_dynamic(FLOW[1:600], model, draws=50)
        for model in (gt.Given(mean=mean, scale=2), gt.Given(mean, 2))
    )
    assert named.forecast(0.99).equals(lettered.forecast(0.99))
    np.testing.assert_array_equal(named.conditional_mean, mean[:-1])
    assert (named.conditional_scale == 2).all()
    with pytest.raises(gt.TailError, match="not both"):
        gt.Given(mean, mean=mean)
