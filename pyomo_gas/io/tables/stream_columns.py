"""The columns, sheets and settings of temperatures and blends."""

from __future__ import annotations

from dataclasses import replace

from pyomo_gas.io.tables.column import BAR, KW, Column, added, limit, names

KELVIN, _PER_MASS, _PERCENT = ("K",), ("MJ/kg", "J/kg"), ("%", "-")

# The components of GERG-2008, and what else an analysis calls them
COMPONENT_NAMES = {
    "methane": "CH4, C1",
    "ethane": "C2H6, C2",
    "propane": "C3H8, C3",
    "isobutane": "i-butane, iC4, i-C4H10",
    "n_butane": "nC4, n-C4H10",
    "isopentane": "i-pentane, iC5, i-C5H12",
    "n_pentane": "nC5, n-C5H12",
    "hexane": "n-hexane, C6H14, nC6",
    "heptane": "n-heptane, C7H16, nC7",
    "octane": "n-octane, C8H18, nC8",
    "nonane": "n-nonane, C9H20, nC9",
    "decane": "n-decane, C10H22, nC10",
    "nitrogen": "N2",
    "carbon_dioxide": "CO2",
    "hydrogen": "H2",
    "oxygen": "O2",
    "carbon_monoxide": "CO",
    "water": "H2O",
    "hydrogen_sulfide": "hydrogen sulphide, H2S",
    "helium": "He",
    "argon": "Ar",
}
COMPONENTS = tuple(
    Column(name, "fraction", aliases=names(others)) for name, others in COMPONENT_NAMES.items()
)


def temperature(field: str, synonyms: str = "") -> Column:
    """Return the column of a temperature."""
    return Column(field, "temperature", KELVIN, synonyms=names(synonyms), since=2)


def heat(field: str, synonyms: str) -> Column:
    """Return the column of a flow of heat."""
    return Column(field, "energy_flow", KW, synonyms=names(synonyms))


GROUND = added(
    Column(
        "heat_transfer_coefficient",
        "heat_transfer",
        ("W/(m2 K)",),
        synonyms=names("overall heat transfer coefficient, u value, htc"),
    ),
    temperature("ground_temperature", "soil temperature"),
)
TEMPERATURE_LIMITS = added(
    limit("min_temperature", "temperature", KELVIN, also="lowest temperature"),
    limit("max_temperature", "temperature", KELVIN, also="highest temperature"),
)
QUALITY_LIMITS = added(
    *(
        limit(f"{side}_{name}", quantity, units, like)
        for name, quantity, units, like in (
            ("calorific_value", "calorific_value", _PER_MASS, "heating value"),
            ("wobbe_index", "wobbe_index", ("MJ/Nm3", "J/Nm3"), "wobbe, wobbe number"),
            ("relative_density", "number", (), "specific gravity"),
        )
        for side in ("min", "max")
    ),
    *(
        Column(field, "fraction", _PERCENT, title=title, implied_unit="-", is_family=True)
        for field, title in (("max_shares", "max share"), ("max_fractions", "max fraction"))
    ),
)
NODE_LIMITS = (*TEMPERATURE_LIMITS, *QUALITY_LIMITS)
ENERGY_WITHDRAWAL = Column(
    "energy_withdrawal", "energy_flow", ("MW", "W"), aliases=("energy demand",)
)
NODE_STREAMS = (
    temperature("temperature", "supply temperature, gas temperature"),
    *added(Column("gas")),
    *NODE_LIMITS,
)

(CALORIFIC_VALUE,) = added(
    Column(
        "calorific_value",
        "calorific_value",
        _PER_MASS,
        synonyms=names(
            "heating value, heat content, lower heating value, higher heating value, lhv, hhv, "
            "net calorific value, gross calorific value, net heating value, gross heating value"
        ),
    )
)
VISCOSITY = Column("viscosity", "viscosity", ("Pa s",))
DENSITY = Column("density", "density", ("kg/m3",))
(HEAT_CAPACITY,) = added(
    Column(
        "heat_capacity",
        "heat_capacity",
        ("J/(kg K)",),
        synonyms=names("specific heat capacity, specific heat, cp"),
    )
)
# What the settings say of the one gas, and the sheet `gases` of each
GAS_COLUMNS = (
    Column("eos", aliases=("equation of state",), always=True),
    Column("specific_gravity", "number", aliases=("relative density",), always=True),
    Column("temperature", "temperature", KELVIN, always=True),
    Column("heat_capacity_ratio", "number", always=True),
    VISCOSITY,
    Column("critical_pressure", "pressure", BAR),
    Column("critical_temperature", "temperature", KELVIN),
    Column("compressibility", "number"),
    Column("compressibility_slope", "inverse_pressure", ("1/bar", "1/Pa")),
)
FLUID_SHEETS: dict[str, tuple[Column, ...]] = {
    "gases": (
        Column("name", synonyms=("gas", "id"), required=True),
        *GAS_COLUMNS,
        CALORIFIC_VALUE,
        *COMPONENTS,
    ),
    "liquid_properties": tuple(
        replace(column, required=True, since=1)
        for column in (temperature("temperature"), DENSITY, VISCOSITY, HEAT_CAPACITY)
    ),
}
