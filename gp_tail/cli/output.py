"""Results as terminal text or strict JSON."""

import json
import math
from dataclasses import asdict
from typing import Any

import pandas as pd

from gp_tail.results.fit import Fit
from gp_tail.results.text import format_table

_TITLES = {
    "quantiles": "Quantiles",
    "return_levels": "Return levels, passed by one observation on average once in so many years",
}


def fit_as_text(fit: Fit, tables: dict[str, pd.DataFrame], prob: float) -> str:
    sections = [f"{_TITLES[name]}:\n{format_table(table)}" for name, table in tables.items()]
    return "\n\n".join([fit.describe(prob), *sections])


def fit_as_json(fit: Fit, tables: dict[str, pd.DataFrame], prob: float) -> str:
    names = ("tail", "n", "k", "threshold", "block", "effective_k", "extremal_index", "adjustment")
    report = {
        **{name: getattr(fit, name) for name in names},
        **asdict(fit.sampling),
        "prob": prob,
        "mle": asdict(fit.mle),
        "parameters": fit.summary(prob).to_dict("index"),
        **{name: table.reset_index().to_dict("records") for name, table in tables.items()},
        "warnings": [{"kind": type(w).__name__, "message": str(w)} for w in fit.warnings],
    }
    return json.dumps(_strict(report), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    """JSON has no infinity, which becomes text here, and no NaN, which becomes null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value
