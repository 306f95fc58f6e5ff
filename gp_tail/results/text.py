"""A fit in plain words."""

import math
import textwrap
from collections.abc import Iterable

import pandas as pd

from gp_tail.errors import TailWarning
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.record import Record
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import inverse_fisher_information

_LINE_WIDTH = 88


def describe(
    record: Record,
    estimate: Estimate,
    sampling: Sampling,
    parameters: pd.DataFrame,
    prob: float,
    warnings: Iterable[TailWarning],
) -> str:
    name = "" if record.name is None else f" of {record.name}"
    missing = f" ({record.missing:,} missing ones left out)" if record.missing else ""
    sampler = "NUTS" if sampling.sampler == "nuts" else "the direct sampler"
    tail = estimate.exceedances.tail.capitalize()
    paragraphs = [
        f"{tail} tail{name}, from {estimate.n:,} values{missing}.",
        *_choices(estimate),
        _widening(estimate),
        f"Medians and {100 * prob:g}% credible intervals, from "
        f"{sampling.chains * sampling.draws:,} draws by {sampler}:",
    ]
    notes = [f"Warning: {warning}" for warning in warnings]
    return "\n".join([*map(_wrap, paragraphs), format_table(parameters), *map(_wrap, notes)])


def format_table(table: pd.DataFrame) -> str:
    """Each row to four figures, or to as many as tell its interval's ends apart."""
    rows = [
        [f"{value:.{_figures(row['lower'], row['upper'])}g}" for value in row]
        for _, row in table.iterrows()
    ]
    labels = [label if isinstance(label, str) else f"{label:.12g}" for label in table.index]
    text = pd.DataFrame(rows, index=labels, columns=table.columns.rename(table.index.name))
    return text.to_string()


def _figures(lower: float, upper: float) -> int:
    size, width = max(abs(lower), abs(upper)), upper - lower
    if not 0 < width < math.inf:
        return 4
    whole = math.floor(math.log10(size)) + 1
    return min(max(4, 2 + math.ceil(math.log10(size / width)), whole if whole < 10 else 0), 15)


def _choices(estimate: Estimate) -> list[str]:
    def origin(option: str) -> str:
        return "chosen from the data" if option in estimate.automatic else "as given"

    exceedances = estimate.exceedances
    blocks = "disjoint" if isinstance(estimate.blocks, DisjointBlocks) else "sliding"
    return [
        f"The fit uses the k = {estimate.k:,} values {exceedances.side} the threshold "
        f"{estimate.threshold:.6g} ({origin('k')}).",
        f"Clustering was measured in {blocks} blocks of {estimate.block:,} ({origin('block')}): "
        f"they count as roughly {estimate.effective_k:,.0f} independent exceedances.",
    ]


def _widening(estimate: Estimate) -> str:
    naive = inverse_fisher_information(estimate.plug_in.gamma).diagonal()
    gamma, sigma = (estimate.covariance.diagonal()[:2] / naive) ** 0.5
    widths = f"{gamma:.1f} times as wide for gamma and {sigma:.1f} times for sigma"
    if estimate.adjustment == "none":
        return f"These intervals ignore that dependence. Allowing for it would make them {widths}."
    return (
        f'Allowing for that dependence (the "{estimate.adjustment}" adjustment) made the intervals '
        f"about {widths}."
    )


def _wrap(paragraph: str) -> str:
    return textwrap.fill(paragraph, _LINE_WIDTH, subsequent_indent="  ")
