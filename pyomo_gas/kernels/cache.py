"""The disk cache of the kernels' machine code: numba's own, with two changes.

This is the one place that leans on numba's internals.
"""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_COMPILED_FROM = ("kernels", "physics", "network/elements")
_STREAMS_FROM = ("kernels/streams", "thermo")


@cache
def _source_digest(folders: tuple[str, ...]) -> str:
    package = Path(__file__).parents[1]
    files = sorted(file for folder in folders for file in (package / folder).glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class KernelCache(FunctionCache):
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba watches only a kernel's own file, and would miss a change to what it calls."""
        folders = _COMPILED_FROM + _STREAMS_FROM * (".streams." in self._py_func.__module__)
        return super()._index_key(signature, codegen), _source_digest(folders)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which is half of a short process."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except OSError:  # Another process is writing the same file.
            return None
