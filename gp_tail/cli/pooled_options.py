"""The options of the command for a region. Nothing here is slow to import."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from gp_tail.cli.options import Link, PriorName, Tail


def _region(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="The region", **more)


@dataclass
class Pooling:
    """All but `predict` are keywords of `fit_pooled`."""

    sites: Annotated[Path | None, _region("A text table of descriptors, with a row a site.")] = None
    predict: Annotated[Path | None, _region("The same, for sites that have no gauge.")] = None
    location: Annotated[
        str | None, _region("The location's formula, such as 'log(area)'.", metavar="FORMULA")
    ] = None
    scale: Annotated[str | None, _region("The formula of the scale.", metavar="FORMULA")] = None
    shape: Annotated[str | None, _region("The formula of gamma.", metavar="FORMULA")] = None
    link: Annotated[Link | None, _region("Whether the location or its log is linear.")] = None
    annual: Annotated[
        bool | None, _region("Pool annual extremes, or whole series.", "--annual/--whole-series")
    ] = None
    tail: Annotated[Tail, _region("Large values or small ones.")] = Tail.upper
    prior: Annotated[
        PriorName | None, _region("The kind of record, such as streamflow.", metavar="KIND")
    ] = None
    draws: Annotated[int, _region("Draws in each chain.")] = 1000
    chains: Annotated[int, _region("The number of chains.")] = 4
    random_seed: Annotated[int | None, _region("Makes the draws repeatable.", "--seed")] = None
