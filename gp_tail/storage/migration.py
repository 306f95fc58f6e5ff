"""Trees from older file formats, brought up to the present one as they are read."""

from typing import Any

# What prior=None meant for γ in format 1, where it has since changed.
_DEFAULT_OF_FORMAT_1 = {"mean": 0.0, "sd": 2.0, "adjustment": "calibrated"}
_LIFT_OF_FORMAT_1 = 2.7


def migrated(tree: dict[str, Any], version: int) -> dict[str, Any]:
    # Format 3 only added kinds of fit, and records of peaks.
    if version < 2:
        fits = [tree] if tree["kind"] == "fit" else [fit for *_, fit in tree.get("horizons", [])]
        for fit in fits:
            _fit_to_format_2(fit)
    if version < 4:
        _to_format_4(tree)
    if version < 5:
        _to_format_5(tree)
    if version < 6:
        _to_format_6(tree)
    if version < 7:
        _to_format_7(tree)
    return tree


def _to_format_7(tree: dict[str, Any]) -> None:
    """Format 7 added kinds of fit, and descriptors for the sites of a region."""
    if tree["kind"] == "pooled":
        tree["descriptors"], tree["link"] = None, None
        tree["region"]["slopes"] = tree["region"]["gamma"][None][:0]


def _to_format_6(tree: dict[str, Any]) -> None:
    """Format 6 added smooths, counts of events, history, censoring, and new priors and families."""
    if tree["kind"] in ("nonstationary", "maxima"):
        tree["regressors"]["holds_scale_trend"] = False
    if tree["kind"] == "nonstationary":
        tree["estimate"] |= {"shrunk": 0.0, "counts": None}
    elif tree["kind"] == "maxima":
        tree |= {"link": "identity", "distribution": "gev"}


def _to_format_5(tree: dict[str, Any]) -> None:
    """Format 5 added cluster sizes, years and bounds for every kind, and changed the model."""
    kind = tree["kind"]
    series = [fit for *_, fit in (*tree.get("horizons", []), *tree.get("sites", []))]
    for fit in [tree] if kind in ("fit", "draws", "nonstationary") else series:
        fit["cluster_sizes"] = []
        estimate = fit["estimate"].get("tail", fit["estimate"])
        # Its draws knew neither the prior for weather nor the largest events.
        estimate["is_weather"], estimate["calibrated"]["event_factor"] = False, 0.0
    if kind == "nonstationary":
        tree["estimate"] |= {"bound": None, "plain": None, "has_body": False}
    elif kind == "maxima":
        tree["bound"], tree["record"]["year_start"] = None, tree["regressors"]["year_start"]
        tree["is_weather"] = False
    # Peaks and annual maxima never had a second fit, and forecasts have no annual levels.
    is_whole = kind in ("fit", "draws", "nonstationary") and not tree["record"].get("record_years")
    tree["had_a_second_fit"] = is_whole or kind == "pooled"


def _to_format_4(tree: dict[str, Any]) -> None:
    """Format 4 added forecasts of sums, and of levels inside the threshold."""
    if tree["kind"] == "dynamic":
        tree["asked"] = [[steps, False] for steps in tree["asked"]]
        tree["horizons"] = [[[steps, False], *rest] for steps, *rest in tree["horizons"]]
    elif tree["kind"] == "backtest":
        tree["settings"]["cumulative"], tree["empirical"] = False, None


def _fit_to_format_2(fit: dict[str, Any]) -> None:
    """Format 2 added bounds, cycles and fading clusters, and changed the prior and the lift."""
    estimate, prior = fit["estimate"], fit["prior"]
    estimate["cycles"], estimate["exceedances"]["bound"] = [], None
    estimate["memory"]["oscillates"] = False
    for dependence in (estimate["plug_in"], estimate["calibrated"]):
        dependence |= {"shape_share": 1.0, "margin": 1.0, "lift_factor": 0.0}
    estimate["calibrated"]["lift_factor"] = _LIFT_OF_FORMAT_1
    left_out = prior is None or (isinstance(prior, dict) and prior["gamma"] is None)
    changed = left_out and estimate["adjustment"] == _DEFAULT_OF_FORMAT_1["adjustment"]
    fit["default_prior"] = _DEFAULT_OF_FORMAT_1 if changed else None
