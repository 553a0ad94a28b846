"""The conditions of the devices in service, gathered from their kinds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import Conditions
from pyomo_gas.network.case import Case, operation_of
from pyomo_gas.network.elements import KINDS
from pyomo_gas.network.elements.kind import Condition, column
from pyomo_gas.network.elements.laws import LAWS, At, Holds
from pyomo_gas.network.network import table
from pyomo_gas.network.table import objects

_UNITS = np.array([law.unit for law in LAWS], dtype=np.int64)
_HOLDS = np.array([law.holds for law in LAWS], dtype=np.int64)
_WORKING = ("holding", "limited")
_PROBE = 2.0**23  # Pa
_AT_REST = 1e-7  # kg/s


class Group(NamedTuple):
    """One condition of a kind, for its edges at the positions `rows`. `data` has a row for each."""

    kind: str
    condition: Condition
    rows: np.ndarray
    devices: np.ndarray
    settings: np.ndarray
    data: np.ndarray


@dataclass(frozen=True)
class Devices:
    """The `conditions`, device by device. `members` gives those of each of the `groups`, and
    `group_of` leads back."""

    conditions: Conditions
    groups: list[Group]
    members: list[np.ndarray]
    group_of: np.ndarray

    @cached_property
    def switches(self) -> bool:
        """Whether any device has several conditions."""
        return len(self.group_of) >= len(self.conditions.first)

    @cached_property
    def is_working(self) -> np.ndarray:
        """Whether each condition is one of a device at work, rather than just open, or shut."""
        return np.array([g.condition.state in _WORKING for g in self.groups], bool)[self.group_of]

    @cached_property
    def primary(self) -> np.ndarray:
        """Each device's first condition, which is the one that it is meant to hold."""
        return self.conditions.first[:-1]

    @property
    def is_switching(self) -> np.ndarray:
        """Whether each device has several conditions, and so a state to find."""
        return np.diff(self.conditions.first) > 1

    def states(self, active: np.ndarray) -> np.ndarray:
        """Return the states that some conditions stand for."""
        return objects([group.condition.state for group in self.groups])[self.group_of[active]]

    def limits(self, active: np.ndarray) -> np.ndarray:
        """Return the limits that some conditions stand for, or ""."""
        return objects([group.condition.limit for group in self.groups])[self.group_of[active]]

    @cached_property
    def owners(self) -> np.ndarray:
        """The device of each condition."""
        return np.repeat(np.arange(len(self.primary)), np.diff(self.conditions.first))

    def own(self, device: int) -> range:
        """Return the conditions of one device."""
        return range(*self.conditions.first[device : device + 2].tolist())

    def settings(self, case: Case) -> np.ndarray:
        """Return the setting of each condition, in SI, with the set points of a case."""
        settings = np.empty(len(self.group_of))
        for group, members in zip(self.groups, self.members, strict=True):
            settings[members] = group.settings
            if group.condition.setting is None:
                controls = case.scenario.controls(group.kind)
                ids = table(case.network, group.kind).ids(group.rows)
                settings[members] = [controls[id].value for id in ids]
        return settings

    def tie(self, condition: int, setting: float) -> tuple[float, float, bool]:
        """Return a and b of a tie a · p_from + b = p_to, and whether it weighs the fluid too."""
        start, stop = self.conditions.start[condition : condition + 2]
        formula, data = (
            LAWS[self.conditions.law[condition]].formula,
            self.conditions.data[start:stop],
        )
        (offset, is_level), (high, _) = (
            formula(At(inlet, False, True, 0.0, 0.0, 1.0, 1.0, ()), setting, data)
            for inlet in (0.0, _PROBE)
        )
        return (high - offset) / _PROBE, offset, is_level

    def holds(self) -> np.ndarray:
        """Return what each device fixes whatever the state. One that switches fixes nothing."""
        return np.where(self.is_switching, Holds.LOSS, self.conditions.holds[self.primary])


def turned(at: At, is_two_way: np.ndarray, direction: int) -> At:
    """Return the state at some stations, from the far end for those that run backwards."""
    if not is_two_way.any():
        return at
    is_turned = is_two_way & (at.flow < _AT_REST) & (direction * (at.inlet - at.outlet) > 0)
    densities = at.outlet_density, at.inlet_density
    other = At(at.outlet, at.inlet, at.inlet, -at.flow, at.size, *densities, at.work)
    pairs = zip(other[:-1], at[:-1], strict=True)
    return At._make([*(np.where(is_turned, *pair) for pair in pairs), at.work])


def conditions_of(case: Case, *, draws: bool = False) -> dict[str, list[Condition]]:
    """Return the conditions, or the draws of fuel, of each kind of edge that a case has."""
    return {
        kind: list((each.draws if draws else each.conditions)(edges, operation_of(case, kind)))
        for kind, each in KINDS.items()
        if kind != "node" and (edges := table(case.network, kind))
    }


def _groups(case: Case, kind: str, given: list[Condition], devices: np.ndarray) -> Iterator[Group]:
    elements = table(case.network, kind)
    for each in given:
        if len(rows := np.flatnonzero(each.where & (devices >= 0))):
            data = (np.nan if each.setting is None else each.setting, *each.data)
            values = np.column_stack([column(elements, value)[rows] for value in data])
            yield Group(kind, each, rows, devices[rows], values[:, 0], values[:, 1:])


def gather(
    case: Case, given: dict[str, list[Condition]], numbers: dict[str, np.ndarray], count: int
) -> Devices:
    """Return the conditions of `count` devices. `numbers` gives each edge's, or a negative one."""
    groups = [g for kind, own in given.items() for g in _groups(case, kind, own, numbers[kind])]
    sizes = [len(group.rows) for group in groups]
    device = np.concatenate([np.empty(0, np.int64), *(group.devices for group in groups)])
    order = np.argsort(device, kind="stable")
    group_of = np.repeat(np.arange(len(groups)), sizes)[order]
    traits = [(g.condition.law.code, g.condition.role, g.data.shape[1]) for g in groups]
    law, role, width = np.array(traits, dtype=np.int64).reshape(-1, 3)[group_of].T.copy()
    start = np.append(0, np.cumsum(width))
    members = np.split(np.argsort(order), np.cumsum(sizes)[:-1]) if groups else []
    data = np.empty(start[-1])
    for group, own in zip(groups, members, strict=True):
        data[start[own, None] + np.arange(group.data.shape[1])] = group.data
    first = np.searchsorted(device[order], np.arange(count + 1))
    conditions = Conditions(first, law, _UNITS[law], _HOLDS[law], role, start, data)
    return Devices(conditions, groups, members, group_of)
