"""Strings: links in a row, with nothing drawn or entering between them.

A string has one flow, so where that reverses, all of its gas changes at once. While it creeps, each
of its links holds the same blend of the gases at the string's two ends.
"""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.streams.strings import strings
from pyomo_gas.system.system import System


def string_ends(system: System) -> np.ndarray:
    """Return the ends of each link's string as two rows: towards its from end, and its to end."""
    return _strings(system)[:2]


def string_leaders(system: System) -> tuple[np.ndarray, np.ndarray]:
    """Return for each link one of its string's, and +1 or −1 for along or against that one."""
    return _strings(system)[2], _strings(system)[3]


def _strings(system: System) -> np.ndarray:
    if "strings" not in system.scratch:
        layout = system.layout
        is_end = np.ones(len(layout.vertices), dtype=bool)
        is_end[: layout.free] = system.withdrawal != 0
        is_end[layout.drawn_at] = True
        system.scratch["strings"] = unchecked(strings)(layout.ends, is_end)
    return system.scratch["strings"]
