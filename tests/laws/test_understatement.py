import re

import pandas as pd
import pytest

import gp_tail as gt
from tests import reference
from tests.helpers import quick_fit

HEAVY = reference.clustered(gamma=0.9, n=365 * 60)
TOO_LIGHT = gt.Prior(gt.Normal(0.2, 0.001))
QUESTIONS = {
    "quantile": lambda fit: fit.quantile(0.99999),
    "shortfall": lambda fit: fit.draws.expected_shortfall(0.99999),
    "level": lambda fit: fit.return_level(100, 365),
    "chance": lambda fit: fit.exceedance_probability(HEAVY.max()),
    "period": lambda fit: fit.draws.return_period(HEAVY.max(), 365),
}


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_every_far_answer_from_too_light_a_tail_warns(ask):
    with pytest.warns(gt.PoorFitWarning, match="understate the risk") as caught:
        ask(quick_fit(HEAVY, prior=TOO_LIGHT))
    level, events = re.search(r"reached (\S+) in (\d+)", str(caught[0].message)).groups()
    assert 3 <= int(events) <= (float(level) * 0.9999 < HEAVY).sum()
    assert ask(quick_fit(HEAVY)).size


def test_a_near_answer_from_the_same_tail_does_not():
    assert len(quick_fit(HEAVY, prior=TOO_LIGHT).quantile(0.99)) == 1


def test_the_lower_tail_and_many_series_warn_too():
    table = pd.DataFrame({"a": -HEAVY})
    tails = gt.fit_many(table, 1e-5, years=100, per_year=365, tail="lower", prior=TOO_LIGHT)
    assert tails["message"].item().count("The record reached -") == 1


def test_the_verde_is_heavier_than_most_rivers_and_unlike_temperatures(shared_data):
    flow = gt.read_series(shared_data / "downloads" / "usgs_09506000_verde_daily.rdb")
    # A named prior gives way to the floods, and one that cannot is warned about.
    assert quick_fit(flow, prior="streamflow").return_period(flow.max()).iloc[0]["lower"] < 35
    with pytest.warns(gt.PoorFitWarning, match="understate the risk"):
        quick_fit(flow, prior=gt.Prior(gt.Normal(0.15, 0.03))).return_period(flow.max())
    assert isinstance(quick_fit(flow, prior="temperature").warnings[0], gt.PriorWarning)
