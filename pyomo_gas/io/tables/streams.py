"""The elements' temperatures and limits on quality: by name, by default, and in version 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.tables.amounts import Amounts
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.column import Column
from pyomo_gas.io.tables.headings import recognise, skip_or_refuse
from pyomo_gas.io.tables.stream_columns import (
    COMPONENTS,
    GROUND,
    NODE_LIMITS,
    NODE_STREAMS,
    TEMPERATURE_LIMITS,
)
from pyomo_gas.io.tables.values import Columns
from pyomo_gas.network.elements import ELEMENT_TYPES, Node, Pipe
from pyomo_gas.network.elements.node import SHARE_LIMITS
from pyomo_gas.network.rules import numeric_fields

_EVERYWHERE = [column.field for column in TEMPERATURE_LIMITS]
_OF_STREAMS = {
    *(column.field for column in (*NODE_STREAMS, *GROUND)),
    *("cooler_temperature", "preheater_temperature", "outlet_temperature"),
}
_BY_MOLES = ("mol%", "mol/mol")


def add_node_limits(sheets: CaseSheets, nodes: Columns, amounts: Amounts) -> None:
    """Fill empty limits from the settings, and gather the limits by name."""
    _refuse_shares_by_moles(sheets)
    stated = {field: [value] for field, value in amounts.limits(NODE_LIMITS).items()}
    _skip_unusable(sheets, stated, Node, amounts, f"{sheets.source}, setting")
    flows = [nodes[name] for name in ("withdrawal", "energy_withdrawal") if name in nodes]
    rows = range(len(nodes["id"]) if stated else 0)
    drawing = [k for k in rows if any((cells[k] or 0) > 0 for cells in flows)]
    for limits in (nodes, stated):
        _name_components(sheets, limits)
    for field, (value,) in stated.items():
        cells = nodes.setdefault(field, [None] * len(rows))
        if not (chosen := rows if field in _EVERYWHERE else drawing):
            text = f"{sheets.source}: the setting {_words(field)!r} is for the nodes that withdraw"
            sheets.notes.append(Finding(f"{text}, and none does. Give it to nodes.", "skipped"))
        for k in chosen:
            cells[k] = value if cells[k] is None else cells[k]
    for family in SHARE_LIMITS:
        members = sorted(field for field in nodes if field.startswith(f"{family}:"))
        if named := {field.partition(":")[2]: nodes.pop(field) for field in members}:
            nodes[family] = [
                tuple(pair for pair in zip(named, row, strict=True) if pair[1] is not None)
                for row in zip(*named.values(), strict=True)
            ]


def _words(field: str) -> str:
    stem, _, name = field.partition(":")
    return f"{stem.removesuffix('s' * bool(name)).replace('_', ' ')} {name}".strip()


def _refuse_shares_by_moles(sheets: CaseSheets) -> None:
    for column, unit in sheets.headings():
        if column.field.startswith("max_shares:") and "".join(unit.lower().split()) in _BY_MOLES:
            raise InputError(
                f"{sheets.source}: {column.heading!r} is in {unit}, but a gas's share is of the "
                "mass. Write [%], or limit a component, as in 'max fraction hydrogen [mol %]'."
            )


def _name_components(sheets: CaseSheets, limits: Columns) -> None:
    """A limit may call a component as the table of gases does, such as H2."""
    for field in [field for field in limits if field.startswith("max_fractions:")]:
        match = recognise(field.partition(":")[2], COMPONENTS)
        if match and (proper := f"max_fractions:{match[0].field}") != field:
            if proper in limits:
                text = f"{_words(field)!r} repeats {_words(proper)!r}. Keep one."
                raise InputError(f"{sheets.source}: {text}")
            limits[proper] = limits.pop(field)


def skip_foreign_columns(sheets: CaseSheets, read: Mapping[str, Columns], amounts: Amounts) -> None:
    """In version 1 these names were the user's own, so what the case cannot use is skipped."""
    for kind in ("node", "pipe", "compressor", "control_valve", "pump"):
        if read[kind]:
            place = f"{sheets.matched[f'{kind}s'].table.source}, column"
            _skip_unusable(sheets, read[kind], ELEMENT_TYPES[kind], amounts, place)


def ground_settings(sheets: CaseSheets, amounts: Amounts) -> dict[str, Any]:
    """Return the settings for the pipes that say nothing of the ground."""
    stated = {field: [value] for field, value in sheets.stated(GROUND).items()}
    _skip_unusable(sheets, stated, Pipe, amounts, f"{sheets.source}, setting")
    return {field: value for field, (value,) in stated.items()}


def _skip_unusable(
    sheets: CaseSheets, columns: Columns, element: type, amounts: Amounts, place: str
) -> None:
    for field in list(columns) if sheets.version == 1 else ():
        if field.partition(":")[0] in _OF_STREAMS and (
            problem := _problem(field, columns[field], element, amounts)
        ):
            skip_or_refuse(f"{place} {_words(field)!r}: {problem}", 2, 1, sheets.notes)
            del columns[field]


def _problem(field: str, cells: list[Any], element: type, amounts: Amounts) -> str:
    values = [cell for cell in cells if cell is not None]
    if not values:
        return ""
    if field in numeric_fields(element):
        rule = numeric_fields(element)[field].metadata["rule"]
        if odd := [value for value in (min(values), max(values)) if rule.fault(value)]:
            return f"it comes to {odd[0]:g} in SI, which is {rule.fault(odd[0])}. Check its unit."
    if amounts.gases:
        return ""
    family, _, name = field.partition(":")
    if family in ("gas", "max_shares"):
        return "it names a gas. Add the table 'gases'."
    if family == "max_fractions" and not getattr(amounts.fluid, "composition", None):
        return f"the fluid has no {name}. Give it a composition."
    is_burnt = field.endswith(("calorific_value", "wobbe_index"))
    if is_burnt and not amounts.basis().get("calorific_value"):
        return "it needs the gas's energy. Add the setting 'calorific value'."
    return ""


def limits_by_name(column: Column, cells: list[Any]) -> Columns:
    """Return a family's members, for the nodes' limits by name."""
    named = sorted({name for limits in cells for name, _ in limits}, key=str)
    rows = list(map(dict, cells)) if named else []
    return {f"{column.field}:{name}": [row.get(name) for row in rows] for name in named}
