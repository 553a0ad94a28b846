"""pandapipes' branch tables as edges."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.json_values import number
from pyomo_gas.io.pandapipes.draft import Draft
from pyomo_gas.io.pandapipes.heat import consumer_settings, pipe_walls, usable
from pyomo_gas.io.pandapipes.pumps import is_curve, is_flat
from pyomo_gas.io.pandapipes.table import Table
from pyomo_gas.network.scenario import Control
from pyomo_gas.physics.constants import BAR

# The bore in which pandapipes applies the loss coefficient of a component that states none.
_DEFAULT_BORE = 0.1  # m
_ENDS = ("from_junction", "to_junction")

BRANCH_TABLES = (
    "pipe",
    "valve",
    "heat_exchanger",
    "heat_consumer",
    "compressor",
    "press_control",
    "flow_control",
    "pump",
    "circ_pump_pressure",
    "circ_pump_mass",
)


def read_branches(draft: Draft) -> None:
    """Add every edge to the draft."""
    _refuse_unsupported(draft)
    _pipes(draft)
    _valves(draft)
    _heat_exchangers(draft)
    _heat_consumers(draft)
    _compressors(draft)
    _pressure_controls(draft)
    _flow_controls(draft)
    _pumps(draft)
    _circulation_pumps(draft, "circ_pump_pressure")
    _circulation_pumps(draft, "circ_pump_mass")


def _rows(
    draft: Draft, table: Table, kind: str, *columns: list, ends: tuple[str, str] = _ENDS
) -> Iterator[tuple[Any, ...]]:
    """Yield the fields that every edge has, as a dict, and then the row's `columns`."""
    shared = draft.ids(table, kind), *map(table.references, ends), table.names()
    for id, start, end, name, *values in zip(*shared, *columns, strict=True):
        yield {"id": id, "from_node": start, "to_node": end, "name": name}, *values


def _settings(table: Table, column: str, needed: list[bool]) -> list[float | None]:
    """Return a column that may be empty in the rows that do not need it."""
    table.where(needed).numbers(column)
    return table.column(column, number, None)


def _refuse_unsupported(draft: Draft) -> None:
    def active(name: str) -> Table:
        table = draft.net.table(name)
        return table.where(table.flags())

    pumps, controls = active("pump"), active("press_control")
    controls = controls.where(controls.flags("control_active"))
    held = zip(*map(controls.references, ("controlled_junction", *_ENDS)), strict=True)
    curves = [draft.net.pump_curves.get(name, ()) for name in pumps.column("std_type", str)]
    refused = [
        (
            pumps.where(not (is_flat(curve) or is_curve(curve)) for curve in curves),
            "its std_type is not among the net's, or has no polynomial with a rise at no flow. "
            "Give it such a type.",
        ),
        (
            controls.where(junction not in ends for junction, *ends in held),
            "remote pressure control cannot be modelled. Make controlled_junction one of its ends.",
        ),
    ]
    errors = [table.error(table.ids, text, "unsupported") for table, text in refused if table]
    if errors:
        raise InputError(*(problem for error in errors for problem in error.problems))


def _pipes(draft: Draft) -> None:
    table = draft.net.table("pipe")
    losses = table.numbers("loss_coefficient", absent=0.0)
    sections = table.numbers("sections", absent=1.0)
    if few := {id: count for id, count in zip(table.ids, sections, strict=True) if count < 1}:
        raise table.error(list(few), f"sections is {min(few.values()):g}. Give 1 or more.")
    bores = table.diameters()
    draft.extend(
        "pipe",
        id=table.ids,
        from_node=table.references("from_junction"),
        to_node=table.references("to_junction"),
        name=table.names(),
        length=[km * 1000 for km in table.numbers("length_km")],
        diameter=bores,
        roughness=[mm / 1000 for mm in table.numbers("k_mm")],
        loss_coefficient=[loss * int(n) for loss, n in zip(losses, sections, strict=True)],
        **pipe_walls(draft, table, bores),
    )
    draft.closed.update(("pipe", id) for id in table.where(not on for on in table.flags()).ids)
    rows = zip(table.ids, losses, sections, strict=True)
    draft.note(
        "pipe",
        [id for id, loss, count in rows if loss and count >= 2],
        "the loss coefficient counts once in each section, as it does in pandapipes.",
    )


