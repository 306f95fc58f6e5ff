import re
from typing import get_args

import numpy as np
import pytest

import gp_tail as gt
from gp_tail.cli import options
from gp_tail.tail.shape_priors import USUAL_SHAPES, PriorName
from tests import reference
from tests.helpers import as_printed, quick_fit

VALUES = reference.clustered(gamma=0.0, n=1000, seed=3)


def test_every_list_of_the_names_agrees():
    assert list(get_args(PriorName)) == list(USUAL_SHAPES) == list(options.PriorName)[:6]


@pytest.mark.parametrize("adjustment", ["cholesky", "calibrated"])
@pytest.mark.parametrize("name", USUAL_SHAPES)
def test_against_quadrature(name, adjustment):
    fit = quick_fit(VALUES, k=50, prior=name, adjustment=adjustment, draws=2500)
    usual = USUAL_SHAPES[name]
    of_gamma = reference.normal_mixture(0.95, (usual.mean, usual.sd), (usual.mean, 0.4))

    def log_prior(gamma, sigma):
        exponential = np.log(sigma) - sigma / fit.mle.sigma
        return of_gamma(gamma, sigma) + (exponential if adjustment == "cholesky" else 0)

    draws = fit.idata.posterior
    assert reference.quadrature_gap(fit.estimate, draws["gamma"], draws["sigma"], log_prior) < 0.02


def test_the_printed_fit_names_the_prior_and_says_truly_how_much_it_mattered():
    fit, flat = (quick_fit(VALUES, prior=x) for x in ("rainfall", gt.Prior("flat")))
    assert 'The prior for gamma is "rainfall"' in as_printed(fit)
    widths = [f.summary().eval("upper - lower")["gamma"] for f in (fit, flat)]
    printed = int(re.search(r"(\d+)% narrower", as_printed(fit))[1])
    assert printed == pytest.approx(100 * (1 - widths[0] / widths[1]), abs=3)
    plenty = quick_fit(reference.clustered(n=50_000, memory=0))
    assert "show no yearly cycle. It mattered little" in as_printed(plenty)


def test_a_prior_that_the_data_contradict_warns_and_gives_way():
    heavy = reference.clustered(gamma=0.6, n=20_000, memory=0.3)
    with pytest.warns(gt.PriorWarning, match='contradict the prior "temperature".*too mild'):
        fit = gt.fit(heavy, prior="temperature", sampler="direct", random_seed=0)
    assert isinstance(fit.warnings[0], gt.PriorWarning)
    assert fit.summary().loc["gamma", "median"] > 0.4


def test_a_prior_that_suits_the_data_seldom_warns():
    series = (gt.processes["rainfall"].simulate(3653, seed) for seed in range(60))
    assert sum(bool(quick_fit(x, prior="rainfall", draws=10).warnings) for x in series) <= 2
