"""One battery of checks for every kind of fit. A kind declares what it lacks, and why."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray

import gp_tail as gt
from gp_tail.arviz_compat import import_arviz
from tests.helpers import as_printed, ignoring_warnings

RIVER = gt.processes["seasonal_river"]
FLOW = pd.Series(RIVER.simulate(4383, 1), RIVER.dates(4383).rename("date"), name="flow")
OTHER = np.asarray(RIVER.simulate(FLOW.size, 2))
DRAWS = {"draws": 150, "chains": 2, "random_seed": 0}
DIRECT = DRAWS | {"sampler": "direct"}
COLUMNS = ["median", "lower", "upper"]
NO_YEARS = dict.fromkeys(["years", "year_start", "bound"], "A forecast is of the next values.")


@dataclass(frozen=True)
class Kind:
    """`make` takes a series and options. `lacks` has the reason for each check that is skipped."""

    make: Callable
    lacks: dict = field(default_factory=dict)
    parameter: str = "gamma"


def peaks(series, **options):
    kept = series[(FLOW.quantile(0.97) < FLOW) & (FLOW.rolling(15, center=True).max() == FLOW)]
    return gt.fit(kept, threshold=kept.min() - 0.01 * kept.std(), **DIRECT, **options)


def given(series, **options):
    draws = gt.fit(series, **DIRECT, **options).idata.posterior
    return gt.from_draws(
        gt.estimate(series, **options), draws["gamma"], draws["sigma"], random_seed=0
    )


def parameters(series):
    rng, threshold = np.random.default_rng(0), series.quantile(0.99)
    gamma, rate = rng.normal(0.1, 0.1, (2, 150)), rng.gamma(50, 0.06, (2, 150))
    return gt.from_parameters(
        threshold=threshold, gamma=gamma, sigma=series.std(), rate=rate, name="flow"
    )


def pooled(series, **options):
    other = series.mean() + series.std() * (OTHER - FLOW.mean()) / FLOW.std()
    return gt.fit_pooled(
        {"flow": series, "other": pd.Series(other, series.index)}, **DRAWS, **options
    )


def changing(*formulas, **fixed):
    return lambda series, **options: gt.fit_nonstationary(
        series, *formulas, **DIRECT, **fixed, **options
    )


def over_a_threshold(series, **options):
    return changing("trend", "1", threshold=series.quantile(0.95))(series, **options)


def maxima(**fixed):
    return lambda series, **options: gt.fit_maxima(series, **DIRECT, **fixed, **options)


def durations(series, **options):
    return gt.fit_durations(series, ["1d", "3d"], **DRAWS, **options)["1d"]


def second_of_two(series, **options):
    """Its draws are put in another order, beside those of the first."""
    frame = pd.DataFrame({"other": FLOW + OTHER, "flow": series})
    own = {name: {"flow": x} if name == "bound" else x for name, x in options.items()}
    return gt.fit_joint(frame, **DIRECT, **own)["flow"]


def with_history(fitter):
    def make(series, **options):
        seen, step = series.max(), series.std()
        floods = {1910: seen + step, 1930: (seen, seen + 3 * step), 1940: None}
        return fitter(
            series, historical=gt.Historical(1900, 1950, seen, floods), **DIRECT, **options
        )

    return make


def capped(series, **options):
    return gt.fit(series, censor_above=series.nlargest(6).iloc[-1], **DIRECT, **options)


ANNUAL = {"inside": "It has no threshold.", "events": "A year's maximum is its one observation."}
BY_LABEL = {"containers": "It is made from a pandas Series here."}
KINDS = {
    "fit": Kind(lambda x, **options: gt.fit(x, **DIRECT, **options)),
    "unadjusted": Kind(lambda x, **options: gt.fit(x, adjustment="none", **DIRECT, **options)),
    "cholesky": Kind(
        lambda x, **options: gt.fit(x, adjustment="cholesky", **DIRECT, **options),
        {"inverses": "The paper rescales quantiles, and not chances."},
    ),
    "peaks": Kind(peaks, BY_LABEL | {"inside": "Only peaks were kept."}),
    "from_draws": Kind(given, {"model": "The model is the user's own."}),
    "from_parameters": Kind(
        parameters,
        dict.fromkeys(
            ["containers", "inside", "year_start", "bound", "settings", "model", "replicates"],
            "It has no record.",
        ),
    ),
    "pooled": Kind(
        pooled, BY_LABEL | {"exact": "NUTS amplifies rounding.", "plot": "Each site's fit has it."}
    ),
    "pooled maxima": Kind(
        lambda x: pooled(x, annual=True),
        ANNUAL
        | BY_LABEL
        | dict.fromkeys(["plot", "year_start"], "Each site has it.")
        | {"exact": "NUTS amplifies rounding.", "bound": "Its levels can reach the bound."},
    ),
    "constant": Kind(changing("1", "1")),
    "seasonal": Kind(changing("trend + season(1)", "season(1)", link="identity")),
    "given threshold": Kind(over_a_threshold, BY_LABEL),
    "smooth": Kind(changing("s(trend, df=3) + season(1)", "season(1)", link="identity")),
    "history": Kind(with_history(gt.fit), BY_LABEL),
    "capped": Kind(capped, BY_LABEL | {"bound": "A censored value has no upper end."}),
    "maxima": Kind(maxima(), ANNUAL),
    "maxima with history": Kind(with_history(gt.fit_maxima), ANNUAL | BY_LABEL),
    "gumbel": Kind(maxima(distribution="gumbel"), ANNUAL, "sigma"),
    "glo": Kind(maxima(distribution="glo"), ANNUAL),
    "lp3": Kind(
        maxima(distribution="lp3"),
        ANNUAL | dict.fromkeys(["exact", "bound"], "It is fitted to logarithms."),
        "skew",
    ),
    "joint": Kind(second_of_two, BY_LABEL),
    "durations": Kind(
        durations, ANNUAL | {"exact": "NUTS amplifies rounding.", "bound": "Rain has no limit."}
    ),
    "forecast": Kind(
        lambda x: gt.fit_dynamic(x, gt.ARMA(1, 0), **DIRECT),
        NO_YEARS | {"events": NO_YEARS["years"], "plot": "It has its own."},
    ),
}


OF_MAXIMA = [name for name, each in KINDS.items() if each.lacks.items() >= ANNUAL.items()]


def every_kind(*needs):
    return pytest.mark.parametrize(
        "kind", [x for x in KINDS if not KINDS[x].lacks.keys() & set(needs)]
    )


@pytest.fixture(autouse=True)
def quiet():
    with ignoring_warnings():
        yield
    plt.close("all")


@cache
def fitted(kind):
    return KINDS[kind].make(FLOW)


def by_draw(array):
    """Rows by draws, for the first site or time."""
    rows = array.isel(dict.fromkeys(array.dims[2:-1], 0))
    return rows.to_numpy().reshape(-1, rows.shape[-1]).T


def quantiles(fit, levels=(0.99, 0.9995)):
    return by_draw(fit.draws.quantile(list(levels)))


def assert_inverse(levels, rarity, expected):
    """The chance of one draw's level, under that same draw."""
    for draw in (0, 77):
        np.testing.assert_allclose(by_draw(rarity(levels[:, draw]))[:, draw], expected, rtol=1e-6)


