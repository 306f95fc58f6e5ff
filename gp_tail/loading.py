"""Opening what `save` wrote."""

from collections.abc import Callable
from typing import Any

from gp_tail.atomic import PathLike
from gp_tail.errors import TailError
from gp_tail.filters.choice import as_filter
from gp_tail.model.priors import PriorLike
from gp_tail.results.covariates.maxima import MaximaFit
from gp_tail.results.covariates.nonstationary import NonstationaryFit
from gp_tail.results.drawn import DrawnFit
from gp_tail.results.dynamic import DynamicFit
from gp_tail.results.fit import Fit
from gp_tail.results.pooled import PooledFit
from gp_tail.storage import netcdf
from gp_tail.studies.backtest_result import Backtest

_FITS: dict[str, Callable[[netcdf.Tree, PriorLike], Any]] = {
    "fit": Fit._unpack,
    "nonstationary": NonstationaryFit._unpack,
    "maxima": MaximaFit._unpack,
    "pooled": PooledFit._unpack,
    "draws": DrawnFit._unpack,
}


def load(path: PathLike, *, prior: PriorLike = None, filter: Any = None) -> Any:
    """The fit, of whatever kind, or the `Backtest` that was saved there.

    A file holds no code. If the prior was a PyMC distribution or a function, or the filter was not
    an `ARMA` or a `GARCH`, give it again to ask what the saved draws alone cannot answer.
    """
    tree = netcdf.read(path)
    if tree["kind"] == "dynamic":
        return DynamicFit._unpack(tree, prior, None if filter is None else as_filter(filter))
    if filter is not None or (prior is not None and tree["kind"] not in _FITS):
        raise TailError(f"{path} holds a {tree['kind']}, which has no use for that option.")
    return _FITS[tree["kind"]](tree, prior) if tree["kind"] in _FITS else Backtest._unpack(tree)
