"""Imports point only backwards along the flow of data, and the heavy ones are lazy."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gp_tail

PACKAGE = Path(gp_tail.__file__).parent
STAGES = [
    "typing", "spelling",
    "errors", "arguments", "quiet", "arviz_compat", "terminal", "parallel", "atomic", "files",
    "series", "filters", "tail", "model", "sampling", "laws", "questions", "storage", "fits",
    "grids", "simulation", "studies", "loading", "plot", "report", "__init__", "cli",
]  # fmt: skip
MAY_IMPORT_PYMC = {
    "model/distribution",
    "model/graph",
    "model/tails",
    "model/variables",
    "model/potentials",
    "model/pymc_priors",
    "model/durations",
    "model/with_slopes",
    "model/pooled",
    "sampling/nuts",
    "sampling/compiled/models",
    "sampling/compiled/program",
    "sampling/compiled/tensors",
    "sampling/compiled/translation",
    "fits/result",
    "fits/series/entry",
}
# A result's `report` method loads the page only when it is called.
MAY_POINT_FORWARDS = "fits/result", "report"
# Those of named tuples, and one of statsmodels.
OTHER_LIBRARIES = {"_replace", "_asdict", "_fields", "_spec_arima"}
MODULES = [path.relative_to(PACKAGE).with_suffix("").as_posix() for path in PACKAGE.rglob("*.py")]


def imported_by(module):
    for node in ast.walk(ast.parse((PACKAGE / f"{module}.py").read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("module", sorted(MODULES))
def test_direction_of_imports(module):
    stage = module.split("/")[0]
    for library, *inside in imported_by(module):
        if library == "gp_tail" and (module, *inside[:1]) != MAY_POINT_FORWARDS:
            assert STAGES.index(inside[0] if inside else "__init__") <= STAGES.index(stage)
        if library in ("pymc", "pytensor", "nutpie"):
            assert module in MAY_IMPORT_PYMC
        if library == "numba":
            assert module.startswith("grids/kernels/")
        if stage in ("tail", "laws", "model", "sampling"):
            assert library not in ("pandas", "xarray", "matplotlib")


def test_help_and_a_direct_fit_never_load_pymc():
    program = """
import sys
import numpy as np
import pandas as pd
import gp_tail as gt
import gp_tail.cli.app
values = np.random.default_rng(0).standard_t(4, 1000)
fit = gt.fit(values, prior=gt.Prior(gt.Normal(0, 0.4)), sampler="direct")
str(fit), fit.quantile(0.999)
gt.fit_many(pd.DataFrame(values), 0.999)
assert not {"arviz", "numba"} & set(sys.modules)
fit.idata, fit.summary()
assert not {"pymc", "pytensor", "nutpie"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("module", sorted(MODULES))
def test_no_module_uses_anothers_private_names(module):
    tree = ast.parse((PACKAGE / f"{module}.py").read_text(encoding="utf-8"))
    nodes = list(ast.walk(tree))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {x.target.id for x in nodes if isinstance(x, ast.AnnAssign) and hasattr(x.target, "id")}
    used = {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()")
    }
    used |= {path[-1] for path in imported_by(module) if path[0] == "gp_tail"}
    assert not {name for name in used - own - OTHER_LIBRARIES if re.match("_[^_]", name)}
