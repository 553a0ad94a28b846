"""From a case to its system: check, reduce, scale."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_gas.errors import Finding, InputError, about, require_switches
from pyomo_gas.kernels.arrays import DeviceData, pack_curve
from pyomo_gas.network.blends import ISOTHERMAL, with_masses, with_mixing
from pyomo_gas.network.case import Case, base_fluid, gases_of, has_streams
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.network.network import table
from pyomo_gas.network.plausibility import suspect_values
from pyomo_gas.network.scenario import Control, Unstated
from pyomo_gas.network.stream_checks import stream_notes
from pyomo_gas.network.validation import invalid_values, node_positions
from pyomo_gas.physics.eos import choose_fluid, properties
from pyomo_gas.physics.fluids import Fluid, Gas
from pyomo_gas.physics.friction import FRICTION_LAWS
from pyomo_gas.physics.quality import (
    blended_calorific_value,
    composition_of,
    traded_calorific_value,
)
from pyomo_gas.system import contradictions
from pyomo_gas.system.layout import Layout, layout_of
from pyomo_gas.system.system import System, choose_scales, scale_ducts, scaled_fall, stiffness_of
from pyomo_gas.system.walks import Walk


def require_case(case: object) -> None:
    """Refuse anything that is not a Case, such as its path."""
    if not isinstance(case, Case):
        raise InputError(
            f"Expected a Case, not a {type(case).__name__}. Use pyomo_gas.read(path), "
            "pyomo_gas.example(name) or result.case."
        )


MODEL_OPTIONS = ("eos", "friction", "controls", "maps", "thermal", "mixing")


def with_physics(
    case: Case,
    eos: str | Fluid | None = None,
    friction: str | None = None,
    controls: str | None = None,
    maps: bool | None = None,
    thermal: bool | None = None,
    mixing: bool | None = None,
) -> Case:
    """Return the case with the options that are given in place of its own."""
    options = {"friction": friction, "controls": controls, "maps": maps, "thermal": thermal}
    changes: Any = {name: value for name, value in options.items() if value is not None}
    if eos is not None:
        changes |= _with_eos(case, eos)
    case = replace(case, **changes) if changes else case
    case = with_masses(case if mixing is None else with_mixing(case, mixing))
    return (
        _with_bypasses(case) if isinstance(case.controls, str) and case.controls == "real" else case
    )


def _with_eos(case: Case, eos: str | Fluid) -> dict[str, Any]:
    """Return the changes that give a case's fluid, and each of its gases, an equation of state."""
    if isinstance(eos, Fluid):
        if case.gases:
            raise InputError("eos is a whole fluid, but the case is a blend. Change its gases.")
        return {"fluid": eos, "_source_gases": {}}
    changes: dict[str, Any] = {
        field: {name: _burning_alike(gas, eos) for name, gas in getattr(case, field).items()}
        for field in ("gases", "_source_gases")
    }
    is_used = not case.gases or case.fluid in gases_of(case).values()
    return changes | ({"fluid": choose_fluid(case.fluid, eos)} if is_used else {})


def _burning_alike(gas: Gas, eos: str) -> Fluid:
    """A simpler equation knows no composition, so it is told the calorific value of that."""
    chosen: Any = choose_fluid(gas, eos)
    if composition_of(gas) and not composition_of(chosen):
        return replace(chosen, calorific_value=blended_calorific_value(gas))
    return chosen


def _with_bypasses(case: Case) -> Case:
    """A real station at ratio 1 would still shut against a flow that nobody has ruled out."""
    for kind in CONTROLLED_KINDS:
        values = ((id, getattr(c, "value", None)) for id, c in case.scenario.controls(kind).items())
        if ids := [
            id
            for id, value in values
            if isinstance(value, Unstated) and (kind, id) not in case.scenario.closed
        ]:
            change: Any = {f"{kind}s": dict.fromkeys(ids, Control("bypass"))}
            note = about(
                kind, ids, "default", "with no setting, it is bypassed in both directions."
            )
            case = replace(case.with_changes(**change), notes=(*case.notes, note))
    return case


def check(case: Case, *, gravity: bool = True) -> list[Finding]:
    """Return every problem that keeps a case from being solved; an empty list if there is none.

    Contradictions are looked for once the ids and values are valid. Only loops of pipes without
    friction depend on `gravity`.
    """
    require_case(case)
    require_switches(gravity=gravity)
    case = with_physics(case)
    return list(map(Display(case).words, invalid_values(case) or _prepare(case, gravity)[-1]))


