"""Results in plain words, as terminal text and as HTML."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from gp_tail.atomic import PathLike
from gp_tail.errors import TailWarning

_LINE_WIDTH = 88


@dataclass(frozen=True)
class Description:
    """What a result says of itself; `tables` are by caption."""

    paragraphs: Sequence[str]
    tables: dict[str, pd.DataFrame]
    warnings: Sequence[TailWarning | str] = ()

    def text(self) -> str:
        tables = [f"{_wrap(caption)}:\n{format_table(t)}" for caption, t in self.tables.items()]
        notes = [_wrap(f"Warning: {warning}") for warning in self.warnings]
        return "\n".join([*map(_wrap, self.paragraphs), *tables, *notes])

    def html(self) -> str:
        parts = [f"<p>{escape(' '.join(self.paragraphs))}</p>"]
        for caption, table in self.tables.items():
            parts += [f"<p><b>{escape(caption)}</b></p>", _as_text(table).to_html(border=0)]
        parts += map(warning_as_html, self.warnings)
        # The classes keep notebooks from reading a name's dollar signs as mathematics.
        return f'<div class="gp-tail tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Printable(ABC):
    """Prints its description in a terminal, and shows it as HTML in a notebook."""

    @abstractmethod
    def _description(self, prob: float, interval: str) -> Description: ...

    def describe(self, prob: float = 0.95, *, interval: str = "equal-tailed") -> str:
        """What was chosen and what was found, in plain words; this is what is printed."""
        return self._description(prob, interval).text()

    def report(self, path: PathLike, *, prob: float = 0.95) -> None:
        """Write one HTML page with the main answers, plots, warnings and settings.

        Parameters
        ----------
        path : str or path
        prob : float, default 0.95
            The probability of each interval.
        """
        self._write_report(path, prob)

    def _write_report(self, path: PathLike, prob: float, **question: Any) -> None:
        # The one import that points forwards: a page needs plots, and they need the results.
        from gp_tail.report.contents import write_report

        write_report(self, path, prob, **question)

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        return self._description(0.95, "equal-tailed").html()


def warning_as_html(warning: TailWarning | str) -> str:
    return (
        '<p style="border-left:4px solid #d55e00;padding-left:.6em">'
        f"<b>Warning:</b> {escape(str(warning))}</p>"
    )


def format_table(table: pd.DataFrame) -> str:
    return _as_text(table).to_string()


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Each row to four figures, or to as many as tell its interval's ends apart."""
    ends = table.reindex(columns=["lower", "upper"]).to_numpy(dtype=float)
    figures = [_figures(lower, upper) for lower, upper in ends]
    columns = {
        name: list(map(_cell, column.astype(str) if name == "date" else column, figures))
        for name, column in table.items()
    }
    text = pd.DataFrame(columns, index=table.index).rename(index=lambda label: _cell(label, 10))
    return text.reset_index().set_index(list(text.index.names)) if text.index.nlevels > 1 else text


def _cell(value: Any, figures: int) -> str:
    if not isinstance(value, float):
        return str(value)
    whole = math.floor(math.log10(abs(value))) + 1 if 1 <= abs(value) < 1e9 else 0
    return f"{value:.{max(figures, whole)}g}"


def _figures(lower: float, upper: float) -> int:
    size, width = max(abs(lower), abs(upper)), upper - lower
    if not 0 < width < math.inf:
        return 4
    return min(max(4, 2 + math.ceil(math.log10(size / width))), 15)


def _wrap(paragraph: str) -> str:
    return textwrap.fill(paragraph, _LINE_WIDTH, subsequent_indent="  ")
