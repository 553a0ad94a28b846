"""What all readers and writers of other tools' formats have in common."""

from dataclasses import fields, replace

import pytest
from builders import BAR, case_of, pipe, ratio
from public_data import data_path

import pyomo_gas as pg
from pyomo_gas.errors import needs_action
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.network.network import table

FORMATS = pytest.mark.parametrize("name", ["gassteadysim", "pandapipes.json"])
PISTON = pg.PistonMachine(id="A", min_speed=100, max_speed=400, volume=0.5, efficiency=0.9)
# The limits that neither format has
STREAMS = {
    f"{side}_{name}": value
    for side in ("min", "max")
    for name, value in (
        ("temperature", 280.0),
        ("calorific_value", 5e7),
        ("wobbe_index", 5e7),
        ("relative_density", 0.6),
    )
} | {"max_shares": {"only": 1.0}, "max_fractions": {"methane": 1.0}}
METHANE = pg.Gas(eos="gerg2008", composition={"methane": 1.0})


def line():
    return case_of(
        pipe("ab", "1"),
        pg.Compressor("1", "b", "c"),
        pg.ControlValve("1", "c", "d"),
        pg.Valve("1", "d", "e"),
        draw={"e": 40.0},
        fluid=pg.Gas(eos="cnga"),
        compressors={"1": ratio(1.2)},
        control_valves={"1": ratio(0.8)},
    )


def changed(kind, **values):
    case = line()
    id = "e" if kind == "node" else "1"
    return replace(case, network=case.network.with_element(kind, id, **values))


def write(case, path):
    return pg.write(case, path, format=path.stem)


def limits():
    for kind in ("node", "pipe", "compressor", "control_valve", "valve"):
        names = (field.name for field in fields(ELEMENT_TYPES[kind]) if field.name not in STREAMS)
        yield from ((kind, name) for name in names if name.startswith(("min_", "max_")))


@pytest.mark.parametrize(("kind", "name"), list(limits()))
def test_each_limit_is_written_exactly_or_named(tmp_path, kind, name):
    case = changed(kind, **{name: 3e4})
    write(case, tmp_path / "gassteadysim")
    assert getattr(pg.read(tmp_path / "gassteadysim").network.elements(kind)[-1], name) == 3e4
    assert write(case, tmp_path / "pandapipes.json")[-1].endswith(" limits.")


@FORMATS
@pytest.mark.parametrize(
    ("kind", "values", "words"),
    [
        ("compressor", {"machines": [PISTON]}, "machines"),
        ("compressor", {"inlet_loss": BAR}, "station losses"),
        ("compressor", {"drive": "electric", "drive_efficiency": 0.9}, "drives"),
        ("control_valve", {"kv": 0.1}, "flow coefficients"),
    ],
)
def test_data_that_plays_no_part_is_named(tmp_path, name, kind, values, words):
    losses = write(changed(kind, **values), tmp_path / name)
    assert losses[-1] == f"Left out: {words}." and not any(map(needs_action, losses))


@FORMATS
@pytest.mark.parametrize("field", STREAMS)
def test_limits_on_temperature_and_quality_are_named(tmp_path, name, field):
    case = replace(changed("node", **{field: STREAMS[field]}), gases={"only": METHANE})
    words = "temperature limits" if "temperature" in field else "limits on quality"
    assert write(case, tmp_path / name)[-1] == f"Left out: {words}."


@FORMATS
def test_temperatures_that_would_change_the_answer_there_are_named(tmp_path, name):
    warm = changed("node", temperature=330.0)
    assert write(warm, tmp_path / name)[-1] == "Left out: the temperatures of supplies."
    cooled = replace(changed("compressor", cooler_temperature=300.0), thermal=True)
    losses = write(cooled, tmp_path / name)
    (warning,) = filter(needs_action, losses)
    assert "temperature" in warning and losses[-1] == "Left out: coolers and heaters."


@FORMATS
def test_energies_become_masses_and_a_blend_is_refused(tmp_path, name):
    gas = pg.Gas(calorific_value=5e7)
    case = line().with_changes(energy_withdrawals={"e": 1e9}, fluid=gas)
    for each in (case, replace(case, fluid=pg.Gas(), gases={"only": gas})):
        write(each, tmp_path / name)
        assert list(pg.read(tmp_path / name).scenario.withdrawals.values()) == [20.0]
    with pytest.raises(pg.InputError, match="holds one gas, and this case blends a, b"):
        write(replace(case, gases={"a": gas, "b": METHANE}), tmp_path / name)


def test_gassteadysim_refuses_heat_elements_unless_they_are_closed(tmp_path):
    case, heater = line(), pg.HeatExchanger("h", "d", "e", duty=1e5)
    case = replace(case, network=replace(case.network, heat_exchangers=[heater]))
    with pytest.raises(pg.InputError, match=r"heat exchanger h: .* has no heat exchangers"):
        write(case, tmp_path / "gassteadysim")
    losses = write(case.with_changes(close=[("heat_exchanger", "h")]), tmp_path / "gassteadysim")
    assert "heat exchanger h: out of service, and left out." in losses


@FORMATS
def test_real_controls_and_fuel_are_warnings(tmp_path, name):
    burning = changed("compressor", drive="gas", drive_efficiency=0.3)
    for case, words in (
        (replace(line(), controls="real"), "no real controls"),
        (replace(burning, fluid=pg.Gas(calorific_value=5e7)), "no fuel is drawn"),
        (replace(changed("compressor", machines=[PISTON]), maps=True), "no maps"),
    ):
        (warning,) = filter(needs_action, write(case, tmp_path / name))
        assert words in warning


@FORMATS
def test_a_check_valve_is_refused_unless_it_is_closed(tmp_path, name):
    case = line()
    case = replace(case, network=replace(case.network, check_valves=[pg.CheckValve("k", "b", "c")]))
    with pytest.raises(pg.InputError, match=r"check valve k: .* has no check valves"):
        write(case, tmp_path / name)
    losses = write(case.with_changes(close=[("check_valve", "k")]), tmp_path / name)
    assert any(note.startswith("check valve k") for note in losses)


def test_gassteadysim_takes_a_pipes_efficiency_and_no_inlet_pressure(tmp_path):
    case, path = changed("pipe", efficiency=0.85, loss_coefficient=9.0), tmp_path / "gassteadysim"
    write(case, path)
    before, after = (pg.solve(c, method="newton").nodes.pressure for c in (case, pg.read(path)))
    assert list(after) == pytest.approx(list(before), rel=1e-9)
    held = case.with_changes(control_valves={"1": pg.Control("inlet_pressure", 50 * BAR)})
    with pytest.raises(pg.InputError, match="control valve 1: the format holds a ratio"):
        write(held, path)
    losses = write(held.with_changes(close=[("control_valve", "1")]), path)
    assert any("inlet pressure is left out" in note for note in losses)


@pytest.mark.parametrize(
    "name",
    [
        "gassteadysim/northwest",
        "pandapipes/schutterwald.json",
        "matgas/gaslib-582-G.m",
        "gaslib/GasLib-582.zip",
    ],
)
def test_reading_leaves_the_network_in_columns(name):
    network = pg.read(data_path(name), ratio=1.1).network
    assert not [kind for kind in ELEMENT_TYPES if vars(table(network, kind)).get("rows")]
