"""Writing files and folders, under the one rule that no byte of a user's file is lost.

Inputs and write-protected files are refused, the content fits the suffix, our own untouched output
is replaced, and anything else is kept as a backup. `Output` holds that rule. The writers of the
formats only fill the draft that it hands them.
"""

from __future__ import annotations

import logging
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io import origins, seals

_FOLDER, _TEXT = "folder", "text"
# A name with one of these promises a format. Any other ending, as in run.v2, promises nothing.
_FORMATS = re.compile(
    r"\.(csv|tsv|txt|json|xml|ya?ml|toml|md|html?|xls[xmb]?|ods|docx?|pptx|pdf|png|jpe?g|gif|svg"
    r"|parquet|feather|h5|npz|pkl|mat|zip|gz|tar|net|scn|cs|cdf|m|nl|py|ipynb|gpkg|geojson|shp|tiff?)"
)
_WITH_ROOM_FOR_A_SEAL = (".xlsx", ".html", ".htm", ".parquet", ".svg", ".pdf")
MAPS = (".gpkg", ".geojson")
# Such a file's backup keeps the suffix that opens it, except where a case's reader would see it.
_STANDING_ALONE = (*_WITH_ROOM_FOR_A_SEAL, ".png", *MAPS)
_MARKS_OF_OUR_FOLDERS = ("summary.csv", "nodes.csv", "network.json", "*.nl")


@dataclass(frozen=True)
class Sort:
    """A sort of output: the `suffixes` of its files, and what it is under any `other` name."""

    name: str
    suffixes: tuple[str, ...]
    other: str = ""

    def choices(self) -> str:
        *first, last = [*self.suffixes, *["a folder"] * (self.other == _FOLDER)]
        return f"{', '.join(first)} or {last}" if first else last


CASE = Sort("case", (".xlsx", ".json", ".gpkg"), _FOLDER)
RESULT = Sort("result", (".json", ".xlsx", ".csv", *MAPS), _FOLDER)
REPORT = Sort("report", (".html", ".htm"))
BATCH = Sort("batch", (".parquet", ".csv"))
COMPARISON = Sort("comparison", (".csv", ".xlsx", ".txt"), _TEXT)
PLOT = Sort("plot", (".png", ".svg", ".pdf"))
MODELS = Sort("set of models", (), _FOLDER)


class Output:
    """A path that may be written. Make it before the work, since making it refuses a bad one.

    `inputs` are paths, or the `source` of cases.
    """

    def __init__(self, path: Any, sort: Sort, *inputs: str | Path) -> None:
        if not isinstance(path, str | os.PathLike) or "\0" in str(path):
            raise InputError(f"The {sort.name}'s path is {path!r}. Give a name as text or a Path.")
        self.path, self.sort = Path(path), sort
        self.suffix = self.path.suffix.lower()
        self.is_folder = sort.other == _FOLDER and self.suffix not in sort.suffixes
        self._inputs = [path.absolute() for each in inputs for path in origins.paths_of(each)]
        with _explained(self.path):
            with suppress(FileNotFoundError, NotADirectoryError):
                self.path.stat()  # Refuses an overlong name, and a loop of links.
            self._absolute, self.place = self.path.absolute(), self.path.resolve()
            self._check()

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """Yield a path to write to, and put it in the output's place once it is whole."""
        with _explained(self.path), _draft_beside(self.place, self.suffix) as draft:
            try:
                yield draft
            except InputError as error:
                texts = (
                    p.replace(str(draft), str(self.path)) if str(draft) in p else p
                    for p in error.problems
                )
                raise InputError(*texts).with_notes(error.warnings) from None
            self._check()  # The work may have taken hours.
            is_table = self.sort is RESULT and self.suffix not in MAPS
            has_room = is_table or self.suffix in _WITH_ROOM_FOR_A_SEAL
            seals.seal(draft, self.place, self.sort.name, has_room=has_room)
            if self._is_expendable() or seals.same_content(self.place, draft):
                _replace(self.place, draft)
            else:
                self._back_up_for(draft)

    def _check(self) -> None:
        if reason := self._misfit() or self._clash() or self._obstacle():
            raise InputError(f"{self.path}: {reason}")

    def _misfit(self) -> str:
        sort, real = self.sort, self.place.suffix.lower()
        if self.suffix not in sort.suffixes and (_FORMATS.fullmatch(self.suffix) or not sort.other):
            return f"cannot write a {sort.name} under this name. It is written as {sort.choices()}."
        if real != self.suffix and _FORMATS.fullmatch(real):
            return f"a link to {self.place.name}, a file of another type. Choose another name."
        return ""

    def _clash(self) -> str:
        if any(origins.holds_input(self._absolute, source) for source in self._inputs):
            verb = "holds" if self.place.is_dir() else "is"
            return f"this {verb} an input, which is never changed. Choose another output."
        is_case = self.sort is CASE
        if any(origins.would_join(self._absolute, each, is_case=is_case) for each in self._inputs):
            return "a file of this name would become part of the input. Choose another output."
        return ""

    def _obstacle(self) -> str:
        place = self.place
        if not place.parent.is_dir():
            return "its folder does not exist. Create it, or choose another path."
        is_there = place.exists()
        if is_there and not (place.is_dir() if self.is_folder else place.is_file()):
            found = "not a folder" if self.is_folder else "not a regular file"
            return f"exists, and is {found}. Choose another name."
        inside = list(place.iterdir()) if is_there and self.is_folder else []
        for path in (*[place] * is_there, *inside, place.parent):
            if _is_protected(path):
                what = "write-protected" if path == place else f"{path} is write-protected"
                return f"{what}. Choose another output, or allow writing."
        # To move such a folder aside would lose nothing, but hide much.
        is_general = any(path.is_dir() for path in inside) and not any(
            path.match(mark) for path in inside for mark in _MARKS_OF_OUR_FOLDERS
        )
        if is_general or (inside and _is_pinned(place) and not self._is_expendable()):
            return "a folder that holds other things. Name a new folder inside it."
        return ""

    def _is_expendable(self) -> bool:
        place = self.place
        if not place.exists():
            return True
        is_empty = not (any(place.iterdir()) if place.is_dir() else place.stat().st_size)
        return is_empty or seals.is_untouched(place, self.sort.name)

    def _back_up_for(self, draft: Path) -> None:
        shutil.copymode(self.place, draft)
        backup = _move_to_backup(self.place)
        logging.getLogger(__name__).warning(
            "%s was not an untouched %s of pyomo-gas, so it is kept as %s.",
            self.path,
            self.sort.name,
            backup if self._absolute.is_symlink() else self.path.parent / backup.name,
        )
        draft.replace(self.place)


