import json

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from regions import Catchments

OPTIONS = ["--location", "log(area)", "--seed", "0", "--chains", "1", "--draws", "300"]


@pytest.fixture
def files(tmp_path):
    maxima, sites = Catchments(0.4, sites=8).simulate(np.random.default_rng(0))
    names = [f"0{1500 + x}" for x in range(8)]
    maxima.set_axis(names, axis=1).rename_axis("year").round(2).to_csv(tmp_path / "floods.csv")
    sites = sites.set_axis(names).rename_axis("gauge")[::-1]
    sites.to_csv(tmp_path / "sites.csv", sep=";", decimal=",")
    (tmp_path / "new.csv").write_text("name,area\nbridge,250\ndam,1e6\n")
    return tmp_path / "floods.csv", "--sites", tmp_path / "sites.csv", *OPTIONS


@pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")
def test_it_predicts_what_the_saved_fit_does(command, files, tmp_path):
    status, out, errors = command(
        "pooled", *files, "--predict", tmp_path / "new.csv", "--years", 50, "--json", "--save",
        tmp_path / "region.nc",
    )  # fmt: skip
    assert (status, errors) == (0, "")
    answer, region = json.loads(out), gt.load(tmp_path / "region.nc")
    assert [x["site"] for x in answer["return_levels"]] == [f"0{1500 + x}" for x in range(8)]
    assert answer["coefficients"][1]["lower"] < 0.75 < answer["coefficients"][1]["upper"]
    expected = region.predict(pd.DataFrame({"area": [250, 1e6]}, ["bridge", "dam"])).return_level(
        50
    )
    found = pd.DataFrame(answer["predicted_return_levels"])[["median", "lower", "upper"]]
    np.testing.assert_allclose(found, expected)
    assert "ExtrapolationWarning" in [x["kind"] for x in answer["warnings"]]


def test_numbered_gauges_are_not_taken_for_floods(command, files, tmp_path):
    pd.read_csv(files[0], index_col=0).to_csv(tmp_path / "bare.csv", index=False)
    assert "first row must name the sites" in command("pooled", tmp_path / "bare.csv")[2]


def test_a_comma_in_a_name_is_no_decimal_mark(command, files, tmp_path):
    (tmp_path / "new.csv").write_text("name;area\nFish River, Maine;252.7\n")
    out = command("pooled", *files, "--predict", tmp_path / "new.csv", "--json")[1]
    assert json.loads(out)["predicted_return_levels"][0]["site"] == "Fish River, Maine"


def test_mistakes(command, files, tmp_path):
    (tmp_path / "thousands.csv").write_text("name;area\nbridge;1.200\n")
    (tmp_path / "unnamed.csv").write_text("area\n85\n")
    for more, message in [
        (["--predict", tmp_path / "thousands.csv"], "may mark thousands"),
        (["--predict", tmp_path / "unnamed.csv"], "must name the sites"),
        (["--predict", tmp_path / "absent.csv"], "Cannot read"),
        (["--column", "01500"], "Every column is a site"),
        (["--save", tmp_path / "sites.csv"], "must not name a table"),
        (["--shape", "height"], "not among the columns of --sites"),
    ]:
        status, _, errors = command("pooled", *files, *more)
        assert status == 1
        assert message in errors
