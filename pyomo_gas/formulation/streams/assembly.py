"""All laws of a network's streams, in the order in which a model needs them."""

from __future__ import annotations

from functools import partial
from typing import Any

from pyomo_gas.formulation.duct_laws import add_collocation
from pyomo_gas.formulation.duct_terms import DuctTerms
from pyomo_gas.formulation.mesh import Discretization
from pyomo_gas.formulation.streams.devices import add_device_energy
from pyomo_gas.formulation.streams.ducts import add_duct_ends, add_odes
from pyomo_gas.formulation.streams.laws import StreamLaws
from pyomo_gas.formulation.streams.values import meshes_for
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.system.streams.sweep import Streams


def add_stream_laws(
    laws: StreamLaws, writer: Writer, terms: list[DuctTerms], carried: Any, powers: Any = None
) -> None:
    """Add all that needs no mesh."""
    laws.add_mixing()
    add_duct_ends(laws, terms)
    if laws.is_thermal:
        add_device_energy(laws, writer, carried, powers)


def add_stream_odes(
    laws: StreamLaws,
    writer: Writer,
    terms: list[DuctTerms],
    streams: Streams,
    discretization: Discretization,
    more: Any = lambda system, state: [],
) -> None:
    """Add `odes`, on meshes that suit some streams, and the states that `more` makes of theirs."""
    meshes = meshes_for(streams, more, discretization)
    own = partial(add_odes, laws)
    add_collocation(
        writer, laws.system, laws.columns, terms, streams.state, discretization.scheme, meshes, own
    )