@every_kind("inverses")
def test_chances_invert_quantiles(kind):
    fit = fitted(kind)
    options = {"per": "observation"} if kind in OF_MAXIMA else {}
    assert_inverse(
        quantiles(fit), lambda x: fit.draws.exceedance_probability(x, **options), [0.01, 0.0005]
    )


@every_kind("inverses", "years")
def test_periods_chances_and_design_lives_invert_return_levels(kind):
    draws, years = fitted(kind).draws, np.array([5, 200])
    for per in ("observation", "event", "year"):
        levels = by_draw(draws.return_level(years, per=per))
        assert_inverse(levels, lambda x, per=per: draws.return_period(x, per=per), years)
    assert_inverse(levels, lambda x: draws.exceedance_probability(x, per="year"), 1 / years)
    if "trend" in getattr(fitted(kind), "location", ""):
        last = FLOW.index[-1].year
        assert_inverse(levels, lambda x: draws.design_life_probability(x, 1, at=last), 1 / years)
    else:
        assert_inverse(
            levels, lambda x: draws.design_life_probability(x, 30), 1 - (1 - 1 / years) ** 30
        )


@every_kind()
def test_quantiles_rise_and_lie_below_their_shortfalls(kind):
    levels = [0.99, 0.999, 0.99999]
    found = quantiles(fitted(kind), levels)
    assert (np.diff(found, axis=0) > 0).all()
    assert (by_draw(fitted(kind).draws.expected_shortfall(levels)) > found).all()


