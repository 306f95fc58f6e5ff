"""Pooled fits as each format first wrote them, with the answers that they gave then."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.helpers import ignoring_warnings, load_recomputed

FOLDER = Path(__file__).parent / "format_3"


def test_a_pooled_fit_opens_and_answers_as_it_did():
    pooled = load_recomputed(FOLDER / "pooled.nc")
    with ignoring_warnings():
        found = pd.concat([pooled.regional(), pooled.return_level(20).droplevel("years")])
    recorded = pd.read_csv(FOLDER / "pooled_answers.csv", index_col=0)
    assert list(found.index) == list(recorded.index) == ["gamma", "spread", "north", "south"]
    np.testing.assert_allclose(found, recorded, rtol=1e-9)
    assert list(pooled.left_out) == ["dry"]
    assert isinstance(pooled.warnings[0], gt.DataWarning)
    assert pooled.prior == "rainfall"
    assert (pooled.location, pooled.shape) == ("1", "1")


@pytest.mark.parametrize("name", ["pooled", "pooled_maxima"])
def test_regions_of_format_7_answer_and_predict_as_they_did(name):
    folder = FOLDER.with_name("format_7")
    region = gt.load(folder / f"{name}.nc")
    with ignoring_warnings():
        new = region.predict({"area": [100], "rock": ["clay"]})
        found = pd.concat([each.return_level(20, per="year") for each in (region, new)])
    recorded = pd.read_csv(folder / "pooled_answers.csv", index_col=0)
    np.testing.assert_allclose(found, recorded.loc[name], rtol=1e-8)
