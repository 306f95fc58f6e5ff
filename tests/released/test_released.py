"""A program written against a release keeps working."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.released.paper_answers import answers
from tests.released.surface import surface

FOLDER = Path(__file__).parent


def breaks(released, present):
    """The names that are gone, or that no longer take every call that they took."""

    def takes_old_calls(old, new):
        positional = [each for each in old if each[1] != "KEYWORD_ONLY"]
        added = [each for each in new if each not in old]
        kept = new[: len(positional)] == positional and all(each in new for each in old)
        return kept and all(default is not None for *_, default in added)

    return [
        name
        for name, old in released.items()
        if name not in present or (old and not takes_old_calls(old, present[name]))
    ]


@pytest.mark.parametrize("release", ["fcf6b18", "c934b09"])
def test_every_released_name_argument_and_flag_is_still_there(release):
    released = json.loads((FOLDER / f"interface_{release}.json").read_text("utf-8"))
    assert not breaks(released, surface())


def test_that_check_notices_a_break():
    x, y = ["x", "POSITIONAL_OR_KEYWORD", None], ["y", "POSITIONAL_OR_KEYWORD", "1"]
    released = dict.fromkeys(["same", "gone", "swapped", "default", "needed"], (x, y))
    present = {
        "same": [x, y, ["z", "KEYWORD_ONLY", "None"]],
        "swapped": [y, x],
        "default": [x, [*y[:2], "2"]],
        "needed": [x, y, ["z", "KEYWORD_ONLY", None]],
    }
    assert breaks(released, present) == ["gone", "swapped", "default", "needed"]


def test_the_papers_adjustments_give_what_they_gave_when_released():
    released = json.loads((FOLDER / "paper_answers.json").read_text("utf-8"))
    for name, found in answers().items():
        np.testing.assert_allclose(found, released[name], rtol=1e-6, atol=1e-9, err_msg=name)
