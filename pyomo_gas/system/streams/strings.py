"""Strings: links in a row, with nothing drawn or entering between them.

A string has one flow, so where that reverses, all of its gas changes at once. While it creeps, each
of its links holds the same blend of the gases at the string's two ends.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.streams.strings import strings
from pyomo_gas.system.system import System


class Strings(NamedTuple):
    """By link: its string's `ends`, on its from side and on its to side, the link whose flow stands
    for the string's, +1 or −1 for along or against that one, and whether it is no dead end."""

    ends: np.ndarray
    leader: np.ndarray
    sign: np.ndarray
    is_through: np.ndarray


def strings_of(system: System) -> Strings:
    """Return the strings that a system's withdrawals leave."""
    if "strings" not in system.scratch:
        layout = system.layout
        is_end = np.ones(len(layout.vertices), dtype=bool)
        is_end[: layout.free] = system.withdrawal != 0
        is_end[layout.drawn_at] = True
        rows = unchecked(strings)(layout.ends, is_end, layout.ducts)
        system.scratch["strings"] = Strings(rows[:2], rows[2], rows[3], rows[4] > 0)
    return system.scratch["strings"]
