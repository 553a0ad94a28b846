"""The public sets, and the names of the cases in them."""

from __future__ import annotations

import os
import tomllib
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from pyomo_gas.errors import InputError
from pyomo_gas.io.public.derived import DERIVED


class Published(NamedTuple):
    """A file: its `name` in the data folder, and its `address` below the publisher's server."""

    name: str
    address: str
    size: int
    sha256: str


class DataSet(NamedTuple):
    """A folder of the data folder, and whose work it is."""

    about: str
    credit: str
    licence: str
    files: tuple[Published, ...]


@cache
def data_sets() -> dict[str, DataSet]:
    """Return the sets by name."""
    listed = tomllib.loads(Path(__file__).with_name("sources.toml").read_text(encoding="utf-8"))
    sets = {}
    for name, entry in listed.items():
        files = tuple(
            Published(f"{name}/{file}", f"{source['repository']}/{source['commit']}/{path}", *facts)
            for source in entry.pop("sources")
            for file, (path, *facts) in source["files"].items()
        )
        sets[name] = DataSet(**entry, files=files)
    return sets


def data_folder() -> Path:
    """Return where the public data is kept: in $PYOMO_GAS_DATA, or else in the user's cache."""
    from platformdirs import user_cache_dir

    stated = os.environ.get("PYOMO_GAS_DATA")
    folder = Path(stated).expanduser() if stated else Path(user_cache_dir("pyomo-gas")) / "data"
    return folder.absolute()


@cache
def public_cases() -> dict[str, str]:
    """Return the place in the data folder of each public case, by each of its names."""
    files = [PurePosixPath(file.name) for each in data_sets().values() for file in each.files]
    places = [file.parent for file in files if file.match("gassteadysim/*/network.json")]
    places += [file for file in files if len(file.parts) == 2 and file.suffix]
    short = {PurePosixPath(name).name: name for name in DERIVED}
    short |= {file.stem: str(file) for file in files if file.suffix == ".zip"}
    short["schutterwald"] = "pandapipes/schutterwald.json"
    return short | {str(place): str(place) for place in (*places, *DERIVED)}


def fetched(place: str) -> Path:
    """Return a path in the data folder, or say how to bring what is missing there."""
    path, name = data_folder() / place, place.partition("/")[0]
    inside = [
        PurePosixPath(file.name).name
        for file in data_sets()[name].files
        if str(PurePosixPath(file.name).parent) == place
    ]
    if not (path.exists() and all((path / file).exists() for file in inside)):
        raise InputError(
            f"{place} is public data, and not in {data_folder()}. Run `pyomo-gas fetch {name}`, "
            "or set PYOMO_GAS_DATA to a folder that has it."
        )
    return path
