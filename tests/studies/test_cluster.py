"""Every kind of parallel job on a real local cluster, while one of its workers dies."""

import os

import numpy as np
import pytest
import xarray
from distributed import Client, LocalCluster
from scipy import stats

import gp_tail as gt
from gp_tail.cli.app import app
from gp_tail.grids.each import Job
from tests.helpers import ignoring_warnings

GRID = xarray.DataArray(np.random.default_rng(0).standard_t(4, (24, 500)), dims=["cell", "time"])


@pytest.fixture(scope="module")
def client():
    # With None, Dask still listens on its default port, which another test run may hold.
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


def dying_once(marker):
    """A function that ends the first worker process to call it."""
    parent = os.getpid()

    def die(value):
        if os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        return value

    return die


def test_a_lazy_grid_survives_the_loss_of_a_worker(client, tmp_path):
    chunked = GRID.chunk(cell=4)
    doomed = chunked.copy(data=chunked.data.map_blocks(dying_once(tmp_path / "died")))
    lazy = gt.fit_many(doomed, 0.999, random_seed=0)
    assert not (tmp_path / "died").exists()
    xarray.testing.assert_equal(lazy.compute(), gt.fit_many(GRID, 0.999, random_seed=0, workers=1))
    assert (tmp_path / "died").exists()


def test_a_coverage_study_survives_the_loss_of_a_worker(client, tmp_path):
    die = dying_once(tmp_path / "died")
    process = gt.Process("doomed", lambda n, rng: die(rng.exponential(size=n)), 0, stats.expon.ppf)
    there, here = (gt.coverage_study(process, 300, 120, workers=w).intervals for w in (client, 1))
    assert there.equals(here)
    assert (tmp_path / "died").exists()


def test_a_backtest_on_the_cluster(client):
    with ignoring_warnings():
        there, here = (
            gt.backtest(GRID[0], gt.ARMA(1), 0.99, 450, random_seed=0, workers=workers).forecasts
            for workers in (client, 1)
        )
    assert there.equals(here)


def test_the_grid_command_on_the_cluster(client, monkeypatch, tmp_path):
    GRID.to_dataset(name="loss").to_netcdf(tmp_path / "in.nc", engine="h5netcdf")
    # Any series that this process fitted itself would fail.
    monkeypatch.setattr(Job, "_fit", None)
    arguments = ["grid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--level", 0.999]
    arguments += ["--seed", 0, "--scheduler", client.scheduler.address]
    app(list(map(str, arguments)), standalone_mode=False)
    monkeypatch.undo()
    there = xarray.load_dataset(tmp_path / "out.nc", engine="h5netcdf")
    here = gt.fit_many(GRID, 0.999, random_seed=0, workers=1)
    xarray.testing.assert_equal(there["quantile"], here["quantile"])
