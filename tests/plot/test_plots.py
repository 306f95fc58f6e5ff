import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import gp_tail as gt
from tests import reference
from tests.helpers import ignoring_warnings, quick_dynamic, quick_fit

# Invalid as mathematics, so drawing fails if it is parsed.
NAME = "cost $^_^$ <b>"
DAYS = pd.date_range("2015", periods=803, tz="Europe/Zurich")
HEAT = pd.DataFrame({NAME: np.random.default_rng(0).standard_normal(803)}, DAYS)
Y = pd.Series(reference.clustered(n=800), DAYS[:800], name=NAME).mask(DAYS[:800].day == 5)
Y.attrs["units"] = "k$"
FIT, LOWER = quick_fit(Y, draws=200), quick_fit(-Y, tail="lower", draws=200)
DYNAMIC = quick_dynamic(Y, gt.ARMA(1, 0), HEAT, draws=200)


@pytest.fixture(autouse=True)
def _never_shown(monkeypatch):
    monkeypatch.setattr(pyplot, "show", pytest.fail)
    yield
    pyplot.close("all")


def line(ax, label):
    return next(x for x in ax.lines if x.get_label().startswith(label)).get_data()


def drawn_words(axes):
    figure = np.ravel(axes)[0].figure
    figure.draw_without_rendering()
    return "\n".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize(
    "draw",
    [
        lambda: gt.plot.diagnostics(FIT),
        lambda: gt.plot.stability(FIT, k=[30, 60]),
        lambda: gt.plot.mean_excess(FIT, k=[30, 60]),
        lambda: gt.plot.quantile_density(FIT, [0.99, 0.999]),
        lambda: gt.plot.quantile_density(DYNAMIC, 0.99, scenarios={NAME: [0, 1]}),
        lambda: gt.plot.conditional_quantile(DYNAMIC, [0.99, 0.999], start="2016"),
        lambda: gt.plot.forecast(DYNAMIC, 0.99, 1),
        lambda: gt.plot.scenarios(DYNAMIC, NAME, [-1, 1], 0.99),
    ],
)
def test_the_name_and_units_are_drawn_as_plain_text(draw):
    assert f"{NAME} (k$)" in drawn_words(draw())


def test_given_axes_are_used_and_returned_with_no_other_figure():
    axes = Figure().subplots(2, 3)
    assert gt.plot.choices(FIT, axes=axes) is axes
    assert not pyplot.get_fignums()
    assert line(axes[0, 0], "automatic k")[0][0] == FIT.k
    assert line(axes[1, 2], "automatic block")[0][0] == FIT.block


@pytest.mark.parametrize("fit", [FIT, LOWER])
def test_return_levels_show_the_fits_numbers(fit):
    ax = gt.plot.return_levels(fit)
    years, median = line(ax, "median")
    np.testing.assert_allclose(median, fit.return_level(years)["median"])
    waits, observed = line(ax, "observed")
    assert abs(observed[0]) == Y.max()
    assert waits[0] == pytest.approx(Y.count() / 365.25, rel=0.01)
    assert ax.get_ylim()[0] < observed.min() < observed.max() < ax.get_ylim()[1]
    assert "years" in ax.get_xlabel()


@pytest.mark.parametrize("sign", [1, -1])
def test_an_enormous_interval_is_cut_and_the_plot_says_so(sign):
    values = sign * reference.clustered(1.5, 400, 0.8)
    ax = gt.plot.return_levels(quick_fit(values, tail="upper" if sign > 0 else "lower"))
    assert ax.get_yscale() != "linear"
    assert np.abs(ax.get_ylim()).max() < 20 * np.abs(line(ax, "median")[1]).max()
    assert "interval reaches" in drawn_words(ax)
    assert "observations" in ax.get_xlabel()


def test_the_qq_band_holds_clustered_data_and_not_a_wrong_tail():
    def share_inside(values):
        ax = gt.plot.qq(quick_fit(values, k=150, draws=50), ax=Figure().subplots())
        points = np.transpose(line(ax, "observed"))[1:-1]
        return ax.collections[0].get_paths()[0].contains_points(points).mean()

    assert np.mean([share_inside(reference.clustered(seed=seed)) for seed in range(8)]) > 0.95
    rng = np.random.default_rng(0)
    assert share_inside(rng.standard_normal(2000) + 12 * (rng.random(2000) < 0.04)) < 0.7


@pytest.mark.parametrize("sign", [1, -1])
def test_densities_of_very_different_sizes_share_a_log_axis(sign):
    fit = quick_fit(sign * reference.clustered(2.0), tail="upper" if sign > 0 else "lower")
    ax = gt.plot.quantile_density(fit, 0.5 + sign * np.array([0.49, 0.4999]))
    assert "log" in ax.get_xscale()
    assert len(ax.collections) == 2


def test_regions_differ_without_colour():
    ax = gt.plot.regions(FIT, truth=(0.2, 1.0))
    assert len({each.get_linestyle() for each in ax.lines[:3]}) == 3
    np.testing.assert_array_equal(line(ax, "naive"), FIT.unadjusted.region().boundary())
    assert np.ptp(line(ax, "adjusted")[0]) > 1.3 * np.ptp(line(ax, "naive")[0])


