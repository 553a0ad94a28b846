import dataclasses
import math
import sys

import numpy as np
import pandas as pd
import pytest
from builders import BAR, area, both_methods, case_of, pipe, warned
from CoolProp.CoolProp import PropsSI
from scipy.integrate import quad

import pyomo_gas as pg
from pyomo_gas.physics.eos import choose_fluid, molar_mass, properties

BLEND = {"methane": 0.72, "ethane": 0.05, "nitrogen": 0.02, "carbon_dioxide": 0.01, "hydrogen": 0.2}


def gerg(composition, temperature):
    def density(pressure):
        pyaga8 = pytest.importorskip("pyaga8")
        fractions, state = pyaga8.Composition(), pyaga8.Gerg2008()
        for name, fraction in composition.items():
            setattr(fractions, name, fraction)
        state.set_composition(fractions)
        state.temperature, state.pressure = temperature, pressure / 1e3
        state.calc_density(0)
        state.calc_properties()
        return state.d * state.mm

    return pg.Gas(eos="gerg2008", composition=composition, temperature=temperature), density


def pure(eos, name, temperature):
    return pg.Gas(eos=eos, temperature=temperature), lambda p: PropsSI(
        "D", "T", temperature, "P", p, name
    )


def by_z(eos, z, **fields):
    gas = pg.Gas(
        eos=eos, critical_pressure=46e5, critical_temperature=190.0, temperature=285.0, **fields
    )
    return gas, lambda p: p * 0.02896 * 0.6 / (8.314 * 285 * z(p / 46e5, 1.5))


def virial(p):
    return p / (1.3e5 * (1 - 2e-8 * p + 4e-16 * p**2))


FLUIDS = {
    "blend": gerg(BLEND, 283.15),
    "cold methane": gerg({"methane": 1.0}, 240.0),
    "hydrogen": pure("hydrogen", "Hydrogen", 288.0),
    "liquid co2": pure("co2", "CO2", 285.0),
    "near-critical co2": pure("co2", "CO2", 305.0),
    "papay": by_z(
        "papay",
        lambda p, t: 1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p**2 * math.exp(-1.878 * t),
    ),
    "aga": by_z("aga", lambda p, t: 1 + 0.257 * p - 0.533 * p / t),
    "linear": by_z(
        "linear", lambda p, t: 0.99 - 0.092 * p, compressibility=0.99, compressibility_slope=-2e-8
    ),
    "oil": (
        pg.Liquid(density=860.0, viscosity=0.01, bulk_modulus=1.5e9),
        lambda p: 860 * (1 + (p - 101325) / 1.5e9),
    ),
    "function": (
        pg.TabulatedFluid.from_function(
            virial, min_pressure=BAR, max_pressure=200 * BAR, viscosity=1e-5
        ),
        virial,
    ),
}


@pytest.mark.parametrize("name", FLUIDS)
def test_densities_match_their_source_over_the_stated_range(name):
    fluid, source = FLUIDS[name]
    low, high = properties(fluid).valid_range
    pressures = np.random.default_rng(0).uniform(low, high, 300)
    ours, _ = properties(fluid).curve.evaluate(pressures)
    assert high - low >= 70 * BAR
    assert ours == pytest.approx([source(p) for p in pressures], rel=1e-5)


@both_methods
@pytest.mark.parametrize("name", FLUIDS)
def test_every_fluid_satisfies_the_integrated_momentum_balance(name, method):
    fluid, source = FLUIDS[name]
    inlet = (65 if name == "aga" else 140) * BAR
    flow = 25 * source(inlet) ** 0.5 * area(0.5) * 2
    case = case_of(pipe("ab", length=30e3), slack={"a": inlet}, draw={"b": flow}, fluid=fluid)
    result = pg.solve(case, method=method)
    end, flux = result.nodes.pressure["b"], flow / area(0.5)
    inertia = flux**2 * math.log(source(inlet) / source(end))
    assert quad(source, end, inlet)[0] - inertia == pytest.approx(300 * flux**2, rel=2e-5)
    assert all(stage.converged and not stage.fallback for stage in result.stages)
    assert not result.warnings