def _valves(draft: Draft) -> None:
    table = draft.net.table("valve")
    ends, targets = _ENDS, ["ju"] * len(table)
    if not table.has("from_junction"):
        ends, targets = ("junction", "element"), table.column("et", lambda v: str(v).strip())
    losses = table.numbers("loss_coefficient", absent=0.0)
    columns = table.flags("opened"), targets, losses, table.diameters()
    pipes = {id: row for row, id in enumerate(draft.columns["pipe"]["id"])}
    for edge, on, target, loss, diameter in _rows(draft, table, "valve", *columns, ends=ends):
        if target == "pi":
            edge["to_node"] = _split_pipe_end(draft, table, edge, pipes)
        elif target != "ju":
            raise table.error([edge["id"]], f"et is {target[:20]!r}. Give ju or pi.")
        draft.add("valve", edge | {"loss_coefficient": loss, "diameter": diameter}, on)


def _split_pipe_end(draft: Draft, table: Table, valve: dict, positions: dict[str, int]) -> str:
    """Return the node between a valve and its pipe, which valves side by side share."""
    junction, pipe_id = valve["from_node"], valve["to_node"]
    node = f"{junction}@pipe{pipe_id}"
    if node in draft.heights:
        return node
    pipes, row = draft.columns["pipe"], positions.get(pipe_id, -1)
    ends = [end for end in ("from_node", "to_node") if row >= 0 and pipes[end][row] == junction]
    if not ends:
        raise table.error(
            [valve["id"]], f"no pipe {pipe_id} ends at junction {junction}. Check its element."
        )
    if junction not in draft.heights:
        raise table.error([valve["id"]], f"there is no junction {junction}. Check the index.")
    pipes[ends[0]][row] = node
    height = draft.heights[node] = draft.heights[junction]
    draft.extend("node", id=[node], elevation=[height], x=[None], y=[None], name=[""])
    return node


def _heat_exchangers(draft: Draft) -> None:
    """One that exchanges nothing is a valve. pandapipes counts the heat that leaves."""
    whole = draft.net.table("heat_exchanger")
    whole.where(whole.flags()).numbers("qext_w", absent=0.0)
    heats = whole.column("qext_w", number, 0.0)
    for kind, is_chosen in (("valve", operator.not_), ("heat_exchanger", bool)):
        table = whole.where(map(is_chosen, heats))
        losses, own = table.numbers("loss_coefficient", absent=0.0), filter(is_chosen, heats)
        columns = table.flags(), losses, table.diameters(), list(own)
        for edge, on, loss, diameter, heat in _rows(draft, table, kind, *columns):
            edge |= {"loss_coefficient": loss, "diameter": diameter}
            draft.add(kind, edge | ({"duty": -heat} if heat else {}), on)


def _heat_consumers(draft: Draft) -> None:
    table = draft.net.table("heat_consumer")
    settings = list(consumer_settings(draft, table))
    for edge, on, own in _rows(draft, table, "heat_consumer", table.flags(), settings):
        if own is not None:
            draft.add("heat_consumer", edge | own, on)


def _compressors(draft: Draft) -> None:
    table = draft.net.table("compressor")
    ratios = _settings(table, "pressure_ratio", table.flags())
    for edge, on, ratio in _rows(draft, table, "compressor", table.flags(), ratios):
        draft.add("compressor", edge, on, None if ratio is None else Control("ratio", ratio))


def _controlling(table: Table) -> list[bool]:
    return [a and b for a, b in zip(table.flags(), table.flags("control_active"), strict=True)]


