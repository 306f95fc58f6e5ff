"""A formula means what it says, runs no code, and is refused before it can cost much."""

import builtins
import random
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import gp_tail as gt
from gp_tail.series.covariates.formula import Formula
from gp_tail.storage import netcdf
from tests.helpers import ignoring_warnings

RNG = np.random.default_rng(0)
DAYS, YEARS = pd.date_range("1990", "2001-12-31"), pd.RangeIndex(1900, 2020)
QUICK = {"sampler": "direct", "random_seed": 0, "draws": 100}


def covariates(index):
    size = len(index)
    return pd.DataFrame(
        {
            "x": RNG.uniform(2, 8, size),
            "warming": RNG.normal(size=size),
            "wind speed": RNG.gamma(3, size=size),
            "regime": RNG.choice(["dry", "wet"], size),
            "month": RNG.integers(1, 13, size).astype(float),
        },
        index,
    )


TABLE, ANNUAL = covariates(DAYS), covariates(YEARS)
FRAME = ANNUAL.astype({"regime": "category"}).reset_index(drop=True)
SERIES = pd.Series(RNG.standard_t(6, len(DAYS)), DAYS)
MAXIMA = RNG.gumbel(10, 1, len(YEARS)) + (ANNUAL["x"] - 5) ** 2
X, W = FRAME["x"].to_numpy(), FRAME["warming"].to_numpy()


def design(text, frame=FRAME, like=None):
    def harmonics(count):
        return {f"sin{order}": np.sin(order * frame["x"].to_numpy()) for order in range(count)}

    return Formula.checked("location", text).matrix(frame, harmonics, like)


def fit_maxima(location):
    with ignoring_warnings():
        return gt.fit_maxima(MAXIMA, location, ANNUAL, **QUICK)


def terms_in_the_manual():
    page = (Path(__file__).parents[2] / "docs/covariates.md").read_text("utf-8")
    rows = page.partition("### Formulas")[2].split("\n\n")[1].splitlines()[2:]
    cells = " ".join(row.split(" | ")[0] for row in rows)
    return [double or single for double, single in re.findall(r"`` (.+?) ``|`(.+?)`", cells)]


def test_the_manuals_terms_were_found():
    assert {"trend", "`wind speed`", "cr(x, df=4)"} < set(terms_in_the_manual())


@pytest.mark.parametrize("term", terms_in_the_manual())
def test_every_term_in_the_manual_fits_and_answers(term):
    table = (
        TABLE if Formula.checked("location", term).names[-1] not in ("trend", "season") else None
    )
    with ignoring_warnings():
        fit = gt.fit_nonstationary(SERIES, term, covariates=table, **QUICK)
        # The series is Student's t with 6 degrees of freedom whatever the covariates are.
        assert fit.quantile(0.995)["median"].item() == pytest.approx(3.707, rel=0.2)
    assert len(fit.coefficients().loc["location"]) > 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(center(x) * center(x))", (X - X.mean()) ** 2),
        ("I(scale(x) + scale(x) * scale(warming))",
         (X - X.mean()) / X.std(ddof=1) * (1 + (W - W.mean()) / W.std(ddof=1))),
        ("I((x > 4) + (x > 6))", np.digitize(X, [4, 6])),
        ("I(-(x > 4))", np.where(X > 4, -1, 0)),
        ("I(3 < x <= 6)", (X > 3) & (X <= 6)),
        ("I((x > 4) & ~(regime == 'wet'))", (X > 4) & (FRAME["regime"] == "dry")),
        ("{x ** -2 + x % 2 - x // 3}", X**-2.0 + X % 2 - X // 3),
        ("np.log(`wind speed`):cos(pi * x)", np.log(FRAME["wind speed"]) * np.cos(np.pi * X)),
        ("maximum(x - 5, 0)", np.maximum(X - 5, 0)),
    ],
)  # fmt: skip
def test_a_term_has_its_value_in_the_record_and_at_a_few_new_rows(text, expected):
    made = design(text)
    np.testing.assert_allclose(made.values[:, 1], expected)
    np.testing.assert_allclose(design(text, FRAME[:3], made).values, made.values[:3])