def _prepare(case: Case, gravity: bool) -> tuple[Layout, np.ndarray, list[Finding]]:
    """Return the layout of a valid case, its devices' settings, and its contradictions."""
    layout = layout_of(case)
    settings = layout.devices.settings(case)
    walk = Walk.of(case, layout, settings, gravity=gravity)
    problems = [
        *contradictions.cut_off_demand(case, layout),
        *contradictions.cut_off_fuel(layout, case.source),
        *contradictions.missing_references(layout, layout.holds, case.source),
        *contradictions.contradictory_loops(walk, case.source),
        *contradictions.unbounded_paths(walk, case.source),
    ]
    return layout, settings, problems


def input_warnings(case: Case) -> list[Finding]:
    """Return what a user should know about a valid case, whatever its solution."""
    layout = layout_of(case)
    warnings = [n if isinstance(n, Finding) else Finding(n) for n in case.notes]
    warnings = [note for note in warnings if not (case.thermal and note.code == ISOTHERMAL)]
    warnings += [*suspect_values(case), *stream_notes(case)]
    if ids := [id for id in layout.unfed_nodes if ("node", id) not in case.scenario.closed]:
        text = "no slack node is connected and there is no demand, so there is no pressure."
        warnings.append(about("node", ids, "isolated", text))
    if case.maps and not table(case.network, "compressor").has("machines"):
        text = "maps have no effect, as no compressor has machines. Give a .cs file or their sheet."
        warnings.append(Finding(text, "unused-option"))
    if layout.loops:
        words, ids = layout.name_edges(layout.loops)
        text = (
            f"{words}: in a loop without friction, where the flow split is not unique. The one "
            "with the least sum of squared flows is reported, so equal paths share equally."
        )
        warnings.append(Finding(text, "split-not-unique", "", ids))
    return warnings


def assemble(case: Case, *, gravity: bool, inertia: bool) -> System:
    """Return the system of a case, or raise an InputError with all of its problems."""
    if not (problems := invalid_values(case)):
        layout, settings, problems = _prepare(case, gravity)
    if problems:
        raise Display(case).reword(InputError(*problems).with_notes(case.notes))
    fluid = properties(base_fluid(case))
    withdrawal = _withdrawals(case, layout)
    slack_pressure = np.array([case.scenario.slack_pressures[id] for id in layout.slack_ids], float)
    scales = choose_scales(layout, fluid, withdrawal, slack_pressure)
    curve = fluid.curve.scaled(scales.pressure, scales.density)
    packed = pack_curve(curve)
    ducts = scale_ducts(layout, scales, fluid.viscosity, gravity=gravity, inertia=bool(inertia))
    devices = DeviceData(
        settings,
        scaled_fall(scales, gravity * layout.graph.fall[layout.links[layout.ducts :]]),
        # Fitting a fluid's own work takes a moment, which only a compressor is worth.
        np.array(fluid.work if table(case.network, "compressor") else [1.0]),
        scales.pressure,
        scales.density,
        scales.flow,
    )
    return System(
        layout=layout,
        scales=scales,
        fluid=fluid,
        curve=curve,
        packed_curve=packed,
        friction_law=FRICTION_LAWS.index(case.friction),
        has_gravity=gravity,
        has_inertia=inertia,
        ducts=ducts,
        devices=devices,
        stiffness=stiffness_of(layout, packed, ducts, devices),
        withdrawal=withdrawal / scales.flow,
        slack_pressure=slack_pressure / scales.pressure,
        carrier=_carrier(case, layout, settings) if has_streams(case) else None,
    )


def _carrier(case: Case, layout: Layout, settings: np.ndarray) -> Any:
    from pyomo_gas.system.streams.carrier import carrier_of

    return carrier_of(case, layout, settings)


def _withdrawals(case: Case, layout: Layout) -> np.ndarray:
    """Return the withdrawal at each free vertex, in kg/s."""
    by_vertex = np.zeros(len(layout.vertex_of))
    by_vertex[node_positions(case, "withdrawals")] = case.scenario._flows
    if energies := case.scenario.energy_withdrawals:
        powers = np.fromiter(energies.values(), float, len(energies))
        value = traded_calorific_value(base_fluid(case))
        by_vertex[node_positions(case, "energy_withdrawals")] = powers / value
    return by_vertex[layout.vertices[: layout.free]]
