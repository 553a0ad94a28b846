"""Gauge pressures in tables, and the settings that go with them."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
from test_tables_reading import FILES, save

import pyomo_gas as pg
from pyomo_gas.errors import InputError, needs_action
from pyomo_gas.io import tables
from pyomo_gas.io.examples import DESCRIPTIONS
from pyomo_gas.physics.friction import Assumed

SETTINGS = "setting,value\nfriction,colebrook\nspecific gravity,0.6\ntemperature [K],283\n"
PIPES = "id,from,to,length [m],diameter [mm],roughness [mm]\n1,a,b,900,100,0.01\n2,a,c,900,100,0.01"
HEADER = "id,elevation [m],pressure [mbarg],withdrawal [Nm3/h],min pressure [mbarg]\n"
HILLS = HEADER + "a,500,24,,\nb,1000,,30,20\nc,0,,30,20\n"
# The U.S. Standard Atmosphere's table, by geopotential height.
AIR = {0: 101_325, 500: 95_461, 1000: 89_875}


def read(folder, nodes=HILLS, settings="", **sheets):
    sheets = {"nodes": nodes, "pipes": PIPES, "settings": SETTINGS + settings} | sheets
    return tables.read(save(folder, **dict.fromkeys(FILES) | sheets))


def test_each_gauge_pressure_is_against_the_air_at_its_node(tmp_path):
    case = read(
        tmp_path,
        "id,elevation [m],pressure [barg],min pressure [kPa(g)],max pressure [bar]\n"
        "a,500,4,,5\nb,1000,,2,\nc,0,,2,\n",
        control_valves="id,from,to,outlet pressure [mbarg]\nr,a,b,30\n",
    )
    a, b, c = case.network.nodes
    pressures = [case.scenario.slack_pressures["a"], b.min_pressure, c.min_pressure]
    pressures += [case.scenario.control_valves["r"].value, a.max_pressure]
    expected = [4e5 + AIR[500], 2e3 + AIR[1000], 2e3 + AIR[0], 3e3 + AIR[1000], 5e5]
    assert pressures == pytest.approx(expected, abs=3)
    assert {type(pressure) for pressure in pressures} == {float}


def test_stating_that_the_air_goes_by_height_ends_the_warning_and_changes_nothing(tmp_path):
    assumed = read(tmp_path / "assumed")
    stated = read(tmp_path / "stated", settings="air pressure,By height\n")
    assert any(needs_action(note) and "'by height'" in note for note in assumed.notes)
    assert not any(map(needs_action, stated.notes))
    assert stated == assumed and stated.air_pressure is None


def test_a_light_gas_falls_short_in_the_valley_and_not_on_the_hill(tmp_path):
    case = read(tmp_path)
    pressure = pg.solve(case, method="newton").nodes.pressure
    assert [n.id for n in case.network.nodes[1:] if pressure[n.id] < n.min_pressure] == ["c"]
    (warning,) = case.notes
    assert warning.code == "assumed"
    assert "0.89876 bar to 1.0132 bar" in warning and "up to 114 mbar" in warning


@pytest.mark.parametrize("name", ["air", "Atmospheric", "barometric", "ambient"])
def test_a_setting_fixes_the_air(name, tmp_path):
    case = read(tmp_path, settings=f"{name} pressure [mbar],950\n")
    assert case.air_pressure == 95_000
    assert case.scenario.slack_pressures == {"a": 97_400}
    assert [node.min_pressure for node in case.network.nodes] == [None, 97_000, 97_000]
    (note,) = case.notes
    assert "up to 63.2 mbar" in note and not needs_action(note)


@pytest.mark.parametrize(
    ("nodes", "is_said"),
    [
        (HEADER + "a,0,24,,\nb,0,,30,20\nc,0,,30,20\n", False),
        (HEADER + "a,12,24,,\nb,12,,30,20\nc,12,,30,20\n", False),
        (HEADER + "a,0,24,,\nb,12,,30,20\nc,0,,30,20\n", True),
        (HEADER + "a,900,24,,\nb,900,,30,20\nc,900,,30,20\n", True),
        (HEADER + "a,500,60000,,\nb,1000,,30,40000\nc,0,,30,40000\n", False),
        (HILLS.replace("mbarg", "bar"), False),
    ],
)
def test_the_choice_of_air_is_said_only_where_it_matters(nodes, is_said, tmp_path):
    assert len(read(tmp_path, nodes).notes) == is_said


def test_an_air_pressure_that_cannot_be_meant_is_named(tmp_path):
    with pytest.raises(InputError, match=r"'air pressure \[barg\]'.*cannot be gauge"):
        read(tmp_path, settings="air pressure [barg],0\n")
    (warning,) = read(tmp_path, settings="air pressure [bar],1013\n").notes
    assert needs_action(warning) and "Check its unit" in warning


@pytest.mark.parametrize(("setting", "air"), [("", 101_325), ("air pressure [kPa],90\n", 90_000)])
def test_a_property_of_the_fluid_is_at_no_height(setting, air, tmp_path):
    case = read(tmp_path, settings=f"critical pressure [barg],45\n{setting}")
    assert case.fluid.critical_pressure == 45e5 + air
    assert any("'critical pressure' is gauge" in note for note in case.notes)


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_the_air_the_devices_weight_and_an_assumed_law_come_back(target, tmp_path):
    case = pg.example("town")
    case = pg.Case(case.network, case.scenario, air_pressure=96_512.5, weigh_devices=False)
    tables.write(case, tmp_path / target)
    back = tables.read(tmp_path / target)
    assert (back, back.air_pressure, back.weigh_devices) == (case, 96_512.5, False)
    assert isinstance(back.friction, Assumed)
    tables.write(replace(case, friction="nikuradse"), tmp_path / f"stated-{target}")
    assert not isinstance(tables.read(tmp_path / f"stated-{target}").friction, Assumed)


@pytest.mark.parametrize("name", DESCRIPTIONS)
def test_templates_state_colebrook(name):
    assert pg.example(name).friction == "colebrook"


def retyped_as_gauge(folder, net):
    """Put a pandapipes net's own gauge values in place of the written absolute ones."""
    grids = net.ext_grid[net.ext_grid.in_service & net.ext_grid.type.str.contains("p")]
    gauge = {str(junction): p for junction, p in grids.groupby("junction").p_bar.mean().items()}
    header, *rows = csv.reader((folder / "nodes.csv").read_text("utf-8-sig").splitlines())
    at = next(k for k, heading in enumerate(header) if heading.startswith("pressure ["))
    header[at] = "pressure [barg]"
    for row in rows:
        row[at] = row[at] and gauge[row[0]]
    with (folder / "nodes.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return folder


def test_gauge_pressures_give_what_pandapipes_gas_nets_with_heights_give(tmp_path):
    pandapipes = pytest.importorskip("pandapipes")
    compared = []
    for number, path in enumerate(sorted(Path(pandapipes.__file__).parent.rglob("*.json"))):
        try:
            case = pg.read(path)
        except InputError:
            continue
        if not isinstance(case.fluid, pg.Gas) or not any(n.elevation for n in case.network.nodes):
            continue
        tables.write(case, tmp_path / str(number))
        typed = tables.read(retyped_as_gauge(tmp_path / str(number), pandapipes.from_json(path)))
        ours, theirs = (pg.solve(c, method="newton").nodes.pressure for c in (typed, case))
        assert list(ours) == pytest.approx(list(theirs), abs=1e-6, nan_ok=True), path.name
        compared.append(case)
    assert any(pump.curve_coefficients for case in compared for pump in case.network.pumps)
