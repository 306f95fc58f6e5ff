"""Numba's cache is a convenience. It is executable, so it must be private too."""

import os

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

import gp_tail as gt
from gp_tail.grids.kernels.compiling import compiled


def doubled(x):
    return 2 * x


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiled(doubled)(2) == 4
    (own,) = tmp_path.iterdir()
    return own


def test_a_full_disk_costs_only_time(folder, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    assert compiled(doubled)(1.5) == 3


def test_a_damaged_cache_costs_only_time(folder):
    files = list(folder.iterdir())
    assert len(files) == 2
    for path in files:
        path.write_bytes(path.read_bytes()[:40])
    assert compiled(doubled)(3) == 6


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="It needs owners and modes.")
def test_a_folder_that_others_can_write_is_not_read(folder, monkeypatch):
    read = []
    monkeypatch.setattr(IndexDataCacheFile, "load", lambda *arguments: read.append(arguments))
    folder.chmod(0o777)
    with pytest.warns(gt.SpeedWarning, match="NUMBA_CACHE_DIR"):
        assert compiled(doubled)(3) == 6
    assert not read
    folder.chmod(0o700)
    assert compiled(doubled)(3) == 6
    assert read
