"""Bringing the public data from where it is published."""

from __future__ import annotations

import json
import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import pooch

from pyomo_gas.errors import InputError
from pyomo_gas.io.outputs import Output, Sort
from pyomo_gas.io.public.catalogue import Published
from pyomo_gas.io.public.derived import DERIVED

PUBLISHER = "https://raw.githubusercontent.com"
_CASE_FILES = ("network.json", "bc.json", "params.json")
_PATIENCE = 30  # s without an answer
_CHUNK = 2**16
_ATTEMPTS = 2


def missing(files: Iterable[Published], folder: Path) -> list[Published]:
    """Return the files that the folder lacks, or has with another content."""
    return [
        file
        for file in files
        if not (path := folder / file.name).is_file() or pooch.file_hash(str(path)) != file.sha256
    ]


def download(file: Published, folder: Path, server: str, show: Callable[[int], None]) -> None:
    """Put one file into the folder, once its checksum is right. `show` gets the bytes so far."""
    url = f"{server.rstrip('/')}/{quote(file.address)}"
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"The mirror {server!r} is no web address. Begin it with https://.")
    output = _output(folder / file.name)
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            content = _retrieve(url, file, show)
            break
        except (OSError, ValueError) as error:
            if not attempts_left:
                raise InputError(
                    f"{file.name}: {url} {_failure(error)}. What has arrived is kept: run the "
                    "command again, or give another server with --mirror."
                ) from None
    with output.draft() as draft:
        draft.write_bytes(content)


def _retrieve(url: str, file: Published, show: Callable[[int], None]) -> bytes:
    bar = _Bar(file.size, show)
    downloader = pooch.HTTPDownloader(bar, chunk_size=_CHUNK, timeout=_PATIENCE)
    with tempfile.TemporaryDirectory() as scratch, _quiet():
        path = pooch.retrieve(url, f"sha256:{file.sha256}", "file", scratch, downloader=downloader)
        return Path(path).read_bytes()


def _failure(error: Exception) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"answers {response.status_code} {response.reason}"
    if isinstance(error, OSError):
        return f"cannot be reached ({type(error).__name__})"
    return "sends other content than was published, as its checksum shows"


class _Bar:
    """What pooch takes for a progress bar. It also stops an answer that has no end."""

    def __init__(self, size: int, show: Callable[[int], None]) -> None:
        self._size, self._show, self._done = size, show, 0

    def update(self, count: int) -> None:
        # pooch counts a short chunk as a whole one, so only a great excess proves anything.
        self._done += count
        if self._done > 2**30:
            raise ValueError("too long")
        self._show(min(self._done, self._size))

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        self._show(self._size)


@contextmanager
def _quiet() -> Iterator[None]:
    log = pooch.get_logger()
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        yield
    finally:
        log.setLevel(level)


def derive(files: Iterable[Published], folder: Path) -> list[str]:
    """Make the cases that follow from these files, and return those that were not there yet."""
    names = {file.name for file in files}
    made: dict[str, None] = {}
    for place, (published, changed, change) in DERIVED.items():
        for name in _CASE_FILES if f"{published}/{changed}" in names else ():
            content = (folder / published / name).read_bytes()
            if name == changed:
                change(data := json.loads(content))
                content = json.dumps(data, indent=1).encode()
            if not _says(target := folder / place / name, content):
                with _output(target).draft() as draft:
                    draft.write_bytes(content)
                made[target.parent.name] = None
    return list(made)


def _says(path: Path, content: bytes) -> bool:
    """Tell whether a JSON file holds the same data, however it is laid out."""
    with suppress(OSError, ValueError):
        return bool(json.loads(path.read_bytes()) == json.loads(content))
    return False


def _output(path: Path) -> Output:
    """A file that someone has edited is kept as a backup, like any other."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path.parent}: cannot be made ({error.strerror}). Set PYOMO_GAS_DATA to a folder "
            "that may be written."
        ) from None
    return Output(path, Sort("data file", (path.suffix.lower(),)))
