import io
import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests import reference

RETURNS = (1.25 - reference.clustered()) / 1000
DIRECT = ["--sampler", "direct", "--seed", "1"]


@pytest.fixture
def prices(tmp_path):
    dates = pd.date_range("2000-01-01", periods=RETURNS.size + 1, name="date")
    close = 100 * np.exp(np.append(0, RETURNS).cumsum())
    pd.DataFrame({"close": close, "volume": 7}, dates).to_csv(tmp_path / "prices.csv")
    return str(tmp_path / "prices.csv")


def losses(prices):
    return [
        "fit",
        prices,
        "--column",
        "close",
        "--transform",
        "log-returns",
        "--tail",
        "lower",
        *DIRECT,
    ]


def test_json_and_the_saved_file_hold_the_librarys_numbers(command, prices, tmp_path):
    options = ["--k", "80", "--level", "0.001", "--level", "0.01", "--years", "10", "--json"]
    status, out, errors = command(*losses(prices), *options, "--save", tmp_path / "fit.nc")
    report = json.loads(out)
    fit = gt.fit(RETURNS, k=80, tail="lower", sampler="direct", random_seed=1)
    assert (status, report["k"], report["block"], errors) == (0, 80, fit.block, "")
    quantiles = pd.DataFrame(report["quantiles"]).set_index("level")
    np.testing.assert_allclose(quantiles, fit.quantile([0.001, 0.01]), rtol=1e-6)
    np.testing.assert_array_equal(quantiles, gt.load(tmp_path / "fit.nc").quantile([0.001, 0.01]))
    expected = fit.return_level(10, per_year=365.25)["median"].item()
    assert report["return_levels"][0]["median"] == pytest.approx(expected)


@pytest.mark.parametrize(("units", "factor"), [("%", 100), ("bp", 10_000), ("a day", 1)])
def test_returns_are_rescaled_to_the_units_that_label_them(command, prices, units, factor):
    plain, labelled = (
        json.loads(command(*losses(prices), "--json", *more)[1])["quantiles"][0]["median"]
        for more in ([], ["--units", units])
    )
    assert labelled == pytest.approx(factor * plain, rel=1e-4)


def test_json_is_strict_when_a_value_is_undefined(command, prices):
    _, out, _ = command(*losses(prices), "--chains", "1", "--json")
    assert json.loads(out, parse_constant=pytest.fail)["parameters"]["gamma"]["r_hat"] is None


def test_text(command, prices):
    _, out, _ = command(*losses(prices), "--threshold", "-0.003")
    assert "below the threshold -0.003" in out
    assert out.startswith("There is a chance of 1 in 1,000")
    assert "\n0.001 " in out


def test_standard_input_with_reader_options_and_their_warnings(command, monkeypatch):
    values = reference.clustered(n=300).round(4)
    values[7] = -9999
    rows = [f"{site};{x}".replace(".", ",") for x in values for site in "AB"]
    stream = io.TextIOWrapper(io.BytesIO("\n".join(["site;flow", *rows]).encode("utf-16")))
    monkeypatch.setattr(sys, "stdin", stream)
    report = json.loads(command("fit", "-", "--where", "site=A", "--json", *DIRECT)[1])
    assert report["n"] == 299
    assert report["warnings"][0]["kind"] == "DataWarning"
    assert "--keep-sentinels" in report["warnings"][0]["message"]


def test_the_report_stands_alone_and_names_stay_text(command, tmp_path):
    name = "<script>alert(1)</script> $^_^$"
    pd.DataFrame({name: reference.clustered().cumsum()}).to_csv(tmp_path / "a&b.csv", index=False)
    assert command("fit", tmp_path / "a&b.csv", "--report", tmp_path / "r.html", *DIRECT)[0] == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "http" not in re.sub(r"base64,[^\"]*", "", page)
    assert str(tmp_path) not in page
    assert page.count("data:image/png;base64,") == 4
    for words in ("a&amp;b.csv", "&lt;script&gt;", "Warning:", "--transform", "Random seed"):
        assert words in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Choose one with --column."),
        (["--column", "close", "--transform", "differences", "--level", "0.01"], "--tail lower"),
        (["--column", "close", "--k", "50", "--threshold", "1"], "not both"),
        (["--column", "close", "--no-date", "--years", "10"], "--per-year"),
        (["--column", "close", "--per-year", "0"], "--per-year must be positive"),
        (["--column", "close", "--draws", "99999999"], "--draws"),
        (["--column", "close", "--save", "no/such/folder.nc"], "does not exist"),
        (["--where", "close"], "NAME=LABEL"),
        (["--prob", "95"], "--prob"),
        (["--k", "many"], "--k"),
        (["--unknown"], "--unknown"),
    ],
)
def test_errors_are_one_line_and_come_before_nuts(command, monkeypatch, prices, options, message):
    monkeypatch.setitem(sys.modules, "gp_tail.sampling.nuts", None)
    status, out, errors = command("fit", prices, *options)
    assert (bool(status), out, errors.count("\n")) == (True, "", 1)
    assert message in errors


def test_an_output_never_replaces_the_input(command, prices):
    assert "different files" in command(*losses(prices), "--report", prices)[2]
    assert len(pd.read_csv(prices)) == RETURNS.size + 1


@pytest.mark.parametrize(
    ("text", "flags", "keywords"),
    [
        ("day,x\n01/02/2024,1\n02/02/2024,2", "--dayfirst or --monthfirst", "dayfirst=True or"),
        (
            "day,the site,x\n2024-01-01,A,1\n2024-01-01,B,2\n2024-01-02,A,1\n2024-01-02,B,2",
            "--where 'the site=A'",
            "where={'the site': 'A'}",
        ),
        ("per_year,skip=1\n1.5,2.5\n3.5,1.5", "'per_year', 'skip=1'", "'per_year', 'skip=1'"),
    ],
)
def test_messages_name_flags_here_and_keywords_in_python(command, tmp_path, text, flags, keywords):
    (tmp_path / "x.csv").write_text(text)
    assert flags in command("fit", tmp_path / "x.csv")[2]
    with pytest.raises(gt.TailError, match=re.escape(keywords)):
        gt.read_series(tmp_path / "x.csv")


def test_a_name_and_units_replace_the_files_labels(command, tmp_path):
    pd.DataFrame({"5707_00060_00003": reference.clustered()}).to_csv(
        tmp_path / "x.csv", index=False
    )
    labels = "--name", "River <flow>", "--units", "m³/s", "--report", tmp_path / "r.html"
    out = command("fit", tmp_path / "x.csv", *labels, *DIRECT)[1]
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.match(r"There is .* River <flow> exceeds [\d.]+ m³/s", " ".join(out.split()))
    assert "<h1>Tail risk in River &lt;flow&gt;</h1>" in page
    assert "5707_00060" not in out + page


def test_a_terminal_gets_a_progress_bar(prices):
    command = [sys.executable, "-c", "from gp_tail.cli.app import main; main()"]
    environment = {**os.environ, "FORCE_COLOR": "1", "TERM": "xterm"}
    done = subprocess.run(
        command + losses(prices), env=environment, capture_output=True, check=True
    )
    assert b"Reading" in done.stderr
    assert done.stdout.startswith(b"There is a chance")
