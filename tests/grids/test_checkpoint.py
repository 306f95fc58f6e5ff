"""A grid that is interrupted, and goes on."""

import numpy as np
import pandas as pd
import pytest
import xarray

import gp_tail as gt
from gp_tail.grids import cells
from gp_tail.grids.each import Job
from gp_tail.grids.each_of_maxima import MaximaJob

YEARS = range(1981, 2021)
VALUES = np.random.default_rng(0).gumbel(10, 2, (40, 3, 4))
VALUES[:, 0, 0] = np.nan
GRID = xarray.DataArray(VALUES, {"year": YEARS, "y": range(3), "x": range(4)})
SOI = pd.DataFrame({"soi": np.sin(np.arange(40))}, YEARS)
OPTIONS = {"years": 20, "location": "soi", "covariates": SOI, "workers": 1}
pytestmark = pytest.mark.filterwarnings("ignore:1 of 12 series")


@pytest.fixture
def fitted(monkeypatch):
    """It has an entry for each series that is fitted. The eighth is interrupted."""
    monkeypatch.setattr(cells, "_VALUES_A_SLAB", 2000)
    monkeypatch.setattr(MaximaJob, "series_a_task", 2)
    calls, fit = [], Job._fit

    def counted(job, row):
        calls.append(row[0])
        if len(calls) == 8:
            raise KeyboardInterrupt
        return fit(job, row)

    monkeypatch.setattr(Job, "_fit", counted)
    return calls


@pytest.fixture
def folder(fitted, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        gt.fit_many(GRID, checkpoint=tmp_path / "run", **OPTIONS)
    return tmp_path / "run"


def test_it_resumes_with_the_same_seed_and_numbers(folder, fitted):
    resumed = gt.fit_many(GRID, checkpoint=folder, **OPTIONS)
    # Six were left, and one is fitted again as a check.
    assert len(fitted) == 8 + 6 + 1
    whole = gt.fit_many(GRID, random_seed=int(resumed.attrs["random_seed"]), **OPTIONS)
    xarray.testing.assert_identical(resumed, whole)
    for path in sorted(folder.glob("*.npz"))[:2]:
        path.write_bytes(path.read_bytes()[:100])
    xarray.testing.assert_identical(
        gt.fit_many(GRID.chunk(x=1), checkpoint=folder, **OPTIONS), whole
    )


@pytest.mark.parametrize(
    ("data", "options", "name"),
    [
        (GRID.where(VALUES[-1, -1, -1] != GRID, 9), {}, "data"),
        (GRID.transpose("year", "x", "y"), {}, "data"),
        (GRID[1:], {}, "times"),
        (GRID, {"years": 50}, "years"),
        (GRID, {"prior": "rainfall"}, "prior"),
        (GRID, {"random_seed": 1}, "random_seed"),
        (GRID, {"covariates": 2 * SOI}, "covariates"),
        (GRID, {"at": 1990}, "at"),
        (GRID, {"sampler": "direct"}, "sampler"),
    ],
)
def test_another_run_is_refused_and_nothing_is_lost(folder, data, options, name):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(gt.TailError, match=f"differs in its {name},"):
        gt.fit_many(data, checkpoint=folder, **OPTIONS | options)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_priors_that_look_alike_are_told_apart(tmp_path):
    def run(mean):
        prior = gt.Prior(lambda mle: gt.Normal(mean, 0.1))
        return gt.fit_many(GRID[:, 1], prior=prior, checkpoint=tmp_path, **OPTIONS)

    xarray.testing.assert_identical(run(0), run(0))
    with pytest.raises(gt.TailError, match="prior"):
        run(0.2)


def test_a_folder_of_something_else_is_refused(tmp_path):
    (tmp_path / "grid.json").write_text("[1]")
    with pytest.raises(gt.TailError, match="Name another folder"):
        gt.fit_many(GRID, checkpoint=tmp_path, **OPTIONS)
    with pytest.raises(gt.TailError, match="as a folder"):
        gt.fit_many(GRID, checkpoint=tmp_path / "grid.json", **OPTIONS)


def test_a_lazy_grid_of_whole_maps_is_cut_into_slabs(monkeypatch):
    monkeypatch.setattr(cells, "_VALUES_A_SLAB", 1500)
    lazy = gt.fit_many(GRID.chunk(year=1), random_seed=0, **OPTIONS)
    assert max(lazy.chunksizes["y"]) * max(lazy.chunksizes["x"]) <= 3
    xarray.testing.assert_equal(lazy.compute(), gt.fit_many(GRID, random_seed=0, **OPTIONS))