@pytest.mark.parametrize(("name", "ends"), [("cr", "natural"), ("cc", "periodic")])
def test_a_spline_spans_scipys(name, ends):
    knots, heights = [2, 3, 5, 6.5, 8], [1, 4, -2, 3, 1]
    text = f"{name}(x, knots=[3, 5, 6.5], lower_bound=2, upper_bound=8)"
    curve, made = CubicSpline(knots, heights, bc_type=ends), design(text)
    coefficients = np.linalg.lstsq(made.values, curve(X))[0]
    new = pd.DataFrame({"x": [2.0, 4.4, 7.9]})
    np.testing.assert_allclose(design(text, new, made).values @ coefficients, curve(new["x"]))
    assert np.linalg.matrix_rank(made.values) == len(made.terms)


@pytest.mark.parametrize("text", ["cr(x, df=4)", "bs(x, df=4)", "I(center(x) * center(x))"])
def test_a_curve_is_recovered_even_just_past_the_record(text):
    with ignoring_warnings():
        levels = fit_maxima(text).quantile(np.exp(-1), at={"x": [3, 5, 8.05]})["median"]
    np.testing.assert_allclose(levels, 10 + np.array([4, 0, 9.3]), atol=1)


def test_a_covariate_called_pi_is_not_the_number():
    fit = gt.fit_maxima(MAXIMA, "I(pi * x)", ANNUAL.rename(columns={"warming": "pi"}), **QUICK)
    np.testing.assert_allclose(fit._regressors.design.location[:, 1], W * X)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("trend + trend**2", r"trend\*\*2 is just trend. For a power, write I\(trend\*\*2\)"),
        ("log(x)^3", r"I\(log\(x\)\*\*3\)"),
        ("x * x", "x times itself"),
        ("x:warming:x", "x times itself"),
        ("x - warming", "removes a term that is not there"),
        ("x - 273.15", "removes a term that is not there"),
        ("I(2 * pi)", "holds no covariate"),
        ("I(x^2)", r"Write a power as \*\*"),
        ("log(x, warming)", "log takes one value"),
        ("poly(x, 2, _state=1)", "options of poly are degree, raw"),
        ("poly(x, month)", "must be a constant"),
        ("C(regime, levels=['wet'])", "leave out some of its values"),
        ("I(regime * 2)", "no arithmetic"),
        ("I(regime == 1)", "text cannot be compared with a number"),
        ("bs(poly(x, 2), df=4)", "takes one column"),
        ("I(x * 9**9**9)", "not a finite number"),
        ("I(x + 'a' * 9**99)", "no arithmetic"),
        ("bs(x, df=400, degree=397)", "degree must be a whole number from 0 to 10"),
        ("poly(x, 10**9)", "limit of 500 terms"),
        ("(x + warming)**999999999", "limit of 500 terms"),
        ("*".join(f"x{place}" for place in range(40)), "limit of 500 terms"),
        (
            ":".join(f"C(regime, Treatment('dry'), spans_intercept={x})" for x in range(1, 40)),
            "limit of 500",
        ),
        ("x+" * 6000 + "x", "limit of 10,000 characters"),
        ("I(" + "-" * 9000 + "x)", "cannot be read"),
    ],
    ids=lambda text: text[:30],
)
def test_what_would_not_mean_what_it_says_is_refused(text, words):
    with pytest.raises(gt.TailError, match=words):
        fit_maxima(text)


def test_the_usual_operators_on_terms_keep_their_meaning():
    assert design("(x + warming)**2").terms == ["Intercept", "x", "warming", "x:warming"]
    assert design("x * warming - x:warming").terms == ["Intercept", "x", "warming"]
    assert not [x for x in fit_maxima("regime/x").warnings if "ratio" in str(x)]
    assert [x for x in fit_maxima("warming/x").warnings if "warming/x is not a ratio" in str(x)]


