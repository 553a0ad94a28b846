"""Warnings about input that is valid but probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyomo_gas.errors import Finding, about
from pyomo_gas.network.case import Case, nominal_withdrawals
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS
from pyomo_gas.network.elements.node import LOWEST_PRESSURE
from pyomo_gas.network.network import Network, ends, table
from pyomo_gas.phrases import as_given
from pyomo_gas.physics.fluids import Fluid, Gas

_HIGHEST_PRESSURE = 2e8
_LARGEST_FLOW = 2e4
_LOWEST_TEMPERATURE = 100.0


def suspect_values(case: Case) -> list[Finding]:
    """Return the warnings that need no solution."""
    cache = case.network._cache
    if "suspect" not in cache:
        cache["suspect"] = list(_suspect_fields(case.network)), list(_steep_pipes(case.network))
    fields, steep = cache["suspect"]
    odd = [finding for field in fields for finding in _wrong_unit(case, *field)]
    return [*odd, *steep, *_suspect_scenario(case), *_unused_gas_data(case.fluid)]


def _unused_gas_data(fluid: Fluid) -> Iterator[Finding]:
    if not isinstance(fluid, Gas):
        return
    if (
        fluid.eos in ("gerg2008", "hydrogen", "co2")
        and fluid.heat_capacity_ratio != Gas.heat_capacity_ratio
    ):
        text = f"the heat capacity ratio is not used, as {fluid.eos} has its own isentropic work."
        yield Finding(text, "unused")
    for what, is_given, eos in (
        ("composition", fluid.composition, "gerg2008"),
        ("compressibility", fluid.compressibility != 1 or fluid.compressibility_slope, "linear"),
    ):
        if is_given and fluid.eos != eos:
            text = f"the gas's {what} is not used by the {fluid.eos} equation. Choose eos {eos}."
            yield Finding(text, "unused-option")


def _wrong_unit(
    case: Case, kind: str, name: str, found: dict[str, Any], hint: str
) -> Iterator[Finding]:
    """The `hint` begins with the SI unit, and is for whoever typed that."""
    if found:
        (id, value), field = next(iter(found.items())), name.replace(" ", "_")
        shown = f"{value:g} {hint}"
        if Display(case).is_chosen(field):
            shown = as_given(value, field, kind, id) + ". Check the unit in its heading."
        yield about(
            kind, list(found), "suspect-unit", f"{name} looks like the wrong unit: " + shown
        )


def _suspect_fields(network: Network) -> Iterator[tuple[str, str, dict[str, Any], str]]:
    for name, kind in KINDS.items():
        elements = table(network, name)
        for field, is_suspect, hint in (s for s in kind.suspicions if elements.has(s.field)):
            is_found = is_suspect(elements[field])
            found = dict(zip(elements.ids(is_found), elements[field][is_found], strict=True))
            yield name, field.replace("_", " "), found, hint


def _steep_pipes(network: Network) -> Iterator[Finding]:
    pipes, heights = (
        table(network, "pipe"),
        table(network, "node")["elevation"][ends(network, "pipe")],
    )
    length, terrain = pipes["length"], pipes["terrain"] if pipes.has("terrain") else np.empty(0)
    excess = np.abs(heights[0] - heights[1]) - length
    for k in np.flatnonzero(terrain.astype(bool)):
        corners = [(0, heights[0, k]), *terrain[k], (length[k], heights[1, k])]
        run, climb = np.diff(corners, axis=0).T
        excess[k] = (np.abs(climb) - run).max()
    ids = pipes.ids(excess > 1e-9 * length)
    if ids:
        text = "the climb is longer than the pipe. The elevations are used as given; check both."
        yield about("pipe", ids, "steep-pipe", text)


def _suspect_scenario(case: Case) -> Iterator[Finding]:
    scenario = case.scenario
    pressures = {
        ("node", "slack pressure"): scenario.slack_pressures,
        **{
            (kind, "outlet pressure"): {
                id: control.value or 0.0
                for id, control in scenario.controls(kind).items()
                if control.mode == "outlet_pressure"
            }
            for kind in CONTROLLED_KINDS
        },
    }
    for (kind, name), values in pressures.items():
        found = {i: p for i, p in values.items() if not LOWEST_PRESSURE <= p <= _HIGHEST_PRESSURE}
        yield from _wrong_unit(case, kind, name, found, "Pa. Pressures are absolute, in Pa.")
    if np.abs(scenario._flows).max(initial=0) > _LARGEST_FLOW:
        found = {id: q for id, q in scenario.withdrawals.items() if abs(q) > _LARGEST_FLOW}
        yield from _wrong_unit(case, "node", "withdrawal", found, "kg/s. Is it per hour?")
    if case.fluid.temperature < _LOWEST_TEMPERATURE:
        text = f"the temperature looks like the wrong unit: {case.fluid.temperature:g} K. Is it °C?"
        yield Finding(text, "suspect-unit")
    drawn = nominal_withdrawals(case)
    if ids := [n for n in scenario.slack_pressures if drawn.get(n)]:
        text = (
            "a slack node's own withdrawal never enters the network, so its supply leaves it out."
        )
        yield about("node", ids, "slack-withdrawal", text)
    shut = sorted(id for kind, id in scenario.closed if kind == "node")
    if ids := [id for id in shut if drawn.get(id)]:
        yield about("node", ids, "not-served", "out of service, so the withdrawal is not served.")
