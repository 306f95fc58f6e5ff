"""One answer of `fit_many`, over the places of a grid or of a set of stations."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import xarray
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from gp_tail.arguments import one_of, true_or_false
from gp_tail.errors import TailError
from gp_tail.grids.each import WARNED
from gp_tail.plot import style
from gp_tail.questions.intervals import COLUMNS
from gp_tail.questions.sentences import level_name
from gp_tail.spelling import option

_LONGITUDES = {"lon", "longitude", "nav_lon", "degrees_east", "degree_east"}
_LATITUDES = {"lat", "latitude", "nav_lat", "degrees_north", "degree_north"}
_NOT_FITTED = "0.85"
# A few wild cells would otherwise leave one colour for all the rest.
_COLOURED_RANGE, _FEWEST_TO_CLIP = (0.01, 0.99), 100
_SIGNED = "gamma", "location", "log_location", "log_scale", "intensity_change"
# Beyond these, a number says only that a value was all but impossible.
_WIDEST_RATIOS = {"risk_ratio": 100, "return_period": 10_000}


def grid_map(
    result: xarray.Dataset,
    variable: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    statistic: Literal["median", "lower", "upper"] = "median",
    mark_warned: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A map of one answer of `fit_many`, for a grid or for stations with their coordinates.

    Parameters
    ----------
    result : xarray.Dataset
        From `fit_many`, or from a file that `gp-tail grid` wrote.
    variable : str, optional
        By default the first that the result has of "risk_ratio", "return_level", "quantile",
        "return_period" and "gamma".
    where : dict, optional
        A label for each other dimension that has several, such as ``{"years": 100}``.
    statistic : {"median", "lower", "upper"}, default "median"
    mark_warned : bool, default True
        Puts a dot on each series that was fitted with a warning.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np, xarray, gp_tail as gt
    >>> values = np.random.default_rng(0).gumbel(size=(3, 4, 1000))
    >>> grid = xarray.DataArray(values, dims=["y", "x", "time"])
    >>> ax = gt.plot.grid_map(gt.fit_many(grid, 0.999, workers=1))
    """
    if "status" not in style.expect(result, xarray.Dataset, "fit_many"):
        raise TailError("This plot needs the result of fit_many, with its `status`.")
    true_or_false("mark_warned", mark_warned)
    field, status = _selected(
        result, variable, dict(where or {}), one_of("statistic", statistic, COLUMNS)
    )
    across, up = axes_of(status)
    x, y, values, warned = (
        each.broadcast_like(status).transpose(*status.dims).values.squeeze()
        for each in (across, up, field.astype(float), status == WARNED)
    )
    is_ratio = field.name in _WIDEST_RATIOS
    if np.isnan(values).all() or not (is_ratio or np.isfinite(values).any()):
        raise TailError("No series has a finite value to draw. See `status` and `message`.")
    if _is_named(across, _LONGITUDES) and x.ndim == 2:
        # A grid that crosses the date line would otherwise have cells that span the globe.
        x = np.unwrap(np.unwrap(x, period=360, axis=0), period=360, axis=1)

    if ax is None:
        from matplotlib import pyplot

        # This layout suits axes whose aspect is fixed.
        ax = pyplot.subplots(figsize=(7.2, 4.8), layout="compressed")[1]
    ax = style.one_axes(ax)
    norm, name = _ratio_scale(field, values) if is_ratio else _linear_scale(field, values)
    colours: dict[str, Any] = {"norm": norm, "cmap": colormaps[name].with_extremes(bad=_NOT_FITTED)}
    beyond = int(np.nanmin(values) < norm.vmin) + 2 * int(np.nanmax(values) > norm.vmax)
    extend = ("neither", "min", "max", "both")[beyond]
    # Infinite values take the colour of the scale's end, and not that of a failed fit.
    values = values.clip(norm.vmin, norm.vmax)
    if x.ndim == 2:
        drawn: Any = ax.pcolormesh(x, y, values, shading="nearest", rasterized=True, **colours)
    else:
        drawn = ax.scatter(
            x,
            y,
            min(60, 12_000 / x.size + 4),
            values,
            linewidths=0.5,
            plotnonfinite=True,
            edgecolors="0.3",
            **colours,
        )
    keys: list[Any] = []
    if np.isnan(values).any():
        keys.append(Patch(color=_NOT_FITTED, label="not fitted"))
    if mark_warned and warned.any():
        dots: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "black"}
        dots |= {"markeredgecolor": "white", "markeredgewidth": 0.3}
        size = float(np.clip(100 / max(x.shape) if x.ndim == 2 else 50 / x.size**0.5, 0.8, 3.5))
        ax.plot(x[warned], y[warned], markersize=size, rasterized=True, **dots)
        keys.append(Line2D([], [], markersize=4, label="fitted with a warning", **dots))
    bar = ax.figure.colorbar(drawn, ax=ax, extend=extend, shrink=0.85)
    if is_ratio:
        steps = (1, 2, 5) if norm.vmax < 2000 * norm.vmin else (1,)
        bar.set_ticks(LogLocator(subs=steps, numticks=20))
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.minorticks_off()
    bar.set_label(str(field.attrs.get("units", "")), parse_math=False)
    if _is_named(across, _LONGITUDES) and _is_named(up, _LATITUDES):
        ax.set_aspect(1 / max(np.cos(np.radians(np.nanmean(y))), 0.2))
    style.finish(ax, _title(result, field), _label(across), _label(up), None)
    if keys:
        ax.legend(
            handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.2,
            ncols=2, fontsize="small", frameon=False,
        )  # fmt: skip
    return ax


def usual_variable(result: xarray.Dataset) -> str:
    answers = "risk_ratio", "return_level", "quantile", "return_period"
    return next((name for name in answers if name in result), "gamma")


