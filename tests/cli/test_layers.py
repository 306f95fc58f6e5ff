import json

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.helpers import ignoring_warnings

DAYS = pd.date_range("2001", periods=5479, name="day")
RAIN = pd.Series(np.random.default_rng(0).exponential(5, DAYS.size).round(6), DAYS, name="rain")
OPTIONS = ["--attachment", "30", "--limit", "10", "--sampler", "direct", "--seed", "0"]


@pytest.fixture
def file(tmp_path):
    RAIN.to_csv(tmp_path / "rain.csv")
    return tmp_path / "rain.csv"


@pytest.mark.parametrize(("name", "make"), [("fit", gt.fit), ("maxima", gt.fit_maxima)])
def test_the_command_gives_the_librarys_loss(command, file, name, make):
    _, out, _ = command(name, file, *OPTIONS, "--json")
    with ignoring_warnings():
        expected = make(RAIN, sampler="direct", random_seed=0).layer_loss(30, 10)
    assert json.loads(out)["layer_losses"][0]["median"] == pytest.approx(expected["median"].item())


def test_the_report_leads_with_the_layer(command, file, tmp_path):
    assert command("fit", file, *OPTIONS, "--report", tmp_path / "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "the expected annual loss to a layer of 10 above 30 is" in page
    assert "charged with the peak of each event" in page
    assert "How the loss to the layer that starts at 30 moves" in page
    assert "in years that were simulated" in page


def test_the_sentence_names_the_year_that_was_asked_about(command, file):
    _, out, _ = command("maxima", file, *OPTIONS, "--location", "trend", "--at", "2010")
    assert out.startswith("For rain at 2010, the expected annual loss to a layer of 10")
