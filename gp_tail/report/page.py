"""One self-contained HTML page with a result's tables, plots, warnings and settings."""

import base64
import io
from collections.abc import Callable, Mapping
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from gp_tail.errors import TailError
from gp_tail.results.text import Description, warning_as_html

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
table { border-collapse: collapse; display: block; overflow-x: auto;
        font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
.settings th, .settings td { text-align: left }
img { max-width: 100%; height: auto }
figure { margin: 1.5rem 0 }
figcaption { color: #444 }
"""


class Picture(NamedTuple):
    """`draw` is given axes in this many rows and columns. If it `is_optional`, it may refuse."""

    caption: str
    draw: Callable[[Any], Any]
    rows: int = 1
    columns: int = 1
    is_optional: bool = False


def page(
    title: str, description: Description, pictures: list[Picture], settings: Mapping[str, Any]
) -> str:
    warnings = "".join(map(warning_as_html, description.warnings))
    rows = "".join(
        f"<tr><th>{escape(name)}</th><td>{escape(str(value))}</td></tr>"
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
{warnings or "<p>There are no warnings.</p>"}
<h2>Results</h2>
{replace(description, warnings=()).html()}
<h2>Plots</h2>
{"".join(map(_figure, pictures))}
<h2>Settings</h2>
<table class="settings">{rows}</table>
</body>
</html>
"""


def _figure(picture: Picture) -> str:
    figure = Figure(figsize=(11, 1 + 3.2 * picture.rows), layout="constrained")
    try:
        picture.draw(figure.subplots(picture.rows, picture.columns))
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
