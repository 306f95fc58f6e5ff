"""Axes, pens and labels that every plot shares."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import ArrayLike, NDArray

from gp_tail.errors import TailError
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.nonstationary import NonstationaryFit
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.result import source_of
from gp_tail.fits.series.fit import Fit
from gp_tail.series.record import Record
from gp_tail.studies.backtest_result import Backtest

Result = TypeVar("Result")
AxesGrid = NDArray[Any]
AxesLike = AxesGrid | Sequence[Axes] | Sequence[Sequence[Axes]]
GREY = "0.6"


class Pen(NamedTuple):
    """Dashes and markers differ with the colour, so that no plot relies on colour."""

    color: str
    linestyle: str
    marker: str


# Okabe and Ito's colours, which colour-blind readers can tell apart.
_PENS = (
    Pen("#0072b2", "-", "o"),
    Pen("#d55e00", "--", "s"),
    Pen("#009e73", "-.", "^"),
    Pen("#cc79a7", ":", "D"),
)


def pen(number: int) -> Pen:
    return _PENS[number % len(_PENS)]


def one_axes(ax: Axes | None, width: float = 6.4) -> Axes:
    return grid_of_axes(None if ax is None else [ax], 1, 1, width, 4).item()


def grid_of_axes(
    axes: Any, rows: int, columns: int, width: float = 4, height: float = 3.2
) -> AxesGrid:
    """The user's axes, or those of a new figure."""
    if axes is None:
        from matplotlib import pyplot

        size = columns * width, rows * height
        axes = pyplot.subplots(rows, columns, figsize=size, layout="constrained")[1]
    axes = np.asarray(axes, dtype=object)
    if axes.size != rows * columns or not all(isinstance(ax, Axes) for ax in axes.flat):
        raise TailError(f"This plot needs {rows * columns} matplotlib Axes, or None for new ones.")
    return axes


def band(
    ax: Axes,
    x: Any,
    median: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    label: str,
    number: int = 0,
) -> None:
    color, linestyle, _ = pen(number)
    ax.fill_between(x, lower, upper, color=color, alpha=0.18, linewidth=0, rasterized=len(x) > 2000)
    width = 1.6 if len(x) < 300 else 0.8
    ax.plot(x, median, color=color, linestyle=linestyle, linewidth=width, label=label)


def finish(
    ax: Axes, title: str, xlabel: str, ylabel: str, legend: Any = "best", columns: int = 3
) -> Axes:
    """Labels may hold a user's words, in which a dollar sign is not mathematics."""
    ax.set_title(title, loc="left", fontsize="medium", parse_math=False)
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if legend == "below":
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.2 if xlabel else 2.4,
            ncols=columns, fontsize="small", frameon=False,
        )  # fmt: skip
    elif legend:
        ax.legend(loc=legend, fontsize="small", framealpha=0.85, edgecolor="none")
    return ax


def plain_log_ticks(axis: Axis, decades: float) -> None:
    """Label a logarithmic axis with 20, 50, 100 in place of powers of ten."""
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.6 else (1,)
    axis.set_major_locator(ticker.LogLocator(subs=steps))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: short(value)))
    axis.set_minor_formatter(ticker.NullFormatter())


def short(value: float, figures: int = 3) -> str:
    text = f"{value:,.0f}" if 10**figures <= abs(value) < 1e9 else f"{value:,.{figures}g}"
    return text.replace("-", "−")


def percent(prob: float) -> str:
    return f"{100 * prob:g}%"


def expect(result: Any, kind: type[Result], source: str) -> Result:
    if not isinstance(result, kind):
        raise TailError(f"This plot needs the result of {source}, not a {type(result).__name__}.")
    return result


def tail_of(fit: Fit | DynamicFit | NonstationaryFit) -> Fit:
    """The tail of a filtered or a nonstationary series is that of its residuals."""
    if isinstance(fit, DynamicFit | NonstationaryFit):
        return fit.residual_fit()
    return expect(fit, Fit, "fit, fit_dynamic or fit_nonstationary")


def thinned_source(fit: Any, most: int = 4000) -> Any:
    """A picture shows no more for further draws, and many rows of them would fill the memory."""
    return source_of(fit).thinned(most)


def record_of(result: Fit | DynamicFit | CovariateFit | Backtest) -> Record:
    """The result's series, with the label for its axis."""
    series = result.series
    return Record(series.to_numpy(), series.index, series.name).described_by(series.attrs)
