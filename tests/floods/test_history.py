"""A history as users give it: objects, tables, peak files and flags, and what a fit shows of it."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import gp_tail as gt
from tests.covariates.climates import DATES, NOISE, fit_maxima, gev_sample
from tests.helpers import as_printed, ignoring_warnings, quick_fit

PEAKS = gev_sample(40).round()
OLD = gt.Historical(1851, 1950, 180, {1860: 230, 1880: (190, 260), 1900: None})
TABLE = """start,end,threshold,year,value,lower,upper,note
1851,1950,180,,,,,the old bridge
,,,1860,230,,,
,,,1880,,190,260,
,,,1900,,,,
"""
DAILY = pd.Series(NOISE.rvs(DATES.size, random_state=0), DATES)


@pytest.fixture
def table(tmp_path):
    (tmp_path / "history.csv").write_text(TABLE)
    return tmp_path / "history.csv"


def test_a_table_says_what_the_object_says(table):
    expected = fit_maxima(PEAKS, historical=OLD)
    for given in ([OLD], table, str(table), pd.read_csv(table)):
        assert (
            fit_maxima(PEAKS, historical=given).return_level(100).equals(expected.return_level(100))
        )
    assert expected.evidence["number"].tolist() == [40, 97, 1, 1, 1]
    assert expected.evidence["size"].tolist()[1:] == [
        "180 or less",
        "230",
        "190 to 260",
        "180 or more",
    ]


@pytest.mark.parametrize(
    ("good", "bad", "words"),
    [
        ("190,260", "260,190", "row 3 .* 1880 runs backwards"),
        ("1860", "1760", "row 2 .* 1760 lies in no period"),
        ("1851,1950", "1951,1850", "row 1 .* runs backwards"),
        ("230", "high", "Row 2 .* must hold numbers"),
        ("1950,180", "1960,180", "1851 to 1960 overlaps the gauged years, in 1951"),
        ("1950,180", "1950,", "1851 to 1950 needs a threshold"),
        (",,,1900,", "1700,1851,300,,", "1700 to 1851 overlaps the period from 1851"),
        ("value", "size", "columns are"),
    ],
)
def test_a_wrong_row_is_named(table, good, bad, words):
    table.write_text(TABLE.replace(good, bad))
    with pytest.raises(gt.TailError, match=words):
        fit_maxima(PEAKS, historical=table)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: gt.Historical(1800, 1900, 5, {1901: 9}), "1901 lies outside"),
        (lambda: gt.Historical(1800, 1801, 5, unlisted=3), "more floods than years"),
        (lambda: fit_maxima(PEAKS, historical={1860: 230}), "list of gp_tail.Historical"),
        (lambda: fit_maxima(PEAKS, censor_below=150), "are censored, and a fit needs 10"),
        (lambda: fit_maxima(PEAKS, censor_above=[150, 160]), "2 limits for 40 values"),
        (lambda: quick_fit(DAILY, historical=gt.Historical(1800, 1900, 1)), "threshold of"),
        (lambda: quick_fit(DAILY, historical=gt.Historical(1900, 1991, 20)), "overlaps"),
        (lambda: quick_fit(DAILY.to_numpy(), historical=gt.Historical(1, 9, 20)), "Give it dates"),
        (lambda: quick_fit(DAILY, censor_above=9, adjustment="cholesky"), "use the default"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(gt.TailError, match=words):
        ask()


def test_a_peak_files_codes_are_evidence(tmp_path):
    codes = {PEAKS.idxmin(): "4", PEAKS.idxmax(): "8"}
    rows = [
        (1889, 300, "7"),
        (1913, 250, "7"),
        *((x, y, codes.get(x, "")) for x, y in PEAKS.items()),
    ]
    lines = ["agency_cd site_no peak_dt peak_va peak_cd", "5s 15s 10d 8s 33s"]
    lines += [f"USGS 01234567 {year}-04-01 {value} {code}" for year, value, code in rows]
    (path := tmp_path / "peak").write_text("\n".join(lines).replace(" ", "\t"))
    floods = {1889: 300, 1913: 250}
    limits = {"censor_below": PEAKS.where(PEAKS.min() == PEAKS) + 1e-9, "censor_above": PEAKS.max()}
    for given, period in (
        (None, (1889, 1950, 250)),
        (gt.Historical(1800, 1950, 200), (1800, 1950, 200)),
    ):
        fit = fit_maxima(path, historical=given)
        expected = fit_maxima(PEAKS, historical=gt.Historical(*period, floods), **limits)
        assert fit.mle.log_likelihood == pytest.approx(expected.mle.log_likelihood, abs=1e-5)
        assert ("only floods to reach 250 from 1889 to 1950" in as_printed(fit)) == (given is None)


def test_plotting_positions_allow_for_the_threshold():
    """By Hirsch and Stedinger (1987), the floods beyond it are ranked among all 140 years."""
    peaks = PEAKS.clip(upper=179)
    old = gt.Historical(1851, 1950, 180, {1860: 230, 1880: 200, 1900: 190})
    with ignoring_warnings():
        ax = gt.plot.return_levels(fit_maxima(peaks, historical=old))
    points = np.vstack(
        [x.get_xydata() for x in ax.lines[1:]] + [x.get_offsets() for x in ax.collections]
    )
    plt.close(ax.figure)
    periods = [points[points[:, 1] == x, 0][0] for x in (230, 200, 190)]
    assert periods == pytest.approx(140 / 3 * 4 / np.arange(1, 4), rel=0.25)


def test_a_report_has_the_evidence_and_the_level_without_it(tmp_path):
    fit = fit_maxima(PEAKS, historical=OLD, censor_below=85)
    with ignoring_warnings():
        fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in ("The evidence", "190 to 260", "Without the history", "Without the censoring"):
        assert words in page


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("ending", ["\n", "|\r\n"])
def test_a_historys_file_may_come_from_a_spreadsheet(tmp_path, separator, quote, ending):
    rows = [
        "note|start|end|threshold|year|lower|upper",
        "Mark #2|1850|1999|550|NA||",
        "||||1871|700|900",
    ]
    text = "".join("|".join(f"{quote}{x}{quote}" for x in row.split("|")) + ending for row in rows)
    (tmp_path / "old.csv").write_text(f"# By the bridge\n{text}".replace("|", separator))
    (old,) = gt.Historical.from_table(tmp_path / "old.csv")
    assert (old.start, old.end, old.threshold) == (1850, 1999, 550)
    assert old.floods == ((1871, (700, 900)),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("start,end,threshold\n", "has no rows"),
        ("start,end,threshold\n1850,1999,1,550\n", "Row 1 of the history has more cells"),
        ("start,end,threshold\n1850,1999,#REF!\n", "Row 1 of the history must hold numbers"),
        ("start,end,threshold,threshold\n1850,1999,550,600\n", "columns are"),
    ],
)
def test_a_historys_file_is_never_read_in_part(tmp_path, text, cause):
    (tmp_path / "old.csv").write_text(text)
    with pytest.raises(gt.TailError, match=cause):
        gt.Historical.from_table(tmp_path / "old.csv")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("later_note", ["", '"A mark"'])
def test_a_stray_quotation_mark_swallows_no_flood(tmp_path, newline, later_note):
    above = '# From the archive\nstart,end,threshold,year,value,note\n1850,1999,550,,,"By the'
    floods = f"\n,,,1871,700,{later_note}\n,,,1900,800,\n"
    path = tmp_path / "old.csv"
    path.write_text(f'{above}\nbridge"{floods}', newline=newline)
    assert gt.Historical.from_table(path)[0].floods == ((1871, 700), (1900, 800))
    path.write_text(f"{above} bridge{floods}", newline=newline)
    with pytest.raises(gt.TailError, match="Line 3 has a quotation mark that is not closed"):
        gt.Historical.from_table(path)
