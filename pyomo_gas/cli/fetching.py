"""The command that brings the public data."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pyomo_gas.cli.terminal import say
from pyomo_gas.errors import require_choice

if TYPE_CHECKING:
    from pyomo_gas.io.public.catalogue import Published

_MB = 1e6


@click.command()
@click.argument("names", metavar="[SET]...", nargs=-1)
@click.option("--list", "only_list", is_flag=True, help="List the sets and their cases, and stop.")
@click.option(
    "--mirror",
    metavar="URL",
    envvar="PYOMO_GAS_MIRROR",
    help="A server that has the files as URL/OWNER/REPOSITORY/COMMIT/PATH.  [default: "
    "$PYOMO_GAS_MIRROR, else GitHub]",
)
def fetch(names: tuple[str, ...], only_list: bool, mirror: str | None) -> None:
    """Download the public networks: all sets, or those named.

    They go to $PYOMO_GAS_DATA, or else to your cache. Then a CASE may be northwest, texas7k,
    GasLib-40 and so on.
    """
    from pyomo_gas.io.public import fetching
    from pyomo_gas.io.public.catalogue import data_folder, data_sets, public_cases

    sets, folder = data_sets(), data_folder()
    chosen = dict.fromkeys(public_cases().get(name, name).partition("/")[0] for name in names)
    for name in chosen:
        require_choice("The set", name, sets)
    sets = {name: sets[name] for name in chosen or sets}
    if only_list:
        for name, each in sets.items():
            lacks = len(fetching.missing(each.files, folder))
            say(f"{name} ({_size(each.files)}, {'not ' * bool(lacks)}fetched): {each.about}")
            for place in sorted({p for p in public_cases().values() if p.startswith(f"{name}/")}):
                say("  " + ", or ".join(case for case, at in public_cases().items() if at == place))
        say(f"The data folder is {folder}.")
        return
    files = [file for each in sets.values() for file in each.files]
    if wanted := fetching.missing(files, folder):
        _download(wanted, folder, mirror or fetching.PUBLISHER)
    derived = fetching.derive(files, folder)
    for name, each in sets.items():
        say(f"{name}: by {each.credit}. Licence: {each.licence}.")
    done = [f"Fetched {len(wanted)} of {len(files)} files ({_size(wanted)})."] * bool(wanted)
    done += [f"Derived {' and '.join(derived)}."] * bool(derived)
    say(" ".join([*done, f"All have their checksums, and are in {folder}."]))


def _size(files: Sequence[Published]) -> str:
    return f"{sum(file.size for file in files) / _MB:.2g} MB"


def _download(files: Sequence[Published], folder: Path, server: str) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    from pyomo_gas.io.public.fetching import download

    console, done = Console(stderr=True), 0
    columns = (BarColumn(), DownloadColumn(), "{task.description}")
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=sum(file.size for file in files))

        def show(count: int) -> None:
            bar.update(task, completed=done + count)

        for file in files:
            bar.update(task, description=file.name)
            download(file, folder, server, show)
            done += file.size
