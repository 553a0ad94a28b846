"""Exported tables as the text of a pandapipes JSON file.

It is written here, not by pandapipes, which need not be installed and which keeps only 15
decimals: too few for the roughness that stands for a small friction factor.
"""

from __future__ import annotations

import json
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.pandapipes.export import Export, Row
from pyomo_gas.io.pandapipes.export_fluid import PlainFluid
from pyomo_gas.physics.friction import Assumed

# The layout that is written. Later versions of pandapipes convert it when they read it.
_VERSION, _FORMAT_VERSION = "0.16.0", "0.14.0"

_BRANCH = "name from_junction to_junction"
_PLANT = "name return_junction flow_junction p_flow_bar t_flow_k"
_LOAD = "name junction mdot_kg_per_s scaling in_service type"
# Each table's component class and columns, in the order that pandapipes sets them up.
_COMPONENTS = {
    "junction": ("Junction", "name pn_bar tfluid_k height_m in_service type"),
    "pipe": (
        "Pipe",
        f"{_BRANCH} std_type length_km inner_diameter_mm outer_diameter_mm k_mm loss_coefficient "
        "u_w_per_m2k text_k sections in_service type",
    ),
    "valve": ("Valve", "name junction element et inner_diameter_mm opened loss_coefficient type"),
    "pump": ("Pump", f"{_BRANCH} std_type in_service type"),
    "sink": ("Sink", _LOAD),
    "source": ("Source", _LOAD),
    "compressor": ("Compressor", f"{_BRANCH} pressure_ratio in_service"),
    "flow_control": (
        "FlowControlComponent",
        f"{_BRANCH} controlled_mdot_kg_per_s control_active in_service type",
    ),
    "press_control": (
        "PressureControlComponent",
        f"{_BRANCH} controlled_junction controlled_p_bar control_active loss_coefficient "
        "in_service type",
    ),
    "heat_exchanger": (
        "HeatExchanger",
        f"{_BRANCH} inner_diameter_mm qext_w loss_coefficient in_service type",
    ),
    "heat_consumer": (
        "HeatConsumer",
        f"{_BRANCH} qext_w controlled_mdot_kg_per_s deltat_k treturn_k in_service type",
    ),
    "circ_pump_pressure": ("CirculationPumpPressure", f"{_PLANT} plift_bar in_service type"),
    "circ_pump_mass": ("CirculationPumpMass", f"{_PLANT} mdot_flow_kg_per_s in_service type"),
    "ext_grid": ("ExtGrid", "name junction p_bar t_k in_service type"),
}
_DTYPES = {
    column: dtype
    for dtype, columns in {
        "object": "name type std_type et coords",
        "bool": "in_service opened control_active",
        "uint32": "junction from_junction to_junction controlled_junction return_junction "
        "flow_junction sections",
        "int64": "element",
    }.items()
    for column in columns.split()
}


def document(export: Export) -> str:
    """Return what `pandapipes.from_json_string` reads."""
    try:
        return _text(_wrapped("pandapipes.pandapipes_net", "pandapipesNet", _net(export)), indent=2)
    except ValueError:
        raise InputError("The case holds a number that is not finite. Check it first.") from None


def _net(export: Export) -> dict[str, Any]:
    # pandapipes assumes the same law, so one that nobody chose stays unstated.
    options = {} if isinstance(export.friction, Assumed) else {"friction_model": export.friction}
    net: dict[str, Any] = {
        "name": export.name,
        "version": _VERSION,
        "format_version": _FORMAT_VERSION,
        "sector": "all",
        "converged": False,
        "fluid": _fluid(export.fluid),
        "user_pf_options": options | export.options,
        "component_list": [],
        "std_types": {"pump": {n: _pump(n, curve) for n, curve in export.pump_curves.items()}},
        "junction_geodata": _frame("x y", export.tables["junction_geodata"]),
        "pipe_geodata": _frame("coords", {}),
    }
    for name, (component, columns) in _COMPONENTS.items():
        module = name.replace("press_control", "pressure_control").replace("circ_", "circulation_")
        module = f"pandapipes.component_models.{module}_component"
        net["component_list"].append(_wrapped(module, component, "{}"))
        rows = export.tables.get(name, {})
        net[name] = _frame(columns, {k: {"type": name} | row for k, row in rows.items()})
    return net


def _text(value: Any, indent: int | None = None) -> str:
    # `default` turns numpy's numbers into Python's.
    return json.dumps(value, indent=indent, allow_nan=False, default=lambda number: number.item())


def _wrapped(module: str, name: str, content: Any) -> dict[str, Any]:
    return {"_module": module, "_class": name, "_object": content}


def _frame(names: str, rows: dict[int, Row]) -> dict[str, Any]:
    columns = names.split()
    data = [[row.get(column) for column in columns] for row in rows.values()]
    content = _text({"columns": columns, "index": list(rows), "data": data})
    dtypes = {column: _DTYPES.get(column, "float64") for column in columns}
    return _wrapped("pandas.core.frame", "DataFrame", content) | {
        "orient": "split",
        "dtype": dtypes,
    }


def _fluid(fluid: PlainFluid) -> dict[str, Any]:
    module = "pandapipes.properties.fluids"
    constants = {
        "density": fluid.density,
        "viscosity": fluid.viscosity,
        "heat_capacity": fluid.heat_capacity,
        "molar_mass": fluid.molar_mass,
        "der_compressibility": fluid.z_slope,
    }
    properties = {
        name: _wrapped(module, "FluidPropertyConstant", _text({"value": value}))
        for name, value in constants.items()
        if value is not None
    }
    for name, (x, y) in fluid.curves.items():
        points = _text({"x": x, "y": y, "_fill_value_orig": "extrapolate"})
        properties[name] = _wrapped(module, "FluidPropertyInterExtra", points)
    line = _text({"slope": fluid.z_slope, "offset": fluid.z_offset})
    properties["compressibility"] = _wrapped(module, "FluidPropertyLinear", line)
    content = {
        "name": fluid.name,
        "fluid_type": "gas" if fluid.is_gas else "liquid",
        "is_gas": fluid.is_gas,
        "all_properties": properties,
    }
    return _wrapped(module, "Fluid", _text(content))


def _pump(name: str, polynomial: list[float]) -> dict[str, Any]:
    curve = _wrapped("numpy", "array", polynomial) | {"dtype": "float64"}
    content = {"name": name, "component": "pump", "sector": "all", "reg_par": curve}
    return _wrapped("pandapipes.std_types.std_type_class", "PumpStdType", _text(content))
