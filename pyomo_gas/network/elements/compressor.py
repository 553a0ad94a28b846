"""Compressors."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from pyomo_gas.lazy import np
from pyomo_gas.network.elements import compression as laws
from pyomo_gas.network.elements.compression import LOSSES
from pyomo_gas.network.elements.control import (
    COMMON_MODES,
    POWER,
    STATION_BOUNDS,
    Station,
    controlled,
    is_real,
    is_stated,
    machine_floors,
)
from pyomo_gas.network.elements.kind import (
    RATIO,
    Bound,
    Condition,
    Effect,
    Heating,
    Kind,
    Operation,
    Quantity,
    When,
    both_sides,
    by_width,
)
from pyomo_gas.network.elements.laws import At, drag_coefficient, held_ratio
from pyomo_gas.network.elements.machines import (
    Drive,
    Machine,
    configuration_faults,
    configurations_of,
    machine_faults,
    read_configurations,
    read_machines,
)
from pyomo_gas.network.elements.maps import FUEL, IS_PISTON, WIDTH, map_faults, pack
from pyomo_gas.network.rules import (
    DIAMETER,
    EFFICIENCY,
    FACTOR,
    PRESSURE_DIFFERENCE,
    TEMPERATURE,
    UNLIMITED,
    Rule,
    number,
)
from pyomo_gas.network.table import Table

DRIVES = ("gas", "electric")
_MODES = {"ratio": held_ratio, **COMMON_MODES}


@dataclass(frozen=True, slots=True, kw_only=True)
class Compressor(Station):
    """A compressor station. The scenario sets its control, and `max_power` (W) is at the shaft.

    A "gas" `drive` burns the network's gas, drawn at `fuel_node` or else at the inlet, and an
    "electric" one does not. `drive_efficiency` is the shaft's share of the power that it takes.

    The machines also make up for the losses in the station's piping: at either end a fixed `_loss`
    (Pa), and `_drag` · ρv²/2 in a bore of `_diameter` (m).

    With maps, the `machines` take the place of `efficiency`. `configurations` name the ways in
    which they can run, as stages of ids: {"both": [["A", "B"]], "in series": [["A"], ["B"]]}. If no
    `configuration` is chosen, a solve chooses. `ambient_temperature` (K) is the drives'.

    A cooler keeps the outlet from rising above its `cooler_temperature` (K).
    """

    kind: ClassVar[str] = "compressor"
    min_ratio: float | None = number(FACTOR, None)
    max_ratio: float | None = number(Rule(low=0, high=UNLIMITED), None)
    efficiency: float = number(EFFICIENCY, 1.0)
    max_power: float | None = number(POWER, None)
    inlet_loss: float = number(PRESSURE_DIFFERENCE, 0.0)
    inlet_drag: float = number(FACTOR, 0.0)
    inlet_diameter: float | None = number(DIAMETER, None, needed_by="inlet_drag")
    outlet_loss: float = number(PRESSURE_DIFFERENCE, 0.0)
    outlet_drag: float = number(FACTOR, 0.0)
    outlet_diameter: float | None = number(DIAMETER, None, needed_by="outlet_drag")
    drive: str = ""
    drive_efficiency: float | None = number(EFFICIENCY, None)
    fuel_node: str = ""
    machines: Sequence[Machine] = ()
    configurations: Any = ()
    configuration: str = ""
    ambient_temperature: float = number(Rule("K", low=180, high=350), 288.15)
    cooler_temperature: float | None = number(TEMPERATURE, None)

    def __post_init__(self) -> None:
        object.__setattr__(self, "machines", read_machines(self.machines))
        object.__setattr__(self, "configurations", read_configurations(self.configurations))


def piping_losses(stations: Table) -> tuple[np.ndarray, ...]:
    """Return the first data of a station's laws."""
    return tuple(
        data
        for end in ("inlet", "outlet")
        for data in (
            stations[f"{end}_loss"],
            drag_coefficient(stations[f"{end}_drag"], stations[f"{end}_diameter"]),
        )
    )


