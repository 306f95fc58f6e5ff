"""The translated machine code against PyTensor's own evaluation of the same PyMC model."""

import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import gp_tail as gt
from gp_tail.sampling import nuts
from gp_tail.sampling.compiled.translation import check_against, translate
from tests import reference

VALUES = reference.clustered()
MAXIMA = pd.Series(np.random.default_rng(0).gumbel(size=60), range(1950, 2010))
SITES = pd.DataFrame(np.random.default_rng(0).standard_t(4, (2000, 4)))
FITS = {
    "default": lambda: gt.fit(VALUES),
    "none": lambda: gt.fit(VALUES, adjustment="none"),
    "cholesky": lambda: gt.fit(VALUES, adjustment="cholesky"),
    "jeffreys": lambda: gt.fit(VALUES, adjustment="cholesky", prior="jeffreys"),
    "mdi": lambda: gt.fit(VALUES, prior="mdi"),
    "flat": lambda: gt.fit(VALUES, prior=gt.Prior("flat", "flat")),
    "gamma": lambda: gt.fit(VALUES, prior=gt.Prior(pm.HalfNormal.dist(0.3), pm.Gamma.dist(2, 1))),
    "truncated": lambda: gt.fit(
        VALUES, prior=gt.Prior(pm.TruncatedNormal.dist(0, 0.3, lower=-0.4), pm.LogNormal.dist())
    ),
    "shifted": lambda: gt.fit(
        VALUES, prior=gt.Prior(pm.Beta.dist(6, 9) - 0.5, pm.HalfStudentT.dist(3, 1))
    ),
    "gev": lambda: gt.fit_maxima(MAXIMA),
    "gev with a trend": lambda: gt.fit_maxima(MAXIMA, location="trend"),
    "region": lambda: gt.fit_pooled(SITES),
}


class Asked(Exception):
    pass


def assert_agrees(model, data, points):
    program, logp = translate(model, list(data)), model.logp()
    mode = pytensor.compile.Mode(linker="py", optimizer=None)
    outputs = [logp, pytensor.grad(logp, model.value_vars[0])]
    expected = pytensor.function(model.value_vars, outputs, mode=mode)
    check_against(model, program, data)
    finite = 0
    for point in points[:, : program.size]:
        actual = program.evaluate(point, data)
        with warnings.catch_warnings(action="ignore"):
            wanted = expected(point)
        assert np.isfinite(actual[0]) == np.isfinite(np.append(*wanted)).all()
        if np.isfinite(actual[0]):
            finite += 1
            np.testing.assert_allclose(np.append(*actual), np.append(*wanted), rtol=1e-7, atol=1e-8)
    return finite


@pytest.mark.parametrize("kind", FITS)
def test_every_kind_of_model_has_pymcs_log_density_and_gradient(kind, monkeypatch):
    def asked(model, sample):
        raise Asked(model.build(), model.data)

    monkeypatch.setattr(nuts, "with_own_compiler", asked)
    with pytest.raises(Asked) as stopped:
        FITS[kind]()
    points = np.random.default_rng(0).standard_normal((30, 6)) * np.linspace(0.01, 3, 30)[:, None]
    assert assert_agrees(*stopped.value.args, points) >= 25


def model_of(formula):
    data = {"table": np.arange(1.0, 7).reshape(2, 3) / 4}
    with pm.Model() as model:
        pm.Potential("all", formula(pm.Flat("free", shape=3), pm.Data("table", data["table"])))
    return model, data


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, table: (table * x).max(axis=0).sum() + (table.T * x[1:]).min(axis=1).sum(),
        lambda x, table: (pt.tanh(x) * np.array([1.0, 2, 4]) + pt.sinh(x) / table[1]).sum(),
        lambda x, table: pt.erf(x[0]) * pt.erfc(x[1]) + pt.minimum(x[2], 0.3) * table.shape[1],
        lambda x, table: pt.switch((x[0] > 0) | ~(x[1] <= 0), x[2] ** 3, 1 / x[2]) * table.sum(),
        lambda x, table: pt.log(x[0]) + pt.sqrt(x[1] + table).sum(),
    ],
)
def test_other_operations_and_points_with_no_density(formula):
    points = np.random.default_rng(0).standard_normal((30, 3))
    assert assert_agrees(*model_of(formula), points) >= 5


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, table: pt.sort(x)[0],
        lambda x, table: (x * table[-1]).sum(),
        lambda x, table: x[::2].sum(),
        lambda x, table: (x * table[0].astype("int64")).sum(),
        lambda x, table: pt.arctan(x).sum(),
    ],
)
def test_what_is_not_known_is_refused(formula):
    model, data = model_of(lambda x, table: formula(x, table) + table.sum())
    with pytest.raises(NotImplementedError):
        translate(model, list(data))
