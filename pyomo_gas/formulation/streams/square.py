"""The streams of the square model, in scaled variables by vertex."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.formulation.streams.fluid import ScaledFluid
from pyomo_gas.formulation.streams.laws import StreamData, StreamLaws
from pyomo_gas.formulation.streams.values import load_streams
from pyomo_gas.formulation.variables import Columns, entries_of, set_values, withdrawals_at
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.system.streams.sweep import Streams


def add_streams(writer: Writer, columns: Columns, streams: Streams) -> StreamLaws:
    """Add the vertices' variables. The laws' columns have the withdrawals among them."""
    model, system = writer.block, streams.origin
    carrier, vertices = system.carrier, np.arange(len(system.layout.vertices))
    gases = range(len(streams.shares) if len(streams.shares) > 1 else 0)
    model.share = pyo.Var(list(product(gases, vertices.tolist())), doc="By gas and vertex")
    model.temperature = pyo.Var(vertices.tolist() * carrier.is_thermal, bounds=(0.1, None))
    model.withdrawal = pyo.Var(vertices.tolist(), doc="By vertex")
    for vertex in np.flatnonzero(~carrier.is_energy).tolist():
        model.withdrawal[vertex].fix(system.withdrawal.item(vertex))
    data = StreamData(
        writer.entries(model.temperature, vertices) if carrier.is_thermal else 1.0,
        [writer.entries(model.share, 0 * vertices + k, vertices) for k in gases],
        np.nan_to_num(carrier.entry / carrier.temperature, nan=1.0),
        system.withdrawal,
        carrier.conductance,
        carrier.ground / carrier.temperature,
        carrier.heating,
    )
    columns = Columns(
        columns.pressure, writer.entries(model.withdrawal, vertices), columns.flow, columns.lowest
    )
    fluid = ScaledFluid(streams.guess.medium, system.scales, carrier.temperature)
    return StreamLaws(writer, system, fluid, columns, data)


def load_square(model: Any, fluid: ScaledFluid, streams: Streams) -> None:
    """Set all variables of the streams."""
    for variable, values in (
        (model.share, streams.shares),
        (model.temperature, streams.guess.temperature / fluid.temperature),
        (model.withdrawal, withdrawals_at(streams.system, streams.state)),
    ):
        if len(variable):
            set_values(entries_of(variable), values.ravel())
    load_streams(model, fluid, streams)
