"""Draws with their labels, and the tables and arrays that users see."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, apart_from
from gp_tail.errors import InfiniteShortfallWarning, TailError, TailWarning, warn_all
from gp_tail.questions.intervals import COLUMNS, summarise

if TYPE_CHECKING:
    import xarray

CHECK_COLUMNS = ("years_exceeded", "years_expected")
FORECAST_OF = {False: "single step", True: "sum of steps"}
_ANY_OF = {False: "any step so far", True: "any sum so far"}


class Answer(NamedTuple):
    """Draws of (row, chain, draw) with their labels, not yet in either form that users see."""

    name: str
    rows: pd.Index
    draws: Floats
    dates: pd.Index | None = None
    warnings: tuple[TailWarning, ...] = ()
    # Columns that set each row beside the record itself.
    checks: dict[str, Any] | None = None
    # Which rows lie inside the threshold, and so come from the ordered values.
    empirical: NDArray[np.bool_] | None = None
    # For forecasts of several steps, whether they are of sums.
    cumulative: bool | None = None
    # For return levels and periods, what is counted.
    per: str | None = None
    # The part of the year that an annual answer is for, if it is not all of it.
    season: str | None = None
    # For chances in a forecast, whether a row is for any of the steps up to its own.
    of_any: bool = False

    def warned(self) -> "Answer":
        """The same answer, once the warnings about it have been issued."""
        warn_all(self.warnings)
        return self

    def table(self, prob: float, interval: str) -> pd.DataFrame:
        rows = summarise(self.draws, prob, interval)
        table = pd.DataFrame(rows, index=self.rows, columns=list(COLUMNS))
        if self.dates is not None:
            table["date"] = self.dates
        table.attrs["infinite_share"] = np.isinf(self.draws).mean(axis=(1, 2)).tolist()
        table.attrs["draws"] = self.draws[0].size
        if self.per is not None:
            table.columns.name, table.attrs["per"] = f"per {self.per}", self.per
        if self.season is not None:
            table.columns.name = f"per {self.per or 'year'}, {self.season} alone"
            table.attrs["season"] = self.season
        table = marked(table, self.empirical, self.cumulative)
        if self.of_any:
            table.columns.name, table.attrs["how"] = _ANY_OF[bool(self.cumulative)], "any"
        return table

    def checked_table(self, prob: float, interval: str) -> pd.DataFrame:
        checks = {x: y for x, y in (self.checks or {}).items() if not np.isnan(y).all()}
        return self.table(prob, interval).assign(**checks)

    def summary(self, prob: float, interval: str) -> pd.DataFrame:
        """The table, with means, standard deviations and ArviZ's diagnostics."""
        return self.table(prob, interval).assign(
            mean=self.draws.mean(axis=(1, 2)),
            sd=self.draws.std(axis=(1, 2), ddof=1),
            ess_bulk=list(map(arviz_compat.bulk_ess, self.draws)),
            r_hat=list(map(arviz_compat.r_hat, self.draws)),
        )

    def array(self) -> "xarray.DataArray":
        import xarray

        _, chains, draws = self.draws.shape
        rows = {self.rows.name: self.rows}
        if isinstance(self.rows, pd.MultiIndex):
            sizes = (len(self.rows.unique(place)) for place in range(self.rows.nlevels))
            if not self.rows.is_unique or math.prod(sizes) != len(self.rows):
                raise TailError(
                    "Draws are labelled by what was asked, so ask for each value once, and for the "
                    "same values throughout."
                )
            rows = {
                apart_from(name, ("chain", "draw", self.name)): self.rows.unique(place).rename(None)
                for place, name in enumerate(self.rows.names)
            }
        coords = {"chain": range(chains), "draw": range(draws), **rows}
        values = np.moveaxis(self.draws, 0, -1).reshape([len(each) for each in coords.values()])
        array = xarray.DataArray(values, coords, list(coords), self.name)
        if self.empirical is not None and self.empirical.any():
            flags = array.dims[2:], self.empirical.reshape(array.shape[2:])
            array = array.assign_coords({apart_from("empirical", coords): flags})
        if self.cumulative is not None:
            array.attrs["forecast_of"] = (_ANY_OF if self.of_any else FORECAST_OF)[self.cumulative]
        if self.per is not None:
            array.attrs["per"] = self.per
        if self.season is not None:
            array.attrs["season"] = self.season
        return array


