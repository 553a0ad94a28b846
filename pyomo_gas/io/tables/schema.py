"""The sheets and columns of the table format.

Every later release reads what this one writes: add to these lists, and change nothing in them.
"""

from __future__ import annotations

from dataclasses import replace

from pyomo_gas.io.tables.column import (
    BAR,
    BORE,
    ELEVATION,
    KM,
    MM,
    NAME,
    YES,
    Column,
    added,
    choices,
    names,
)
from pyomo_gas.io.tables.element_columns import ELEMENT_COLUMNS
from pyomo_gas.io.tables.machine_columns import MACHINE_SHEETS
from pyomo_gas.io.tables.other_columns import OTHER_COLUMNS, SIZE_COLUMNS
from pyomo_gas.io.tables.planning_columns import COST_PER_LENGTH, PLANNING_SHEETS
from pyomo_gas.io.tables.stream_columns import DENSITY, FLUID_SHEETS, GAS_COLUMNS, HEAT_CAPACITY

FORMAT_VERSION = 2

# In version 1 a table of such a name was the user's own.
ADDED_SHEETS = MACHINE_SHEETS | {
    "catalogue": (
        Column("material", required=True),
        *SIZE_COLUMNS,
        BORE,
        Column("roughness", "length", MM),
        COST_PER_LENGTH,
    ),
    **PLANNING_SHEETS,
    **FLUID_SHEETS,
    "routes": (
        Column("pipe", aliases=("pipe id",), required=True),
        Column("x", "coordinate", required=True),
        Column("y", "coordinate", required=True),
    ),
}
# The same goes for these, which in all else are sheets of elements.
LATER_SHEETS = (*ADDED_SHEETS, "heat_exchangers", "heat_consumers")
SHEETS: dict[str, tuple[Column, ...]] = {
    "settings": (
        Column("setting", aliases=("key", "parameter"), required=True),
        Column("value", required=True),
        Column("unit"),
    ),
    **{f"{kind}s": columns for kind, columns in ELEMENT_COLUMNS.items()},
    "terrain": (
        Column("pipe", aliases=("pipe id",), required=True),
        Column("distance", "length", KM, required=True),
        replace(ELEVATION, required=True),
    ),
    "composition": (
        Column("component", required=True),
        Column("mole_fraction", "fraction", aliases=("fraction",), required=True),
    ),
    "densities": (
        Column("pressure", "pressure", BAR, required=True),
        Column("density", "density", ("kg/m3",), required=True),
    ),
    **ADDED_SHEETS,
}

READ_COLUMNS = {name: (*own, *OTHER_COLUMNS.get(name, ())) for name, own in SHEETS.items()}

# Each stands for its sheet only where that is absent, and if it has the sheet's columns.
SHEET_SYNONYMS = {
    "nodes": ("junctions",),
    "pipes": names("pipelines, lines, mains, segments, pipe segments"),
    "compressors": ("compressor stations", "stations"),
    "control_valves": names(
        "regulators, pressure regulators, regulator stations, governors, PRVs, "
        "pressure reducing valves, pressure control valves"
    ),
    "pumps": ("pump stations", "pumping stations"),
    "check_valves": names("non-return valves, NRVs, one-way valves"),
    "pump_curves": ("curves",),
    "map_points": names("maps, compressor maps, measured points"),
    "drives": ("drivers",),
    "catalogue": names("catalog, pipe catalogue, pipe catalog"),
}

FLUID_NAMES = ("gas", "liquid", "table")
AIR_PRESSURE = Column(
    "air_pressure",
    "pressure",
    BAR,
    aliases=(
        *(f"{word} pressure" for word in ("atmospheric", "barometric", "ambient", "ambient air")),
        *("atm pressure", "p atm", "p amb"),
    ),
)
BASE_SETTINGS = added(
    Column("base_pressure", "pressure", BAR, synonyms=names("pressure base, standard pressure")),
    Column(
        "base_temperature",
        "temperature",
        ("K",),
        synonyms=names("temperature base, standard temperature"),
    ),
)
# Those that are fields of a `Case`, and are written unless they have its default
CASE_OPTIONS = (
    AIR_PRESSURE,
    Column("weigh_devices", "choice", choices=YES),
    *added(
        Column("controls", "choice", choices=choices(ideal="ideal", real="real")),
        Column("maps", "choice", choices=YES),
        Column("thermal", "choice", choices=YES),
        Column("neutral_injections", "choice", choices=YES),
        Column("crs", synonyms=names("coordinate system, coordinate reference system, srs")),
        Column("_has_soft_limits", "choice", title="soft limits", choices=YES),
        Column("power_price", "number", synonyms=("electricity price",), per="J"),
    ),
    *BASE_SETTINGS,
)
CASE_SETTINGS = (
    Column("format_version", "number", aliases=("version",)),
    NAME,
    Column("friction"),
    Column("fluid", "choice", choices=tuple((name, name) for name in (*FLUID_NAMES, "water"))),
    *CASE_OPTIONS,
    *added(Column("units", synonyms=("result units", "display units"))),
)
FLUID_SETTINGS = (
    *GAS_COLUMNS[:4],
    DENSITY,
    *GAS_COLUMNS[4:],
    Column("bulk_modulus", "pressure_difference", ("MPa", "Pa")),
    Column("vapour_pressure", "pressure", BAR, aliases=("vapor pressure",)),
    Column("tolerance", "fraction"),
    HEAT_CAPACITY,
    *added(Column("frictional_heat", "choice", choices=YES)),
)

# Headings that plainly mean to change the result, and would not if they were passed over.
MISTAKEN_HEADINGS = {
    "closed": "status",
    "open": "status",
    "inservice": "status",
    "flow": "withdrawal",
    "molarmass": "specific gravity",
}
