"""Formulas, covariates and their estimates as plain trees, and back."""

import pandas as pd

from gp_tail.errors import DataWarning, TailError, warn
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.bounds import Bound
from gp_tail.series.covariates.clock import Clock
from gp_tail.series.covariates.descriptors import ROLES, Descriptors
from gp_tail.series.covariates.formula import Formula
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.covariates.tables import Table
from gp_tail.series.record import Record
from gp_tail.storage import labels, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.counts import Counts
from gp_tail.tail.covariates.estimate import CovariateEstimate, residual_record
from gp_tail.tail.covariates.threshold import LINKS

_PLAIN = ("location", "scale", "excesses", "resolution", "has_body", "shrunk")
_COUNTS = ("columns", "coefficients", "root", "freedom", "mean", "per_year", "is_known")


def pack_coefficients(draws: Coefficients) -> Tree:
    return parts.pick(draws, ("gamma", "location", "scale", "statistics", "count", "roughness"))


def pack_regressors(regressors: Regressors) -> Tree:
    return {
        "formulas": [formula.text for formula in regressors.formulas],
        "terms": list(regressors.terms),
        "frame": _pack_frame(regressors.frame),
        "tables": [_pack_frame(table.frame) for table in regressors.tables],
        "threshold": regressors.threshold,
        "offered": list(regressors.offered),
        "holds_scale_trend": regressors.holds_scale_trend,
    }


def unpack_regressors(tree: Tree, record: Record, is_annual: bool) -> Regressors:
    location, scale = tree["formulas"]
    regressors = Regressors(
        (Formula.read("location", location), Formula.read("scale", scale)),
        _unpack_frame(tree["frame"]),
        tuple(Table(_unpack_frame(table)) for table in tree["tables"]),
        Clock.of(record, is_annual),
        tree["threshold"],
        tuple(tree.get("offered", ())),
        holds_scale_trend=tree["holds_scale_trend"],
    )
    _check_terms(list(regressors.terms), tree["terms"])
    for ignored in filter(None, (formula.ignored for formula in regressors.formulas)):
        warn(DataWarning(f"{ignored} The saved fit was made without that part."))
    return regressors


def pack_descriptors(descriptors: Descriptors) -> Tree:
    tree = {"formulas": descriptors.texts, "terms": descriptors.terms, "key": descriptors.key}
    return tree | {"frame": _pack_frame(descriptors.frame)}


def unpack_descriptors(tree: Tree | None, count: int) -> Descriptors:
    """A region from an older file has none, for its `count` sites."""
    if tree is None:
        return Descriptors.of(None, [None] * len(ROLES), range(count))
    formulas = tuple(map(Formula.checked, ROLES, tree["formulas"]))
    descriptors = Descriptors(formulas, _unpack_frame(tree["frame"]), tree["key"])
    if len(descriptors.frame) != count:
        raise ValueError("The descriptors need a row for each site.")
    _check_terms(descriptors.terms, tree["terms"])
    return descriptors


def _check_terms(found: list[list[str]], saved: list[list[str]]) -> None:
    if found != saved:
        raise TailError(
            f"The saved formulas had the terms {saved}, but this version of formulaic gives "
            f"{found}. Refit, or install the version that saved the file."
        )


def pack_estimate(estimate: CovariateEstimate) -> Tree:
    return parts.pick(estimate, (*_PLAIN, "bound")) | {
        "counts": estimate.counts and parts.pick(estimate.counts, _COUNTS),
        "plain": estimate.plain and parts.pack_estimate(estimate.plain),
        "link": estimate.link.name,
        "residuals": estimate.residuals.values,
        "tail": parts.pack_estimate(estimate.tail),
    }


def unpack_estimate(tree: Tree, record: Record) -> CovariateEstimate:
    residuals = residual_record(record, tree["residuals"])
    return CovariateEstimate(
        link=LINKS[tree["link"]],
        residuals=residuals,
        tail=parts.unpack_estimate(tree["tail"], residuals),
        bound=tree["bound"] and Bound(*tree["bound"]),
        plain=tree["plain"] and parts.unpack_estimate(tree["plain"], record),
        counts=tree["counts"] and Counts(**tree["counts"]),
        **{name: tree[name] for name in _PLAIN},
    )


def _pack_frame(frame: pd.DataFrame) -> Tree:
    columns = [
        [name, column.cat.codes.to_numpy(), column.cat.categories.tolist()]
        if isinstance(column.dtype, pd.CategoricalDtype)
        else [name, column.to_numpy(), None]
        for name, column in frame.items()
    ]
    return {"index": labels.pack_index(frame.index), "columns": columns}


def _unpack_frame(tree: Tree) -> pd.DataFrame:
    columns = {
        name: values if categories is None else pd.Categorical.from_codes(values, categories)
        for name, values, categories in tree["columns"]
    }
    return pd.DataFrame(columns, labels.unpack_index(tree["index"]))