@every_kind("events")
def test_no_draw_has_more_events_than_values(kind):
    draws, years = fitted(kind).draws, [2, 10, 100, 10_000]
    year, event, value = (
        by_draw(draws.return_level(years, per=x)) for x in ("year", "event", "observation")
    )
    assert (np.diff(year, axis=0) > 0).all()
    assert (year < event).all()
    assert (event <= value + 1e-9 * np.abs(value)).all()


@every_kind("inside")
def test_levels_inside_the_threshold_join_the_tail(kind):
    fit, levels = fitted(kind), [0.5, 0.8, 0.9, 0.95, 0.97, 0.999]
    assert (np.diff(quantiles(fit, levels), axis=0) >= 0).all()
    table = (fit.forecast if kind == "forecast" else fit.quantile)([0.6, 0.999])
    assert table["empirical"].tolist()[:2] == [True, False]
    if kind != "forecast":
        assert table["lower"].iloc[0] < FLOW.quantile(0.6) < table["upper"].iloc[0]


@every_kind("exact")
def test_answers_follow_a_shift_and_a_scale(kind):
    moved = KINDS[kind].make(1000 + 8 * FLOW)
    np.testing.assert_allclose((quantiles(moved) - 1000) / 8, quantiles(fitted(kind)), rtol=2e-3)
    if "years" not in KINDS[kind].lacks:
        found, usual = (x.return_level(50, per="year") for x in (moved, fitted(kind)))
        np.testing.assert_allclose((found - 1000) / 8, usual, rtol=5e-3)


@every_kind("containers")
def test_any_container_and_order_gives_the_same_answer(kind):
    for series in (FLOW[::-1], FLOW.reset_index(), xarray.DataArray(FLOW)):
        np.testing.assert_array_equal(quantiles(KINDS[kind].make(series)), quantiles(fitted(kind)))


@every_kind()
def test_a_saved_fit_answers_and_prints_alike(kind, tmp_path):
    fitted(kind).save(tmp_path / "fit.nc")
    with warnings.catch_warnings(action="error"):
        loaded = gt.load(tmp_path / "fit.nc")
    assert str(loaded) == str(fitted(kind))
    assert "credible interval" in as_printed(loaded)
    np.testing.assert_array_equal(quantiles(loaded), quantiles(fitted(kind)))
    assert loaded.idata["posterior"][KINDS[kind].parameter].shape[:2] == (2, 150)


@every_kind("replicates")
def test_replicates_look_like_what_was_observed(kind):
    idata = fitted(kind).idata
    ((name, observed),) = idata.observed_data.data_vars.items()
    medians = np.median(idata.posterior_predictive[name], axis=-1)
    assert 0.02 < np.mean(medians > np.median(observed)) < 0.98
    assert hasattr(idata, "log_likelihood") == (
        kind in OF_MAXIMA and kind not in ("pooled maxima", "durations")
    )


# ArviZ 1 reads the group through a name that xarray has deprecated.
@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated:FutureWarning")
@every_kind("model")
def test_arviz_finds_the_sensitivity_to_the_prior(kind):
    arviz, idata, name = import_arviz(), fitted(kind).idata, KINDS[kind].parameter
    if hasattr(arviz, "psense"):
        found = arviz.psense(idata, group="prior", var_names=[name])[name]
    else:
        found = arviz.psens(idata, component="prior", var_names=[name])
    assert 0 < found.min() <= found.max() < 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_has_a_model_or_says_why_not(kind):
    if "model" in KINDS[kind].lacks:
        with pytest.raises(gt.TailError, match="your own"):
            _ = fitted(kind).model
    else:
        assert KINDS[kind].parameter in fitted(kind).model.named_vars


@every_kind("settings")
def test_it_says_how_it_was_made(kind):
    fit = fitted(kind)
    assert (fit.prior, fit.tail, fit.sampling.draws, fit.sampling.chains) == (None, "upper", 150, 2)


@every_kind("years")
def test_each_table_of_return_levels_says_what_it_counts(kind):
    usual = "year" if kind in OF_MAXIMA else "observation"
    assert fitted(kind).return_level(10).attrs["per"] == usual
    assert "per event" in str(fitted(kind).return_level(10, per="event"))


@every_kind("year_start")
def test_years_may_start_in_any_month(kind):
    fit = KINDS[kind].make(FLOW, year_start=10, **({"max_missing": 1} if kind in OF_MAXIMA else {}))
    fit = fit["flow"] if kind == "pooled" else fit
    series = fit.series if kind == "peaks" else FLOW
    expected = series.groupby(series.index.to_period("Y-SEP").year).max()
    pd.testing.assert_series_equal(
        fit.annual_extremes()["value"].dropna(), expected, check_names=False, check_index_type=False
    )
    assert "Each year begins in October" in as_printed(fit)