def _losses(stations: Table, operation: Operation) -> tuple[np.ndarray, ...]:
    return tuple(operation.has_losses * loss for loss in piping_losses(stations))


def stages_of(station: Compressor, configuration: str = "") -> list[list[Machine]]:
    """Return a configuration's machines: by default the chosen one's, or else the largest's."""
    known = configurations_of(station.machines, station.configurations)
    largest = max(known.values(), key=lambda stages: sum(map(len, stages)), default=[])
    return known.get(configuration or station.configuration, largest)


def map_data(station: Compressor, operation: Operation, configuration: str = "") -> list[float]:
    """Return the numbers of a station's machines, one after the other."""
    share = station.drive_efficiency or 1.0
    drive = Drive(intake=(0.0, 1 / share, 0.0), is_electric=station.drive != "gas")
    stages, ambient = stages_of(station, configuration), station.ambient_temperature
    return np.ravel(list(pack(stages, drive, ambient, operation.calorific_value))).tolist()


def _mapped(stations: Table, operation: Operation) -> list[tuple[np.ndarray, tuple[Any, ...]]]:
    """Return the stations that run equally many mapped machines, with the data of their laws."""
    if not (operation.has_maps and stations.has("machines")):
        return []
    data, losses = [map_data(s, operation) for s in stations.rows], _losses(stations, operation)
    return [(where, (*losses, *columns)) for where, columns in by_width(data)]


def _unmapped(stations: Table, operation: Operation) -> tuple[np.ndarray, tuple[Any, ...]]:
    """Return the stations without a map, and the data of their laws."""
    per_work = 1 / (stations["drive_efficiency"] * (operation.calorific_value or np.inf))
    fuel = np.where(stations["drive"] == "gas", per_work, 0.0)
    where = ~(stations["machines"].astype(bool) & operation.has_maps)
    return where, (*_losses(stations, operation), "efficiency", fuel)


def _conditions(stations: Table, operation: Operation) -> Iterator[Condition]:
    yield from controlled(_MODES, stations, operation)
    if not operation.is_real:
        return
    real, limited = is_real(operation), partial(Condition, state="limited")
    has_most, (where, data) = (
        real & is_stated(stations["max_power"]),
        _unmapped(stations, operation),
    )
    by_power = partial(limited, setting="max_power", limit="max_power")
    yield by_power(laws.within_power, where=where & has_most, data=data)
    for where, data in _mapped(stations, operation):
        yield by_power(laws.within_power_by_map, where=where & has_most, data=data)
        for k in range(LOSSES, len(data), WIDTH):
            own, is_piston = (*data[:LOSSES], *data[k : k + WIDTH]), data[k + IS_PISTON] > 0
            for law, applies, limit in (
                (laws.within_flow, ~is_piston, "choke"),
                (laws.within_speed, ~is_piston, "max_speed"),
                (laws.within_flow, is_piston, "max_speed"),
                (laws.within_ratio, is_piston, "piston_ratio"),
                (laws.within_drive, True, "drive_power"),
            ):
                yield limited(law, where=where & real & applies, data=own, limit=limit)
    yield from machine_floors(real)


def _draws(stations: Table, operation: Operation) -> Iterator[Condition]:
    where, data = _unmapped(stations, operation)
    yield Condition(laws.burnt, "", where & (data[-1] > 0), data=data)
    for where, data in _mapped(stations, operation):
        burns = sum(data[LOSSES + FUEL :: WIDTH]) > 0
        yield Condition(laws.burnt_by_map, "", where & burns, data=data)


def _over_machines(name: str, pick: Callable[..., Any], at: At, *data: Any) -> Any:
    values = pick([laws.readings(at, data, k)[name] for k in range(LOSSES, len(data), WIDTH)], 0)
    return np.where(laws.map_totals(at, data)[1] > 0, values, np.nan)


