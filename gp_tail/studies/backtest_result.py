"""A backtest's forecasts and their scores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Floats, apart_from, probability, true_or_false, whole_number
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.forecasts.horizons import Lead
from gp_tail.fits.result import Printable
from gp_tail.fits.text import Description
from gp_tail.questions.answers import marked
from gp_tail.questions.findings import Asked, Finding, Findings
from gp_tail.questions.intervals import COLUMNS
from gp_tail.questions.sentences import level_name, span_of
from gp_tail.series.record import Record
from gp_tail.storage import labels, netcdf, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.studies.calibration import basel_zones, comparison_test
from gp_tail.studies.given_forecasts import paired
from gp_tail.studies.scores import Outcomes
from gp_tail.tail.exceedances import TAIL_SIGNS
from gp_tail.typing import SeriesLike

FORECAST_COLUMNS = (*COLUMNS, *(f"shortfall_{column}" for column in COLUMNS))
_OWN_NAMES = ("level", *FORECAST_COLUMNS, "observed", "exceeded", "empirical")
_SUMMARY = [
    "forecasts", "expected", "exceedances", "beyond_lower", "beyond_upper", "kupiec_p",
    "independence_p", "christoffersen_p", "quantile_score", "failed", "shortfall_ratio",
    "shortfall_p", "joint_score",
]  # fmt: skip
_QUANTILE, _SHORTFALL = map(FORECAST_COLUMNS.index, ("median", "shortfall_median"))
_UNNAMED = "given forecasts"
_BASEL_WINDOW, _BASEL_CHANCE, _SIZE = 250, 0.01, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Printable):
    """The result of `gp_tail.backtest`, or of `Backtest.from_forecasts` for any other model."""

    _observed: Record
    _levels: Floats
    _forecasts: Floats
    _failures: dict[int, str]
    _settings: dict[str, Any]
    warnings: tuple[TailWarning, ...]
    saved_with: dict[str, str] = field(default_factory=dict)
    # By time and level, whether the level lay inside that fit's threshold.
    _empirical: NDArray[np.bool_] | None = None

    @classmethod
    def from_forecasts(
        cls,
        series: SeriesLike,
        forecasts: SeriesLike,
        level: float,
        *,
        shortfall: SeriesLike | None = None,
        horizon: int = 1,
        cumulative: bool = False,
        name: str = _UNNAMED,
    ) -> Backtest:
        """Another model's forecasts, with the tests, plots and comparisons of a backtest.

        Parameters
        ----------
        series : Series, array_like or DataArray
            The values at each step. With `cumulative` they are summed for you.
        forecasts : Series, array_like or DataArray
            The quantiles, each labelled by the last time that it covers, and not by the time at
            which it was made. An array needs a value for each row of `series`, or NaN.
        level : float
            The level of the quantile. One below ½ is taken to be in the lower tail.
        shortfall : Series, array_like or DataArray, optional
            The forecasts of the expected shortfall, in the series' own sign and labelled alike.
        horizon, cumulative
            As in `backtest`.
        name : str
            What to call the model.

        Returns
        -------
        Backtest
            It has no intervals.

        Examples
        --------
        >>> import gp_tail as gt
        >>> theirs = gt.Backtest.from_forecasts([1, 5, 2, 7], [4, 4, 4, 4], 0.9)
        >>> int(theirs.summary()["exceedances"].iloc[0])
        2
        """
        level = probability("level", level)
        lead = Lead(whole_number("horizon", horizon, 1), true_or_false("cumulative", cumulative))
        record, outcomes = paired(series, forecasts, shortfall, level, lead)
        if not outcomes.known.any():
            raise TailError("No time has both a forecast and a value, so nothing can be scored.")
        table = np.full((record.rows.size, 1, len(FORECAST_COLUMNS)), np.nan)
        table[:, 0, _QUANTILE] = outcomes.quantile
        table[:, 0, _SHORTFALL] = np.nan if outcomes.shortfall is None else outcomes.shortfall
        settings = {
            "model": str(name),
            "horizon": lead.steps,
            "cumulative": lead.cumulative,
            "tail": "upper" if outcomes.sign > 0 else "lower",
        }
        return cls(record, np.array([level]), table, {}, settings, record.warnings)

    @property
    def settings(self) -> dict[str, Any]:
        """The options that the backtest was run with."""
        return dict(self._settings)

    @property
    def tail(self) -> str:
        """Which tail was forecast: "upper" or "lower"."""
        return self._settings["tail"]

    @property
    def series(self) -> pd.Series:
        """The values that were forecast. A sum stands at the last time that it covers."""
        return self._observed.to_series()

    @property
    def forecasts(self) -> pd.DataFrame:
        """By time and level: the quantile, the expected shortfall and what was then observed."""
        index = pd.MultiIndex.from_product([self._observed.index, self._levels], names=self._names)
        table = pd.DataFrame(self._forecasts.reshape(len(index), -1), index, FORECAST_COLUMNS)
        observed = self._observed.rows.repeat(self._levels.size)
        exceeded = TAIL_SIGNS[self.tail] * (observed - table["median"]) > 0
        empirical = None if self._empirical is None else self._empirical.ravel()
        return marked(table.assign(observed=observed, exceeded=exceeded), empirical, self._of_sums)

    @property
    def failures(self) -> pd.Series:
        """Why there is no forecast, for each time that has none."""
        times = self._observed.index[list(self._failures)]
        return pd.Series(list(self._failures.values()), times, dtype=object, name="failure")

    def summary(self) -> pd.DataFrame:
        """The counts, tests and scores of the median forecasts.

        Returns
        -------
        DataFrame
            A row for each level. Small p-values reject the forecasts, and lower scores are better.
            The tests allow for the overlap of forecasts that look several steps ahead.

            - `forecasts`, `expected`, `exceedances`: how many were scored, how many should have
              been exceeded, and how many were. `failed` counts the times with no forecast.
            - `beyond_lower`, `beyond_upper`: the exceedances of the interval's two ends.
            - `kupiec_p` tests their rate, `independence_p` their clustering, and
              `christoffersen_p` both.
            - `quantile_score`: the mean pinball loss.
            - `shortfall_ratio`: each time's excess beyond the quantile, over the one that its
              expected shortfall implied, averaged over all times. Above 1, risk was understated.
              `shortfall_p` tests it.
            - `joint_score`: the mean FZ0 loss of quantile and shortfall together. It is NaN unless
              every shortfall is beyond 0.
        """
        observed, sign, rows = self._observed.rows, TAIL_SIGNS[self.tail], []
        for outcomes, (_, lower, upper, *_) in zip(
            self._outcomes(), self._forecasts.transpose(1, 2, 0), strict=True
        ):
            ends = {"beyond_lower": lower, "beyond_upper": upper}
            beyond = {name: int((sign * (observed - end) > 0).sum()) for name, end in ends.items()}
            rows.append(outcomes.summary() | beyond | {"failed": len(self._failures)})
        table = pd.DataFrame(rows, pd.Index(self._levels, name="level"), _SUMMARY)
        if "prob" not in self._settings:
            table = table.drop(columns=list(ends))
        return marked(table, None, self._of_sums)

    def traffic_light(self, *, window: int = _BASEL_WINDOW) -> pd.DataFrame:
        """The Basel Committee's zone at each time, from the exceedances in the last `window`.

        Parameters
        ----------
        window : int, default 250
            The number of forecasts that are counted.

        Returns
        -------
        DataFrame
            By time and level: the `exceedances`, the `probability` that right forecasts would have
            at most so many, and the `zone`. That is yellow from a probability of 0.95, and red from
            0.9999. For a 1% quantile over 250 days, yellow starts at 5 exceedances and red at 10.
        """
        if self._settings["horizon"] > 1:
            raise TailError(
                "The traffic light is for forecasts of one step, since overlapping ones are "
                "exceeded in runs even when they are right. Use kupiec_p in summary() instead."
            )
        scored = np.flatnonzero(next(self._outcomes()).known)
        window = whole_number(f"With {scored.size:,} forecasts, window", window, 1, scored.size)
        columns: dict[str, list[Any]] = {"exceedances": [], "probability": [], "zone": []}
        for outcomes in self._outcomes():
            running = np.append(0, (outcomes.excess[scored] > 0).cumsum())
            counts = running[window:] - running[:-window]
            found = counts, *basel_zones(counts, window, outcomes.chance)
            for column, values in zip(columns.values(), found, strict=True):
                column.append(values)
        times = self._observed.index[scored[window - 1 :]]
        return pd.DataFrame(
            {name: np.column_stack(values).ravel() for name, values in columns.items()},
            pd.MultiIndex.from_product([times, self._levels], names=self._names),
        )

    def compare(self, other: Backtest) -> pd.DataFrame:
        """Whether these forecasts score better than another model's, by more than luck.

        Parameters
        ----------
        other : Backtest
            Of the same series, tail and horizon. The times and levels that both have are used.

        Returns
        -------
        DataFrame
            By level and kind of score: the number of `forecasts`, and the mean score of `this`
            model and of the `other`. A small `better_p` is evidence that this model is the better,
            and a small `worse_p` that it is the worse. They are from Diebold and Mariano's test.
        """
        here, there = self._shared_rows(other)
        theirs, rows = {each.level: each for each in other._outcomes()}, {}
        for ours in self._outcomes():
            level = next((x for x in theirs if np.isclose(x, ours.level, 0, 1e-12)), None)
            if level is None:
                continue
            known, losses = ours.known[here] & theirs[level].known[there], theirs[level].losses()
            for name, own in ours.losses().items():
                if name in losses and known.any():
                    pair = own[here][known], losses[name][there][known]
                    with np.errstate(invalid="ignore"):
                        test = comparison_test(pair[0] - pair[1], ours.horizon)
                    means = {"this": pair[0].mean(), "other": pair[1].mean()}
                    rows[ours.level, name] = {"forecasts": known.sum(), **means, **test}
        if not rows:
            raise TailError(
                "The two backtests have no forecast at the same time and level. Their levels are "
                f"{self._levels.tolist()} and {other._levels.tolist()}."
            )
        index = pd.MultiIndex.from_tuples(rows, names=["level", "score"])
        return marked(pd.DataFrame(list(rows.values()), index), None, self._of_sums)

    def save(self, path: PathLike) -> None:
        """Write a NetCDF file that `gp_tail.load` restores and ArviZ opens.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        import xarray

        tree = {
            "kind": "backtest",
            "versions": netcdf.library_versions(),
            "observed": labels.pack_record(self._observed),
            "levels": self._levels,
            "forecasts": self._forecasts,
            "empirical": self._empirical,
            "failures": list(self._failures.items()),
            "settings": self._settings,
            "warnings": parts.pack_warnings(self.warnings),
        }
        columns = zip(FORECAST_COLUMNS, self._forecasts.transpose(2, 0, 1), strict=True)
        forecasts = {name: (("step", "level"), values) for name, values in columns}
        groups = {
            "predictions": xarray.Dataset(forecasts, {"level": self._levels}),
            "observed_data": xarray.Dataset({"observed": ("step", self._observed.rows)}),
        }
        netcdf.write(path, tree, groups)

    def _outcomes(self) -> Iterator[Outcomes]:
        for level, columns in zip(self._levels, self._forecasts.transpose(1, 2, 0), strict=True):
            shortfall = None if np.isnan(columns[_SHORTFALL]).all() else columns[_SHORTFALL]
            yield Outcomes(
                self._observed.rows, columns[_QUANTILE], shortfall, level=float(level),
                sign=TAIL_SIGNS[self.tail], horizon=self._settings["horizon"],
            )  # fmt: skip

    def _shared_rows(self, other: Backtest) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The places of the times that both have, once they are known to forecast one thing."""
        if not isinstance(other, Backtest):
            raise TailError(
                f"compare needs another Backtest, not a {type(other).__name__}. For another "
                "model's forecasts, make one with Backtest.from_forecasts."
            )
        if (self.tail, self._target) != (other.tail, other._target):
            raise TailError(
                f"One backtest is of the {self.tail} tail of {self._target}, and the other of the "
                f"{other.tail} tail of {other._target}, so their scores do not compare."
            )
        ours, theirs = self._observed, other._observed
        if ours.index.equals(theirs.index):
            places = np.arange(ours.rows.size)
        elif ours.index.is_unique and theirs.index.is_unique:
            places = theirs.index.get_indexer(ours.index)
        else:
            raise TailError("Some times are repeated, so the two backtests cannot be lined up.")
        here, there = np.flatnonzero(places >= 0), places[places >= 0]
        gaps = np.abs(ours.rows[here] - theirs.rows[there])
        differs = gaps > 1e-6 * np.fmax.reduce(np.abs(ours.rows))
        if differs.any():
            raise TailError(
                "The two backtests are not of the same series: their values first differ at "
                f"{ours.index[here[differs.argmax()]]}. Check their units and their labels."
            )
        return here, there

    @property
    def _names(self) -> list[str]:
        return [apart_from(self._observed.index.name or "time", _OWN_NAMES), "level"]

    @property
    def _of_sums(self) -> bool | None:
        return self._settings["cumulative"] if self._settings["horizon"] > 1 else None

    @property
    def _target(self) -> str:
        return Lead(self._settings["horizon"], bool(self._of_sums)).target

    def _description(self, prob: float, interval: str) -> Description:
        settings, scored = self._settings, np.flatnonzero(next(self._outcomes()).known)
        record = self._observed.at(scored) if scored.size else self._observed
        name = "" if record.title is None else f" of {record.title}"
        model = f'The forecasts come from another model, called "{settings.get("model")}".'
        if settings.get("model") == _UNNAMED:
            model = "The forecasts come from another model."
        if "model" not in settings:
            window = "an expanding window from" if settings["expanding"] else "a rolling window of"
            model = (
                f"The filter {settings['filter']} and the tail were fitted to {window} "
                f"{settings['window']:,} values, and refitted every {_steps(settings['refit'])}. "
                "Each forecast used only the values before it."
            )
        opening = (
            f"This is a backtest of the {self.tail} tail{name}{span_of(record)}. Each forecast is "
            f"of {self._target}."
        )
        description = Description([opening, model], {}, self.warnings)
        return description.of(record, "test period")

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        summary = self.summary()
        sentences = [
            f"The {level_name(level)} was exceeded in {row.exceedances:,.0f} of "
            f"{row.forecasts:,.0f} forecasts, where {row.expected:,.1f} were expected; Kupiec's "
            f"test {'rejects' if row.kupiec_p < _SIZE else 'does not reject'} that rate at "
            f"{_SIZE:.0%}."
            for level, row in summary[summary["forecasts"] > 0].iterrows()
        ]
        sentences += [
            f"Exceedances of the {level_name(level)} came in runs, so Christoffersen's test "
            "rejects their independence."
            for level in summary.index[summary["independence_p"] < _SIZE]
        ]
        sentences += [
            f"The expected shortfall beyond the {level_name(level)} is rejected, because it "
            f"{'under' if row.shortfall_ratio > 1 else 'over'}stated the risk."
            for level, row in summary[summary["shortfall_p"] < _SIZE].iterrows()
        ]
        sentences += [
            f"Over the last {_BASEL_WINDOW} forecasts, the Basel traffic light is {zone} for the "
            f"{level_name(level)}."
            for level, zone in self._latest_zones["zone"].items()
            if np.isclose(min(level, 1 - level), _BASEL_CHANCE)
        ]
        caption = "Exceedances, tests and scores by level. A small p-value rejects the forecasts"
        table = summary.dropna(axis=1, how="all").astype(object).rename(index=level_name).T
        return {
            "summary": Finding(
                caption, table.rename_axis(index=None, columns=None), " ".join(sentences)
            )
        }

    @property
    def _latest_zones(self) -> pd.DataFrame:
        """By level, and empty if the forecasts overlap or are too few."""
        try:
            return self.traffic_light().iloc[-self._levels.size :].droplevel(0)
        except TailError:
            return pd.DataFrame(columns=["zone"])


def _steps(count: int) -> str:
    return "step" if count == 1 else f"{count:,} steps"


def unpack_backtest(tree: Tree) -> Backtest:
    return Backtest(
        labels.unpack_record(tree["observed"]), tree["levels"], tree["forecasts"],
        dict(tree["failures"]), tree["settings"], parts.unpack_warnings(tree["warnings"]),
        tree["versions"], tree["empirical"],
    )  # fmt: skip


def target_of(backtest: Backtest) -> tuple[str, bool]:
    """What was forecast, in words, and whether that is a sum."""
    return backtest._target, bool(backtest._of_sums)


def latest_zones(backtest: Backtest) -> pd.DataFrame:
    return backtest._latest_zones
