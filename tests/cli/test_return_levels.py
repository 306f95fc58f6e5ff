import json

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.helpers import quick_fit

RIVER = gt.processes["seasonal_river"]
FLOW = pd.Series(RIVER.simulate(7305, 0), RIVER.dates(7305).rename("date"), name="flow")


@pytest.fixture
def fit_flow(command, tmp_path):
    FLOW.to_csv(tmp_path / "flow.csv")
    return lambda *more: command(
        "fit", tmp_path / "flow.csv", "--sampler", "direct", "--seed", 0, *more
    )


def rows(tree, key):
    return pd.DataFrame(tree[key]).set_index("years")


def test_the_annual_level_leads_and_the_released_key_keeps_its_meaning(fit_flow):
    text = " ".join(fit_flow("--years", 10)[1].split())
    assert (
        text.index("a chance of 1 in T")
        < text.index("One observation exceeds")
        < text.index("Quantiles")
    )
    tree, fit = json.loads(fit_flow("--years", 10, "--json")[1]), quick_fit(FLOW)
    np.testing.assert_allclose(rows(tree, "return_levels"), fit.return_level(10))
    np.testing.assert_allclose(
        rows(tree, "annual_return_levels"), fit.check_return_levels(10), atol=0.01
    )


@pytest.mark.parametrize("per", ["year", "event", "observation"])
def test_per_prior_and_bound_reach_the_fit(fit_flow, per):
    flags = "--years", 10, "--per", per, "--prior", "streamflow", "--bound", 5000, "--json"
    tree, fit = json.loads(fit_flow(*flags)[1]), quick_fit(FLOW, prior="streamflow", bound=5000)
    assert (tree["per"], tree["prior"], tree["bound"]) == (per, "streamflow", 5000)
    assert "annual_return_levels" not in tree
    np.testing.assert_allclose(
        rows(tree, "return_levels").iloc[:, :3], fit.return_level(10, per=per)
    )


def test_a_period_under_a_year_is_still_answered(fit_flow):
    tree = json.loads(fit_flow("--years", 0.5, "--years", 5, "--json")[1])
    assert rows(tree, "return_levels").index.tolist() == [0.5, 5]
    assert rows(tree, "annual_return_levels").index.tolist() == [5]


def test_a_period_too_short_for_an_annual_level_is_named_and_spares_the_rest(fit_flow):
    text = " ".join(fit_flow("--years", 1, "--years", 10)[1].split())
    assert "(these periods are too short for an annual level: 1)" in text
    assert "years_exceeded" in text


def test_the_report_leads_with_the_annual_level(fit_flow, tmp_path):
    assert fit_flow("--years", 100, "--report", tmp_path / "flood.html")[0] == 0
    page = (tmp_path / "flood.html").read_text("utf-8")
    assert "Annual return levels" in page
    assert "Return levels of observations" not in page
    assert "<p>Quantiles" not in page
    assert "own extremes. Any one year exceeds" in page


def test_low_flows_fall_below_their_levels(fit_flow):
    text = " ".join(fit_flow("--years", 10, "--tail", "lower")[1].split())
    assert "Any one year falls below the T-year level" in text
    assert "exceeds the T-year level" not in text


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--per", "year"], 1, "give --years too"),
        (["--per", "year", "--years", 1], 1, "use --per event"),
        (["--per", "decade", "--years", 10], 2, "decade"),
        (["--prior", "river"], 2, "streamflow"),
        (["--bound", 0], 1, "use --tail lower"),
    ],
)
def test_errors(fit_flow, flags, status, message):
    found, _, error = fit_flow(*flags)
    assert found == status
    assert message in error


@pytest.mark.parametrize("name", ["fit", "nonstationary", "maxima"])
def test_every_command_takes_a_year_start_a_bound_and_a_design_life(command, name):
    options = "--year-start", 10, "--bound", 5000, "--value", 400, "--design-life", 3, "--json"
    more = ("--max-missing", 1) if name == "maxima" else ()
    status, out, _ = command(
        name, "data/simulated_flow.csv", "--sampler", "direct", "--draws", 100, *options, *more
    )
    found = json.loads(out)
    assert (status, found["year_start"], found["bound"]) == (0, 10, 5000)
    assert 0 < found["design_life_probabilities"][0]["median"] < 1