def test_cnga_follows_the_papers_formulas():
    b2 = 344400 * 10 ** (1.785 * 0.65) / (1.8 * 280) ** 3.825 / 6894.75729
    expected = ((1 + 101350 * b2) * 60e5 + b2 * 60e5**2) * 0.02896 * 0.65 / (8.314 * 280)
    case = case_of(pipe("ab"), fluid=pg.Gas(specific_gravity=0.65, temperature=280.0))
    assert pg.solve(case, method="newton").nodes.density["a"] == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("fluid", "bars", "flow", "code"),
    [
        (pg.Gas(eos="co2", temperature=285.0), 55, 450, "phase-boundary"),
        (
            pg.Liquid(density=950.0, viscosity=2e-4, vapour_pressure=2 * BAR),
            3,
            170,
            "phase-boundary",
        ),
        (
            pg.Gas(eos="gerg2008", composition={"methane": 0.9, "n_butane": 0.1}),
            15,
            -40,
            "phase-boundary",
        ),
        (pg.Gas(eos="aga"), 68, -70, "fluid-range"),
    ],
)
def test_leaving_the_valid_range_is_reported(fluid, bars, flow, code):
    case = case_of(pipe("ab"), slack={"a": bars * BAR}, fluid=fluid)
    assert not pg.solve(case, method="newton").warnings
    result = pg.solve(case.with_changes(withdrawals={"b": flow}), method="newton")
    assert warned(result, code) == ["b"]


@pytest.mark.parametrize(
    ("fluid", "words"),
    [
        (pg.Gas(eos="peng"), "unknown"),
        (pg.Gas(temperature=-5.0), "temperature is -5"),
        (pg.Gas(specific_gravity=math.nan), "specific_gravity is nan"),
        (pg.Gas(eos="gerg2008"), "add up to 0"),
        (pg.Gas(eos="gerg2008", composition={"methane": 90.0, "ethane": 10.0}), "add up to 100"),
        (pg.Gas(eos="gerg2008", composition={"neon": 1.0}), "no neon"),
        (pg.Gas(eos="gerg2008", composition={"methane": "1"}), "methane is '1'"),
        (pg.Gas(eos="co2", temperature=20.0), "kelvin"),
        (pg.Gas(eos=3), "eos 3 is unknown"),
        (pg.Gas(temperature="warm"), "temperature is 'warm'"),
        (pg.Gas(eos="papay", specific_gravity=17.4), "air has 1"),
        (pg.Gas(eos="papay", critical_pressure=1e200), "about 4.6e6"),
        (pg.Gas(eos="aga", critical_pressure=46.0), "about 4.6e6"),
        (pg.Liquid(density=1000.0, viscosity=1e-3, bulk_modulus=2.2), "water has"),
        (
            pg.TabulatedFluid(pressures=[1e5, 2e5], densities=[2.0, 1.0], viscosity=1e-5),
            "never fall",
        ),
        (
            pg.TabulatedFluid.from_function(
                lambda p: 50 + 700 * (p > 40e5), min_pressure=1e5, max_pressure=1e7, viscosity=1e-5
            ),
            "one phase",
        ),
    ],
)
def test_a_faulty_fluid_is_refused(fluid, words):
    with pytest.raises(pg.InputError, match=words):
        pg.solve(case_of(pipe("ab"), fluid=fluid))


def test_a_simpler_equation_keeps_the_gas():
    case = case_of(pipe("ab"), fluid=pg.Gas(eos="hydrogen"))
    density = pg.solve(case, eos="ideal", method="newton").nodes.density["a"]
    assert density == pytest.approx(60e5 * 2.01588e-3 / (8.314 * 288.706))


@pytest.mark.parametrize("data", [{"composition": BLEND}, {"compressibility": 0.85}])
def test_gas_data_that_the_equation_ignores_is_reported(data):
    (warning,) = pg.solve(case_of(pipe("ab"), fluid=pg.Gas(**data)), method="newton").warnings
    assert (warning.code, next(iter(data)) in warning) == ("unused-option", True)


