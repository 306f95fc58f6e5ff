"""Whatever goes wrong in gp_tail's own compiler, nutpie's gives the same posterior."""

import sys
import warnings

import numpy as np
import nutpie
import pandas as pd
import pytensor.graph.traversal
import pytest

import gp_tail as gt
from gp_tail import errors
from gp_tail.sampling import compiled, nuts
from gp_tail.sampling.compiled import emitter, models, program, translation
from tests import reference
from tests.durations.gauges import maxima

VALUES = reference.clustered()
DAILY = pd.Series(VALUES, pd.date_range("1990", periods=VALUES.size))
MAXIMA = pd.Series(np.random.default_rng(0).gumbel(size=60), range(1950, 2010))
SITES = pd.DataFrame(np.random.default_rng(0).standard_t(4, (2000, 4)))
SAMPLING = {"random_seed": 0, "draws": 2500}
SUMMARIES = {
    "fit": lambda: gt.fit(VALUES, **SAMPLING).summary(),
    "dynamic": lambda: gt.fit_dynamic(VALUES, gt.ARMA(1, 0), **SAMPLING).residual_fit().summary(),
    "nonstationary": lambda: gt.fit_nonstationary(DAILY, "trend", **SAMPLING).summary(),
    "maxima": lambda: gt.fit_maxima(MAXIMA, "trend", **SAMPLING).summary(),
    "durations": lambda: gt.fit_durations(maxima(), **SAMPLING).summary().drop("delta"),
    "pooled": lambda: gt.fit_pooled(SITES, **SAMPLING)[0].summary(),
}


def fail(*_, **__):
    raise RuntimeError("It has changed.\nAnd here is much more.")


def without_toposort(patch):
    patch.delattr(pytensor.graph.traversal, "toposort")
    for name in ("tensors", "translation"):
        patch.delitem(sys.modules, f"{compiled.__name__}.{name}")
        patch.delattr(compiled, name)


def with_a_wrong_gradient(patch):
    gradient = pytensor.grad
    patch.setattr(pytensor, "grad", lambda *arguments: 1.01 * gradient(*arguments))


FAULTS = {
    "ImportError": without_toposort,
    "nutpie 0.99.0 is not a known": lambda patch: patch.setattr(nutpie, "__version__", "0.99.0"),
    "RuntimeError: It has changed": lambda patch: patch.setattr(translation, "translate", fail),
    "does not match": lambda patch: patch.setitem(emitter.FROM_LIBM, "Log1p", "asinh"),
    "not match": with_a_wrong_gradient,
    "TypeError": lambda patch: patch.setattr(program, "CompiledPyMCModel", fail),
}


@pytest.fixture
def new_process(monkeypatch, tmp_path):
    monkeypatch.setenv("GP_TAIL_CACHE", str(tmp_path))
    monkeypatch.setattr(errors, "_mentioned", set())
    for name in ("_ours", "_nutpies"):
        monkeypatch.setattr(models, name, {})


class HandedOver(Exception):
    pass


@pytest.mark.parametrize("cause", FAULTS)
def test_each_fault_hands_over_to_nutpie_and_says_so_once(
    cause, new_process, monkeypatch, tmp_path
):
    def hand_over(model):
        raise HandedOver

    FAULTS[cause](monkeypatch)
    monkeypatch.setattr(nuts, "compiled_by_nutpie", hand_over)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(2):
            with pytest.raises(HandedOver):
                gt.fit_maxima(MAXIMA)
    (said,) = caught
    assert said.category is gt.SpeedWarning
    assert cause in str(said.message)
    assert "slower" in str(said.message)
    assert "\n" not in str(said.message)
    # Only the last fault lies outside the translation, which is then sound and worth keeping.
    assert len(list(tmp_path.iterdir())) == (cause == "TypeError")


def test_a_full_disk_under_nutpies_compiler_is_one_clear_error(new_process, monkeypatch):
    def full(model):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(nutpie, "__version__", "0.99.0")
    monkeypatch.setattr(nutpie, "compile_pymc_model", full)
    with pytest.warns(gt.SpeedWarning), pytest.raises(gt.TailError, match="No space left"):
        gt.fit(VALUES)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SUMMARIES)
def test_every_kind_of_fit_has_the_same_posterior_through_nutpie(kind, new_process, monkeypatch):
    with warnings.catch_warnings(action="ignore", category=gt.TailWarning):
        ours = SUMMARIES[kind]()
    assert not models._nutpies
    monkeypatch.setattr(nutpie, "__version__", "0.99.0")
    with warnings.catch_warnings(record=True, action="always") as caught:
        theirs = SUMMARIES[kind]()
    assert [each.category for each in caught].count(gt.SpeedWarning) == 1
    assert models._nutpies
    np.testing.assert_array_less(abs(theirs["median"] - ours["median"]), 0.15 * ours["sd"])
    np.testing.assert_allclose(theirs["sd"], ours["sd"], rtol=0.1)


@pytest.mark.slow
def test_nutpies_route_agrees_with_quadrature_and_keeps_the_statistics(new_process, monkeypatch):
    expected = set(gt.fit(VALUES, k=50).idata.sample_stats)
    monkeypatch.setattr(nutpie, "__version__", "0.99.0")
    with pytest.warns(gt.SpeedWarning):
        fit = gt.fit(VALUES, k=50, draws=5000, random_seed=0)
    draws = fit.idata.posterior
    assert reference.quadrature_gap(fit.estimate, draws["gamma"], draws["sigma"], None) < 0.02
    assert set(fit.idata.sample_stats) == expected
