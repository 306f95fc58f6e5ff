"""Results in plain words, as terminal text and as HTML."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape

import pandas as pd

from gp_tail.errors import TailWarning
from gp_tail.questions.answers import CHECK_COLUMNS
from gp_tail.questions.digits import as_text
from gp_tail.questions.findings import Finding, Findings
from gp_tail.questions.sentences import span_of
from gp_tail.series.record import Record

_LINE_WIDTH = 88
_CHECK = "Beside each median are the number of years that exceeded it, and the number expected"


@dataclass(frozen=True)
class Description:
    """What a result says of itself. `paragraphs` and `tables`, by caption, say how it was made."""

    paragraphs: Sequence[str]
    tables: dict[str, pd.DataFrame]
    warnings: Sequence[TailWarning | str] = ()
    findings: Sequence[Finding] = ()
    # For the heading of a report: the series' name, and a sentence with its length and dates.
    name: str | None = None
    record: str = ""

    def of(self, record: Record, noun: str = "record") -> "Description":
        units = f", in {record.units}" if record.units else ""
        sentence = f"The {noun} has {record.values.size:,} values{span_of(record)}{units}."
        return replace(self, name=record.title, record=sentence)

    def answering(self, findings: Findings) -> "Description":
        """With these answers in front, and each of their warnings once."""
        found = [warning for finding in findings.values() for warning in finding.warnings]
        warnings = {str(warning): warning for warning in (*self.warnings, *found)}
        return replace(self, findings=list(findings.values()), warnings=list(warnings.values()))

    def without_extras(self) -> "Description":
        """Without the answers that nobody asked for, and the warnings that concern only them."""
        kept = [finding for finding in self.findings if not finding.is_extra]
        dropped = _messages(self.findings) - _messages(kept)
        warnings = [warning for warning in self.warnings if str(warning) not in dropped]
        return replace(self, findings=kept, warnings=warnings)

    @property
    def answer(self) -> str:
        return " ".join(finding.sentence for finding in self.findings if finding.sentence)

    def text(self) -> str:
        def tables(by_caption: dict[str, pd.DataFrame]) -> list[str]:
            return [
                f"{_wrap(caption)}:\n{as_text(x).to_string()}" for caption, x in by_caption.items()
            ]

        parts = [
            textwrap.fill(self.answer, _LINE_WIDTH),
            *tables(self._answer_tables),
            "\n".join(_wrap(f"Warning: {warning}") for warning in self.warnings),
            "\n".join(map(_wrap, self.paragraphs)),
            *tables(self.tables),
        ]
        return "\n\n".join(filter(None, parts))

    def html(self) -> str:
        def tables(by_caption: dict[str, pd.DataFrame]) -> list[str]:
            return [
                f"<p>{escape(caption)}:</p>{as_text(table).to_html(border=0)}"
                for caption, table in by_caption.items()
            ]

        parts = [
            f"<p><b>{escape(self.answer)}</b></p>" * bool(self.answer),
            *tables(self._answer_tables),
            *map(warning_as_html, self.warnings),
            f"<p>{escape(' '.join(self.paragraphs))}</p>",
            *tables(self.tables),
        ]
        # The classes keep notebooks from reading a name's dollar signs as mathematics.
        return f'<div class="gp-tail tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    @property
    def _answer_tables(self) -> dict[str, pd.DataFrame]:
        return {
            f"{caption}. {_CHECK}" if CHECK_COLUMNS[0] in table else caption: table.round(
                {CHECK_COLUMNS[1]: 1}
            )
            for caption, table, *_ in self.findings
        }


def warning_as_html(warning: TailWarning | str) -> str:
    return (
        '<p style="border-left:4px solid #d55e00;padding-left:.6em">'
        f"<b>Warning:</b> {escape(str(warning))}</p>"
    )


def _messages(findings: Sequence[Finding]) -> set[str]:
    return {str(warning) for finding in findings for warning in finding.warnings}


def _wrap(paragraph: str) -> str:
    return textwrap.fill(paragraph, _LINE_WIDTH, subsequent_indent="  ")