def _pressure_controls(draft: Draft) -> None:
    whole = draft.net.table("press_control")
    losses = whole.numbers("loss_coefficient", absent=0.0)
    pairs = zip(whole.flags("control_active"), losses, strict=True)
    lossy = [not active and loss != 0 for active, loss in pairs]
    table = whole.where(lossy)
    losses = table.numbers("loss_coefficient")
    for edge, on, loss in _rows(draft, table, "valve", table.flags(), losses):
        draft.add("valve", edge | {"loss_coefficient": loss, "diameter": _DEFAULT_BORE}, on)
        draft.one_way.add(("valve", edge["id"]))
    draft.note(table.name, table.ids, "not controlling, so read as a valve with the same loss.")

    table = whole.where(not is_lossy for is_lossy in lossy)
    gauges = _settings(table, "controlled_p_bar", _controlling(table))
    columns = table.flags("control_active"), table.references("controlled_junction"), gauges
    for edge, on, active, junction, gauge in _rows(
        draft, table, "control_valve", table.flags(), *columns
    ):
        control = None if active else Control("bypass")
        modes = {edge["from_node"]: "inlet_pressure", edge["to_node"]: "outlet_pressure"}
        if active and gauge is not None and junction in modes:
            control = Control(modes[junction], draft.absolute(junction, gauge))
        draft.add("control_valve", edge, on, control)
        draft.one_way.add(("control_valve", edge["id"]))


def _flow_controls(draft: Draft) -> None:
    table = draft.net.table("flow_control")
    flows = _settings(table, "controlled_mdot_kg_per_s", _controlling(table))
    columns = table.flags(), table.flags("control_active"), flows
    for edge, on, active, flow in _rows(draft, table, "control_valve", *columns):
        control = None if flow is None else Control("flow", flow)
        draft.add("control_valve", edge, on, control if active else Control("bypass"))


def _pumps(draft: Draft) -> None:
    table = draft.net.table("pump")
    types = table.column("std_type", str, "")
    for edge, on, std_type in _rows(draft, table, "pump", table.flags(), types):
        curve, control = draft.net.pump_curves.get(std_type, ()), None
        if is_flat(curve):
            control = Control("pressure_rise", max(curve[-1], 0.0) * BAR)
        elif is_curve(curve):
            control, draft.curves[edge["id"]] = Control("curve", 1.0), curve
        draft.add("pump", edge | {"outlet_temperature": None}, on, control)


def _circulation_pumps(draft: Draft, name: str) -> None:
    """A circulation pump is a pump whose outlet is also a slack node."""
    table = draft.net.table(name)
    ends, held = ("return_junction", "flow_junction"), ("p_flow_bar", "t_flow_k")
    flow = "mdot_flow_kg_per_s"
    if table.has("from_junction"):
        # Before pandapipes 0.8, the pump fed its from_junction and held the pressure there.
        ends, held, flow = ("to_junction", "from_junction"), ("p_bar", "t_k"), "mdot_kg_per_s"
    draft.hold(table, ends[1], *held)
    column, mode, scale = ("plift_bar", "pressure_rise", BAR)
    if name == "circ_pump_mass":
        column, mode, scale = flow, "flow", 1.0
    settings = _settings(table, column, table.flags())
    types = table.column("type", lambda value: str(value).lower(), "pt")
    columns = table.flags(), settings, types, table.column(held[1], number, None)
    junctions = draft.net.table("junction")
    initial = dict(zip(junctions.ids, junctions.numbers("tfluid_k"), strict=True)) if table else {}
    for edge, on, value, type, kelvin in _rows(draft, table, "pump", *columns, ends=ends):
        # Whatever its type, pandapipes holds the outlet's temperature.
        edge["outlet_temperature"] = usable(kelvin if "t" in type else initial.get(edge["to_node"]))
        draft.add("pump", edge, on, None if value is None else Control(mode, value * scale))
