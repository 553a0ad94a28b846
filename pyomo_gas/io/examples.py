"""The cases that go by a name: the bundled instances, and the public data."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path

from pyomo_gas.errors import InputError
from pyomo_gas.io.formats import read, write
from pyomo_gas.io.outputs import CASE, Output
from pyomo_gas.io.public.catalogue import fetched, public_cases
from pyomo_gas.network.case import Case

DESCRIPTIONS = {
    "yamal": "One 122 km pipe of the Yamal-Europe pipeline",
    "hills": "A looped transmission network in hills, with two compressors",
    "town": "A distribution grid behind a regulator, with pipe roughness; a good template",
    "heating": "A district-heating loop: water, a pump and consumer resistances",
    "expansion": "A network to optimize: priced supplies, a new customer, and what could be built",
    "blend": "A meshed grid with hydrogen and biomethane, demands in MW, and limits on quality",
    "district-heating": "A heat network with its temperatures: a plant, consumers and waste heat",
}


def is_example(name: object) -> bool:
    """Tell whether a name is that of a bundled or a public case."""
    return isinstance(name, str) and (name in DESCRIPTIONS or name in public_cases())


def example_path(name: str) -> Path:
    """Return the folder of a bundled instance, or the place of a public case."""
    if not is_example(name):
        raise InputError(
            f"There is no example {name!r}. Use {', '.join(DESCRIPTIONS)}, or a public case that "
            "`pyomo-gas fetch --list` names."
        )
    if name not in DESCRIPTIONS:
        return fetched(public_cases()[name])
    package = Path(__file__).parents[1]
    # A wheel has the instances inside the package, a checkout beside it.
    folder = package / "instances"
    return (folder if folder.is_dir() else package.parent / "instances") / name


def example(name: str) -> Case:
    """Return a bundled case, such as "yamal" or "town". `pyomo-gas examples` lists them.

    After `pyomo-gas fetch`, it may also be a public one, such as "northwest" or "GasLib-40".
    """
    return read(example_path(name))


def write_example(name: str, path: Path) -> list[str]:
    """Copy a bundled case out with real controls, and return what the format could not hold."""
    output = Output(path, CASE, source := example_path(name))
    if name not in DESCRIPTIONS:
        return write(read(source), path)
    if not output.is_folder:
        return write(replace(read(source), controls="real"), path)
    # A copy keeps the engineers' units, where `write` would give SI.
    with output.draft() as draft:
        draft.mkdir()
        for file in source.iterdir():
            shutil.copyfile(file, draft / file.name)
        with (draft / "settings.csv").open("a", encoding="utf-8", newline="") as settings:
            settings.write("controls,real\n")
    return []