def axes_of(cells: xarray.DataArray) -> tuple[xarray.DataArray, xarray.DataArray]:
    """The horizontal and the vertical coordinate of the cells."""
    dims = [name for name, size in cells.sizes.items() if size > 1]
    coords = [x for x in cells.coords.values() if x.dtype.kind in "iuf"]
    across, up = (
        next((x for x in coords if _is_named(x, names)), None)
        for names in (_LONGITUDES, _LATITUDES)
    )
    if across is not None and up is not None and 0 < len(dims) < 3:
        is_whole = len(dims) == 1 or bool(np.isfinite(across).all() and np.isfinite(up).all())
        if is_whole and set(dims) <= {*across.dims, *up.dims}:
            return across, up
    if len(dims) == 2 and all(cells[name].dtype.kind in "iuf" for name in dims):
        first, second = dims
        return (cells[first], cells[second]) if first == "x" else (cells[second], cells[first])
    raise TailError(
        "A map needs two dimensions with numbers as labels, or a longitude and a latitude for "
        f"each series, but the series run along {dims}. Choose a label for any other, with "
        f"{option('where')}."
    )


def _selected(
    result: xarray.Dataset, variable: str | None, where: dict[str, Any], statistic: str
) -> tuple[xarray.DataArray, xarray.DataArray]:
    numeric = [str(name) for name, x in result.data_vars.items() if x.dtype.kind in "biuf"]
    if variable is None:
        variable = usual_variable(result)
    field, status = result[one_of("variable", variable, numeric)], result["status"]
    if "statistic" in field.dims:
        where = {"statistic": statistic} | where
    for dim, label in where.items():
        labels = field[one_of("Each key of where", dim, list(map(str, field.dims)))].values.tolist()
        if label not in labels:
            raise TailError(f"The result has no {dim} of {label!r}. Choose from {labels[:25]}.")
        place = {dim: labels.index(label)}
        field, status = field.isel(place), status.isel(place, missing_dims="ignore")
    for other in [x for x in field.dims if x not in status.dims]:
        if field.sizes[other] > 1:
            labels = field[other].values.tolist()
            raise TailError(f"Choose one of {labels}, as in where={ {other: labels[-1]} }.")
        field = field.squeeze(other)
    # Together, so that a lazy result fits each series once.
    both = xarray.Dataset({"field": field, "status": status}).compute()
    return both["field"].rename(variable), both["status"]


def _linear_scale(field: xarray.DataArray, values: Any) -> tuple[Any, str]:
    """The colours' range, and their name."""
    low, high = _usual_range(values[np.isfinite(values)])
    # The sign of a shape, a slope or a change is what a reader looks for.
    if field.name in _SIGNED and low < 0 < high:
        return CenteredNorm(halfrange=max(-low, high)), "RdBu_r"
    return Normalize(low, high), "viridis"


def _ratio_scale(field: xarray.DataArray, values: Any) -> tuple[Any, str]:
    """Logarithmic. A risk ratio of 1 is white, and halving is as strong as doubling."""
    widest = _WIDEST_RATIOS[str(field.name)]
    low, high = _usual_range(values[~np.isnan(values)].clip(1 / widest, widest))
    if field.name == "return_period":
        return LogNorm(low, max(high, 5 * low)), "viridis"
    reach = max(1 / low, high, 2)
    return LogNorm(1 / reach, reach), "RdBu_r"


def _usual_range(values: Any) -> Any:
    return np.quantile(values, _COLOURED_RANGE if values.size >= _FEWEST_TO_CLIP else (0, 1))


def _title(result: xarray.Dataset, field: xarray.DataArray) -> str:
    chosen = {name: x.item() for name, x in field.coords.items() if not x.ndim}
    title = str(field.attrs.get("long_name", field.name))
    if field.name == "return_level":
        kinds = {"year": "annual level", "event": "level of events"}
        title = f"{chosen['years']:g}-year {kinds.get(str(result.attrs.get('per')), 'level')}"
    elif field.name == "quantile":
        title = level_name(chosen["level"])
    elif field.name in (*_WIDEST_RATIOS, "intensity_change"):
        title = _about_a_value(result, str(field.name), title, chosen)
    parts = [title, *(str(chosen[x]) for x in ("location_term", "scale_term", "at") if x in chosen)]
    if (statistic := chosen.get("statistic")) == "median":
        parts.append("median")
    elif statistic and "prob" in result.attrs:
        parts.append(f"{statistic} end of the {style.percent(result.attrs['prob'])} interval")
    name = result.attrs.get("variable")
    return (f"{name}: " if name else "") + ", ".join(parts)


def _about_a_value(result: xarray.Dataset, name: str, title: str, chosen: dict[Any, Any]) -> str:
    """It takes the time out of what was `chosen`, if it has said it."""
    subject = "each place's own value"
    if "years" in chosen and "years" in result[name].dims:
        subject = f"the {chosen['years']:g}-year level of {result.attrs['versus']}"
    elif "value" in result[name].dims:
        subject = f"{chosen['value']:g}"
    if name == "return_period":
        return f"{title} of {subject}"
    at = chosen.pop("at", result.attrs.get("at"))
    return f"{title} of {subject},\n{at} against {result.attrs['versus']}"


def _is_named(coordinate: xarray.DataArray, names: set[str]) -> bool:
    attrs = coordinate.attrs
    given = coordinate.name, attrs.get("standard_name"), attrs.get("units")
    return any(str(each).lower() in names for each in given)


def _label(coordinate: xarray.DataArray) -> str:
    name, units = coordinate.attrs.get("long_name", coordinate.name), coordinate.attrs.get("units")
    return f"{name} ({str(units).replace('degrees_', 'degrees ')})" if units else str(name)