@pytest.mark.parametrize(
    ("text", "words"),
    [("C(day)", "limit of 500"), ("bs(x, df=1500)", "limit"), ("C(week)", "needs at least 1,?500")],
)
def test_a_wide_design_is_refused_before_it_is_built(text, words):
    table = TABLE.assign(day=np.arange(len(DAYS)) % 2000, week=np.arange(len(DAYS)) % 300)
    tracemalloc.start()
    try:
        with pytest.raises(gt.TailError, match=words):
            gt.fit_nonstationary(SERIES, text, covariates=table, **QUICK)
        # The narrowest of these designs would take 10 MB.
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_an_unknown_key_of_at_is_an_error_and_a_spare_column_a_warning():
    fit = fit_maxima("poly(x, 2)")
    for at in ({"x": 5, "warmng": 1}, {"x": 5, "year": 2000, "trend": 3}):
        with pytest.raises(gt.TailError, match="which the fit does not know"):
            fit.quantile(0.9, at=at)
    with pytest.raises(gt.TailError, match=r"versus has \['y'\]"):
        fit.risk_ratio(15, at={"x": 5}, versus={"x": 4, "y": 1})
    with pytest.warns(gt.DataWarning, match=r"at has \['y'\]"):
        spare = fit.quantile(0.9, at=pd.DataFrame({"x": [5], "y": [1]}))
    np.testing.assert_array_equal(spare, fit.quantile(0.9, at={"x": 5}))
    with pytest.warns(gt.DataWarning, match=r"at has \['warming'\], which no formula uses"):
        fit.quantile(0.9, at={"x": 5, "warming": 2})
    assert len(fit.quantile(0.9, at=ANNUAL[:2])) == 2


def test_an_older_file_with_an_idle_power_opens_and_says_so(tmp_path):
    fit = fit_maxima("x")
    fit.save(path := tmp_path / "fit.nc")
    tree = netcdf.read(path)
    tree["regressors"]["formulas"][0] = "x + x**2"
    netcdf.write(path, tree, {})
    with pytest.warns(gt.DataWarning, match="saved fit was made without that part"):
        pd.testing.assert_frame_equal(gt.load(path).coefficients(), fit.coefficients())


PIECES = [
    "x", "warming", "`wind speed`", "regime", "`", "'", '"', "\\", "'`'", '"`"', "(", ")", "[", "]",
    "{", "}", ",", ".", ":", "+", "*", "**", "==", "=", " ", "\n", "#", "2", "np", "I(", "C(",
    "log(", "center(", "poly(", "lambda", " for x in ", " if ", ":=", "f'{", "__class__",
    "x.mean()", "print()", "open('made', 'w')", "__import__('os').mkdir('made')",
]  # fmt: skip
SOUND = [
    "I(x + 2)",
    "log(`wind speed`):regime",
    "I(x * (regime == '``'))",
    "poly(center(x), 2) + x",
]


@pytest.mark.parametrize("count", [1500, pytest.param(60_000, marks=pytest.mark.slow)])
def test_no_formula_reaches_pythons_eval(count, monkeypatch, tmp_path):
    """Sound formulas are spliced with quotes and calls. Each gives numbers, or a `TailError`."""
    for text in SOUND:
        design(text)
    rng, evaluated, answered = random.Random(0), [], 0
    texts = ["I(x + ('`' == open('made', 'w').close() == '`'))"]
    for _ in range(count):
        text = rng.choice(SOUND)
        for piece in rng.choices(PIECES, k=rng.randint(1, 4)):
            at = rng.choice([found.start() for found in re.finditer(r"\b|$", text)])
            text = text[:at] + rng.choice(["{}", "{}+", "+{}"]).format(piece) + text[at:]
        texts.append(text)
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(builtins, "eval", lambda *arguments: evaluated.append(arguments))
        for text in texts:
            try:
                answered += np.isfinite(design(text, FRAME[:20]).values).all()
            except gt.TailError as error:
                assert "\n" not in str(error), text  # noqa: PT017
    assert not evaluated
    assert not list(tmp_path.iterdir())
    assert answered > count / 100
