"""From a result and a question to a finished report."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from gp_tail.atomic import PathLike, check_writable, write_atomically
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.result import Printable, answers_of, description_of
from gp_tail.fits.series.parameters import ParameterFit
from gp_tail.fits.text import Description
from gp_tail.questions.findings import Asked
from gp_tail.report.page import page
from gp_tail.report.pictures import pictures_of
from gp_tail.storage.netcdf import library_versions
from gp_tail.studies.coverage import CoverageStudy
from gp_tail.studies.sensitivity import sensitivity

_SETTINGS = (
    "tail", "distribution", "filter", "location", "scale", "shape", "link", "n", "k", "threshold",
    "block", "bound", "adjustment", "prior",
)  # fmt: skip


def write_report(result: Printable, path: PathLike, asked: Asked, prob: float) -> None:
    check_writable(path)
    findings = answers_of(result, asked, prob)
    description = description_of(result, prob).answering(findings)
    write_page(result, path, description, asked, prob, {})


def write_page(
    result: Printable,
    path: PathLike,
    description: Description,
    asked: Asked,
    prob: float,
    source: Mapping[str, Any],
) -> None:
    """`source` says which file the series was read from, and how."""
    title = "Coverage study" if isinstance(result, CoverageStudy) else "Tail risk"
    if name := description.name or source.get("file"):
        title += f" in {name}"
    pictures = pictures_of(result, asked, prob)
    settings = {**source, **_settings_of(result)}
    moves = sensitivity(result, asked, prob)
    text = page(title, description.without_extras(), pictures, moves, settings, prob)
    write_atomically(path, text.encode(errors="replace"))


def _settings_of(result: Any) -> dict[str, Any]:
    settings = {
        name: "chosen in each fit" if value is None and name != "prior" else value
        for name, value in getattr(result, "settings", {}).items()
    }
    tail = result.residual_fit() if isinstance(result, DynamicFit) else result
    for name in _SETTINGS:
        value = getattr(result, name, getattr(tail, name, None))
        if value is not None and not hasattr(value, "to_numpy"):
            settings[name] = value
    if hasattr(tail, "sampling"):
        settings |= asdict(tail.sampling)
    settings |= {
        name: "constant" for name in ("location", "scale", "shape") if settings.get(name) == "1"
    }
    if getattr(result, "year_start", 1) > 1:
        settings["year_start"] = result.year_start
    if "model" not in settings and not isinstance(result, ParameterFit):
        settings["prior"] = settings.get("prior") or "default"
    return settings | {"versions": ", ".join(map(" ".join, library_versions().items()))}
