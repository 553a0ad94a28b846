"""Conversion to and from pandapipes nets in memory, and to pandapipes JSON."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.outputs import write_text
from pyomo_gas.io.pandapipes.document import document
from pyomo_gas.io.pandapipes.export import export
from pyomo_gas.io.pandapipes.net import Net, NetFluid
from pyomo_gas.io.pandapipes.reader import read_case
from pyomo_gas.io.pandapipes.table import Table
from pyomo_gas.network.case import Case
from pyomo_gas.system.assembly import require_case

_SOURCE = "the pandapipes net"


def from_pandapipes(net: Any) -> Case:
    """Return the case that pandapipes would solve in its hydraulic mode.

    Solved with `thermal`, it is that of the bidirectional mode.
    Ids are the tables' indices as strings. `Case.notes` lists what was assumed or not used.
    """
    import pandas as pd

    if not isinstance(net, Mapping) or not isinstance(net.get("junction"), pd.DataFrame):
        raise InputError(
            f"from_pandapipes takes a pandapipes net, not a {type(net).__name__}. "
            "Use pyomo_gas.read for a file."
        )
    pump_types = (net.get("std_types") or {}).get("pump", {})
    data = Net(
        name=str(net.get("name") or ""),
        source=_SOURCE,
        tables={
            name: _table(name, frame)
            for name, frame in net.items()
            if isinstance(frame, pd.DataFrame) and not name.startswith(("res_", "_"))
        },
        fluid=_fluid(net.get("fluid")),
        options=net.get("user_pf_options") or {},
        pump_curves={
            name: [float(c) for c in getattr(std_type, "reg_par", ())]
            for name, std_type in pump_types.items()
        },
    )
    return read_case(data, [])


def to_pandapipes(case: Case) -> Any:
    """Return a pandapipes net that is ready for `pandapipes.pipeflow`.

    Each table is in the network's order, and its `name` column holds our ids. What pandapipes
    cannot hold raises an `InputError`, or a warning if it has something close.
    """
    require_case(case)
    try:
        import pandapipes
        from pandapipes.std_types.std_types import add_basic_std_types
    except ImportError:
        raise InputError(
            "to_pandapipes needs pandapipes. Install it: pip install 'pyomo-gas[pandapipes]'."
        ) from None
    exported = export(case)
    net = pandapipes.from_json_string(document(exported), convert=True)
    add_basic_std_types(net)
    if exported.losses:
        warnings.warn("\n".join(exported.losses), stacklevel=2)
    return net


def write(case: Case, path: Path) -> list[str]:
    """Write pandapipes JSON, and return what it could not hold. This needs no pandapipes."""
    exported = export(case)
    write_text(path, document(exported) + "\n")
    return exported.losses


def _table(name: str, frame: Any) -> Table:
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Table(name, _SOURCE, list(frame.columns), frame.index.tolist(), rows)


def _fluid(fluid: Any) -> NetFluid:
    if not hasattr(fluid, "all_properties"):
        raise InputError(f"{_SOURCE} has no fluid. Add one with pandapipes.create_fluid_from_lib.")
    properties = {name: partial(_property_value, fluid, name) for name in fluid.all_properties}
    return NetFluid(is_gas=bool(fluid.is_gas), properties=properties)


def _property_value(fluid: Any, name: str, kelvin: float, bar: float) -> float:
    """Ask the net's own object, as pandapipes does, so that any class of property works."""
    import numpy as np

    source = fluid.all_properties[name]
    if not hasattr(source, "get_at_value"):
        raise InputError(f"fluid in {_SOURCE}: its {name} is no FluidProperty. Make it one.")
    arguments = (bar, kelvin) if name == "compressibility" else (kelvin, bar)
    count = 2 if getattr(source, "allow_2d", False) else 1
    return float(np.ravel(source.get_at_value(*(np.array([a]) for a in arguments[:count])))[0])
