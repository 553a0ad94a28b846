"""The cases that differ from what is published, and how."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple


class Derivation(NamedTuple):
    """A copy of a published `folder`, in which one `file` has had a `change`."""

    folder: str
    file: str
    change: Callable[[Any], None]


def _gentle_ratios(boundary: Any) -> None:
    """The published ratios of 1.5 drive the pressures to 4,000 bar."""
    for control in boundary["boundary_compressor"].values():
        control["value"] = 1.05


def _positive_lengths(network: Any) -> None:
    for pipe in network["pipes"].values():
        pipe["length"] = abs(pipe["length"])


DERIVED = {
    "gassteadysim/northwest": Derivation(
        "gassteadysim/northwest-published", "bc.json", _gentle_ratios
    ),
    "gassteadysim/texas7k": Derivation(
        "gassteadysim/texas7k-published", "network.json", _positive_lengths
    ),
}