def marked(
    table: pd.DataFrame, empirical: NDArray[np.bool_] | None, cumulative: bool | None
) -> pd.DataFrame:
    """The table, saying which rows are empirical, if any, and what a forecast is of."""
    if empirical is not None and empirical.any():
        table["empirical"] = empirical
    if cumulative is not None:
        table.columns.name, table.attrs["cumulative"] = FORECAST_OF[cumulative], cumulative
    return table


def stacked(answers: Sequence[Answer]) -> Answer:
    """The rows of each in turn, for the caller to label."""
    first = answers[0]
    names = next((answer.checks for answer in answers if answer.checks), None)
    checks = names and {
        name: np.concatenate(
            [x.checks[name] if x.checks else np.full(len(x.draws), np.nan) for x in answers]
        )
        for name in names
    }
    empirical = np.concatenate(
        [np.zeros(len(x.draws), bool) if x.empirical is None else x.empirical for x in answers]
    )
    draws = first.draws if len(answers) == 1 else np.concatenate([x.draws for x in answers])
    warnings = tuple(warning for answer in answers for warning in answer.warnings)
    return first._replace(draws=draws, warnings=warnings, checks=checks, empirical=empirical)


def with_outer_level(labels: pd.Index, each: Sequence[pd.Index]) -> pd.MultiIndex:
    """Each label's rows in turn. The labels keep their order, as pandas wants for a lookup."""
    rows = each[0].append(list(each[1:]))
    columns = [
        labels.repeat(list(map(len, each))),
        *map(rows.get_level_values, range(rows.nlevels)),
    ]
    codes, levels = zip(*map(pd.factorize, columns), strict=True)
    return pd.MultiIndex(levels, codes, names=[labels.name, *rows.names])


def distinct(by_case: Iterable[Sequence[TailWarning]]) -> tuple[TailWarning, ...]:
    """Of each kind, the warnings of the last case that has any, so that many cases say little."""
    kinds: dict[type[TailWarning], list[list[str]]] = {}
    for warnings in by_case:
        for kind in dict.fromkeys(map(type, warnings)):
            messages = dict.fromkeys(str(x) for x in warnings if type(x) is kind)
            kinds.setdefault(kind, []).append(list(messages))
    found: list[TailWarning] = []
    for kind, (*earlier, last) in kinds.items():
        others = sum(each != last for each in earlier)
        also = f" A warning of this kind also holds for {others:,} more of the answers."
        found += map(kind, [*last[:-1], last[-1] + also if others else last[-1]])
    return tuple(found)


def warn_if_infinite(shortfalls: pd.DataFrame) -> pd.DataFrame:
    warn_all(warnings_about_shortfalls(shortfalls))
    return shortfalls


def warnings_about_shortfalls(shortfalls: pd.DataFrame) -> Iterator[TailWarning]:
    if np.isinf(shortfalls[["lower", "upper"]].to_numpy()).any():
        yield InfiniteShortfallWarning(
            f"{max(shortfalls.attrs['infinite_share']):.1%} of the draws have gamma of 1 or "
            "more, where the tail has no mean, so the expected shortfall's interval is "
            "unbounded. Report a quantile, or use a prior that rules out such tails."
        )


def warnings_about_losses(draws: Floats) -> Iterator[TailWarning]:
    """Even one infinite draw leaves a layer with no price, though its interval may be finite."""
    if share := np.isinf(draws).mean(axis=(1, 2)).max():
        yield InfiniteShortfallWarning(
            f"In {100 * share:.3g}% of the draws the tail has no mean, as gamma is 1 or more, so "
            "the loss to an unlimited layer is infinite. Its mean over the draws is then infinite "
            "too, and totals of simulated years will not settle. Give the layer a limit."
        )
