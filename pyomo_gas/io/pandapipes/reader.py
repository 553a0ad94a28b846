"""From the tables of a pandapipes net to a case."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.files import check_element_count
from pyomo_gas.io.geography import Heights
from pyomo_gas.io.json_values import flag, number
from pyomo_gas.io.pandapipes.branches import BRANCH_TABLES, read_branches
from pyomo_gas.io.pandapipes.draft import Draft
from pyomo_gas.io.pandapipes.fluid import pump_shrinkage, read_fluid, with_heat
from pyomo_gas.io.pandapipes.heat import (
    add_supply_temperatures,
    ambient_temperature,
    stated_temperatures,
)
from pyomo_gas.io.pandapipes.net import Net
from pyomo_gas.io.pandapipes.pumps import our_coefficients
from pyomo_gas.io.pandapipes.supplied import close_unsupplied
from pyomo_gas.io.pandapipes.table import Table
from pyomo_gas.io.reader_notes import errors_carrying, unused_notes
from pyomo_gas.network.blends import ISOTHERMAL
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.network.network import from_columns
from pyomo_gas.network.scenario import Scenario
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.constants import ATMOSPHERE, BAR, GRAVITY
from pyomo_gas.physics.fluids import Fluid, Liquid
from pyomo_gas.physics.friction import ASSUMED_FRICTION, FRICTION_LAWS

_FLOW_SIGNS = {"sink": 1, "source": -1, "mass_storage": 1}
TABLES = ("junction", "junction_geodata", "ext_grid", *_FLOW_SIGNS, *BRANCH_TABLES)
_JOINING_COLUMNS = ("junction", "from_junction", "to_junction", "flow_junction")
# Every net has these, and they do not bear on a hydraulic result.
_INERT_COLUMNS = frozenset(("name", "type", "std_type", "pn_bar"))
# K. A wider range of temperatures changes a gas's pressure loss by more than 0.3 %.
_ONE_TEMPERATURE = 1.0


def read_case(net: Net, notes: list[str], heights: Heights | None = None) -> Case:
    """Return the case that pandapipes would solve in its hydraulic mode, or with `thermal` in its
    bidirectional one."""
    with errors_carrying(notes):
        return _case(net, notes, heights)


def _case(net: Net, notes: list[str], heights: Heights | None) -> Case:
    check_element_count(sum(len(net.table(name)) for name in TABLES), net.source)
    _refuse_unknown_components(net)
    draft = Draft(net, notes)
    _junctions(draft, heights)
    draft.hold(net.table("ext_grid"), "junction", "p_bar", "t_k")
    read_branches(draft)
    withdrawals = _withdrawals(draft)
    close_unsupplied(draft, withdrawals)
    slacks = _slack_pressures(draft)
    _balance_at_slacks(draft, withdrawals)
    fluid = read_fluid(net, _temperature(draft), _pressure_range(draft, slacks), notes)
    add_supply_temperatures(draft, withdrawals)
    ambient = ambient_temperature(draft)
    if isinstance(fluid, Liquid):
        fluid = with_heat(net, fluid, [ambient, *stated_temperatures(draft)])
    _weigh_machines(draft, fluid)
    _pump_curves(draft, fluid)
    friction = _friction(draft)
    _note_unused(draft, has_flows=any(withdrawals.values()))
    controls: Any = {f"{kind}s": own for kind, own in draft.controls.items()}
    return Case(
        from_columns(**draft.columns),
        Scenario(
            slack_pressures=slacks,
            withdrawals=withdrawals,
            closed=draft.closed,
            **controls,
        ),
        fluid=fluid,
        friction=friction,
        ground_temperature=ambient,
        heat_transfer_coefficient=0.0,
        neutral_injections=True,
        units="pressure=barg, length=km, temperature=K",
        name=net.name,
        source=net.source,
        notes=notes,
    )


def _refuse_unknown_components(net: Net) -> None:
    for name, table in net.tables.items():
        if name not in TABLES and any(map(table.has, _JOINING_COLUMNS)):
            active = table.where(table.flags())
            if active:
                text = "this component cannot be modelled. Take it out of service."
                raise table.error(active.ids, text, "unsupported")


def _junctions(draft: Draft, ground: Heights | None) -> None:
    table, places = draft.net.table("junction"), draft.net.table("junction_geodata")
    if not table:
        raise InputError(f"{draft.net.source}: no junctions. Give a net that has some.")
    x, y = (dict(zip(places.ids, places.column(c, number, None), strict=True)) for c in "xy")
    heights = [ground[id] for id in table.ids] if ground else table.numbers("height_m", absent=0.0)
    draft.heights.update(zip(table.ids, heights, strict=True))
    at = {"x": list(map(x.get, table.ids)), "y": list(map(y.get, table.ids))}
    draft.extend("node", id=table.ids, elevation=heights, name=table.names(), **at)


def _slack_pressures(draft: Draft) -> dict[str, float]:
    """Return the mean of a junction's external grids, or else its last circulation pump's."""
    slacks = {}
    for node, held in draft.held_pressures.items():
        grids = [pressure for table, pressure in held if table == "ext_grid"]
        slacks[node] = sum(grids) / len(grids) if grids else held[-1][1]
        if len({pressure for _, pressure in held}) > 1:
            which = "the last one"
            if grids:
                which = "their mean" if len(grids) == len(held) else "that of the ext_grid"
            text = f"given several pressures, so held at {which}, as in pandapipes."
            draft.note("node", [node], text, "assumed")
    return slacks


def _withdrawals(draft: Draft) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for name, sign in _FLOW_SIGNS.items():
        table = draft.net.table(name)
        table = table.where(table.flags())
        table.require("mdot_kg_per_s")
        flows = table.column("mdot_kg_per_s", number, None)
        scalings = table.numbers("scaling", absent=1.0)
        for node, flow, scaling in zip(table.references("junction"), flows, scalings, strict=True):
            totals[node] += sign * (flow or 0.0) * scaling
        empty = table.where(flow is None for flow in flows)
        draft.note(name, empty.ids, "mdot_kg_per_s is empty, so taken as 0.", "assumed")
    return dict(totals)


def _balance_at_slacks(draft: Draft, totals: dict[str, float]) -> None:
    at_slacks = {node: totals.pop(node) for node in draft.held_pressures if node in totals}
    draft.note(
        "node",
        [node for node, flow in at_slacks.items() if flow],
        phrase(
            "the {} drawn where the pressure is held never enter the network, so the supply there "
            "leaves them out.",
            amount(sum(at_slacks.values()), "flow"),
        ),
        "skipped",
    )
    tables = {table for held in draft.held_pressures.values() for table, _ in held}
    drawn = sum(totals.values())
    if "ext_grid" not in tables and abs(drawn) > 1e-9 * sum(map(abs, totals.values())):
        text = phrase(
            "no ext_grid makes up the net withdrawal of {}, so the circulation pump here does. "
            "pandapipes finds no solution for that.",
            amount(drawn, "flow"),
        )
        draft.note("node", list(draft.held_pressures), text, "assumed")


def _temperature(draft: Draft) -> float:
    """Return the mean temperature along the pipes, for a flow that is isothermal."""
    table = draft.net.table("junction")
    by_node = dict(zip(table.ids, table.numbers("tfluid_k"), strict=True))
    by_node |= {node: sum(held) / len(held) for node, held in draft.held_temperatures.items()}
    if cold := [id for id, kelvin in by_node.items() if not kelvin > 0]:
        raise table.error(cold, "the temperature is 0 K or less. Give it in kelvin.")
    by_node = {n: t for n, t in by_node.items() if ("node", n) not in draft.closed} or by_node
    low, high = min(by_node.values()), max(by_node.values())
    if low == high:
        return low
    pipes = draft.columns["pipe"]
    rows = zip(*(pipes[name] for name in ("id", "length", "from_node", "to_node")), strict=True)
    weighted = [
        (length, by_node[junction])
        for id, length, *ends in rows
        if length > 0 and ("pipe", id) not in draft.closed
        for node in ends
        if (junction := node.partition("@")[0]) in by_node
    ] or [(1.0, kelvin) for kelvin in by_node.values()]
    mean = sum(w * kelvin for w, kelvin in weighted) / sum(w for w, _ in weighted)
    text = phrase(
        "Temperatures range from {} to {}. Without --thermal the flow is isothermal, at their mean "
        "along the pipes, {}.",
        *(amount(kelvin, "temperature", digits=5) for kelvin in (low, high, mean)),
    )
    draft.notes.append(Finding(text, ISOTHERMAL if high - low > _ONE_TEMPERATURE else "note"))
    return mean


def _pressure_range(draft: Draft, slacks: dict[str, float]) -> tuple[float, float]:
    """Return pressures (Pa) that a solution is likely to lie between."""
    controls = [c for by_id in draft.controls.values() for c in by_id.values()]
    outlets = [c.value or 0.0 for c in controls if c.mode.endswith("let_pressure")]
    ratios = [c.value or 0.0 for c in controls if c.mode == "ratio"]
    highest = max([ATMOSPHERE, *slacks.values(), *outlets]) * max([1.0, *ratios])
    highest += BAR * max((curve[-1] for curve in draft.curves.values()), default=0.0)
    return ATMOSPHERE / 2, 2 * highest


def _pump_curves(draft: Draft, fluid: Fluid) -> None:
    if not draft.curves:
        return
    pumps, shrinkage = draft.columns["pump"], pump_shrinkage(draft.net, fluid)
    if not 1e-3 < shrinkage < 1e3:
        raise InputError(f"fluid in {draft.net.source}: its density at 0 °C is far off. Check it.")
    curves = (draft.curves.get(id, ()) for id in pumps["id"])
    pumps["curve_coefficients"] = [our_coefficients(curve, shrinkage) for curve in curves]


def _weigh_machines(draft: Draft, fluid: Fluid) -> None:
    """pandapipes adds the fluid's weight to a machine's ratio or rise, and we do not."""
    uneven: dict[str, dict[str, float]] = defaultdict(dict)
    for edge in draft.open_edges(CONTROLLED_KINDS):
        drop = draft.heights.get(edge.from_node, 0.0) - draft.heights.get(edge.to_node, 0.0)
        control = draft.control(edge)
        if not drop or control is None or control.mode not in ("ratio", "pressure_rise"):
            continue
        if control.mode == "pressure_rise" and isinstance(fluid, Liquid):
            rise = (control.value or 0.0) + fluid.density * GRAVITY * drop
            draft.controls[edge.kind][edge.id] = replace(control, value=rise)
        else:
            uneven[edge.kind][edge.id] = abs(drop)
    for kind, drops in uneven.items():
        text = phrase(
            "the ends differ in height by up to {}. pandapipes adds that head to the setting, "
            "which here holds between the ends as it is.",
            amount(max(drops.values()), "elevation"),
        )
        draft.note(kind, list(drops), text, "assumed")


def _friction(draft: Draft) -> str:
    options = draft.net.options
    if options.get("transient"):
        text = "The net asks for a transient run. Only its steady state is solved."
        draft.notes.append(Finding(text, "skipped"))
    if options.get("mode", "hydraulics") != "hydraulics":
        text = "The net asks for heat transfer. Without --thermal only its hydraulics are solved."
        draft.notes.append(Finding(text, ISOTHERMAL))
    if "friction_model" not in options:
        return ASSUMED_FRICTION
    law = str(options["friction_model"]).strip().lower()
    if law not in FRICTION_LAWS:
        raise InputError(
            f"{draft.net.source}: friction_model {law[:40]!r} is not known. "
            f"Use {', '.join(FRICTION_LAWS)}."
        )
    return law


def _note_unused(draft: Draft, *, has_flows: bool) -> None:
    controllers = draft.net.table("controller")
    text = "not run, so the values in the tables hold, as in a plain pipeflow."
    draft.note("controller", _marked(controllers, "in_service", True), text, "skipped")
    valves = draft.net.table("valve")
    if valves.has("in_service"):
        off = _marked(valves, "in_service", False)
        text = "open, as pandapipes reads only opened and not in_service."
        draft.note(
            "valve", [id for id in off if ("valve", id) not in draft.closed], text, "skipped"
        )
    tables = {name: table for name, table in draft.net.tables.items() if table}
    names = [f"table {name}" for name in tables if name not in TABLES]
    names += [
        column
        for name, table in tables.items()
        for column in table.unused
        if name in TABLES and column not in _INERT_COLUMNS
    ]
    # Nets carry their owners' own columns, which are data only where pandapipes' are empty.
    stated = {"flows": has_flows, "heights": any(draft.heights.values())}
    stated["set points"] = bool(draft.held_pressures)
    cure = "Move them to the column that pandapipes reads."
    draft.notes += unused_notes(names, cure, stated=[name for name in stated if stated[name]])


def _marked(table: Table, column: str, value: bool) -> list[str]:
    """Return the rows in which an otherwise unused flag has this value, if it is readable."""
    try:
        return table.where(on == value for on in table.column(column, flag, True)).ids
    except InputError:
        return []
