"""Reads a GasSteadySim folder."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.files import check_element_count, parse_json, read_text
from pyomo_gas.io.gassteadysim.boundary import read_scenario
from pyomo_gas.io.gassteadysim.folder import find_files
from pyomo_gas.io.gassteadysim.limits import read_limits
from pyomo_gas.io.gassteadysim.params import read_params
from pyomo_gas.io.gassteadysim.section import Section
from pyomo_gas.io.gassteadysim.values import plain_keys
from pyomo_gas.io.json_values import flag
from pyomo_gas.io.limits import Columns, known_fuel_nodes
from pyomo_gas.io.reader_notes import errors_carrying, unused_notes
from pyomo_gas.io.scales import Scales
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.network.network import from_columns, has_steps
from pyomo_gas.network.scenario import Scenario

ABSENT_KINDS = ("check_valve", "heat_exchanger", "heat_consumer")
KINDS = tuple(kind for kind in ELEMENT_TYPES if kind not in ("pump", *ABSENT_KINDS))
_LOSSES = {"resistor": "drag", "loss_resistor": "p_loss"}
_FLOW_TABLES = ("receipts", "deliveries")
# Published files give receipts and deliveries two ids: their own, then their node's. No id field
# is used, since the key is the id, so this is the one repeated key that can hide nothing.
_FIRST_OF_TWO_IDS = re.compile(r'"id"\s*:\s*\d+\s*,(?=\s*"id"\s*:)')


def read(path: Path) -> Case:
    """Read the folder `path`, or the folder of the file `path`.

    A file such as bc_winter.json stands for the variant "winter", whose files replace plain ones.
    """
    notes: list[str] = []
    with errors_carrying(notes):
        return _read_files(find_files(path, notes), notes)


def _read_files(files: Mapping[str, Path], notes: list[str]) -> Case:
    unused: list[str] = []
    data = {role: _load(file, notes) for role, file in files.items()}
    source = str(files["network"])
    gas, units = read_params(data["params"], str(files["params"]), notes, unused)
    sections = _sections(data["network"], source, unused)
    network = from_columns(**{kind: _columns(kind, sections, units, notes) for kind in KINDS})
    scenario = read_scenario(data["bc"], sections, units, str(files["bc"]), notes, unused)
    _check_slack_flags(sections["node"], scenario, files["bc"].name, notes)
    notes += _without_effect(sections, scenario)
    if not scenario.withdrawals and (tables := [key for key in _FLOW_TABLES if key in unused]):
        text = f"The {' and '.join(tables)} are not read. Flows go in boundary_nonslack_flow."
        notes.append(Finding(text, "skipped"))
    unused += sorted(set().union(*(section.unused for section in sections.values())))
    notes += unused_notes(unused, "Heights go in elevation, flows and set points in bc.json.")
    return Case(
        network,
        scenario,
        fluid=gas,
        weigh_devices=not has_steps(network),
        units=units.units,
        name=files["network"].absolute().parent.resolve().name,
        source=source,
        notes=notes,
    )


def _load(file: Path, notes: list[str]) -> dict[str, Any]:
    # Blanks keep the line and column that a syntax error reports.
    text = _FIRST_OF_TWO_IDS.sub(lambda m: re.sub(r"\S", " ", m[0]), read_text(file, notes))
    return plain_keys(parse_json(text, str(file)), str(file))


def _sections(data: dict[str, Any], source: str, unused: list[str]) -> dict[str, Section]:
    if not data.get("nodes"):
        raise InputError(f'{source}: no nodes. List them by id under "nodes".')
    contents = {kind: data.pop(f"{kind}s", None) for kind in KINDS}
    check_element_count(sum(len(c) for c in contents.values() if type(c) is dict), source)
    for key, content in data.items():
        rows = content.values() if type(content) is dict else ()
        if any(type(row) is dict and "to_node" in row for row in rows):
            known = ", ".join(f"{kind}s" for kind in KINDS[1:])
            raise InputError(f"{source}: {key!r} joins nodes, but is not known. Use {known}.")
        if content:
            unused.append(key)
    return {kind: Section(kind, content, source) for kind, content in contents.items()}


def _columns(
    kind: str, sections: Mapping[str, Section], units: Scales, notes: list[str]
) -> Columns:
    section = sections[kind]
    columns: Columns = {"id": section.ids, "name": section.names()}
    if kind != "node":
        resolve = sections["node"].references.resolve
        columns["from_node"] = section.column(resolve, "fr_node", "from_node")
        columns["to_node"] = section.column(resolve, "to_node")
    if kind == "node":
        columns["elevation"] = _elevations(section, notes)
        columns["min_pressure"] = section.optional("min_pressure", scale=units.pressure)
        columns["max_pressure"] = section.optional("max_pressure", scale=units.pressure)
        columns["x"] = section.optional("x_coord")
        columns["y"] = section.optional("y_coord")
    elif kind == "pipe":
        columns["length"] = section.numbers("length", units.length)
        columns["diameter"] = section.numbers("diameter", units.diameter)
        columns["friction_factor"] = section.numbers("friction_factor")
    elif kind == "compressor":
        columns["min_ratio"] = section.optional("min_c_ratio", "c_min", "c_ratio_min")
        columns["max_ratio"] = section.optional("max_c_ratio", "c_max", "c_ratio_max")
        nodes = sections["node"].references
        given = section.column(lambda v: "" if v is None else nodes.resolve(str(v)), "fuel_node")
        columns["fuel_node"] = known_fuel_nodes(section.ids, given, nodes.known, notes)
    elif kind == "resistor":
        columns["drag"] = [0.0] * len(section.ids)
    elif kind == "loss_resistor":
        columns["pressure_loss"] = [0.0] * len(section.ids)
    return columns | read_limits(section, units, notes)


def _elevations(nodes: Section, notes: list[str]) -> list[float]:
    stated = nodes.optional("elevation")
    missing = [id for id, height in zip(nodes.ids, stated, strict=True) if height is None]
    if missing and any(stated):
        notes.append(about("node", missing, "assumed", "no elevation, unlike others, so at 0 m."))
    return [height or 0.0 for height in stated]


def _check_slack_flags(nodes: Section, scenario: Scenario, bc: str, notes: list[str]) -> None:
    """Compare each node's slack_bool with the boundary values, which decide."""
    flags = nodes.column(lambda value: None if value is None else flag(value), "slack_bool")
    slacks = scenario.slack_pressures.keys()
    if not slacks or slacks - nodes.references.known:
        return  # Validation has the better message for these.
    pairs = zip(nodes.ids, flags, strict=True)
    differing = [id for id, slack in pairs if slack is not None and slack != (id in slacks)]
    if unset := [id for id in differing if id not in slacks and id not in scenario.withdrawals]:
        raise nodes.error(
            unset,
            f"slack_bool is 1, but {bc} gives no pressure. "
            "Add it to boundary_pslack, or set slack_bool to 0.",
        )
    if differing:
        text = f"slack_bool differs from {bc}, which wins."
        notes.append(about("node", differing, "assumed", text))


def _without_effect(sections: Mapping[str, Section], scenario: Scenario) -> Iterator[Finding]:
    """Yield the elements that state a loss or a status, which the format's own tool ignores."""
    for kind, section in sections.items():
        if kind in _LOSSES and (ids := section.stating(_LOSSES[kind], is_zero=False)):
            text = f"lossless in the GasSteadySim format, whatever its {_LOSSES[kind]}."
            yield about(kind, ids, "skipped", text)
        for field in ("status", "in_service"):
            off = section.stating(field, is_zero=True)
            if ids := [id for id in off if (kind, id) not in scenario.closed]:
                text = f"in service, as the format has no {field}. Take it out with --close."
                yield about(kind, ids, "skipped", text)
