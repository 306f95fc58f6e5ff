import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from gp_tail.cli.app import main
from tests import reference

RETURNS = (1.25 - reference.clustered()) / 1000
DIRECT = ["--sampler", "direct", "--seed", "1"]


@pytest.fixture
def prices(tmp_path):
    dates = pd.date_range("2000-01-01", periods=RETURNS.size + 1, name="date")
    close = 100 * np.exp(np.append(0, RETURNS).cumsum())
    pd.DataFrame({"close": close, "volume": 7}, dates).to_csv(tmp_path / "prices.csv")
    return str(tmp_path / "prices.csv")


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["gp-tail", "fit", *arguments])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code


def losses(prices):
    return [prices, "--column", "close", "--transform", "log-returns", "--tail", "lower", *DIRECT]


def test_json_holds_the_librarys_numbers(monkeypatch, capsys, prices):
    options = ["--k", "80", "--level", "0.001", "--level", "0.01", "--years", "10", "--json"]
    assert run(monkeypatch, *losses(prices), *options) == 0
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    fit = gt.fit(RETURNS, k=80, tail="lower", sampler="direct", random_seed=1)
    assert (report["k"], report["block"], printed.err) == (80, fit.block, "")
    quantiles = pd.DataFrame(report["quantiles"]).set_index("level")
    np.testing.assert_allclose(quantiles, fit.quantile([0.001, 0.01]), rtol=1e-6)
    expected = fit.return_level(10, per_year=365.25)["median"].item()
    assert report["return_levels"][0]["median"] == pytest.approx(expected)


def test_json_is_strict_when_a_value_is_undefined(monkeypatch, capsys, prices):
    assert run(monkeypatch, *losses(prices), "--chains", "1", "--json") == 0
    report = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert report["parameters"]["gamma"]["r_hat"] is None


def test_text_report(monkeypatch, capsys, prices):
    assert run(monkeypatch, *losses(prices), "--threshold", "-0.003") == 0
    text = capsys.readouterr().out
    assert "below the threshold -0.003" in text
    assert text.splitlines()[-1].startswith("0.001 ")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--column"),
        (["--column", "close", "--transform", "differences", "--level", "0.5"], "level allowed"),
        (["--column", "close", "--k", "50", "--threshold", "1"], "not both"),
    ],
)
def test_errors_are_one_line(monkeypatch, prices, options, message):
    line = run(monkeypatch, prices, *options)
    assert message in line
    assert "\n" not in line


def test_a_terminal_gets_a_progress_bar(prices):
    command = [sys.executable, "-c", "from gp_tail.cli.app import main; main()", "fit"]
    environment = {**os.environ, "FORCE_COLOR": "1", "TERM": "xterm"}
    done = subprocess.run(
        command + losses(prices), env=environment, capture_output=True, check=True
    )
    assert b"Reading" in done.stderr
    assert done.stdout.startswith(b"Lower tail")
