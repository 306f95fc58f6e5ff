"""Two series, lined up by time."""

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from gp_tail.series.pairs import partners
from tests.helpers import ignoring_warnings, quick_fit
from tests.joint.pairs import fit_joint, normal_pairs

FRAME = normal_pairs(count=3000)
RAIN, SEA = FRAME["rain"], FRAME["sea"]


@pytest.mark.parametrize("seed", range(5))
def test_partners_miss_no_two_values_within_the_window(seed):
    rng = np.random.default_rng(seed)
    (first, second), times = rng.integers(0, 40, (2, 300)) * 1.0, rng.integers(1, 3, 300).cumsum()
    reach = times.searchsorted(times - 2), times.searchsorted(times + 2, "right")
    found = partners(first, second, *reach, np.arange(300))
    assert (np.abs(times[found] - times) <= 2).all()
    for one, other in zip(*np.nonzero(np.abs(times - times[:, None]) <= 2), strict=True):
        holds_one = (np.arange(300) == one) | (found == other)
        assert ((first >= first[one]) & (second[found] >= second[other]) & holds_one).any()


def test_a_window_finds_a_lagged_storm():
    lagged = normal_pairs(0.9).assign(sea=lambda x: x["sea"].shift(2))
    with ignoring_warnings():
        chances = [fit_joint(lagged, window=x).dependence(0.99)["median"].item() for x in ("1d", 2)]
    assert chances[0] < 0.1 < 0.45 < chances[1]


@pytest.mark.parametrize("is_trading", [False, True])
def test_a_window_reaches_over_a_gap_and_a_weekend(is_trading):
    frame = FRAME.set_axis(pd.bdate_range("2001", periods=3000)) if is_trading else FRAME.copy()
    # On trading days, the row 104 is a Friday.
    frame.iloc[104], frame.iloc[105, 1] = (9, np.nan), 9
    assert fit_joint(frame, window=1).pairs.loc[frame.index[104]].tolist() == [9, 9]


def test_each_series_keeps_all_its_own_values():
    rain, sea = RAIN[:2500].copy(), SEA[300:][::-1].copy()
    rain.attrs["units"], sea.attrs["units"] = "mm", "m"
    joint = fit_joint({"rain": rain, "sea": sea}, k={"rain": 80})
    pd.testing.assert_frame_equal(joint.pairs, FRAME[300:2500], check_freq=False)
    assert (joint["sea"].n, joint["sea"].series.attrs["units"]) == (2700, "m")
    alone = quick_fit(rain, k=80, draws=150, chains=2)
    pd.testing.assert_frame_equal(joint["rain"].quantile(0.999), alone.quantile(0.999))


def test_little_overlap_and_few_joint_extremes_are_warned_of():
    assert not [x for x in fit_joint(FRAME).warnings if isinstance(x, gt.DataWarning)]
    apart = fit_joint({"rain": RAIN[:1800], "sea": -SEA[1200:]})
    messages = " ".join(str(x) for x in apart.warnings if isinstance(x, gt.DataWarning))
    assert "share only 600 times" in messages
    assert "on only 0 separate occasions" in messages


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (RAIN, {}, "needs two series"),
        (FRAME.assign(wind=1.0), {}, "needs two series"),
        (FRAME.assign(sea="high"), {}, "'sea' must hold numbers"),
        (FRAME.assign(sea=1.0), {}, "For 'sea'"),
        ({"rain": RAIN[:1500], "sea": SEA[1400:]}, {}, "only 100 of the same times"),
        ({"rain": RAIN, "sea": SEA.shift(9, freq="h")}, {}, "same time of day"),
        ({"rain": RAIN, "sea": SEA.resample("6h").ffill()}, {}, "24h apart.* 6h"),
        ({"rain": RAIN, "sea": SEA.tz_localize("UTC")}, {}, "align|zone"),
        (pd.concat([FRAME, FRAME[:1] + 1]), {}, "several rows"),
        ({"rain": RAIN[RAIN.index.month < 6], "sea": SEA}, {}, "'sea' has many values in months"),
        (FRAME, {"window": "6h"}, "more than the window"),
        (FRAME, {"window": -1}, "whole number"),
        (FRAME, {"window": 1.5}, "number of steps"),
        (FRAME.to_numpy(), {"window": "2d"}, "number of steps"),
        (FRAME, {"prior": {"tide": "waves"}}, "names 'tide'"),
        (FRAME, {"tail": "both"}, "'upper', 'lower'"),
    ],
)
def test_bad_input_names_its_cause(data, options, words):
    with pytest.raises(gt.TailError, match=words):
        gt.fit_joint(data, sampler="direct", **options)
