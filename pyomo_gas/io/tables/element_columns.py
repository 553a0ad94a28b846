"""The columns of the sheets that have one element to a row."""

from __future__ import annotations

from dataclasses import replace

from pyomo_gas.io.tables.column import (
    BAR,
    BORE,
    DRIVES,
    ELEVATION,
    FLOW,
    KM,
    MAX_POWER,
    MM,
    NAME,
    VOLUME_FLOW,
    YES,
    Column,
    added,
    choices,
    limit,
    names,
)
from pyomo_gas.io.tables.stream_columns import (
    ENERGY_WITHDRAWAL,
    GROUND,
    NODE_STREAMS,
    heat,
    temperature,
)


def _end(words: str, others: str) -> tuple[str, ...]:
    kinds = ("", " node", " junction", " node id", " id")
    return (*(word + kind for word in names(words) for kind in kinds), *names(others))


def _id(kinds: str) -> Column:
    spellings = (kind + word for kind in names(kinds) for word in ("", " id", " no", " number"))
    return Column("id", synonyms=(*spellings, "tag"), required=True)


_CLOSED = choices(closed=True, open=False, off=True, on=False)
_CLOSED += tuple((word, not value) for word, value in YES if word != "x")

_STATUS = Column("closed", "choice", title="status", choices=_CLOSED)
_ENDS = (
    _id("pipe, line, segment, section, link, compressor, station, regulator, prv, valve, pump"),
    Column(
        "from_node",
        title="from",
        aliases=("from node",),
        synonyms=_end("from, start, begin, upstream, inlet, suction", "node 1, node from"),
        required=True,
    ),
    Column(
        "to_node",
        title="to",
        aliases=("to node",),
        synonyms=_end("to, end, downstream, outlet, discharge", "node 2, node to"),
        required=True,
    ),
)
_LOSS = Column("loss_coefficient", "number")
_EFFICIENCY = Column(
    "efficiency", "fraction", synonyms=("isentropic efficiency", "adiabatic efficiency")
)
_RATIO = Column("ratio", "number", synonyms=("pressure ratio", "compression ratio"), always=True)
_OUTLET = Column(
    "outlet_pressure",
    "pressure",
    BAR,
    synonyms=names("discharge pressure, downstream pressure, delivery pressure, p out"),
)
_SET_POINT = names("set point, set pressure, set point pressure, pressure set point, p set")
_FLOW_OR_BYPASS = (
    Column("flow", "mass_flow", FLOW, synonyms=("flow rate", "mass flow")),
    Column("bypass", "choice", choices=YES),
)
# A pump's set point may as well be its rise, so only the others have these names.
_OTHER_CONTROLS = (replace(_OUTLET, synonyms=_OUTLET.synonyms + _SET_POINT), *_FLOW_OR_BYPASS)

_INLET = Column(
    "inlet_pressure", "pressure", BAR, synonyms=names("suction pressure, upstream pressure, p in")
)
_RATIO_CONTROLS = (_RATIO, *_OTHER_CONTROLS, _INLET, *added(Column("default_ratio", "number")))
_MIN_FLOW, _MAX_FLOW = added(
    limit("min_flow", "mass_flow", FLOW, "flow rate, mass flow, throughput", "q min"),
    limit("max_flow", "mass_flow", FLOW, "flow rate, mass flow, throughput", "q max"),
)
_DIFFERENTIAL = "differential pressure, pressure differential, differential, dp"
_DECIDE, *_STATION_PLANNING = added(
    Column("decide", "choice", choices=YES),
    Column("has_bypass", "choice", synonyms=names("can bypass, bypass allowed"), choices=YES),
    Column("is_two_way", "choice", title="two way", synonyms=("reversible",), choices=YES),
)
_PLANNING = (_DECIDE, *_STATION_PLANNING)
# What says how a compressor is run, and so is not for a candidate
OPERATING_FIELDS = (*(column.field for column in _RATIO_CONTROLS), "decide")
_LAST = (_MIN_FLOW, _MAX_FLOW, _STATUS, NAME)
_PRESSURE_LIMITS = added(
    *(
        limit(f"{side}_{end}_pressure", "pressure", BAR, like)
        for end, like in (
            ("inlet", "suction pressure, suction, upstream pressure"),
            ("outlet", "discharge pressure, discharge, downstream pressure"),
        )
        for side in ("min", "max")
    )
)
_OUTLET_TEMPERATURE = temperature("outlet_temperature", "supply temperature, flow temperature")


def _piping(end: str, side: str) -> tuple[Column, ...]:
    losses = (f"{side} loss", f"{side} pressure loss", f"{end} pressure loss")
    return (
        Column(f"{end}_loss", "pressure_difference", BAR, synonyms=losses),
        Column(f"{end}_drag", "number", synonyms=(f"{side} drag", f"{end} loss coefficient")),
        Column(f"{end}_diameter", "length", MM, synonyms=(f"{side} diameter",)),
    )


