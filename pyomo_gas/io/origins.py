"""Which paths belong to an input, so that no output replaces it or becomes a part of it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from pyomo_gas.io.gis import recognition

_GASSTEADYSIM_ROLES = ("network", "bc", "params")
_GASLIB_DEPTH = 3


class Origin(str):
    """A case's `source` that also knows the `paths` it was read from, wherever we are by now."""

    paths: tuple[Path, ...]

    def __new__(cls, text: str, paths: Iterable[Path] = ()) -> Origin:
        origin = super().__new__(cls, text)
        origin.paths = tuple(path.absolute() for path in paths)
        return origin


def paths_of(source: str | Path) -> tuple[Path, ...]:
    """Return those paths that exist of what a path, or a case's `source`, stands for."""
    paths = source.paths if isinstance(source, Origin) else [Path(source)] if source else []
    return tuple(filter(os.path.exists, paths))


def gassteadysim_variant(name: str) -> str | None:
    """Return "winter" for bc_winter.json, "" for bc.json, and None for another format's name."""
    name = name.lower()
    role = next(filter(name.startswith, _GASSTEADYSIM_ROLES), None)
    if not (role and name.endswith(".json")):
        return None
    return name.removeprefix(role).removesuffix(".json").lstrip("_-. ")


def is_case_folder(folder: Path) -> bool:
    """Tell whether a folder has a case's loose files, whose reader looks at their neighbours."""
    names = (file.name for file in folder.iterdir() if file.suffix.lower() != ".xlsx")
    return any(map(_companions(folder), names))


def holds_input(target: Path, source: Path) -> bool:
    """Tell whether an existing path is, or has inside it, a file that is read with `source`."""
    if not target.exists():
        return False
    place = target.resolve()
    return any(
        file.exists()
        and (
            file.samefile(target)
            or place in file.resolve().parents
            or file.parent.resolve().is_relative_to(place)
        )
        for file in _read_with(source)
    )


def would_join(target: Path, source: Path, *, is_case: bool = False) -> bool:
    """Tell whether a file at this path would be read with `source`, or change its format.

    A folder of layers takes in a map that `is_case`, but passes over a result.
    """
    folder = source if source.is_dir() else source.parent
    takes_layers = is_case and source.is_dir() and bool(recognition.layer_files(folder))
    return any(
        path.parent.is_dir()
        and path.parent.samefile(folder)
        and (
            _companions(source)(path.name)
            or (takes_layers and recognition.is_layer_name(path.name))
        )
        for path in (target, target.resolve())
    )


def _read_with(source: Path) -> Iterator[Path]:
    yield source
    folder, suffix = (source, "") if source.is_dir() else (source.parent, source.suffix.lower())
    if os.access(folder, os.R_OK):
        is_companion = _companions(source)
        yield from (file for file in folder.iterdir() if is_companion(file.name))
        if source.is_dir():
            yield from recognition.layer_files(folder)
    around = {
        ".net": [(folder, 1)],
        ".scn": [(folder, 0), (folder.resolve().parent, 0)],
        "": [(folder, _GASLIB_DEPTH)] * source.is_dir(),
    }
    for top, depth in around.get(suffix, ()):
        from pyomo_gas.io.gaslib.store import folder_files

        yield from (top / file.place for file in folder_files(top, depth))


def _companions(source: Path) -> Callable[[str], bool]:
    """Return a test for the names that count in the folder of `source`."""
    if source.is_dir():
        return lambda name: _is_sheet(name) or gassteadysim_variant(name) == ""
    if (variant := gassteadysim_variant(source.name)) is not None:
        return lambda name: gassteadysim_variant(name) in ("", variant)
    is_loose_sheet = source.suffix.lower() != ".xlsx" and _is_sheet(source.name)
    return _is_sheet if is_loose_sheet else lambda name: False


def _is_sheet(name: str) -> bool:
    """Tell whether the reader of tables takes a file for a sheet, or for a stray one."""
    path = Path(name)
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".xlsx") or name[0] in ".~#":
        return False
    from pyomo_gas.io.tables.headings import name_key, nearest
    from pyomo_gas.io.tables.lookalikes import named_kind
    from pyomo_gas.io.tables.schema import SHEET_SYNONYMS, SHEETS

    key = name_key(path.stem).removesuffix("s")
    names = [*SHEETS, "density", *chain(*SHEET_SYNONYMS.values())]
    if any(key == name_key(name).removesuffix("s") for name in names):
        return True
    if path.suffix.lower() == ".xlsx":
        return bool(named_kind(path.stem))
    return key != "note" and bool(nearest(path.stem, SHEETS))
