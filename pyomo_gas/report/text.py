"""Words on the page: names, the titles of pressure axes, and users' text inside plotly."""

from __future__ import annotations

from html import escape

from pyomo_gas.network.display import Display


def pressure_name(units: Display) -> str:
    """Return what to call an axis of pressures."""
    return f"{'gauge' if units.is_gauge else 'absolute'} pressure"


def spoken(name: str) -> str:
    """Return the name of a kind or a column as words."""
    return name.replace("_", " ")


def literal(text: str) -> str:
    """Return text that plotly shows as it is: no tags, no entities, and no $TeX$ in a notebook."""
    return escape(text, quote=False).replace("$", "&#36;")


def short_label(text: str, most: int = 24) -> str:
    """Return literal text that is short enough to stand in a plot."""
    return literal(text if len(text) <= most else text[: most - 1] + "…")
