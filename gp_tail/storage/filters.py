"""Filters and their predictions as plain trees, and back."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from gp_tail.errors import TailError
from gp_tail.filters.arma import ARMA
from gp_tail.filters.garch import GARCH
from gp_tail.filters.prediction import FittedFilter, Prediction
from gp_tail.filters.protocol import Filter, FilterFit
from gp_tail.storage.netcdf import Tree
from gp_tail.storage.parts import pick


@dataclass(frozen=True, repr=False)
class UnsavedFilter:
    """Stands for a filter that was code or another library's object."""

    description: str

    def fit(self, *arguments: Any) -> NoReturn:
        raise TailError(
            f"This needs the filter ({self}), which a file cannot hold. Give it again, as in "
            "load(path, filter=...)."
        )

    predict = simulate = fit

    def __repr__(self) -> str:
        return self.description


def pack_filter(model: Filter) -> Tree:
    if type(model) is ARMA:
        return {"arma": pick(model, ("p", "q", "d", "seasonal", "mean", "exog_lags"))}
    if type(model) is GARCH and type(model.mean) is ARMA:
        return {"garch": pick(model, ("p", "q", "o", "distribution")), **pack_filter(model.mean)}
    return {"code": repr(model)}


def unpack_filter(tree: Tree) -> Filter:
    if "code" in tree:
        return UnsavedFilter(tree["code"])
    mean = ARMA(**tree["arma"])
    return GARCH(**tree["garch"], mean=mean) if "garch" in tree else mean


def pack_fitted_filter(fitted: FittedFilter) -> Tree:
    fit = fitted.fit
    return {
        "model": pack_filter(fitted.model),
        "parameters": fit.parameters.tolist(),
        "covariance": None if fit.covariance is None else fit.covariance.tolist(),
        **pick(fit, ("names", "warnings", "robust")),
    }


def unpack_fitted_filter(tree: Tree) -> FittedFilter:
    parameters, covariance = np.array(tree["parameters"], dtype=np.float64), tree["covariance"]
    if covariance is not None:
        covariance = np.array(covariance, dtype=np.float64).reshape(2 * (parameters.size,))
    names, warnings = tuple(tree["names"]), tuple(tree["warnings"])
    # Older files do not say, and only the built-in filters are known to be robust.
    robust = tree.get("robust", "code" not in tree["model"])
    fit = FilterFit(parameters, covariance, names, warnings, robust=robust)
    return FittedFilter(unpack_filter(tree["model"]), fit)


def pack_prediction(prediction: Prediction) -> Tree:
    return {"v": prediction.mean, "w": prediction.scale, "error": prediction.error}


def unpack_prediction(tree: Tree) -> Prediction:
    return Prediction(tree["v"], tree["w"], tree["error"])