@every_kind("bound")
def test_no_answer_passes_a_bound(kind):
    make, bound = (
        (changing("season(1)") if kind in ("seasonal", "smooth") else KINDS[kind].make),
        1.5 * max(FLOW.max(), OTHER.max()),
    )
    fit = make(FLOW, bound=bound)
    assert quantiles(fitted(kind), [1 - 1e-7]).max() > bound >= quantiles(fit, [1 - 1e-7]).max()
    assert fit.draws.expected_shortfall(0.9999).max() <= bound
    assert fit.draws.return_level(1e4, per="year").max() <= bound
    assert fit.exceedance_probability(bound, per="year")["upper"].max() == 0
    with pytest.raises(gt.TailError, match="the bound of 5"):
        make(FLOW, bound=5)


@every_kind("plot")
def test_the_plotted_curve_is_the_tables(kind):
    ax = gt.plot.return_levels(fitted(kind), per="year", longest=100)
    expected = fitted(kind).return_level(100, per="year")["median"].item()
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(expected)


@pytest.mark.parametrize(
    "kind",
    [
        x if x in ("from_parameters", "constant") else pytest.param(x, marks=pytest.mark.slow)
        for x in KINDS
    ],
)
def test_it_has_a_report(kind, tmp_path):
    fitted(kind).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "credible interval" in page
    assert "<img" in page or "<svg" in page


OUTLIERS = pd.Series(np.random.default_rng(0).exponential(size=FLOW.size), FLOW.index)
OUTLIERS.iloc[500::1000] = 60, 70, 80, 90


@pytest.mark.parametrize(
    ("series", "options", "must_warn"),
    [
        (FLOW, {}, False),
        (OUTLIERS, {"prior": "temperature"}, True),
        (FLOW.round(-1), {"adjustment": "cholesky", "year_start": 10}, False),
        (FLOW, {"tail": "lower", "bound": 0}, False),
        (FLOW * np.linspace(1, 30, FLOW.size), {"threshold": 3000}, True),
    ],
)
def test_constant_formulas_give_the_answers_and_warnings_of_fit(series, options, must_warn):
    levels = [0.4, 0.0001] if options.get("tail") else [0.6, 0.9999]
    found = []
    for make in (KINDS["fit"].make, KINDS["constant"].make):
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = make(series, **options)
            tables = fit.quantile(levels), fit.check_return_levels([2, 50]), fit.endpoint()
        found.append((tables, [(x.category, str(x.message)) for x in caught]))
    for plain, constant in zip(found[0][0], found[1][0], strict=True):
        pd.testing.assert_frame_equal(plain, constant)
    assert found[0][1] == found[1][1]
    assert found[0][1] or not must_warn


def test_one_question_gives_only_a_few_warnings():
    losses = np.random.default_rng(0).pareto(1.5, 2000)
    dynamic = gt.fit_dynamic(losses, gt.ARMA(0, 0), **DIRECT)
    with warnings.catch_warnings(record=True, action="always") as caught:
        dynamic.forecast(0.995, horizon=100, cumulative=True)
    assert 0 < len(caught) < 8
    assert any("also holds for" in str(each.message) for each in caught)


@every_kind("years")
def test_a_layers_loss_is_the_integral_of_its_rate_of_exceedances(kind):
    draws, pers = fitted(kind).draws, ["year"] + ["event", "observation"] * (kind not in OF_MAXIMA)
    start, end = np.median(by_draw(draws.return_level([5, 50], per="year")), axis=1)
    middles, found = start + (end - start) * (np.arange(60) + 0.5) / 60, []
    for per in pers:
        rates = 1 / by_draw(draws.return_period(middles, per=per))
        found.append(by_draw(draws.layer_loss(start, end - start, per=per))[0])
        expected = rates.mean(axis=0) * (end - start)
        np.testing.assert_allclose(found[-1], expected, rtol=0.01, atol=1e-3 * np.median(expected))
    assert (np.diff(found, axis=0) >= -1e-6 * found[0]).all()
    assert (by_draw(draws.layer_loss(start, per="year"))[0] >= 0.999 * found[0]).all()
    assert fitted(kind).layer_loss(start, 1).attrs["per"] == pers[:2][-1]