@pytest.mark.parametrize("index", [DAYS[:800], DAYS[:800].tz_localize(None).to_period()])
def test_exceedances_stand_at_their_dates(index):
    ax = gt.plot.exceedances(quick_fit(Y.set_axis(index), k=40))
    x, y = ax.lines[-1].get_xydata().T
    assert len(x) == 40
    assert dates.num2date(x[y.argmax()]).date() == Y.idxmax().date()


def test_a_long_series_is_thinned_without_losing_its_extremes():
    values = np.random.default_rng(0).standard_t(4, 100_000)
    drawn = gt.plot.exceedances(quick_fit(values, draws=50)).lines[0].get_ydata()
    assert (len(drawn) < 25_000, drawn.min(), drawn.max()) == (True, values.min(), values.max())


def test_the_fan_follows_the_series():
    x, median = line(gt.plot.forecast(DYNAMIC, [0.99], 3), "0.99 quantile")
    np.testing.assert_array_equal(median, DYNAMIC.forecast(0.99, 3)["median"])
    np.testing.assert_array_equal(x, DAYS[800:].tz_localize(None))


def test_a_backtest_marks_its_exceedances():
    with ignoring_warnings():
        result = gt.backtest(
            -Y, gt.ARMA(1, 0), [0.02, 0.05], 400, refit=200, tail="lower", workers=1
        )
    table = result.forecasts.xs(0.05, level="level").query("exceeded")
    assert len(table) > 0
    for relative in (False, True):
        marked = line(gt.plot.backtest(result, 0.05, relative=relative), "exceeded")[1]
        np.testing.assert_allclose(marked, table["observed"] - relative * table["median"])


def test_a_point_lies_on_the_same_side_of_the_qq_line_and_of_the_return_levels():
    fit = quick_fit(Y, prior=gt.Prior(gamma=gt.Normal(0, 0.05)), draws=200)
    fitted = line(gt.plot.qq(fit), "observed")[0]
    waits = line(gt.plot.return_levels(fit), "observed")[0]
    with ignoring_warnings():
        np.testing.assert_allclose(fitted, fit.return_level(waits)["median"], rtol=2e-3)


def test_titles_and_axes_are_readable():
    assert "The 1-in-773 quantile" in drawn_words(gt.plot.stability(FIT, 1 - 1 / 773, k=[30, 60]))
    assert gt.plot.extremogram(quick_fit(reference.clustered(memory=0.95))).get_ylim()[1] <= 1


def test_the_fan_draws_the_tables_medians_and_a_total_starts_at_zero():
    dynamic = quick_dynamic(Y, gt.ARMA(1, 0), draws=100)
    with ignoring_warnings():
        drawn = line(gt.plot.forecast(dynamic, 0.99, 6, cumulative=True), "0.99")[1]
        medians = dynamic.forecast(0.99, 6, cumulative=True)["median"]
    np.testing.assert_allclose(drawn, [0, *medians])


def test_coverage_against_nominal():
    studies = [gt.coverage_study(gt.processes["a"], 500, 10, prob=p, workers=1) for p in (0.9, 0.5)]
    x, y = gt.plot.coverage(studies, "gamma").containers[0][0].get_data()
    assert list(x) == [0.5, 0.9]
    assert list(y) == [study.summary()["coverage"].iloc[0] for study in studies[::-1]]
    y = gt.plot.coverage(studies[0]).containers[0][0].get_ydata()
    assert list(y) == studies[0].summary()["coverage"].tolist()


def test_covariance_of_many_series_with_its_truth():
    tables = [quick_fit(reference.clustered(seed=i)).covariance_by_block([5, 9]) for i in (1, 2)]
    axes = gt.plot.covariance_by_block(pd.concat(tables), truth=[[1, 2], [2, 3]])
    assert [line(ax, "truth")[1][0] for ax in axes] == [1, 2, 3]
    np.testing.assert_allclose(
        line(axes[1], "sliding")[1], sum(tables).loc["sliding", "sigma12"] / 2
    )


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: gt.plot.qq(Y), "not a Series"),
        (lambda: gt.plot.forecast(FIT, 0.99), "fit_dynamic"),
        (lambda: gt.plot.diagnostics(FIT, axes=Figure().subplots(2)), "4 matplotlib Axes"),
        (lambda: gt.plot.regions(FIT.unadjusted), "no adjusted region"),
        (lambda: gt.plot.conditional_quantile(DYNAMIC, 0.99, start="2030"), "nothing to draw"),
        (lambda: gt.plot.quantile_density(FIT, 0.99, horizon=2), "fit_dynamic"),
    ],
)
def test_bad_requests(draw, message):
    with pytest.raises(gt.TailError, match=message):
        draw()


@pytest.mark.parametrize("sign", [1, -1])
def test_annual_levels_are_drawn_over_the_annual_extremes(sign):
    values = sign * reference.clustered(n=7300)
    fit = quick_fit(values, tail="upper" if sign > 0 else "lower", draws=200)
    ax = gt.plot.return_levels(fit, 365, per="year")
    periods, extremes = line(ax, "annual max" if sign > 0 else "annual min")
    np.testing.assert_allclose(periods, 21 / np.arange(1, 21))
    np.testing.assert_array_equal(
        sign * extremes, np.sort((sign * values).reshape(20, -1).max(axis=1))[::-1]
    )
    periods, median = line(ax, "median")
    np.testing.assert_allclose(median[-1], fit.return_level(periods[-1], 365, per="year")["median"])
    assert NAME in drawn_words(gt.plot.diagnostics(FIT, per="event"))
