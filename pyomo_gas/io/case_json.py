"""A case as plain JSON data, by columns. A result file carries its case in this form."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from pyomo_gas.io.parts import candidate_network
from pyomo_gas.lazy import np
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS, ELEMENT_TYPES
from pyomo_gas.network.elements.machines import (
    Drive,
    Machine,
    PistonMachine,
    TurboMachine,
    read_configurations,
)
from pyomo_gas.network.network import Network, from_columns, has_steps, table
from pyomo_gas.network.planning import Candidate, DecisionGroup, Offer, Setting
from pyomo_gas.network.scenario import Control, Scenario
from pyomo_gas.physics.fluids import Gas, Liquid, TabulatedFluid

_FLUIDS = {"gas": Gas, "liquid": Liquid, "table": TabulatedFluid}
_HEAT_SETTINGS = (
    "thermal",
    "ground_temperature",
    "heat_transfer_coefficient",
    "neutral_injections",
)


def plain(value: Any) -> Any:
    """Return what `json` can write for a frozen mapping or a NumPy number, or a machine."""
    if is_dataclass(value):
        return vars(value)
    if isinstance(value, np.bool_):
        return bool(value)
    return dict(value.items()) if isinstance(value, Mapping) else float(value)


def case_to_data(case: Case) -> dict[str, Any]:
    """Return a case as lists and mappings. Columns that hold only their default are left out."""
    scenario, fluid = case.scenario, case.fluid
    return {
        "name": case.name,
        "crs": case.crs,
        "friction": case.friction,
        "air_pressure": case.air_pressure,
        "weigh_devices": bool(case.weigh_devices),
        "base_pressure": case.base_pressure,
        "base_temperature": case.base_temperature,
        "units": case.units,
        "soft_limits": case._has_soft_limits,
        "control_model": case.controls,
        "maps": bool(case.maps),
        "fluid_type": next(name for name, cls in _FLUIDS.items() if isinstance(fluid, cls)),
        "fluid": {field.name: getattr(fluid, field.name) for field in fields(fluid)},
        "network": _network_to_data(case.network),
        "slack_pressures": scenario.slack_pressures,
        "withdrawals": scenario.withdrawals,
        "controls": {
            kind: {id: [c.mode, c.value] for id, c in scenario.controls(kind).items()}
            for kind in CONTROLLED_KINDS
        },
        "closed": sorted(scenario.closed),
        **_streams_to_data(case),
        **_finite(_planning_to_data(case)),
    }


def _streams_to_data(case: Case) -> dict[str, Any]:
    return {
        **{name: getattr(case, name) for name in _HEAT_SETTINGS},
        "gases": case.gases,
        "source_gases": case._source_gases,
        "energy_withdrawals": case.scenario.energy_withdrawals,
    }


def _streams_from_data(data: dict[str, Any]) -> dict[str, Any]:
    return {name: data[name] for name in _HEAT_SETTINGS if name in data} | {
        field: {name: Gas(**gas) for name, gas in data.get(field.lstrip("_"), {}).items()}
        for field in ("gases", "_source_gases")
    }


def _finite(data: Any) -> Any:
    """A solve does not judge the planning data, and JSON has no NaN. None is as invalid."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [*map(_finite, data)]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _planning_to_data(case: Case) -> dict[str, Any]:
    return {
        "undecided": sorted(case.scenario.undecided, key=str),
        "offers": [*map(vars, case.offers)],
        "candidate_network": _network_to_data(candidate_network(case)),
        "candidates": [
            {"kind": c.element.kind, "cost": c.cost, "group": c.group, "replaces": c.replaces}
            for c in case.candidates
        ],
        "decision_groups": [
            [group.id, {name: [*map(vars, some)] for name, some in group.decisions.items()}]
            for group in case.decision_groups
        ],
        "power_price": case.power_price,
    }


def _network_to_data(network: Network) -> dict[str, Any]:
    data = {}
    for kind, cls in ELEMENT_TYPES.items():
        if elements := table(network, kind):
            names = (field.name for field in fields(cls) if elements.has(field.name))
            data[kind] = {name: elements.values(name) for name in names}
    return data


def _machine(data: dict[str, Any]) -> Machine:
    cls: Any = PistonMachine if "volume" in data else TurboMachine
    return cls(**data | {"drive": data["drive"] and Drive(**data["drive"])})


def _points(data: list[Any]) -> tuple[Any, ...]:
    return tuple(map(tuple, data))


# How the cells that are lists become what the elements hold
_NESTED: dict[str, Any] = {
    "terrain": _points,
    "route": _points,
    "curve": _points,
    "max_shares": _points,
    "max_fractions": _points,
    "curve_coefficients": tuple,
    "machines": lambda machines: tuple(map(_machine, machines)),
    "configurations": read_configurations,
}


def _network_from_data(data: dict[str, Any]) -> Network:
    columns = {
        kind: {name: [*map(_NESTED[name], c)] if name in _NESTED else c for name, c in own.items()}
        for kind, own in data.items()
    }
    return from_columns(**columns)


def _planning_from_data(data: dict[str, Any]) -> dict[str, Any]:
    new = _network_from_data(data.get("candidate_network", {}))
    elements = {kind: iter(new.elements(kind)) for kind in ELEMENT_TYPES}
    candidates = []
    for terms in map(dict, data.get("candidates", ())):
        element: Any = next(elements[terms.pop("kind")], None)
        candidates.append(Candidate(element, **terms))
    return {
        "offers": [Offer(**offer) for offer in data.get("offers", ())],
        "candidates": candidates,
        "decision_groups": [
            DecisionGroup(id, {name: [Setting(**s) for s in some] for name, some in own.items()})
            for id, own in data.get("decision_groups", ())
        ],
        "power_price": data.get("power_price", 0.0),
    }


def case_from_data(data: dict[str, Any], source: str) -> Case:
    """Return the case that `case_to_data` described."""
    controls = {
        f"{kind}s": {id: Control(*control) for id, control in by_id.items()}
        for kind, by_id in data["controls"].items()
    }
    scenario = Scenario(
        slack_pressures=data["slack_pressures"],
        withdrawals=data["withdrawals"],
        energy_withdrawals=data.get("energy_withdrawals", {}),
        closed=data["closed"],
        undecided=data.get("undecided", ()),
        **controls,
    )
    network = _network_from_data(data["network"])
    return Case(
        network,
        scenario,
        fluid=_FLUIDS[data["fluid_type"]](**data["fluid"]),
        friction=data["friction"],
        air_pressure=data.get("air_pressure"),
        # The first release weighed no device, and its results are states of that model.
        weigh_devices=data.get("weigh_devices", not has_steps(network)),
        base_pressure=data.get("base_pressure"),
        base_temperature=data.get("base_temperature"),
        units=data.get("units", {}),
        _has_soft_limits=data.get("soft_limits", False),
        controls=data.get("control_model", "ideal"),
        maps=data.get("maps", False),
        crs=data.get("crs", ""),
        name=data["name"],
        source=source,
        **_streams_from_data(data),
        **_planning_from_data(data),
    )
