"""Printing. Ids and names come from files, so they can neither start a line nor move the cursor."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import click

from pyomo_gas.errors import InputError, by_urgency, needs_action, one_line
from pyomo_gas.phrases import Phrase

if TYPE_CHECKING:
    from pyomo_gas.network.display import Display

_ROWS_SHOWN = 10


@dataclass
class _Told:
    """What a command has found so far."""

    is_verbose: bool = False
    units: str | None = None
    display: Display | None = None
    seen: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def _told() -> _Told:
    context = click.get_current_context(silent=True)
    return context.meta.setdefault(__name__, _Told()) if context else _Told()


def _set_verbose(context: click.Context, option: click.Parameter, value: bool) -> None:
    _told().is_verbose = value


verbose_option = click.option(
    "--verbose",
    is_flag=True,
    expose_value=False,
    callback=_set_verbose,
    help="Print long lists in full, and the notes that ask for no action.",
)


def _set_units(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> None:
    if values:
        from pyomo_gas.units.choice import choose

        try:
            choose(",".join(values))
        except InputError as error:
            raise click.BadParameter(str(error).removeprefix("units: ")) from None
        _told().units = ",".join(values)


units_option = click.option(
    "--units",
    multiple=True,
    expose_value=False,
    callback=_set_units,
    metavar="SYSTEM|QUANTITY=UNIT,...",
    help="Answer in metric, us or si units, or in some such as pressure=barg,flow=Nm3/h. Result "
    "tables are in SI unless this is given; JSON always is.  [default: case, those it is typed in]",
)


def asked_units(default: str = "case") -> str:
    """Return what --units says."""
    return _told().units or default


def note_si(path: object) -> None:
    """Say that --units, if it is given, does not reach a file."""
    if asked_units("si") != "si":
        tell([f"{path} is in SI, as files of its kind always are. --units sets only the terminal."])


def show_in(shown: Display) -> None:
    """Print every amount from now on as this shows it."""
    _told().display = shown


def display() -> Display:
    """Return how amounts are shown: as for the command's case, once that is read."""
    from pyomo_gas.network.display import Display

    return _told().display or Display(None, asked_units())


def _worded(text: object) -> str:
    return one_line(display().words(text) if isinstance(text, Phrase) and text.parts else text)


def is_verbose() -> bool:
    """Tell whether the command is to leave nothing out."""
    return _told().is_verbose


def say(text: object, *, err: bool = False) -> None:
    """Print one line to standard output, or to standard error."""
    click.echo(_worded(text), err=err)


def say_lines(lines: Mapping[str, str]) -> None:
    """Print the lines of a summary after their labels."""
    for label, text in lines.items():
        say(f"{label:<10}" + text)


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yield what writes a line to standard error over the last one. It is wiped at the end."""
    width = 0

    def write(text: str) -> None:
        nonlocal width
        text = _worded(text)
        if text or width:
            click.echo(f"\r{text:<{width}}\r", err=True, nl=False)
        width = len(text)

    try:
        yield write
    finally:
        write("")


def warn(warnings: Iterable[str]) -> None:
    """Print to standard error what must be seen, whatever its code."""
    for warning in warnings:
        say("warning: " + warning, err=True)


def tell(findings: Iterable[str], prefix: str = "") -> None:
    """Print, once each, the findings that need action. The notes wait for the command's end."""
    told = _told()
    for finding in by_urgency(findings):
        if prefix + (text := _worded(finding)) in told.seen:
            continue
        told.seen |= {text, prefix + text}
        if needs_action(finding):
            warn([prefix + text])
        else:
            told.notes.append(prefix + text)


class _LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("warning: " * (record.levelno >= logging.WARNING) + record.getMessage(), err=True)


@contextmanager
def command_output() -> Iterator[None]:
    """Print the library's log during a command, and the notes after it."""
    log, handler, told = logging.getLogger("pyomo_gas"), _LogLines(), _told()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        notes = told.notes
        if told.is_verbose:
            for note in notes:
                say(f"note: {note}", err=True)
        elif len(notes) == 1:
            say("1 note needs no action. --verbose shows it.", err=True)
        elif notes:
            say(f"{len(notes):,} notes need no action. --verbose shows them.", err=True)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print text in aligned columns."""
    lines = [list(map(_worded, line)) for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(c.ljust(width) for c, width in zip(line, widths, strict=True)).rstrip())


def say_folded(
    header: Sequence[str], rows: Sequence[Sequence[str]], most: int = _ROWS_SHOWN
) -> None:
    """Print a table's first rows after a blank line, without its empty columns, if it has any."""
    if not rows:
        return
    shown = rows if is_verbose() else rows[:most]
    used = [k for k in range(len(header)) if any(row[k] for row in shown)]
    say("")
    say_table([header[k] for k in used], ([row[k] for k in used] for row in shown))
    if more := len(rows) - len(shown):
        say(f"and {more:,} more, which --verbose shows")


def number(value: float | None, spec: str) -> str:
    """Format a number, or give a dash if there is none."""
    return "-" if value is None or str(value) in ("nan", "<NA>") else format(value, spec)
