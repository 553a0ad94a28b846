"""Finds the public test networks, which are other people's data and live outside the project."""

import os
from pathlib import Path

import pytest

from pyomo_gas.io.public.catalogue import data_folder, data_sets
from pyomo_gas.io.public.derived import DERIVED

ROOT = Path(__file__).resolve().parents[1]
_BESIDE = ROOT.parent / "shared" / "data"
DATA = (
    _BESIDE if _BESIDE.is_dir() and not os.getenv("PYOMO_GAS_DATA") else data_folder()
).resolve()

_FILES = [Path(file.name) for each in data_sets().values() for file in each.files]
_FILES += [
    Path(n, f.name) for n, of in DERIVED.items() for f in _FILES if f.parent == Path(of.folder)
]
_FETCHED = {*_FILES, *(folder for file in _FILES for folder in file.parents)}


def data_path(*parts):
    """Return a path in the data folder. Without it, skip the test, or fail it under CI."""
    assert Path(*parts) in _FETCHED, "a test may only need what `pyomo-gas fetch` brings"
    path = DATA.joinpath(*parts)
    if not path.exists():
        reason = f"{'/'.join(parts) or DATA} not found: run `pyomo-gas fetch`"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return path


def data_names(folder):
    """Return the names of what is fetched into a folder, whether it is there or not."""
    return sorted(path.as_posix() for path in _FETCHED if path.parent == Path(folder) != path)
