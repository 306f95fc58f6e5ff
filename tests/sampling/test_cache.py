"""Compiled models on disk. A process is imitated by forgetting those in memory."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest

import gp_tail as gt
from gp_tail import errors, terminal
from gp_tail.model import graph
from gp_tail.sampling.compiled import cache, models
from tests import reference

VALUES = reference.clustered()
PROGRAM = """
import sys
import gp_tail as gt
print(gt.fit(gt.processes["a"].simulate(2000, 0), random_seed=0).quantile(0.999).to_numpy())
print("pymc" in sys.modules)
"""


@pytest.fixture
def afresh(monkeypatch, tmp_path):
    """Fits as a new process would, and says whether it had to build the model."""
    monkeypatch.setenv("GP_TAIL_CACHE", str(tmp_path))
    built, build = [], graph.sampling_model
    monkeypatch.setattr(graph, "sampling_model", lambda *x: built.append(1) or build(*x))

    def fit(**options):
        built.clear()
        monkeypatch.setattr(models, "_ours", {})
        return gt.fit(VALUES, random_seed=0, **options), bool(built)

    return fit


def test_a_stored_model_gives_the_same_draws_and_a_damaged_one_is_replaced(afresh, tmp_path):
    first, _ = afresh()
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    for content in (whole, whole[:-100], whole.replace(b"fadd", b"fsub", 1), b"\xff"):
        path.write_bytes(content)
        again, built = afresh()
        assert built == (content != whole)
        assert again.idata.posterior.equals(first.idata.posterior)
    assert not afresh()[1]


def test_an_upgrade_compiles_again_and_old_files_are_cleared(afresh, monkeypatch, tmp_path):
    (tmp_path / "notes.txt").write_text("Not a model.")
    afresh()
    (old,) = tmp_path.glob("*model")
    os.utime(old, (0, 0))
    monkeypatch.setattr(cache, "_MOST_FILES", 1)
    monkeypatch.setattr(cache, "version", lambda name: "99")
    monkeypatch.setattr(cache, "_installation", cache._installation.__wrapped__)
    assert afresh()[1]
    assert not old.exists()
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("folder", ["read-only", "file/below"])
def test_a_folder_that_cannot_be_written_costs_only_time(afresh, monkeypatch, tmp_path, folder):
    (tmp_path / "read-only").mkdir(mode=0o500)
    (tmp_path / "file").touch()
    monkeypatch.setenv("GP_TAIL_CACHE", str(tmp_path / folder))
    fit, built = afresh()
    assert built
    assert fit.summary()["ess_bulk"].min() > 1000


@pytest.mark.slow
def test_processes_share_the_folder_and_a_later_one_never_loads_pymc(monkeypatch, tmp_path):
    monkeypatch.setenv("GP_TAIL_CACHE", str(tmp_path))
    command = [sys.executable, "-c", PROGRAM]
    together = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    answers = [each.communicate()[0].splitlines()[0] for each in together]
    later = subprocess.check_output(command, text=True).splitlines()
    assert later == [answers[0], "False"]
    assert answers[0] == answers[1]
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
def test_a_home_that_cannot_be_written(monkeypatch, tmp_path):
    """No folder can be made below a file, even by the superuser."""
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file" / "home"))
    for name in ("GP_TAIL_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    program = PROGRAM + "import os; print(os.environ.get('XDG_CACHE_HOME'))"
    printed = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    assert printed[1:] == ["True", "None"]


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="It needs owners and modes.")
@pytest.mark.parametrize("fault", ["group", "anyone", "owner"])
def test_a_folder_that_is_not_private_is_neither_read_nor_written(
    afresh, monkeypatch, tmp_path, fault
):
    monkeypatch.setattr(errors, "_mentioned", set())
    afresh()
    (path,) = tmp_path.iterdir()
    assert not afresh()[1]
    if fault == "owner":
        monkeypatch.setattr(os, "geteuid", lambda: path.stat().st_uid + 1)
    else:
        tmp_path.chmod({"group": 0o770, "anyone": 0o1777}[fault])
    os.utime(path, (0, 0))
    with pytest.warns(gt.SpeedWarning, match="another user owns that folder or can write to it"):
        assert afresh()[1]
    assert [each.stat().st_mtime for each in tmp_path.iterdir()] == [0]


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="It needs owners and modes.")
def test_a_file_that_others_can_write_is_replaced_by_a_private_one(afresh, tmp_path):
    afresh()
    (path,) = tmp_path.iterdir()
    path.chmod(0o666)
    assert afresh()[1]
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_of_the_compiling(afresh, monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal.sys, "stderr", stream)
    assert np.isfinite(afresh()[0].mle.gamma)
    assert ("Compiling the model" in stream.getvalue()) == is_terminal
