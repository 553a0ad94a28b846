"""How child processes are started."""

from __future__ import annotations

import multiprocessing
import sys
from typing import Any


def process_context() -> Any:
    """Fork where that is usual: it starts at once, and scripts need no main guard."""
    return multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
