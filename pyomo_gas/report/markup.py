"""The pieces of the page as HTML. Whatever comes in as text is escaped here, and only here."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from pyomo_gas.io.seals import BLANK_SEAL
from pyomo_gas.report.columns import Column
from pyomo_gas.version import __version__

# The browser itself then refuses to load or send anything.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def element(tag: str, text: str, style: str = "") -> str:
    """Return an element that holds text, with the CSS class `style`."""
    attribute = f' class="{style}"' if style else ""
    return f"<{tag}{attribute}>{escape(text)}</{tag}>"


def bullets(texts: Iterable[str], style: str = "") -> str:
    """Return a list of sentences."""
    return f'<ul class="{style}">{"".join(element("li", text) for text in texts)}</ul>'


def folded(summary: str, content: str) -> str:
    """Return HTML that is hidden behind one line until that is clicked."""
    return f'<details class="notes">{element("summary", summary, "hint")}{content}</details>'


def tiles(facts: Mapping[str, tuple[str, str]]) -> str:
    """Return key figures, each a value and a remark by its label."""
    cells = (
        f"<div>{element('dt', label)}{element('dd', value)}{element('dd', remark, 'hint')}</div>"
        for label, (value, remark) in facts.items()
    )
    return f"<dl>{''.join(cells)}</dl>"


def plot(figure: go.Figure) -> str:
    """Return a figure for page.js to draw."""
    return _holder("plot", figure.to_json())


def side_by_side(plots: Iterable[str]) -> str:
    """Return plots in as many columns as the window has room for."""
    return f'<div class="plots">{"".join(plots)}</div>'


def table(caption: str, columns: Sequence[Column], places: np.ndarray | None = None) -> str:
    """Return a table for page.js to sort and page. With `places`, its ids lead to the map."""
    data: dict[str, Any] = {"caption": caption, "columns": [_column(c) for c in columns]}
    if places is not None:
        data["places"] = np.column_stack([places.real, places.imag]).tolist()
    return _holder("table", json.dumps(data, allow_nan=False, separators=(",", ":")))


def _column(column: Column) -> dict[str, Any]:
    if (measure := column.measure) is None:
        return {"title": column.name, "values": list(column.values)}
    # More digits than are shown, so that rows which look alike still sort in their true order.
    values = [float(f"{v:.10g}") if np.isfinite(v) else None for v in column.numbers]
    decimals = measure.decimals(column.values)
    return {"title": measure.title(column.name), "values": values, "decimals": decimals}


def _holder(style: str, data: str) -> str:
    # Without any "<", nothing in the data can end the script element.
    safe = data.replace("<", "\\u003c")
    return f'<div class="{style}"><script type="application/json">{safe}</script></div>'


def document(title: str, sections: Mapping[str, str], footer: str) -> str:
    """Return the whole page from the HTML of its sections, by their headings."""
    anchors = {heading: heading.lower().replace(" ", "_") for heading in sections}
    links = "".join(f'<a href="#{anchor}">{heading}</a>' for heading, anchor in anchors.items())
    body = "\n".join(
        f'<section id="{anchors[heading]}"><h2>{heading}</h2>{content}</section>'
        for heading, content in sections.items()
    )
    css, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js")
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
{element("title", title)}
<style>{css}</style>
</head>
<body>
<header>{element("h1", title)}<nav>{links}</nav></header>
<noscript><p class="caution">The plots and tables need JavaScript.</p></noscript>
{body}
<footer class="hint">Written by pyomo-gas {__version__}. {escape(footer)}</footer>
<script>{get_plotlyjs()}</script>
<script>{script}</script>
<!-- {BLANK_SEAL} -->
</body>
</html>
"""
