"""Opening what `save` wrote."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gp_tail.atomic import PathLike
from gp_tail.errors import DataWarning, TailError, warn
from gp_tail.filters.choice import as_filter
from gp_tail.filters.protocol import Filter
from gp_tail.fits.covariates.maxima import unpack_maxima
from gp_tail.fits.covariates.nonstationary import unpack_nonstationary
from gp_tail.fits.durations.fit import unpack_durations
from gp_tail.fits.forecasts.fit import unpack_dynamic
from gp_tail.fits.joint.fit import unpack_joint
from gp_tail.fits.pooled.fit import unpack_pooled
from gp_tail.fits.pooled.maxima import unpack_pooled_maxima
from gp_tail.fits.series.fit import unpack_fit
from gp_tail.fits.series.parameters import unpack_parameters
from gp_tail.model.priors import PriorLike
from gp_tail.storage import netcdf
from gp_tail.studies.backtest_result import unpack_backtest
from gp_tail.typing import FittedResult

_FITS: dict[str, Callable[[netcdf.Tree, PriorLike], Any]] = {
    "fit": unpack_fit,
    "nonstationary": unpack_nonstationary,
    "maxima": unpack_maxima,
    "durations": unpack_durations,
    "pooled": unpack_pooled,
    "pooled maxima": unpack_pooled_maxima,
    "joint": unpack_joint,
    "draws": unpack_fit,
    "parameters": unpack_parameters,
}


def load(
    path: PathLike, *, prior: PriorLike = None, filter: Filter | FittedResult | None = None
) -> Any:
    """Open a fit of any kind, or a backtest, that its `save` method wrote.

    A file holds no code. Give the prior or the filter again to ask what the saved draws alone
    cannot answer.

    Parameters
    ----------
    path : str or path
        The file to read.
    prior : Prior, optional
        The fit's prior, if that was a PyMC distribution or a function.
    filter : Filter, optional
        The fit's filter, if that was not an `ARMA` or a `GARCH`.

    Returns
    -------
    The kind of result that was saved

    Examples
    --------
    >>> import tempfile
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, sampler="direct", draws=200)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/flow.nc")
    ...     gt.load(f"{folder}/flow.nc").k == fit.k
    True
    """
    tree = netcdf.read(path)
    with netcdf.reporting_damage(path):
        kind = tree["kind"]
        if kind == "dynamic":
            return unpack_dynamic(tree, prior, None if filter is None else as_filter(filter))
        if kind not in (*_FITS, "backtest"):
            raise ValueError("The kind of result is unknown.")
        if filter is not None or (prior is not None and kind not in _FITS):
            raise TailError(f"{path} holds a {kind}, which has no use for that option.")
        result = _FITS[kind](tree, prior) if kind in _FITS else unpack_backtest(tree)
    if tree.get("had_a_second_fit"):
        message = (
            f"{path} is from an older gp_tail. Its draws and quantiles are as they were saved, but "
            "its annual and event levels are recomputed from those draws, and will differ from "
            "before. Refit it to get the present method in full."
        )
        warn(DataWarning(message))
    return result
