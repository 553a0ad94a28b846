"""From the sheets of elements to a network and a scenario, column by column."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Any

from pyomo_gas.io.default_controls import nearest_to_one
from pyomo_gas.io.tables.amounts import Amounts
from pyomo_gas.io.tables.candidates import make_candidates
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.catalogue import Catalogue, add_sizes
from pyomo_gas.io.tables.gauge import BY_HEIGHT, Air
from pyomo_gas.io.tables.headings import skip_or_refuse
from pyomo_gas.io.tables.machines import add_machines
from pyomo_gas.io.tables.node_flows import add_injections
from pyomo_gas.io.tables.planning_columns import CANDIDATE_KINDS
from pyomo_gas.io.tables.pump_curves import add_curves
from pyomo_gas.io.tables.schema import SHEETS
from pyomo_gas.io.tables.streams import add_node_limits, skip_foreign_columns
from pyomo_gas.io.tables.values import Columns
from pyomo_gas.network.elements import EDGE_TYPES, ELEMENT_TYPES
from pyomo_gas.network.network import Network, from_columns
from pyomo_gas.network.planning import Candidate
from pyomo_gas.network.scenario import CONTROL_MODES, Control, Scenario, Unstated
from pyomo_gas.physics.atmosphere import Gauge
from pyomo_gas.physics.constants import BAR, PSI
from pyomo_gas.units import find_unit

Amend = Callable[[dict[str, Columns]], None]

# The columns of the control modes that go by another name
MODE_FIELDS = {"curve": "speed"}


def read_elements(
    sheets: CaseSheets, amounts: Amounts, air_pressure: float | None, amend: Amend
) -> tuple[Network, Scenario, list[Candidate]]:
    """Return the network, the scenario and the candidates that the sheets describe.

    `amend` may change the columns by kind, in SI, before gauge pressures are made absolute.
    """
    read = {"node": amounts.nodes()} | {
        kind: amounts.edges(f"{kind}s", kind) for kind in EDGE_TYPES
    }
    proposed = {
        kind: amounts.edges(f"candidate_{kind}s", f"candidate_{kind}") for kind in CANDIDATE_KINDS
    }
    amend(read)
    nodes, catalogue = read["node"], Catalogue(sheets)
    skip_foreign_columns(sheets, read, amounts)
    add_injections(sheets, nodes, is_blend=bool(amounts.gases))
    add_node_limits(sheets, nodes, amounts)
    _add_to_both(_add_terrain, sheets, read["pipe"], proposed["pipe"])
    _add_to_both(_add_routes, sheets, read["pipe"], proposed["pipe"])
    add_sizes(sheets, "pipes", read["pipe"], catalogue)
    _add_to_both(add_machines, sheets, read["compressor"], proposed["compressor"])
    add_curves(sheets, read["pump"], amounts.basis)
    _add_cv(sheets, read["control_valve"])
    _skip_idle_drives(sheets, read["compressor"])
    air = Air(air_pressure, _by_id(nodes, nodes.get("elevation")))
    for kind, columns in (*read.items(), *proposed.items()):
        _make_absolute(columns, kind, air)
    is_stated = sheets.settings and sheets.settings.is_air_by_height
    sheets.notes += [BY_HEIGHT] if is_stated else air.remarks(sheets.source)
    _add_starting_pressures(sheets, nodes)
    # What belongs to the scenario is taken out; the rest are the elements' own fields.
    controls: Any = {f"{kind}s": _take_controls(sheets, read[kind], kind) for kind in CONTROL_MODES}
    scenario = Scenario(
        slack_pressures=_take(nodes, "pressure"),
        withdrawals=_take(nodes, "withdrawal"),
        energy_withdrawals=_take(nodes, "energy_withdrawal"),
        closed=[(k, id) for k in read for id, shut in _take(read[k], "closed").items() if shut],
        undecided=[(k, id) for k in read for id, yes in _take(read[k], "decide").items() if yes],
        **controls,
    )
    candidates = [c for k in proposed for c in make_candidates(sheets, k, proposed[k], catalogue)]
    return from_columns(**{kind: _filled(read[kind], kind) for kind in read}), scenario, candidates


def _add_to_both(
    add: Callable[[CaseSheets, Columns], None], sheets: CaseSheets, built: Columns, new: Columns
) -> None:
    """Add the columns from sheets whose rows may name an element or a candidate."""
    count = len(built.get("id", ()))
    both = {"id": [*built.get("id", ()), *new.get("id", ())]}
    add(sheets, both)
    for columns, rows in ((built, slice(count)), (new, slice(count, None))):
        columns |= {field: cells[rows] for field, cells in both.items() if cells[rows]}


def _add_starting_pressures(sheets: CaseSheets, nodes: Columns) -> None:
    """A supply whose pressure is left to decide starts from its upper limit."""
    for position in (k for k, yes in enumerate(nodes.get("decide", ())) if yes):
        if _column(nodes, "pressure")[position] is not None:
            continue
        if any(_column(nodes, flow)[position] for flow in ("withdrawal", "energy_withdrawal")):
            text = (
                "has a flow, so its pressure follows from the network. Empty 'decide', and let "
                "the flow vary in the table 'offers'."
            )
            raise sheets.error("nodes", position, text, "node")
        if (highest := _column(nodes, "max_pressure")[position]) is None:
            text = "is to be decided. Give it a max pressure, or a pressure to start from."
            raise sheets.error("nodes", position, text, "node")
        nodes["pressure"][position] = highest


def _by_id(columns: Columns, values: list[Any] | None) -> dict[str, Any]:
    pairs = zip(columns["id"], values, strict=True) if values else ()
    return {id: value for id, value in pairs if value is not None}


def _take(columns: Columns, field: str) -> dict[str, Any]:
    return _by_id(columns, columns.pop(field, None))


def _column(columns: Columns, field: str) -> list[Any]:
    return columns.setdefault(field, [None] * len(columns["id"]))


def _take_cells(columns: Columns, field: str) -> list[tuple[int, Any]]:
    return [(k, value) for k, value in enumerate(columns.pop(field, ())) if value is not None]


def _filled(columns: Columns, kind: str) -> Columns:
    for field in fields(ELEMENT_TYPES[kind]):
        if field.name in columns and field.default not in (None, MISSING):
            columns[field.name] = [field.default if v is None else v for v in columns[field.name]]
    return columns


def _add_routes(sheets: CaseSheets, pipes: Columns) -> None:
    if corners := sheets.owned("routes", "pipe", pipes.get("id", ())):
        pipes["route"] = [
            tuple((corner["x"], corner["y"]) for _, corner in corners.get(id, ()))
            for id in pipes["id"]
        ]


def _add_terrain(sheets: CaseSheets, pipes: Columns) -> None:
    if bends := sheets.owned("terrain", "pipe", pipes.get("id", ())):
        pipes["terrain"] = [
            tuple((bend["distance"], bend["elevation"]) for _, bend in bends.get(id, ()))
            for id in pipes["id"]
        ]


def _add_cv(sheets: CaseSheets, valves: Columns) -> None:
    """Cv is in US gallons a minute at 1 psi, and Kv is at 1 bar."""
    for position, cv in _take_cells(valves, "cv"):
        if _column(valves, "kv")[position] is not None:
            text = "has both a Kv and a Cv. Keep one."
            raise sheets.error("control_valves", position, text, "control_valve")
        valves["kv"][position] = find_unit("gpm", "volume_flow").to_si(cv) * (BAR / PSI) ** 0.5


def _skip_idle_drives(sheets: CaseSheets, stations: Columns) -> None:
    """In version 1 either column was a remark, and could stand without the other."""
    stated = [field for field in ("drive", "drive_efficiency") if any(stations.get(field, ()))]
    if len(stated) == 1 and sheets.version == 1:
        source = sheets.matched["compressors"].table.source
        problem = f"{source}: a drive needs the columns 'drive' and 'drive efficiency'. Give both."
        skip_or_refuse(problem, 2, sheets.version, sheets.notes)
        del stations[stated[0]]


def _make_absolute(columns: Columns, kind: str, air: Air) -> None:
    for field in (column.field for column in SHEETS[f"{kind}s"] if column.quantity == "pressure"):
        if field in columns:
            end = "id" if kind == "node" else "to_node" if "outlet" in field else "from_node"
            columns[field] = [
                air.absolute(value, node) if isinstance(value, Gauge) else value
                for value, node in zip(columns[field], columns[end], strict=True)
            ]


def _take_controls(sheets: CaseSheets, columns: Columns, kind: str) -> dict[str, Control]:
    defaults = _take(columns, "default_ratio")
    controls = {id: Control("ratio", Unstated(ratio)) for id, ratio in defaults.items()}
    uncontrolled = _take(columns, "no_control")
    for field in ("curve", "curve_coefficients"):
        curved = (id for id, curve in _by_id(columns, columns.get(field)).items() if curve)
        controls |= {id: Control("curve", 1.0) for id in curved if not uncontrolled.get(id)}
    held: dict[int, str] = {}
    for mode in CONTROL_MODES[kind]:
        field = MODE_FIELDS.get(mode, mode)
        for position, value in _take_cells(columns, field):
            if value is False:
                continue
            if held.setdefault(position, field) != field:
                both = f"{held[position]} and {field}".replace("_", " ")
                text = f"sets {both}, but can hold only one. Leave the others empty."
                if field == "inlet_pressure":
                    text += " A limit goes under 'min inlet pressure' or 'max outlet pressure'."
                raise sheets.error(f"{kind}s", position, text, kind)
            controls[columns["id"][position]] = Control(mode, None if mode == "bypass" else value)
    for position in (k for k, yes in enumerate(columns.get("decide", ())) if yes):
        id, is_closed = columns["id"][position], _column(columns, "closed")[position]
        if not (id in controls or is_closed or uncontrolled.get(id)):
            controls[id] = _idle(columns, kind, position)
    return controls


def _idle(columns: Columns, kind: str, position: int) -> Control:
    """Return the control that a solve uses for a station whose setting is left to decide."""
    if kind == "pump":
        return Control("bypass")
    limits = (_column(columns, field)[position] for field in ("min_ratio", "max_ratio"))
    return Control("ratio", nearest_to_one(kind, *limits))
