"""Printing. Ids and names come from files, so they are never taken as terminal commands."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import click

_CONTROL_CHARACTERS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def say(text: object, *, err: bool = False) -> None:
    """Print to standard output, or to standard error."""
    click.echo(_CONTROL_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], str(text)), err=err)


def warn(warnings: Iterable[str]) -> None:
    """Print warnings to standard error."""
    for warning in warnings:
        say(f"warning: {warning}", err=True)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print text in aligned columns."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(c.ljust(width) for c, width in zip(line, widths, strict=True)).rstrip())


def number(value: float | None, spec: str, unit: float = 1.0) -> str:
    """Format a number in a unit, or give a dash if there is none."""
    return "-" if value is None or str(value) in ("nan", "<NA>") else format(value / unit, spec)