def _columns(stations: Table, operation: Operation) -> Iterator[Quantity]:
    yield RATIO
    where, data = _unmapped(stations, operation)
    has_losses, is_driven = sum(data[:LOSSES]) > 0, stations["drive"] != ""
    yield Quantity("power", laws.lossless_power, ("efficiency",), 0.0, where & ~has_losses)
    yield Quantity("power", lambda at, *d: laws.power(at, d), data, 0.0, where & has_losses)
    burns = where & (data[-1] > 0)
    yield Quantity("fuel", lambda at, *d: laws.burnt.formula(at, 0, d)[0], data, 0.0, burns)
    if is_driven.any():
        data, where = (*data, "drive_efficiency"), where & is_driven
        yield Quantity("drive_power", lambda at, *d: laws.power(at, d) / d[-1], data, 0.0, where)
    for where, data in _mapped(stations, operation):
        for k, name in enumerate(("power", "drive_power", "fuel"), 1):
            yield Quantity(name, lambda at, *d, k=k: laws.map_totals(at, d)[k], data, 0.0, where)
        yield Quantity("map_load", laws.map_load, data, where=where)
        for name in ("speed", "efficiency", "surge_margin", "choke_margin"):
            formula = partial(_over_machines, name, np.max if name == "speed" else np.min)
            yield Quantity(name, formula, data, where=where)


def _station_faults(station: Compressor) -> Iterator[str]:
    yield from configuration_faults(station.machines, station.configurations, station.configuration)
    for machine in station.machines:
        faults = [*machine_faults(machine)] or map_faults(machine, station.ambient_temperature)
        yield from (f"machine {machine.id}: {fault}" for fault in faults)


def _faults(stations: Table, friction: str) -> Iterator[tuple[Any, str]]:
    drives, has_share = stations.values("drive"), stations["drive_efficiency"] > 0
    yield (
        [k for k, drive in enumerate(drives) if drive not in ("", *DRIVES)],
        f"the drive is unknown. Use {' or '.join(DRIVES)}.",
    )
    is_driven = np.array([drive in DRIVES for drive in drives])
    yield is_driven & ~has_share, "the drive has no efficiency. Give a drive efficiency."
    yield has_share & ~is_driven, f"a drive efficiency needs a drive. Give {' or '.join(DRIVES)}."
    if stations.has("is_two_way"):
        burns = (stations["drive"] == "gas") | stations["machines"].astype(bool)
        yield (
            burns & stations["is_two_way"].astype(bool),
            "a two-way station cannot have a gas drive or machines. Give a station for each way.",
        )
    if any(map(stations.has, ("machines", "configurations", "configuration"))):
        for k, station in enumerate(stations.rows):
            yield from (([k], fault) for fault in _station_faults(station))


def _needs(stations: Table, operation: Operation) -> Iterator[tuple[Any, str]]:
    if operation.calorific_value is None:
        burns = stations["drive"] == "gas"
        for k, machines in enumerate(stations.values("machines") if operation.has_maps else ()):
            burns[k] |= any(m.drive and not m.drive.is_electric for m in machines)
        yield burns, "its drive burns gas, which has no calorific value. Give the gas one."


KIND = Kind(
    element=Compressor,
    faults=_faults,
    needs=_needs,
    conditions=_conditions,
    draws=_draws,
    modes=_MODES,
    effect=Effect("ratio", "ratio", idle=1.0, direction=1, prefix=""),
    columns=_columns,
    bounds=(
        *both_sides("ratio", When.WORKING),
        Bound("max_power", "power", "max", When.WORKING),
        Bound("", "map_load", "max", When.RUNNING),
        *STATION_BOUNDS,
    ),
    heating=Heating("cooler_duty", -1, highest="cooler_temperature"),
    has_state=True,
)
