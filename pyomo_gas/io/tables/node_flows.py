"""The nodes' injections, as the negative withdrawals that a scenario has."""

from __future__ import annotations

from pyomo_gas.errors import about
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.values import Columns

_OPPOSITES = {
    "injection": "withdrawal",
    "energy_injection": "energy_withdrawal",
    "max_injection": "min_withdrawal",
    "min_injection": "max_withdrawal",
}
_FLOWS = ("withdrawal", "energy_withdrawal", "injection", "energy_injection")


def add_injections(sheets: CaseSheets, nodes: Columns, *, is_blend: bool) -> None:
    """Take the columns of injections into those of the withdrawals."""
    _judge_pairs(sheets, nodes, is_blend)
    for given, field in _OPPOSITES.items():
        for position, injection in enumerate(nodes.pop(given, ())):
            if injection is None:
                continue
            if field not in nodes:
                nodes[field] = [None] * len(nodes["id"])
            withdrawals = nodes[field]
            if injection < 0:
                text = (
                    "a negative injection may mean either direction. Give what enters as a "
                    "positive injection, and what leaves as a withdrawal."
                )
                raise sheets.error("nodes", position, text, "node")
            if field not in _FLOWS and withdrawals[position] is not None:
                text = f"{given} and {field} are the same limit. Keep one.".replace("_", " ")
                raise sheets.error("nodes", position, text, "node")
            withdrawals[position] = (withdrawals[position] or 0.0) - injection


def _judge_pairs(sheets: CaseSheets, nodes: Columns, is_blend: bool) -> None:
    """What enters differs from what leaves, in its gas or its temperature, so they do not net."""
    rows = zip(*(nodes[field] for field in _FLOWS if field in nodes), strict=True)
    both = [position for position, flows in enumerate(rows) if sum(map(bool, flows)) > 1]
    cure = "Give one of them a node of its own, joined by a short pipe."
    if both and is_blend:
        text = f"has two flows, which in a blend cannot be added up. {cure}"
        raise sheets.error("nodes", both[0], text, "node")
    if ids := [nodes["id"][k] for k in both if "temperature" in nodes and nodes["temperature"][k]]:
        text = f"with --thermal, only the injection less the withdrawal has the temperature. {cure}"
        source = sheets.matched["nodes"].table.source
        sheets.notes.append(about("node", ids, "assumed", text, source=source))
