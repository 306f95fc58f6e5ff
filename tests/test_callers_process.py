"""The caller's process is left as it was found."""

import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

import gp_tail as gt
from gp_tail.quiet import quietly
from tests.helpers import quick_dynamic, quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")

VALUES = np.random.default_rng(0).standard_t(5, 600)


@pytest.fixture
def hurried_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.parametrize("model", [gt.GARCH, lambda: ARIMA(VALUES, order=(1, 0, 0)).fit()])
def test_threads_leave_the_warning_filters_alone(model, hurried_threads):
    model = model()
    quick_dynamic(VALUES, model)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: gt.fit_dynamic(VALUES, model, sampler="direct"), range(12)))
    assert warnings.filters == before


def test_one_threads_quiet_hides_nothing_from_another():
    with ThreadPoolExecutor(1) as pool, quietly():
        warnings.warn("hidden", stacklevel=1)
        with pytest.raises(UserWarning, match="shown"):
            pool.submit(warnings.warn, "shown").result()
    with pytest.raises(UserWarning, match="shown"):
        warnings.warn("shown", stacklevel=1)


def test_only_the_named_filters_are_undone():
    with quietly(undo_filters_of=BytesWarning):
        warnings.filterwarnings("always", "theirs", BytesWarning)
        warnings.filterwarnings("always", "mine", UnicodeWarning)
    patterns = [each[1].pattern for each in warnings.filters if each[1]]
    assert ("theirs" in patterns, "mine" in patterns) == (False, True)


def test_nothing_is_added_to_an_open_model():
    import pymc as pm

    with pm.Model() as mine:
        built = gt.build_model(VALUES)
        quick_fit(VALUES, sampler="nuts", draws=50, chains=1)
        assert pm.modelcontext(None) is mine
    assert not mine.named_vars
    assert {"gamma", "sigma"} <= set(built.named_vars)


def test_ctrl_c_interrupts_nuts(monkeypatch):
    import nutpie

    quick_fit(VALUES, sampler="nuts", draws=50, chains=1)
    start, main = nutpie.sample, threading.main_thread().ident
    if threading.get_ident() != main or not hasattr(signal, "pthread_kill"):
        pytest.skip("Only the main thread of a POSIX process can be interrupted")
    timer = threading.Timer(0.1, signal.pthread_kill, (main, signal.SIGINT))

    def sample(*arguments, **options):
        timer.start()
        return start(*arguments, **options)

    monkeypatch.setattr(nutpie, "sample", sample)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            quick_fit(VALUES, sampler="nuts", draws=1_000_000, chains=1)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert np.isfinite(quick_fit(VALUES, sampler="direct").summary()["median"]).all()


def test_warnings_do_not_depend_on_what_was_asked():
    # Left undifferenced, a random walk draws warnings at every horizon.
    dynamic = quick_dynamic(VALUES.cumsum(), gt.ARMA())
    before, printed = dynamic.warnings, str(dynamic)
    for _ in range(2):
        with pytest.warns(gt.TailWarning, match="2 steps ahead"):
            dynamic.forecast(0.999, 2)
    assert list(map(repr, dynamic.warnings)) == list(map(repr, before))
    assert str(dynamic) == printed
