"""Heat nets beside pandapipes' own converged temperatures, read and written."""

import math
from dataclasses import replace

import pytest

import pyomo_gas as pg
from pyomo_gas.errors import needs_action

pp = pytest.importorskip("pandapipes")
from heat_nets import NETS, OLD_FILES, converged, solved, temperature_gap  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")
CLOSE = 0.05  # K
MODES = [
    {"controlled_mdot_kg_per_s": 1.0, "deltat_k": 25},
    {"controlled_mdot_kg_per_s": 0.8, "treturn_k": 325},
    {"controlled_mdot_kg_per_s": 1.2, "qext_w": 1.2e5},
    {"qext_w": 9e4, "deltat_k": 30},
    {"qext_w": 1.5e5, "treturn_k": 320},
]


def loop():
    """Return a ladder with a consumer of each mode, a heater, and each way to state a wall."""
    net = pp.create_empty_network(fluid="water", add_stdtypes=False)
    pp.create_junctions(net, 13, 5, 330.0, [0, 2, 5, 9, 4, 1] * 2 + [0])
    for k, mode in enumerate(MODES):
        walls = {"u_w_per_m2k": 2.0, "outer_diameter_mm": 140.0, "text_k": 278.0}
        pp.create_pipe_from_parameters(net, k, k + 1, 0.4, 100.0, **walls)
        pp.create_pipe_from_parameters(net, k + 7, k + 6, 0.4, 100.0, u_w_per_m2k=4.0)
        pp.create_heat_consumer(net, k + 1, k + 7, **mode)
    pp.create_heat_exchanger(net, 6, 12, -5e4, 100.0, loss_coefficient=3)
    pp.create_circ_pump_const_pressure(net, 12, 0, 7, 3, 358)
    pp.set_user_pf_options(net, ambient_temperature=285.0, friction_model="colebrook")
    return net


@pytest.mark.parametrize("name", NETS)
def test_shipped_nets_agree(name):
    net = NETS[name]()
    assert temperature_gap(solved(pg.from_pandapipes(net)), converged(net)) < CLOSE


def test_every_mode_of_a_consumer_agrees_from_a_net_a_file_and_back(tmp_path):
    net, path = loop(), tmp_path / "net.json"
    theirs, case = converged(net), pg.from_pandapipes(net)
    result = solved(case)
    assert temperature_gap(result, theirs) < CLOSE
    flows = theirs.res_heat_consumer.mdot_from_kg_per_s
    assert list(result.table("heat_consumer").flow) == pytest.approx(list(flows), rel=1e-3)
    assert any(map(needs_action, case.notes)) and not any(map(needs_action, result.warnings))
    pp.to_json(net, str(path))
    assert temperature_gap(solved(pg.read(path)), theirs) < CLOSE
    back = pg.to_pandapipes(replace(case, thermal=True))
    assert back.user_pf_options["mode"] == "bidirectional"
    assert temperature_gap(result, converged(back)) < CLOSE
    assert temperature_gap(solved(pg.from_pandapipes(back)), theirs) < CLOSE


def test_a_circulation_pump_that_holds_a_flow_both_ways():
    net = pp.create_empty_network(fluid="water", add_stdtypes=False)
    pp.create_junctions(net, 3, 5, 340.0)
    pp.create_pipe_from_parameters(net, 0, 1, 2.0, 80.0, u_w_per_m2k=5.0)
    pp.create_heat_exchanger(net, 1, 2, 2e5, 80.0)
    pp.create_circ_pump_const_mass_flow(net, 2, 0, 6, 3.0, 350)
    case = replace(pg.from_pandapipes(net), thermal=True)
    for each in (net, pg.to_pandapipes(case)):
        assert temperature_gap(solved(case), converged(each)) < CLOSE


