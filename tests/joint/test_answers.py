"""Joint answers against known truths, and against each other."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.path import Path
from scipy import integrate, optimize, stats

import gp_tail as gt
from gp_tail.laws.contour import contours
from gp_tail.laws.joint import HAZARDS, JointLaw
from gp_tail.tail.joint import RAYS
from tests.cli.conftest import command  # noqa: F401
from tests.helpers import as_printed, ignoring_warnings
from tests.joint.pairs import fit_joint, normal_pairs

LEVELS = {"rain": 2.8, "sea": 2.5}


@pytest.fixture(autouse=True)
def quiet():
    with ignoring_warnings():
        yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def joint():
    return fit_joint(normal_pairs())


def chance_of_both(first, second, correlation=0.6):
    def beyond(x):
        return stats.norm.pdf(x) * stats.norm.sf(
            (second - correlation * x) / np.sqrt(1 - correlation**2)
        )

    return integrate.quad(beyond, first, 12)[0]


def assert_holds(table, truth, widest):
    lower, upper = table[["lower", "upper"]].to_numpy().T
    assert ((lower < truth) & (truth < upper)).all()
    assert (upper / lower < widest).all()


def test_the_law_is_exact_for_independent_and_for_equal_series():
    hazards, ray = HAZARDS[:, None, None], RAYS[:, None, None, None]
    apart = JointLaw.of(hazards, hazards, hazards + 0 * ray)
    # Rays that claim more than a series alone allows are held to it.
    equal = JointLaw.of(hazards, hazards, 3 * hazards + 0 * ray)
    for first, second in np.random.default_rng(0).uniform(0, 15, (20, 2, 1, 1)):
        assert apart.hazard(first, second) == pytest.approx(first + second)
        assert equal.hazard(first, second) == pytest.approx(np.maximum(first, second))


def test_chances_hold_the_truth(joint):
    both, each = chance_of_both(2.8, 2.5), stats.norm.sf([2.8, 2.5]).sum()
    assert_holds(joint.exceedance_probability(LEVELS), both, 5)
    assert_holds(joint.exceedance_probability(LEVELS, how="any"), each - both, 2)
    assert_holds(joint.exceedance_probability(LEVELS, per="year"), 1 - (1 - both) ** 365.25, 5)
    assert_holds(joint.return_period(LEVELS), 1 / (365.25 * both), 5)
    assert_holds(joint.design_life_probability(LEVELS, 3), 1 - (1 - both) ** 1096, 4)
    level = stats.norm.isf(0.005)
    assert_holds(joint.dependence(0.995), chance_of_both(level, level) / 0.005, 3)
    median = optimize.brentq(lambda x: chance_of_both(2.5, x) - stats.norm.sf(2.5) / 2, 0, 4)
    assert_holds(joint.conditional_quantile(0.5, given={"rain": 2.5}), median, 1.5)


def test_dependence_that_lasts_is_told_from_dependence_that_fades():
    shared = np.random.default_rng(0).standard_t(3, (7305, 1))
    lasting = fit_joint(0.3 * normal_pairs(0) + shared).dependence(0.9999)
    fading = fit_joint(normal_pairs(0)).dependence(0.9999)
    assert lasting["median"].item() > 0.8
    assert lasting["lower"].item() > 0.2 > 0.05 > fading["upper"].item()


@pytest.mark.parametrize(
    ("correlation", "options"),
    [(-0.5, {}), (0.995, {}), (0.7, {"window": 2}), (-0.7, {"tail": {"sea": "lower"}})],
)
def test_no_draw_contradicts_itself(correlation, options):
    frame = normal_pairs(correlation, 3000, 1).ewm(alpha=0.5).mean().round(1)
    joint, steps = (
        fit_joint(frame, **options, draws=40),
        np.array([-3, -0.5, 0.4, 1, 1.3, 1.7, 2.2, 3, 9]),
    )
    sea = -steps if "tail" in options else steps
    grid = pd.DataFrame(itertools.product(steps, sea), columns=["rain", "sea"])
    found = {}
    for per in ("observation", "year"):
        both, either = (
            joint.draws.exceedance_probability(grid, how=how, per=per).to_numpy().reshape(-1, 9, 9)
            for how in ("all", "any")
        )
        found[per], asked = both, slice(4 * (per == "year"), None)
        first, second = (
            joint[name].draws.exceedance_probability(x[asked], per=per).to_numpy().reshape(80, -1)
            for name, x in (("rain", steps), ("sea", sea))
        )
        first, second, slack = first[:, :, None], second[:, None], 1 + 1e-9
        assert (both[:, asked, asked] <= slack * np.minimum(first, second)).all()
        assert (np.maximum(first, second) <= slack * either[:, asked, asked]).all()
        assert (either[:, asked, asked] <= slack * np.minimum(first + second, 1)).all()
        assert max(np.diff(both, axis=axis).max() for axis in (1, 2)) < 1e-9
        assert both.min() >= 0
    assert (found["year"] <= 366 * found["observation"]).all()
    assert found["observation"][:, 0, 0].min() > 0.99


def test_a_common_level_leaves_the_other_series_alone(joint):
    found = joint.exceedance_probability({"rain": 3.2, "sea": -9}, per="year")
    np.testing.assert_allclose(
        found, joint["rain"].exceedance_probability(3.2, per="year"), rtol=0.03
    )


def test_a_conditional_quantile_inverts_the_chances(joint):
    level = joint.draws.conditional_quantile(0.8, given={"sea": 2.7})[0, 7].item()
    both = joint.draws.exceedance_probability({"sea": 2.7, "rain": level})[0, 7]
    assert (
        both.item() / joint["sea"].draws.exceedance_probability(2.7)[0, 7].item()
    ) == pytest.approx(0.2)


def test_answers_follow_the_units_and_the_signs(joint):
    moved = fit_joint(normal_pairs() * [100, -2] + 7, tail={"sea": "lower"})
    found = moved.exceedance_probability({"rain": 287, "sea": 2})
    np.testing.assert_allclose(found, joint.exceedance_probability(LEVELS), rtol=0.01)
    assert moved.contour(20)["median"]["sea"].min() == pytest.approx(
        7 - 2 * joint.contour(20)["median"]["sea"].max(), rel=0.01
    )


def test_counts_are_the_records(joint):
    passed = (normal_pairs() > pd.Series(LEVELS)).all(axis=1)
    counted, by_year = (joint.check_counts(LEVELS, per=x).iloc[0] for x in ("observation", "year"))
    assert counted["observed"] == passed.sum()
    assert by_year["observed"] == passed.groupby(passed.index.year).any().sum()
    assert counted["if_independent"] == pytest.approx(
        7305 * stats.norm.sf([2.8, 2.5]).prod(), rel=0.5
    )


def test_a_record_that_denies_the_answer_is_warned_of():
    frame = normal_pairs(-0.3)
    frame.iloc[200::900] = 4 + np.random.default_rng(0).random((8, 2))
    frame.iloc[100::365, 0] = frame.iloc[150::365, 1] = 6 + np.arange(20) / 10
    with pytest.warns(gt.PoorFitWarning, match="were passed in 8 of the record's 20 years"):
        fit_joint(frame).return_period({"rain": 4, "sea": 4}, per="year")


def test_the_contour_of_normal_pairs_is_their_ellipse(joint):
    contour, radius = joint.contour(20), stats.norm.ppf(0.95 ** (1 / 365.25))
    whitening = np.linalg.inv(np.linalg.cholesky([[1, 0.6], [0.6, 1]]))
    median, lower, upper = (
        np.linalg.norm(contour[x].to_numpy() @ whitening.T, axis=1)
        for x in ("median", "lower", "upper")
    )
    np.testing.assert_allclose(median, radius, rtol=0.15)
    assert ((lower <= median + 1e-9) & (median <= upper + 1e-9)).all()
    assert lower.mean() < radius < upper.mean()
    assert (contour.iloc[0] == contour.iloc[-1]).all()
    for name in joint.names:
        reaches = contour.xs(name, axis=1, level=1).max()
        np.testing.assert_allclose(reaches, joint[name].return_level(20, per="year").iloc[0], 1e-6)
    assert Path(joint.contour(100)["median"]).contains_points(joint.contour(5)["median"]).all()


def test_a_contour_touches_every_line_and_crosses_no_firm_one():
    angles = np.radians(np.arange(16) * 22.5)
    normals, is_firm = np.column_stack([np.cos(angles), np.sin(angles)]), np.arange(16) % 4 == 0
    levels = np.random.default_rng(0).uniform(0.95, 1.05, (3, 16))
    reaches = (contours(normals, levels, is_firm) @ normals.T).max(axis=1)
    np.testing.assert_allclose(reaches[:, is_firm], levels[:, is_firm], rtol=1e-6)
    assert (reaches > 0.99 * levels).all()


def test_a_contour_of_rain_stops_at_zero():
    frame = normal_pairs().assign(rain=lambda x: x["rain"].clip(0.5) - 0.5)
    assert fit_joint(frame).contour(50).xs("rain", axis=1, level=1).min().tolist() == pytest.approx(
        [0] * 3, abs=1e-9
    )


def test_a_saved_fit_answers_and_prints_alike(tmp_path):
    frame = normal_pairs(count=3000).round(2).mask(lambda x: x < -2.5)
    joint = fit_joint(frame, window="2d", prior={"rain": "rainfall"}, year_start=10)
    joint.save(tmp_path / "joint.nc")
    loaded = gt.load(tmp_path / "joint.nc")
    assert as_printed(loaded) == as_printed(joint)
    assert "up to 2 steps apart" in as_printed(loaded)
    pd.testing.assert_frame_equal(loaded.contour(20), joint.contour(20))
    pd.testing.assert_frame_equal(*(x.return_period(LEVELS, per="year") for x in (loaded, joint)))
    assert (loaded["rain"].prior, loaded["sea"].prior) == ("rainfall", None)


@pytest.mark.slow
def test_the_model_has_every_tail_that_an_answer_uses(joint):
    model, posterior = joint.model, joint.idata.posterior
    assert {x.name for x in model.free_RVs} == set(posterior.data_vars)
    assert {"first::gamma", "ray_0.5::sigma", "direction_45::threshold"} <= set(posterior.data_vars)
    np.testing.assert_array_equal(posterior["second::gamma"], joint["sea"].idata.posterior["gamma"])
    np.testing.assert_array_equal(
        model.rvs_to_values[model["first::excess"]].data, joint["rain"].estimate.excesses
    )


def test_the_plots_are_the_tables(joint):
    ax = gt.plot.contours(joint, 20)
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), joint.contour(20)["median"])
    waits, chances = gt.plot.dependence(joint).lines[0].get_data()
    np.testing.assert_array_equal(chances, joint.dependence(1 - 1 / waits)["median"])


def test_the_report_keeps_names_as_text(tmp_path):
    frame = normal_pairs(count=3000).set_axis(["<b>{rain}", "$sea$"], axis=1)
    fit_joint(frame, prior={"$sea$": "waves"}).report(tmp_path / "joint.html", design_life=30)
    page = (tmp_path / "joint.html").read_text("utf-8")
    assert "The return period of &lt;b&gt;{rain} above" in page
    assert "<b>{rain}" not in page
    assert page.count("<img") == 4
    assert "waves" in page


def test_a_series_may_have_the_name_of_a_column():
    joint = fit_joint(normal_pairs(count=3000).set_axis(["level", "upper"], axis=1))
    assert "of level above" in as_printed(joint)
    assert joint.draws.conditional_quantile(0.5, given={"level": 2}).shape == (2, 150, 1, 1)


def test_the_command_takes_two_files(joint, command, tmp_path):  # noqa: F811
    for name, column in normal_pairs().items():
        column.to_csv(tmp_path / f"{name}.csv")
    options = "--sampler direct --draws 150 --chains 2 --seed 0 --value 2.8,2.5 --years 20 --json"
    status, out, _ = command(
        "joint", tmp_path / "rain.csv", "--other", tmp_path / "sea.csv", *options.split()
    )
    found, expected = json.loads(out), joint.return_period(LEVELS, per="year")["median"].item()
    assert (status, found["return_periods_of_all"][0]["median"]) == (0, pytest.approx(expected))
    assert max(x["sea median"] for x in found["contour_20"]) == pytest.approx(
        joint.contour(20)["median"]["sea"].max()
    )
    assert "Name two of the columns" in command("joint", tmp_path / "rain.csv")[2]


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda x: x.exceedance_probability({"rain": 2}), "a level for each series"),
        (lambda x: x.exceedance_probability([2, 3]), "by name"),
        (lambda x: x.exceedance_probability({"rain": [1, 2], "sea": [1, 2, 3]}), "in pairs"),
        (lambda x: x.exceedance_probability({"rain": np.nan, "sea": 1}), "finite"),
        (lambda x: x.exceedance_probability(LEVELS, how="both"), "'all', 'any'"),
        (lambda x: x.conditional_quantile(0.5, given=LEVELS), "names one of"),
        (lambda x: x.dependence(99), "between 0 and 1"),
        (lambda x: x.contour(0.5), "shortest allowed"),
        (lambda x: x["wind"], "no series 'wind'"),
    ],
)
def test_a_bad_question_names_its_cause(joint, ask, words):
    with pytest.raises(gt.TailError, match=words):
        ask(joint)