def _is_protected(path: Path) -> bool:
    """The mode counts too, since `access` lets an administrator write anything."""
    return path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def _is_pinned(folder: Path) -> bool:
    """Tell whether a folder has to stay where it is."""
    return os.path.ismount(folder) or Path.cwd().is_relative_to(folder)


def _move_to_backup(place: Path) -> Path:
    is_folder = place.is_dir()
    stands_alone = place.suffix.lower() in _STANDING_ALONE
    suffix = place.suffix if stands_alone and not origins.is_case_folder(place.parent) else ""
    names = (f"{place.name.removesuffix(suffix)}.backup-{k}{suffix}" for k in count(1))
    while True:
        backup = place.with_name(next(names))
        if os.path.lexists(backup):
            continue
        if is_folder:
            return place.rename(backup)  # Which fails rather than replace anything.
        with suppress(FileExistsError):
            backup.touch(exist_ok=False)  # Claims the name against another process.
            try:
                return place.replace(backup)
            except OSError:
                backup.unlink()
                raise


def _replace(place: Path, draft: Path) -> None:
    if place.exists():
        shutil.copymode(place, draft)
    if not place.is_dir():
        draft.replace(place)
    elif _is_pinned(place):
        for file in list(place.iterdir()):
            file.unlink()
        for file in list(draft.iterdir()):
            shutil.move(file, place / file.name)
    else:
        with _draft_beside(place) as old:
            place.rename(old)
            draft.rename(place)


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"{target}: cannot be written ({reason}). Choose another path.") from None


@contextmanager
def _draft_beside(place: Path, suffix: str = "") -> Iterator[Path]:
    draft = place.with_name(f".{uuid.uuid4().hex}{suffix}")
    try:
        yield draft
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        elif draft.exists():
            draft.unlink()


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a path to write a file or a folder to, and move it to `target` once it is whole.

    This replaces any file unasked, so it is for drafts. A user's path goes through `Output`.
    """
    if target.is_dir() and any(target.iterdir()):
        raise InputError(f"{target}: a folder that is not empty. Choose another name.")
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError(f"{target}: not a regular file. Choose another name.")
    place = target.resolve()
    with _explained(target), _draft_beside(place, place.suffix) as draft:
        yield draft
        if draft.is_dir() and place.is_dir():
            place.rmdir()
        draft.replace(place)


def write_text(target: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(target) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