@pytest.fixture
def hide_pyaga8(monkeypatch):
    def hide():
        monkeypatch.setitem(sys.modules, "pyaga8", None)
        properties.cache_clear()

    yield hide
    properties.cache_clear()


@pytest.mark.parametrize(
    ("composition", "temperature", "difference"),
    [
        ({"methane": 0.86, "ethane": 0.09, "propane": 0.03, "nitrogen": 0.02}, 273.0, 0.1),
        ({"methane": 1.0, "helium": 0.0}, 250.0, 0.1),
        (BLEND, 250.0, 0.5),
    ],
)
def test_coolprop_stands_in_for_pyaga8_and_says_so(
    composition, temperature, difference, hide_pyaga8
):
    gas, source = gerg(composition, temperature)
    pressures = np.linspace(1, 200, 40) * BAR
    expected, mass = [source(p) for p in pressures], molar_mass(gas)
    assert not properties(gas).cautions
    hide_pyaga8()
    ((above, sentence),) = properties(gas).cautions
    assert (above, "CoolProp" in sentence, f"{difference} %" in sentence) == (0, True, True)
    densities, _ = properties(gas).curve.evaluate(pressures)
    assert densities == pytest.approx(expected, rel=difference / 100)
    assert molar_mass(gas) == pytest.approx(mass, rel=1e-4)
    assert len(properties(gas).work) > 1


def test_a_mixture_is_solved_without_pyaga8(hide_pyaga8):
    hide_pyaga8()
    case = case_of(pipe("ab"), fluid=pg.Gas(eos="gerg2008", composition={"methane": 1.0}))
    density = pg.solve(case, method="newton").nodes.density["a"]
    assert density == pytest.approx(PropsSI("D", "T", 288.706, "P", 60e5, "Methane"), rel=1e-5)


WRONG_VALUES = ["a", pd.NA, 1j, True, 10**400, [1.0], (1.0,), {"a": [1]}, {1}, np.eye(2), len]
SOUND_FLUIDS = [
    *(pg.Gas(eos=eos) for eos in ("cnga", "papay", "hydrogen")),
    pg.Gas(eos="gerg2008", composition={"methane": 1.0}),
    pg.Liquid(density=1000.0, viscosity=1e-3),
    pg.TabulatedFluid(pressures=[1e5, 1e7], densities=[1.0, 100.0], viscosity=1e-5),
]


@pytest.mark.parametrize("fluid", SOUND_FLUIDS, ids=lambda f: getattr(f, "eos", type(f).__name__))
def test_a_wrongly_typed_field_is_an_input_error(fluid):
    for field in dataclasses.fields(fluid):
        for value in (value for value in WRONG_VALUES if value is not field.default):
            with pytest.raises(pg.InputError, match=f"{field.name}|density table"):
                properties(dataclasses.replace(fluid, **{field.name: value}))


@pytest.mark.parametrize("eos", ["cnga", "hydrogen"])
def test_a_wrongly_typed_eos_argument_is_an_input_error(eos):
    for value in [3, pg.Gas, *WRONG_VALUES]:
        with pytest.raises(pg.InputError, match="eos"):
            properties(choose_fluid(pg.Gas(eos=eos), value))


def test_a_molar_mass_needs_a_number():
    with pytest.raises(pg.InputError, match="specific_gravity is 'light'"):
        molar_mass(pg.Gas(specific_gravity="light"))


@pytest.mark.parametrize(
    ("density", "lowest", "words"),
    [
        (None, 1e5, "density is None"),
        (lambda: 1.0, 1e5, "fails"),
        (lambda p: None, 1e5, r"density\(100000\) is None"),
        (lambda p: "heavy", 1e5, "is 'heavy'"),
        (virial, "low", "min_pressure is 'low'"),
    ],
)
def test_a_table_needs_a_function_of_the_pressure(density, lowest, words):
    with pytest.raises(pg.InputError, match=words):
        pg.TabulatedFluid.from_function(
            density, min_pressure=lowest, max_pressure=1e7, viscosity=1e-5
        )
