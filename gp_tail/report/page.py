"""One self-contained HTML page: the answer, then its checks, the method and the settings."""

import base64
import io
from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from gp_tail.errors import TailError
from gp_tail.fits.text import Description, warning_as_html
from gp_tail.questions.answers import CHECK_COLUMNS
from gp_tail.questions.digits import as_text, cell_as_text
from gp_tail.report.headings import HEADINGS, MEANINGS, SETTINGS

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 54rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { margin-bottom: 0 }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; break-after: avoid }
.record, figcaption { color: #444 }
.answer { font-size: 1.2rem; background: #eef5fa; padding: .8rem 1rem }
table { border-collapse: collapse; display: block; overflow-x: auto;
        font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
td { white-space: nowrap }
.settings td { white-space: normal }
tr > :first-child, .settings td { text-align: left }
img { max-width: 100%; height: auto }
figure { margin: 1.5rem 0; break-inside: avoid }
"""
_COUNTS = (
    "The table counts the years of the record that exceeded each estimate. The two counts should "
    "be about the same."
)


class Picture(NamedTuple):
    """`draw` takes `ax`, or `axes` if there are several. If it `is_optional`, it may refuse."""

    caption: str
    draw: Callable[..., Any]
    rows: int = 1
    columns: int = 1
    is_optional: bool = False


class Pictures(NamedTuple):
    answer: list[Picture]
    checks: list[Picture]


def page(
    title: str,
    description: Description,
    pictures: Pictures,
    sensitivity: Mapping[str, pd.DataFrame],
    settings: Mapping[str, Any],
    prob: float,
) -> str:
    count, answers, checks = len(description.warnings), [], []
    for caption, table, *_ in description.findings:
        answers.append(_table(caption, table.drop(columns=[*CHECK_COLUMNS], errors="ignore"), prob))
        if CHECK_COLUMNS[0] in table:
            text = as_text(table.round({CHECK_COLUMNS[1]: 1}))[["median", *CHECK_COLUMNS]]
            checks.append(_table(_COUNTS.rstrip("."), text, prob))
    verdict = "The automatic checks gave no warning about this answer."
    if count:
        verdict = f"The checks gave {count} warning{'s' * (count > 1)}."
        answers.insert(0, f'<p><b>{verdict}</b> <a href="#checks">Read the checks</a> first.</p>')
    rows = "".join(
        f"<tr><th>{escape(SETTINGS.get(name, name.replace('_', ' ').capitalize()))}</th>"
        f"<td>{escape(cell_as_text(value, 6))}</td></tr>"
        for name, value in settings.items()
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
<p class="record">{escape(description.record)}</p>
<h2>Answer</h2>
<p class="answer">{escape(description.answer or "The fitted parameters are under Method.")}</p>
{"".join(answers)}
{"".join(map(_figure, pictures.answer))}
<h2 id="checks">Checks</h2>
{"".join(map(warning_as_html, description.warnings)) or f"<p>{verdict}</p>"}
{"".join(checks)}
{"".join(_table(caption, table, prob) for caption, table in sensitivity.items())}
{"".join(map(_figure, pictures.checks))}
<h2>Method</h2>
<p>{escape(" ".join(description.paragraphs))}</p>
{"".join(_table(caption, table, prob) for caption, table in description.tables.items())}
<h2>Settings</h2>
<table class="settings">{rows}</table>
</body>
</html>
"""


def _table(caption: str, table: pd.DataFrame, prob: float) -> str:
    ends = {
        end: f"{end.capitalize()} end of {100 * prob:g}% interval" for end in ("lower", "upper")
    }
    text = as_text(table)
    if text.index.name is None and text.index.nlevels == 1:
        named = {name: f"{meaning} ({name})" for name, meaning in MEANINGS.items()}
        text = text.rename(index=named).rename_axis("")
    text = text.reset_index(allow_duplicates=True).rename(columns=HEADINGS | ends)
    return f"<p>{escape(caption)}.</p>{text.to_html(border=0, index=False, justify='unset')}"


def _figure(picture: Picture) -> str:
    is_single = picture.rows * picture.columns == 1
    figure = Figure(figsize=(8.5, 4) if is_single else (11, 7), layout="constrained")
    try:
        axes = figure.subplots(picture.rows, picture.columns)
        picture.draw(**{"ax" if is_single else "axes": axes})
    except TailError:
        if picture.is_optional:
            return ""
        raise
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    source, caption = base64.b64encode(image.getvalue()).decode(), escape(picture.caption)
    return (
        f'<figure><img alt="{caption}" src="data:image/png;base64,{source}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )
