"""The tables, pictures and settings that each kind of result shows in its report."""

from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial, singledispatch
from typing import Any, NamedTuple

import pandas as pd

from gp_tail import plot
from gp_tail.atomic import PathLike, check_writable, write_atomically
from gp_tail.errors import TailError, TailWarning
from gp_tail.plot.sites import forest_height, forest_of
from gp_tail.report.page import Picture, page
from gp_tail.results.covariates.fit import CovariateFit
from gp_tail.results.covariates.nonstationary import NonstationaryFit
from gp_tail.results.covariates.tables import Asked, tables_of
from gp_tail.results.dynamic import DynamicFit
from gp_tail.results.fit import EQUAL_TAILED, Fit
from gp_tail.results.pooled import PooledFit
from gp_tail.results.text import Printable
from gp_tail.results.wording import MEANINGS, USUAL_PERIODS
from gp_tail.risk.levels import Per
from gp_tail.storage.netcdf import library_versions
from gp_tail.studies.backtest_result import Backtest

_DIAGNOSTICS = "The values should lie within the bands, and be spread over the whole record."
_CHOICES = "The choice of k should be where the top row is flat; the block, where Σ levels off."
_ANNUAL = f"Annual return levels. {MEANINGS['year'].rstrip('.')}"
_SETTINGS = "tail", "location", "scale", "link", "n", "k", "block", "adjustment"


class Contents(NamedTuple):
    """`tables` are by caption, and `doubts` are those about the answers in them."""

    tables: dict[str, pd.DataFrame]
    pictures: list[Picture]
    doubts: tuple[TailWarning, ...] = ()


def write_report(result: Printable, path: PathLike, prob: float, **question: Any) -> None:
    check_writable(path)
    own, contents = result._description(prob, EQUAL_TAILED), contents_of(result, prob, **question)
    warnings = list(dict.fromkeys(map(str, (*own.warnings, *contents.doubts))))
    description = replace(own, tables=contents.tables | own.tables, warnings=warnings)
    name = getattr(getattr(result, "series", None), "name", None)
    title = "Tail risk" if name is None else f"Tail risk in {name}"
    text = page(title, description, contents.pictures, settings_of(result))
    write_atomically(path, text.encode(errors="replace"))


def settings_of(result: Any) -> dict[str, Any]:
    settings = dict(getattr(result, "settings", {}))
    settings |= {name: getattr(result, name) for name in _SETTINGS if hasattr(result, name)}
    if hasattr(result, "sampling"):
        settings |= asdict(result.sampling)
    return settings | {"versions": ", ".join(map(" ".join, library_versions().items()))}


@singledispatch
def contents_of(result: Printable, prob: float, **question: Any) -> Contents:
    """What is shown beside the result's own description."""
    return Contents({}, [])


@contents_of.register
def _of_fit(result: Fit, prob: float) -> Contents:
    per: Per = "observation"
    chance = 1 / result.n
    answer = result._questions.quantile(1 - chance if result.tail == "upper" else chance)
    caption = "The quantile that a record of this length exceeds once, on average"
    with suppress(TailError):
        answer, per = result._questions.return_level(USUAL_PERIODS, None, "year"), "year"
        caption = _ANNUAL
    table = answer.table(prob, EQUAL_TAILED)
    return Contents({caption: table}, tail_pictures(result, None, prob, per), answer.doubts)


@contents_of.register
def _of_pooled_fit(result: PooledFit, prob: float) -> Contents:
    def picture(caption: str, years: float | None = None, per: Per = "observation") -> Picture:
        def draw(ax: Any) -> None:
            ax.figure.set_figheight(forest_height(result))
            forest_of(result, years, per, None, prob, ax)

        return Picture(caption, draw)

    pictures = [picture("Pooling draws each site's shape towards the regional one.")]
    try:
        answer = result._questions.return_level(USUAL_PERIODS, None, "year")
    except TailError:
        chance = 1 / max(result[site].n for site in result)
        answer = result._questions.quantile(1 - chance if result.tail == "upper" else chance)
        caption = "The quantiles that the longest record exceeds once, on average"
    else:
        caption = _ANNUAL
        pictures.append(picture(MEANINGS["year"], max(USUAL_PERIODS), "year"))
    return Contents({caption: answer.table(prob, EQUAL_TAILED)}, pictures, answer.doubts)


@contents_of.register
def _of_dynamic_fit(result: DynamicFit, prob: float) -> Contents:
    tables, level = {}, 0.999 if result.tail == "upper" else 0.001
    # A forecast may need regressors that are not known yet.
    with suppress(TailError):
        tables["The forecast of the next value"] = result.forecast(level, prob=prob)
    return Contents(tables, tail_pictures(result, None, prob))


@contents_of.register
def _of_backtest(result: Backtest, prob: float) -> Contents:
    caption = "Each forecast used only the values before it."
    return Contents({}, [Picture(caption, lambda ax: plot.backtest(result, ax=ax))])


@contents_of.register
def _of_covariate_fit(result: CovariateFit, prob: float, **question: Any) -> Contents:
    found = tables_of(result._questions, Asked(**question)).values()
    tables = {caption: answer.checked_table(prob, EQUAL_TAILED) for caption, answer in found}
    doubts = tuple(doubt for _, answer in found for doubt in answer.doubts)
    return Contents(tables, covariate_pictures(result, prob), doubts)


def tail_pictures(
    result: Any, per_year: float | None, prob: float, per: Per = "observation"
) -> list[Picture]:
    caption = f"{_DIAGNOSTICS} The third panel shows return levels. {MEANINGS[per]}"
    return [
        Picture(
            caption, lambda axes: plot.diagnostics(result, per_year, prob, per=per, axes=axes), 2, 2
        ),
        Picture(_CHOICES, lambda axes: plot.choices(result, prob=prob, axes=axes), 2, 3),
    ]


def covariate_pictures(result: CovariateFit, prob: float) -> list[Picture]:
    """Those that the record cannot give, for want of dates or of years, are left out."""
    draws = {
        "Half of the years should go beyond the 2-year level, throughout the record.": partial(
            plot.levels_over_time, result
        ),
        "The values should lie within the band.": partial(plot.qq, result),
    }
    if isinstance(result, NonstationaryFit):
        draws["The exceedances should follow the threshold's curve."] = partial(
            plot.seasonal_curve, result
        )
    else:
        draws[MEANINGS["year"]] = partial(plot.return_levels, result)
    return [
        Picture(caption, lambda ax, draw=draw: draw(prob=prob, ax=ax), is_optional=True)  # type: ignore[misc]
        for caption, draw in draws.items()
    ]
