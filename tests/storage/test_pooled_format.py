"""A pooled fit as format 3 first wrote it, with the answers that it gave then."""

from pathlib import Path

import numpy as np
import pandas as pd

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
