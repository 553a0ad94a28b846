"""GasLib's gases and heat data, which count with `mixing` and `thermal`."""

import pytest
from click.testing import CliRunner
from public_data import data_path
from test_gaslib import NET, SCN, save, says, toy

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.errors import needs_action
from pyomo_gas.io import gaslib
from pyomo_gas.network.blends import MIXED_INTO_ONE, with_mixing

WALL = '<heatTransferCoefficient unit="W_per_m_square_per_K" value="3"/></pipe>'
SOIL = '<pipe id="p"><soilTemperature unit="Celsius" value="4"/></pipe></scenario>'
HEATER = '<increasedOutputTemperature unit="Celsius" value="12"/></controlValve>'
STATION = (
    '<compressorStation id="cs" from="mid" to="town" gasCoolerExisting="{}">'
    '<cooledOutputTemperature value="320"/></compressorStation></framework:connections>'
)


def test_each_source_has_its_own_gas_and_the_masses_stay(tmp_path):
    case = toy(tmp_path)
    (note,) = (note for note in case.notes if "--mixing" in note)
    assert note.code == MIXED_INTO_ONE and needs_action(note) and not case.gases
    blend = with_mixing(case, True)
    heavy, light = blend.gases["007"], blend.gases["1.0"]
    assert light.specific_gravity / heavy.specific_gravity == pytest.approx(16 / 18)
    assert (heavy.calorific_value, light.calorific_value) == pytest.approx((40e6 / 0.8, 36e6 / 0.7))
    assert (heavy.eos, heavy.critical_pressure, heavy.critical_temperature) == ("papay", 46e5, 190)
    assert heavy.heat_capacity_ratio == pytest.approx(4 / 3)
    assert blend.scenario == case.scenario and not says(blend, "--mixing")
    town = pg.solve(case, method="newton", mixing=True).nodes.loc["town"]
    assert town["share:1.0"] == pytest.approx(10 / 40)


def test_gases_that_are_alike_are_only_noted(tmp_path):
    case = toy(tmp_path, NET.replace('"16"', '"17.9"').replace('"0.7"', '"0.795"'))
    (note,) = (note for note in case.notes if "--mixing" in note)
    assert not needs_action(note) and not says(with_mixing(case, True), "--mixing")


@pytest.mark.parametrize(("exists", "cooled"), [(1, 320), (0, None)])
def test_heat_data_goes_to_its_elements(tmp_path, exists, cooled):
    net = NET.replace("</pipe>", WALL).replace("</controlValve>", HEATER)
    net = net.replace("</framework:connections>", STATION.format(exists))
    scn = SCN.replace("</scenario>", SOIL)
    scn = scn.replace('value="36000"/>', 'value="36000"/><gasTemperature value="300"/>')
    network = toy(tmp_path, net, scn).network
    assert [node.temperature for node in network.nodes] == [283.15, 300, None, None]
    (pipe,) = network.pipes
    assert (pipe.heat_transfer_coefficient, pipe.ground_temperature) == (3, 277.15)
    assert network.control_valves[0].preheater_temperature == 285.15
    assert network.compressors[0].cooler_temperature == cooled


def test_unusable_heat_data_changes_nothing_but_a_note(tmp_path):
    plain = toy(tmp_path)
    soil = SOIL.replace("Celsius", "K")
    case = toy(
        tmp_path, NET.replace("</pipe>", WALL.replace("3", "x")), SCN.replace("</scenario>", soil)
    )
    assert case == plain and says(case, "heatTransferCoefficient is") and says(case, "soilTemp")
    assert list(filter(needs_action, case.notes)) == list(filter(needs_action, plain.notes))


def test_nominations_share_a_network_unless_their_soil_differs(tmp_path):
    cold = SCN.replace("</scenario>", SOIL)
    save(tmp_path, {"toy.net": NET, "a.scn": cold, "b.scn": cold, "c.scn": SCN})
    a, b, c = (case.network for _, case in gaslib.read_nominations(tmp_path))
    assert a is b and c.pipes[0].ground_temperature is None


def test_tables_have_the_gases_only_with_mixing(tmp_path):
    source = str(data_path("gaslib", "GasLib-24.zip"))
    for name, flags in (("one", []), ("all", ["--mixing"])):
        ended = CliRunner().invoke(main, ["convert", source, str(tmp_path / name), *flags])
        assert ended.exit_code == 0, ended.output
    assert pg.read(tmp_path / "one") == pg.read(source)
    assert not (tmp_path / "one" / "gases.csv").exists()
    blend = pg.read(tmp_path / "all")
    assert blend == with_mixing(pg.read(source), True) and len(blend.gases) > 1


def test_mixing_alone_still_says_that_temperatures_are_averaged(tmp_path):
    scn = SCN.replace('value="36000"/>', 'value="36000"/><gasTemperature value="300"/>')
    case = toy(tmp_path, NET, scn)
    alone, both = (pg.solve(case, method="newton", mixing=True, thermal=t) for t in (False, True))
    assert any("their mean is used" in warning for warning in alone.warnings)
    assert not any("their mean is used" in warning for warning in both.warnings)