ELEMENT_COLUMNS: dict[str, tuple[Column, ...]] = {
    "node": (
        _id("node, junction"),
        replace(ELEVATION, always=True),
        Column(
            "pressure",
            "pressure",
            BAR,
            aliases=("slack pressure",),
            synonyms=(*_SET_POINT, *names("supply pressure, source pressure, fixed pressure")),
            always=True,
        ),
        Column(
            "withdrawal",
            "mass_flow",
            FLOW,
            aliases=("demand",),
            synonyms=names(
                "load, consumption, offtake, outflow, gas load, gas demand, gas consumption"
            ),
            always=True,
        ),
        ENERGY_WITHDRAWAL,
        _DECIDE,
        Column(
            "min_pressure",
            "pressure",
            BAR,
            aliases=("pressure min", "minimum pressure"),
            synonyms=("p min",),
        ),
        Column(
            "max_pressure",
            "pressure",
            BAR,
            aliases=("pressure max", "maximum pressure"),
            synonyms=("p max",),
        ),
        *added(
            limit("min_withdrawal", "mass_flow", FLOW), limit("max_withdrawal", "mass_flow", FLOW)
        ),
        *NODE_STREAMS,
        Column("x", "coordinate"),
        Column("y", "coordinate"),
        _STATUS,
        NAME,
    ),
    "pipe": (
        *_ENDS,
        Column("length", "length", KM, synonyms=("pipe length",), required=True),
        replace(BORE, required=True, unless="material"),
        Column("friction_factor", "number"),
        Column("roughness", "length", MM),
        _LOSS,
        *added(
            Column(
                "efficiency",
                "fraction",
                synonyms=names("pipeline efficiency, pipe efficiency, efficiency factor"),
            ),
            limit("min_pressure", "pressure", BAR, also="p min"),
            limit("max_pressure", "pressure", BAR, "operating pressure", "maop, mop, p max"),
        ),
        *GROUND,
        *_LAST,
    ),
    "compressor": (
        *_ENDS,
        *_RATIO_CONTROLS,
        *_PLANNING,
        Column("min_ratio", "number", aliases=("ratio min", "minimum ratio")),
        Column(
            "max_ratio",
            "number",
            aliases=("ratio max", "maximum ratio"),
            synonyms=("max pressure ratio", "max compression ratio"),
        ),
        _EFFICIENCY,
        *_PRESSURE_LIMITS,
        *added(
            MAX_POWER,
            *_piping("inlet", "suction"),
            *_piping("outlet", "discharge"),
            Column(
                "drive", "choice", synonyms=names("driver, drive type, driver type"), choices=DRIVES
            ),
            Column(
                "drive_efficiency",
                "fraction",
                synonyms=names("driver efficiency, thermal efficiency, motor efficiency"),
            ),
            Column("fuel_node", synonyms=("fuel gas node", "fuel from")),
            Column("ambient_temperature", "temperature", ("K",), synonyms=("air temperature",)),
            Column("configuration"),
            temperature("cooler_temperature", "cooler outlet temperature, aftercooler temperature"),
        ),
        *_LAST,
    ),
    "control_valve": (
        *_ENDS,
        *_RATIO_CONTROLS,
        *_PLANNING,
        *_PRESSURE_LIMITS,
        *added(
            Column("kv", "volume_flow", VOLUME_FLOW, synonyms=("kvs",), implied_unit="m3/h"),
            *(
                limit(f"{side}_pressure_drop", "pressure_difference", BAR, _DIFFERENTIAL)
                for side in ("min", "max")
            ),
            limit("min_ratio", "number", ()),
            limit("max_ratio", "number", ()),
            temperature("preheater_temperature", "heater temperature"),
        ),
        _MIN_FLOW,
        replace(
            _MAX_FLOW,
            synonyms=(
                *_MAX_FLOW.synonyms,
                *names("capacity, flow capacity, rated capacity, max capacity"),
            ),
        ),
        _STATUS,
        NAME,
    ),
    "pump": (
        *_ENDS,
        Column("pressure_rise", "pressure_difference", BAR, always=True),
        _OUTLET,
        *_FLOW_OR_BYPASS,
        _INLET,
        *added(
            Column("speed", "fraction", synonyms=("relative speed", "speed ratio")),
            Column("no_control", "choice", choices=YES),
        ),
        *_PLANNING,
        _EFFICIENCY,
        *added(MAX_POWER, _OUTLET_TEMPERATURE),
        *_PRESSURE_LIMITS,
        *_LAST,
    ),
    "valve": (
        *_ENDS,
        replace(_STATUS, always=True),
        _DECIDE,
        _LOSS,
        BORE,
        *added(limit("max_pressure_difference", "pressure_difference", BAR, _DIFFERENTIAL)),
        _MIN_FLOW,
        _MAX_FLOW,
        NAME,
    ),
    "short_pipe": (*_ENDS, *_LAST),
    "resistor": (*_ENDS, Column("drag", "number", required=True), BORE, *_LAST),
    "loss_resistor": (
        *_ENDS,
        Column("pressure_loss", "pressure_difference", BAR, required=True),
        *_LAST,
    ),
    "check_valve": (
        *_ENDS,
        Column("opening_pressure", "pressure_difference", BAR, synonyms=("cracking pressure",)),
        _LOSS,
        BORE,
        *_LAST,
    ),
    "heat_exchanger": (*_ENDS, heat("duty", "heat duty"), _OUTLET_TEMPERATURE, _LOSS, BORE, *_LAST),
    "heat_consumer": (
        *_ENDS,
        heat("heat", "heat demand, heat load, demand, load"),
        _FLOW_OR_BYPASS[0],
        Column(
            "temperature_drop",
            "temperature_difference",
            ("K",),
            synonyms=names("temperature difference, delta t, cooling"),
        ),
        temperature("return_temperature"),
        *_LAST,
    ),
}