def test_the_example_with_every_component_agrees():
    net = pp.from_json(str(path := OLD_FILES / "example_0.16.0_water.json"))
    # pandapipes finds no temperatures while a grid that takes water in holds one. Without those,
    # it has none for the three junctions behind the flow control.
    net.ext_grid["type"] = "p"
    theirs = converged(net).res_junction.t_k.drop([1, 7, 13])
    ours = solved(pg.read(path)).nodes.temperature[theirs.index.astype(str)]
    assert list(ours) == pytest.approx(list(theirs), abs=CLOSE)


@pytest.mark.parametrize("version", ["0.1.0", "0.7.0", "0.8.0_water", "0.12.0_water"])
def test_its_older_versions_cool_the_water_by_the_heat_that_they_state(version):
    net = pp.from_json(str(path := OLD_FILES / f"example_{version}.json"))
    rows = solved(pg.read(path)).table("heat_exchanger")
    drops = (rows.temperature_from - rows.temperature_to).to_numpy()
    capacities = net.fluid.get_heat_capacity((rows.temperature_to + drops / 2).to_numpy())
    heats = rows.flow * capacities * drops
    assert list(heats) == pytest.approx(list(net.heat_exchanger.qext_w), rel=2e-3)


def test_our_example_solves_in_pandapipes():
    case = pg.example("district-heating")
    case = replace(case, fluid=replace(case.fluid, frictional_heat=False))
    net = converged(pg.to_pandapipes(case))
    result = solved(case)
    assert temperature_gap(result, net, net.junction.name) < CLOSE
    assert net.res_junction.p_bar[1] + 1.011 == pytest.approx(4.5, abs=2e-3)


def test_an_injection_keeps_its_temperature_only_at_a_loose_end():
    case = pg.from_pandapipes(NETS["heat_transfer_two_pipes"]())
    warm = case.network.with_element("node", "2", temperature=300.0)
    case = replace(case.with_changes(withdrawals={"2": -0.1}, network=warm), thermal=True)
    assert temperature_gap(solved(case), converged(pg.to_pandapipes(case))) < CLOSE
    inner = replace(case.with_changes(withdrawals={"1": -0.1, "2": 1}), neutral_injections=False)
    with pytest.warns(UserWarning, match="node 1: .* the stream that it joins"):
        pg.to_pandapipes(inner)


def test_heating_that_pandapipes_lacks_is_refused():
    case = pg.example("district-heating")
    held = case.network.with_element("heat_exchanger", "dairy", duty=None, outlet_temperature=330.0)
    with pytest.raises(pg.InputError, match=r"heat exchanger dairy.*Give it a duty"):
        pg.to_pandapipes(case.with_changes(network=held))
    with pytest.raises(pg.InputError, match=r"pump plant.*only a circulation pump heats"):
        pg.to_pandapipes(case.with_changes(pumps={"plant": pg.Control("outlet_pressure", 9e5)}))


def test_heat_data_leaves_the_hydraulics_alone():
    net = NETS["heat_transfer_delta"]()
    before = pg.solve(pg.from_pandapipes(net), method="newton").nodes.pressure
    net.pipe["text_k"], net.pipe["u_w_per_m2k"] = 20.0, [-1.0, math.nan, 5.0]
    case = pg.from_pandapipes(net)
    assert pg.solve(case, method="newton").nodes.pressure.equals(before)
    notes = "\n".join(case.notes)
    assert "pipe 0: u_w_per_m2k is -1" in notes and "pipe 2: text_k is 20" in notes


def test_a_return_line_behind_consumers_alone_is_cut_off_as_in_pandapipes():
    net = loop()
    net.circ_pump_pressure["in_service"] = False
    pp.create_ext_grid(net, 0, 7, 358)
    closed = {id for kind, id in pg.from_pandapipes(net).scenario.closed if kind == "node"}
    pp.pipeflow(net, use_numba=False)
    assert closed == set(map(str, net.junction.index[net.res_junction.p_bar.isna()])) != set()
