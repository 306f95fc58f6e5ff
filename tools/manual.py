"""MkDocs hooks that add the README, the notebooks and a reference made from the source."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbconvert import MarkdownExporter

import gp_tail as gt
from gp_tail.cli.app import app

ROOT = Path(__file__).parents[1]
_PAGES = {"README.md": "index.md", "data/README.md": "sources.md"}
_LINK = re.compile(r"(!?)\[([^\]]*)\]\((?!https?:|#)([^)#]+)(#[^)]*)?\)")
# A public name goes on the first page that has the start of its module's name.
_REFERENCE = {
    "covariates": ("Covariates and maxima", "fits.covariates", "fits.durations"),
    "forecasting": (
        "Filters, forecasts and backtests", "filters", "fits.forecasts",
        "studies.backtest", "studies.given",
    ),
    "models": (
        "Priors and PyMC models", "model", "fits.series.from_draws", "fits.series.parameters",
        "tail.shape_priors",
    ),
    "fitting": (
        "Fitting and loading", "fits.series.entry", "fits.pooled.entry", "fits.joint.entry",
        "loading", "grids", "tail.blocks",
    ),
    "results": ("Fits", "fits", "questions", "tail"),
    "data": ("Reading data", "files", "series"),
    "plots": ("Plots", "plot"),
    "studies": ("Coverage studies", "studies", "simulation"),
    "warnings": ("Errors and warnings", "errors"),
}  # fmt: skip
# Users are handed these by a fit, and never import them.
_RETURNED = (
    "fits.series.draws.Draws", "fits.series.frequentist.Frequentist", "questions.ellipse.Ellipse",
    "tail.mle.MLE", "fits.forecasts.draws.ForecastDraws", "fits.joint.draws.JointDraws",
    "fits.covariates.draws.CovariateDraws", "fits.pooled.site.SiteTail",
)  # fmt: skip
# PyMC builds this class's signature when it runs, where the reference cannot see it.
_OPTIONS = {
    "model.distribution.GenPareto": (
        "    options: {members: [dist], docstring_options: {warn_unknown_params: false}}\n"
    )
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {page: (ROOT / source).read_text("utf-8") for source, page in _PAGES.items()}
    for name, content in (*pages.items(), *_notebooks(), *_reference(), _commands()):
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Links are written to work in a checkout, where the files lie in other places."""
    here = page.file.src_uri
    source = next((path for path, name in _PAGES.items() if name == here), f"docs/{here}")
    folder = "notebooks" if here.startswith("notebooks/") else posixpath.dirname(source)

    def moved(link: re.Match[str]) -> str:
        mark, text, target, anchor = link.groups("")
        path = posixpath.normpath(posixpath.join(folder, target))
        path = "notebooks/1_quick_start.ipynb" if path == "notebooks" else path
        if not path.startswith(("docs/", "notebooks/", *_PAGES)):
            # Source files are not part of the site.
            return text
        path = _PAGES.get(path, path.removeprefix("docs/").replace(".ipynb", ".md"))
        return f"{mark}[{text}]({posixpath.relpath(path, posixpath.dirname(here) or '.')}{anchor})"

    return _LINK.sub(moved, markdown)


def _notebooks() -> Iterator[tuple[str, str | bytes]]:
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        exporter: Any = MarkdownExporter()  # type: ignore[no-untyped-call]
        text, made = exporter.from_filename(str(path), {"unique_key": path.stem})
        text = re.sub(r"<style scoped>.*?</style>", "", text, flags=re.S)
        # The theme styles only tables that have no class.
        yield f"notebooks/{path.stem}.md", re.sub(r"<table [^>]*>", "<table>", text)
        yield from ((f"notebooks/{name}", image) for name, image in made["outputs"].items())


def _reference() -> Iterator[tuple[str, str]]:
    public = [getattr(module, name) for module in (gt, gt.plot) for name in module.__all__]
    named = sorted(filter(callable, public), key=_place)
    paths = [f"{each.__module__}.{each.__name__}".removeprefix("gp_tail.") for each in named]
    texts = {page: f"# {title}\n\n" for page, (title, *_) in _REFERENCE.items()}
    for path in (*paths, *_RETURNED):
        page = next(x for x, (_, *starts) in _REFERENCE.items() if path.startswith(tuple(starts)))
        texts[page] += f"::: gp_tail.{path}\n{_OPTIONS.get(path, '')}\n"
    texts["studies"] += "## processes\n\n| Name | Description |\n|---|---|\n"
    texts["studies"] += "".join(f"| `{x}` | {y.description} |\n" for x, y in gt.processes.items())
    return ((f"reference/{page}.md", text) for page, text in texts.items())


def _place(named: Any) -> tuple[bool, bool]:
    """Functions come before classes, and fits lead each."""
    return isinstance(named, type), "fit" not in named.__name__.lower()


def _commands() -> tuple[str, str]:
    group: Any = typer.main.get_command(app)
    lines = ["# Commands"]
    for name, command in group.commands.items():
        lines += [f"\n## gp-tail {name}\n\n{command.help}\n", "| Option | Meaning | Default |"]
        lines.append("|---|---|---|")
        for each in command.params:
            flags = ", ".join(f"`{flag}`" for flag in (*each.opts, *each.secondary_opts))
            default = "" if each.default is None or each.default is False else each.default
            lines.append(f"| {flags} | {each.help} | {default} |")
    return "reference/commands.md", "\n".join(lines)
