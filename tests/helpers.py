"""Short cuts into the package, for tests that are not about its warnings."""

import warnings
from contextlib import contextmanager

import pytest

import gp_tail as gt


@contextmanager
def ignoring_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gt.TailWarning)
        yield


def estimate_tail(values, **options):
    with ignoring_warnings():
        return gt.estimate(values, **options)


def quick_fit(values, **options):
    with ignoring_warnings():
        return gt.fit(values, **{"sampler": "direct", "random_seed": 0, **options})


def quick_dynamic(*arguments, **options):
    with ignoring_warnings():
        return gt.fit_dynamic(*arguments, **{"sampler": "direct", "random_seed": 0, **options})


def as_printed(result):
    """On one line, so that a test does not depend on where the text wraps."""
    return " ".join(str(result).split())


def load_recomputed(path):
    """A file from before format 5, whose annual levels came from a second fit."""
    with pytest.warns(gt.DataWarning, match="annual and event levels are recomputed"):
        return gt.load(path)
