"""Everything public has a docstring that names its arguments, and the examples in them run."""

import doctest
import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest
from matplotlib import pyplot

import gp_tail as gt
from gp_tail.fits.covariates.draws import CovariateDraws
from gp_tail.fits.forecasts.draws import ForecastDraws
from gp_tail.fits.joint.draws import JointDraws
from gp_tail.fits.series.draws import Draws
from gp_tail.fits.series.frequentist import Frequentist
from gp_tail.questions.ellipse import Ellipse

ROOT = Path(__file__).parents[1]
# Results are made by a function, whose example shows them.
RESULTS = (
    gt.Fit,
    gt.DynamicFit,
    gt.CovariateFit,
    gt.PooledFit,
    gt.JointFit,
    gt.Prediction,
    gt.ParameterFit,
    gt.Backtest,
    gt.CoverageStudy,
)
NOT_BUILT_BY_USERS = (*RESULTS, gt.Estimate, Exception)
# PyMC calls these, and users do not.
FOR_PYMC = {f"GenPareto.{x}" for x in ("support_point", "logp", "logcdf", "logccdf", "icdf")}

NAMES = {name: getattr(gt, name) for name in gt.__all__ if callable(getattr(gt, name))}
NAMES |= {f"plot.{name}": getattr(gt.plot, name) for name in gt.plot.__all__}
ENTRY_POINTS = {
    name: thing
    for name, thing in NAMES.items()
    if not (inspect.isclass(thing) and issubclass(thing, NOT_BUILT_BY_USERS))
}


def members(kind):
    for owner in reversed(kind.__mro__):
        for name, member in vars(owner).items() if owner.__module__.startswith("gp_tail") else ():
            member = member.__func__ if isinstance(member, classmethod) else member
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_code and not name.startswith(("_", "rv_")):
                yield f"{owner.__name__}.{name}", member


CLASSES = [*filter(inspect.isclass, NAMES.values()), Draws, ForecastDraws, CovariateDraws]
PUBLIC = NAMES | dict(
    pair for kind in (*CLASSES, JointDraws, Frequentist, Ellipse) for pair in members(kind)
)


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", text, re.M | re.S)
    return found[1] if found else ""


def test_every_argument_is_documented():
    faults = [name for name, thing in PUBLIC.items() if not thing.__doc__]
    for name, thing in PUBLIC.items():
        if name not in FOR_PYMC and (inspect.isfunction(thing) or name in ENTRY_POINTS):
            lines = re.findall(r"^\S[^:\n]*", section(inspect.getdoc(thing), "Parameters"), re.M)
            named = set(re.findall(r"\w+", " ".join(lines)))
            own = inspect.isfunction(thing) or "__dataclass_fields__" in vars(thing)
            taken = set(inspect.signature(thing).parameters if own else ()) - {"self", "cls"}
            inherited = set()
            if thing is gt.ForecastProcess:
                inherited = set(inspect.signature(gt.Process).parameters)
            faults += [f"{name}({x})" for x in taken - named - inherited - {"kwargs"}]
    assert len(PUBLIC) > 200
    assert not faults


def test_every_entry_point_has_an_example():
    assert not [x for x, thing in ENTRY_POINTS.items() if ">>>" not in thing.__doc__]


def test_choices_are_literal_and_data_have_types():
    choices = {"tail", "adjustment", "sampler", "interval", "per", "link", "methods", "repeats"}
    data = {"series", "y", "exog", "covariates", "data", "at", "versus", "observed", "forecasts"}
    vague = [
        f"{name}({argument})"
        for name, thing in PUBLIC.items()
        if inspect.isfunction(thing)
        for argument, kind in thing.__annotations__.items()
        if argument in choices | data and re.match(r"(<class ')?str\b|(typing\.)?Any$", str(kind))
    ]
    assert not vague


def test_the_citation_has_the_version():
    assert f"\nversion: {gt.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gp_tail.TailWarning")
@pytest.mark.parametrize("name", [x for x, thing in PUBLIC.items() if ">>>" in str(thing.__doc__)])
def test_examples(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    pyplot.close("all")
    assert tried
    assert not failed
