"""pandapipes nets: their files, live comparisons, and conversion back."""

import copy
import json
import math
import random
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from public_data import data_path

import pyomo_gas as pg
from pyomo_gas.errors import InputError, needs_action
from pyomo_gas.io import gassteadysim
from pyomo_gas.io import pandapipes as pandapipes_json
from pyomo_gas.io.files import MAX_FILE_BYTES
from pyomo_gas.io.pandapipes.live_net import from_pandapipes, to_pandapipes
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import LossResistor
from pyomo_gas.network.scenario import Control
from pyomo_gas.physics.friction import ASSUMED_FRICTION

pp = pytest.importorskip("pandapipes")
fluids = pp.properties.fluids

STANET = [
    "H_net_PC",
    "delta_PC",
    "parallel_N",
    "pipe_1_PC",
    "pipe_2_N",
    "square_PC",
    "t_cross2_N",
    "two_valves_N",
]


def absolute(gauge, height):
    return (gauge + 1.01325 * (1 - 0.0065 * height / 288.15) ** 5.255) * 1e5


def solve(case, **options):
    return pg.solve(case, method="newton", inertia=False, **options)


def their_pressures(net):
    tight = {"tol_p": 1e-9, "tol_m": 1e-9, "tol_res": 1e-8, "tolerance_colebrook": 1e-12}
    pp.pipeflow(net, use_numba=False, max_iter_hyd=100, max_iter_colebrook=100, **tight)
    return absolute(net.res_junction.p_bar, net.junction.height_m).to_numpy()


def assert_agrees(net, rel):
    case = from_pandapipes(net)
    ours = solve(case).nodes.pressure.reindex(net.junction.index.astype(str))
    assert ours.to_numpy() == pytest.approx(their_pressures(net), rel=rel, nan_ok=True)
    return case


def saved_rows(path, name):
    table = json.loads(path.read_text())["_object"].get(name)
    if table is None:
        return {}
    split = json.loads(table["_object"])
    rows = (dict(zip(split["columns"], row, strict=True)) for row in split["data"])
    return dict(zip(map(str, split["index"]), rows, strict=True))


@cache
def _gas_net():
    net = pp.create_empty_network("town", fluid="hgas", add_stdtypes=False)
    heights = [200, 230, 230, 150, 150, 140, 140, 120]
    pp.create_junctions(net, 8, 16, 283.15, heights, name=["Château", *"bcdefgh"], geodata=(3, 4))
    pp.create_ext_grid(net, 0, 16, 283.15)
    pp.create_pipes_from_parameters(
        net, [0, 2, 4, 6], [1, 3, 5, 7], 2.5, 200.0, k_mm=0.1, loss_coefficient=[8, 0, 0, 0]
    )
    pp.create_compressor(net, 1, 2, 1.3)
    pp.create_pressure_control(net, 3, 4, 4, 8.0)
    pp.create_valve(net, 5, 6, "ju", 100.0, loss_coefficient=1.5)
    pp.create_sink(net, 7, 0.5, scaling=1.2)
    pp.create_sink(net, 7, 9.0, in_service=False)
    pp.create_source(net, 1, 0.1)
    pp.create_mass_storage(net, 3, 0.2)
    return net


@pytest.fixture
def net():
    """A gas line with a compressor, a pressure control and a valve."""
    return copy.deepcopy(_gas_net())


@cache
def gas_text():
    return pp.to_json(_gas_net())


@pytest.fixture
def read(tmp_path):
    def save_and_read(content):
        path = tmp_path / "net.json"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return pandapipes_json.read(path)

    return save_and_read


def with_table(name, change):
    """Return the gas net's file after `change` has edited a table's columns, index and data."""
    document = json.loads(gas_text())
    table = json.loads(document["_object"][name]["_object"])
    change(table)
    document["_object"][name]["_object"] = json.dumps(table)
    return json.dumps(document)


def with_cell(name, column, value):
    def change(table):
        table["data"][0][table["columns"].index(column)] = value

    return with_table(name, change)


@pytest.mark.parametrize("name", [*STANET, "schutterwald"])
def test_samples_have_their_counts_and_flow(name):
    path = data_path("pandapipes", f"{name}.json")
    case = pandapipes_json.read(path)
    for kind, table in {"node": "junction", "pipe": "pipe", "valve": "valve"}.items():
        assert [e.id for e in case.network.elements(kind)] == list(saved_rows(path, table))
    drawn, fed = (
        sum(row["mdot_kg_per_s"] for row in saved_rows(path, table).values())
        for table in ("sink", "source")
    )
    assert sum(case.scenario.withdrawals.values()) == pytest.approx(drawn - fed)
    assert (case.name, case.source) == (name, str(path))


@pytest.mark.parametrize("name", STANET)
def test_stanet(name):
    path = data_path("pandapipes", f"{name}.json")
    law = "colebrook" if name.endswith("PC") else "nikuradse"
    ours = solve(replace(pandapipes_json.read(path), friction=law)).nodes.pressure
    rows = {id: r for id, r in saved_rows(path, "junction").items() if r["p_stanet"] is not None}
    expected = {id: absolute(row["p_stanet"], row["height_m"]) for id, row in rows.items()}
    assert ours[list(rows)].to_dict() == pytest.approx(expected, rel=1e-4)


def test_schutterwald():
    path = data_path("pandapipes", "schutterwald.json")
    case, theirs = pandapipes_json.read(path), pp.from_json(str(path))
    expected = dict(zip(map(str, theirs.junction.index), their_pressures(theirs), strict=True))
    assert solve(case).nodes.pressure.to_dict() == pytest.approx(expected, abs=10)


@pytest.mark.filterwarnings(
    "ignore:divide by zero:RuntimeWarning:pandapipes.pf.derivative_calculation"
)
@pytest.mark.parametrize("law", ["nikuradse", "colebrook", "swamee-jain"])
def test_gas_agrees_with_pandapipes(net, law):
    net.pipe["sections"] = 4
    pp.set_user_pf_options(net, friction_model=law)
    case = assert_agrees(net, 2e-6)
    assert case.friction == law
    assert case.scenario.withdrawals == pytest.approx({"7": 0.6, "1": -0.1, "3": 0.2})
    assert "pipe 0: the loss coefficient counts once in each section" in case.notes[0]


def test_flow_control_pipe_valves_and_several_grids_agree(net):
    pp.create_junction(net, 8, 283.15, 150, index=20)
    pp.create_flow_control(net, 3, 20, 0.25)
    pp.create_pipe_from_parameters(net, 20, 7, 1.0, 150.0, index=9)
    pp.create_pipe_from_parameters(net, 0, 7, 1.0, 150.0, index=10)
    pp.create_valve(net, 7, 9, "pi", 50.0, loss_coefficient=3)
    pp.create_valve(net, 7, 9, "pi", 50.0, loss_coefficient=6)
    pp.create_valve(net, 0, 10, "pi", 50.0, opened=False)
    pp.create_ext_grid(net, 0, 17, 283.15)
    pp.create_ext_grid(net, 5, t_k=283.15, type="t")
    pp.create_sink(net, 0, 0.3)
    case = assert_agrees(net, 2e-5)
    assert case.scenario.control_valves["flow_control_0"] == Control("flow", 0.25)
    assert case.network.element("pipe", "9").to_node == "7@pipe9"
    assert "held at their mean" in " ".join(case.notes)
    assert "the 0.3 kg/s drawn where the pressure is held" in " ".join(case.notes)


@pytest.mark.parametrize("loss", [0, 20])
def test_a_pressure_control_at_rest_agrees(net, loss):
    net.press_control["control_active"], net.press_control["loss_coefficient"] = False, loss
    assert_agrees(net, 2e-5)


def test_what_is_cut_off_is_out_of_service_as_in_pandapipes(net):
    net.valve["opened"] = False
    net.junction.loc[5, "in_service"] = False
    case = assert_agrees(net, 2e-5)
    assert case.scenario.closed == {("valve", "0"), ("node", "6"), ("node", "7")}
    assert "node 5: out of service, but kept" in case.notes[0]
    assert "nodes 6, 7: cut off" in case.notes[1]
    assert "0.6 kg/s" in case.notes[1]


def warnings_of(case):
    return "\n".join(filter(needs_action, case.notes))


def two_streets():
    """A fed street 0-1 and an unfed one 2-3, each with a sink."""
    net = pp.create_empty_network(fluid="hgas", add_stdtypes=False)
    pp.create_junctions(net, 4, 5, 283.15)
    pp.create_ext_grid(net, 0, 5, 283.15)
    pp.create_pipes_from_parameters(net, [0, 2], [1, 3], 2, 100.0)
    pp.create_sinks(net, [1, 3], 0.1)
    return net


@pytest.mark.parametrize("ends", [(1, 2), (2, 1)])
@pytest.mark.parametrize("far_grid", ["none", "in service", "junction out of service"])
@pytest.mark.parametrize("link", ["idle", "idle with a loss", "idle flow", "flow", "valve"])
def test_what_a_link_supplies_agrees_with_pandapipes(link, far_grid, ends):
    net = two_streets()
    if link == "valve":
        pp.create_valve(net, *ends, "ju", 100.0)
    elif "flow" in link:
        pp.create_flow_control(net, *ends, 0.05, control_active=link == "flow")
    else:
        idle = {"control_active": False, "loss_coefficient": 9 * ("loss" in link)}
        pp.create_pressure_control(net, 1, 2, 2, 3.0, **idle)
        net.press_control[["from_junction", "to_junction", "controlled_junction"]] = *ends, ends[1]
    if far_grid != "none":
        pp.create_ext_grid(net, 3, 4.9, 283.15)
        net.junction.loc[3, "in_service"] = far_grid == "in service"
    case = assert_agrees(net, 2e-5)
    assert ("0.1 kg/s that is left out" in warnings_of(case)) == net.res_junction.p_bar.hasnans


def test_without_the_connectivity_check_the_junctions_flags_decide():
    net = two_streets()
    pp.create_valve(net, 1, 2, "ju", 100.0)
    net.junction.loc[3, "in_service"] = False
    pp.set_user_pf_options(net, check_connectivity=False)
    assert ("node", "3") in assert_agrees(net, 2e-5).scenario.closed


def test_a_friction_law_counts_as_chosen_only_if_the_net_states_it(net, read):
    for law in (ASSUMED_FRICTION, "nikuradse"):
        case = read(pp.to_json(net))
        again = from_pandapipes(to_pandapipes(replace(case, network=nameless(case.network))))
        assert type(case.friction) is type(again.friction) is type(law)
        pp.set_user_pf_options(net, friction_model="nikuradse")


def nameless(network):
    return replace(network, nodes=[replace(node, name="") for node in network.nodes])


def test_only_a_machine_at_work_differs_across_a_height(net, tmp_path):
    def uneven(notes):
        return {note.kind for note in notes if "differ in height" in note}

    net.junction["height_m"] = [200, 230, 210, 150, 130, 140, 90, 120]
    case = from_pandapipes(net)
    assert case.weigh_devices and "by up to 20 m" in warnings_of(case)
    assert uneven(case.notes) == uneven(pandapipes_json.write(case, tmp_path / "a.json"))
    assert uneven(case.notes) == {"compressor"}
    idle = case.with_changes(compressors={"0": Control("bypass")})
    assert not uneven(pandapipes_json.write(idle, tmp_path / "b.json"))
    losses = pandapipes_json.write(replace(idle, weigh_devices=False), tmp_path / "c.json")
    assert uneven(losses) == {"compressor", "valve"}


def test_data_that_pandapipes_would_not_read_is_a_warning():
    net = two_streets()
    pp.create_valve(net, 1, 2, "ju", 100.0)
    net.sink["demand_per_year"] = 1e4
    assert not warnings_of(from_pandapipes(net))
    net.junction["elevation"], net.valve["in_service"] = 80.0, False
    net.controller.loc[0, "in_service"] = True
    pp.set_user_pf_options(net, transient=True)
    warnings = warnings_of(from_pandapipes(net))
    for words in ("may be heights: elevation", "valve 0: open", "controller 0", "a transient run"):
        assert words in warnings


def water_loop():
    net = pp.create_empty_network(fluid="water", add_stdtypes=False)
    pp.create_junctions(net, 4, 5, 320.0, [0, 12, 12, 3])
    pp.create_pipes_from_parameters(net, [0, 2], [1, 3], 0.4, 80.0, k_mm=0.05)
    pp.create_heat_exchanger(net, 1, 2, 0, 50.0, loss_coefficient=4)
    pp.set_user_pf_options(net, friction_model="colebrook")
    return net


@pytest.mark.parametrize("pump", ["pressure", "mass", "flat curve"])
def test_water_agrees_with_pandapipes_both_ways(pump, read):
    net = water_loop()
    if pump == "pressure":
        pp.create_circ_pump_const_pressure(net, 3, 0, 6, 1.5, 320)
    elif pump == "mass":
        pp.create_circ_pump_const_mass_flow(net, 3, 0, 6, 5.0, 320)
    else:
        pp.create_ext_grid(net, 0, 6, 320)
        pp.create_pump_from_parameters(net, 3, 0, "flat", poly_coefficents=np.array([0, 1.5]))
    case = assert_agrees(net, 1e-7)
    assert read(pp.to_json(net)).scenario == case.scenario
    if pump != "mass":
        with pytest.warns(UserWarning, match="viscosity by temperature"):
            back = to_pandapipes(case)
        assert their_pressures(back) == pytest.approx(their_pressures(net), rel=1e-8)
        assert from_pandapipes(back).scenario.pumps["0"].value == pytest.approx(
            case.scenario.pumps["0"].value
        )


def test_an_external_grid_overrules_a_circulation_pump_and_makes_up_what_is_drawn():
    net = water_loop()
    pp.create_circ_pump_const_pressure(net, 3, 0, 6, 1.5, 320)
    pp.create_sink(net, 1, 0.5)
    assert "no ext_grid makes up the net withdrawal of 0.5" in warnings_of(from_pandapipes(net))
    pp.create_ext_grid(net, 0, 5, 320)
    assert "makes up" not in warnings_of(assert_agrees(net, 1e-7))


def test_an_old_circulation_pump_feeds_its_from_junction():
    net = water_loop()
    pp.create_circ_pump_const_pressure(net, 3, 0, 6, 1.5, 320)
    current = from_pandapipes(net)
    old = {"flow_junction": "from_junction", "return_junction": "to_junction"}
    old |= {"p_flow_bar": "p_bar", "t_flow_k": "t_k"}
    net.circ_pump_pressure = net.circ_pump_pressure.rename(columns=old)
    assert from_pandapipes(net) == current


@pytest.mark.parametrize(
    ("name", "value", "rel"),
    [
        ("viscosity", fluids.FluidPropertySutherland(1e-3, 273, 160), 2e-5),
        ("compressibility", fluids.FluidPropertyConstant(0.9), 2e-5),
        ("compressibility", fluids.FluidPropertyInterExtra([1, 30, 60], [1, 0.9, 0.83]), 1e-4),
        ("density", fluids.FluidPropertyLinear(-0.003, 1.6), 2e-5),
    ],
)
def test_property_classes_agree_live_and_saved(net, read, name, value, rel):
    net.fluid.add_property(name, value, warn_on_duplicates=False)
    live, saved = assert_agrees(net, rel), read(pp.to_json(net))
    assert list(solve(saved).nodes.pressure) == pytest.approx(list(solve(live).nodes.pressure))


def test_a_polynomial_property_works_live_but_is_not_in_the_file(net, read):
    z = fluids.FluidPropertyPolynominal([1, 30, 60], [1, 0.9, 0.83], 2)
    net.fluid.add_property("compressibility", z, warn_on_duplicates=False)
    assert_agrees(net, 2e-5)
    with pytest.raises(InputError, match=r"compressibility of the fluid .* from_pandapipes"):
        read(pp.to_json(net))


def test_differing_temperatures_are_averaged_along_the_pipes(net):
    net.ext_grid["t_k"] = 291.15
    case = from_pandapipes(net)
    assert case.fluid.temperature == pytest.approx(283.15 + 8 / 8)
    assert "from 283.15 K to 291.15 K" in Display(case).words(case.notes[0])
    assert "from 50 °F to 64.4 °F" in Display(case, "us").words(case.notes[0])


def test_notes_on_lost_flows_follow_the_units_that_are_asked_for(net):
    pp = pytest.importorskip("pandapipes")
    pp.create_sink(net, net.ext_grid.junction.iloc[0], mdot_kg_per_s=0.5)
    pp.create_sink(net, pp.create_junction(net, pn_bar=1, tfluid_k=283.15), mdot_kg_per_s=0.25)
    case = from_pandapipes(net)
    told = " ".join(map(Display(case, "flow=kg/h").words, case.notes))
    assert "the 1,800 kg/h drawn where" in told and "net withdrawal of 900 kg/h" in told


def test_what_cannot_be_modelled_is_refused_by_name(net):
    pp.create_heat_consumer(net, 4, 5, qext_w=-1e3, controlled_mdot_kg_per_s=1, index=3)
    with pytest.raises(InputError, match=r"heat consumer 3 .* gives off heat"):
        from_pandapipes(net)
    net.heat_consumer["in_service"] = False
    assert "heat consumer 3: out of service, and left out." in from_pandapipes(net).notes
    net.press_control["controlled_junction"] = 7
    with pytest.raises(InputError) as caught:
        from_pandapipes(net)
    named = [(problem.kind, problem.ids) for problem in caught.value.problems]
    assert named == [("press_control", ("0",))]
    net["turbine"] = net.compressor
    with pytest.raises(InputError, match=r"turbine 0 .* cannot be modelled"):
        from_pandapipes(net)


def test_a_file_gives_the_same_case_as_its_net(net, read):
    saved, live = read(gas_text()), from_pandapipes(net)
    assert (saved.network, saved.scenario, saved.name) == (live.network, live.scenario, "town")
    for field in ("specific_gravity", "viscosity", "heat_capacity_ratio", "compressibility_slope"):
        assert getattr(saved.fluid, field) == pytest.approx(getattr(live.fluid, field), 1e-10, 0)
    node = saved.network.nodes[0]
    assert (node.name, node.x, node.y, node.elevation) == ("Château", 3, 4, 200)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_windows_line_ends(read, encoding):
    text = gas_text().replace("\\\\u00e2", "â").replace("\n", "\r\n")
    assert "Château" in text
    assert read(text.encode(encoding)) == read(gas_text())


def test_other_spellings_give_the_same_case(read):
    def strings(table):
        table["data"] = [[v if v is None else str(v) for v in row] for row in table["data"]]

    def floats(table):
        table["data"] = [[float(v) if type(v) is int else v for v in row] for row in table["data"]]

    def headers(table):
        table["columns"] = [f" {column.upper()} " for column in table["columns"]]

    expected = read(gas_text())
    for change in (strings, floats, headers):
        assert read(with_table("pipe", change)) == expected
    assert read(with_cell("pipe", "length_km", "2,5")) == expected
    document = json.loads(gas_text())
    assert read(json.dumps(document["_object"])) == expected
    assert read(json.dumps(document | {"_object": gas_text()})) == expected


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("pipe", "length_km", "1,250", "pipe 0 in .*net.json: length_km .* thousands"),
        ("pipe", "k_mm", None, "pipe 0 .* k_mm is empty"),
        ("pipe", "in_service", "maybe", "pipe 0 .* true or false"),
        ("pipe", "to_junction", 1.5, "pipe 0 .* whole number"),
        ("valve", "et", "pi", "valve 0 .* no pipe 6 ends at junction 5"),
        ("junction", "height_m", 1e6, "junction 0 .* no air pressure"),
        ("junction", "height_m", None, "junction 0 .* height_m is empty"),
        ("ext_grid", "t_k", -5, "junction 0 .* kelvin"),
        ("ext_grid", "type", "q", "ext grid 0 .* p, t or pt"),
    ],
)
def test_bad_input_is_named(read, table, column, value, message):
    with pytest.raises(InputError, match=message):
        read(with_cell(table, column, value))


def unpacked(value):
    """Replace JSON inside strings by objects, so that mutations reach all of it."""
    if isinstance(value, str) and value.startswith("{"):
        value = json.loads(value)
    return {k: unpacked(v) for k, v in value.items()} if isinstance(value, dict) else value


def places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            if key not in ("dtype", "component_list", "_module"):
                yield value, key
                yield from places(value[key])


def test_mutated_values_give_a_case_or_our_error(read):
    odd = [None, True, "", "x", -1, 0, 3, 1e308, 1e-320, 10**400, [], [[]], {}, {"a": 1}, math.nan]
    document = unpacked(gas_text())
    rng, spots, refused = random.Random(1), list(places(document)), 0
    for _ in range(500):
        parent, key = rng.choice(spots)
        kept, parent[key] = parent[key], rng.choice(odd)
        try:
            read(json.dumps(document))
        except InputError:
            refused += 1
        parent[key] = kept
    assert 100 < refused < 400


def test_truncated_files_give_our_error(read):
    rng = random.Random(2)
    for _ in range(50):
        with pytest.raises(InputError, match=r"net\.json"):
            read(gas_text()[: rng.randrange(len(gas_text()))])


CAPPED = """
import pathlib, resource, sys
from pyomo_gas.errors import InputError
from pyomo_gas.io import pandapipes as pandapipes_json
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
try:
    pandapipes_json.read(pathlib.Path(sys.argv[1]))
except InputError as error:
    print(error)
print(sorted({"pandapipes", "pandas", "colorsys"} & set(sys.modules)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
@pytest.mark.parametrize("limit", ["nested deeper", "larger than", None])
def test_limits_hold_under_a_cap_and_no_named_module_is_imported(tmp_path, limit):
    document = json.loads(gas_text())
    document["_object"]["extra"] = {"_module": "colorsys", "_class": "hls_to_rgb", "_object": "{}"}
    if limit == "nested deeper":
        document["_object"]["pipe"]["_object"] = "[" * 1_000_000
    with (tmp_path / "net.json").open("w") as file:
        json.dump(document, file)
        if limit == "larger than":
            file.truncate(MAX_FILE_BYTES + 1)
    command = [sys.executable, "-c", CAPPED, tmp_path / "net.json"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines.pop() == "[]"
    assert [limit in line for line in lines] == ([True] if limit else [])


def test_too_many_elements_are_refused(read, monkeypatch):
    monkeypatch.setattr("pyomo_gas.io.files.MAX_ELEMENTS", 20)
    with pytest.raises(InputError, match="limit of 20 elements"):
        read(gas_text())


@pytest.mark.parametrize("name", ["northwest", "texas7k", "GasLib-24"])
def test_an_ideal_gas_with_fixed_friction_maps_exactly(name):
    case = gassteadysim.read(data_path("gassteadysim", name))
    level = replace(case.network, nodes=[replace(n, elevation=0) for n in case.network.nodes])
    case = replace(case, network=level, fluid=replace(case.fluid, eos="ideal"))
    with pytest.warns(UserWarning, match="Friction factors become roughnesses"):
        net = to_pandapipes(case)
    ours = solve(case)
    assert list(net.junction.name) == [node.id for node in case.network.nodes]
    assert list(net.pipe.name) == [pipe.id for pipe in case.network.pipes]
    assert their_pressures(net) == pytest.approx(ours.nodes.pressure.to_numpy(), rel=1e-8)
    flows = net.res_pipe.mdot_from_kg_per_s.to_numpy()
    assert flows == pytest.approx(ours.pipes.flow.to_numpy(), abs=1e-4)


def test_another_equation_of_state_becomes_a_linear_one_and_says_so():
    case = gassteadysim.read(data_path("gassteadysim", "8-node"))
    with pytest.warns(UserWarning, match="cnga becomes a linear compressibility"):
        net = to_pandapipes(case)
    assert their_pressures(net) == pytest.approx(solve(case).nodes.pressure.to_numpy(), rel=3e-4)


def test_a_written_file_gives_the_same_result_in_both_programs(net, tmp_path):
    net.pipe = net.pipe.set_axis([3, 7, 8, 40])
    case, path = from_pandapipes(net), tmp_path / "out.json"
    assert pandapipes_json.write(case, path) == ["Left out: names (that column holds the ids)."]
    again = pandapipes_json.read(path)
    assert [pipe.id for pipe in again.network.pipes] == ["3", "7", "8", "40"]
    assert again.fluid.heat_capacity_ratio == pytest.approx(case.fluid.heat_capacity_ratio)
    ours = solve(case).nodes.pressure.to_dict()
    assert solve(again).nodes.pressure.to_dict() == pytest.approx(ours, rel=1e-10)
    assert their_pressures(pp.from_json(str(path))) == pytest.approx(their_pressures(net), rel=1e-9)


def test_other_controls_go_to_the_table_that_holds_them(net):
    case = from_pandapipes(net).with_changes(
        compressors={"0": Control("outlet_pressure", 22e5)},
        control_valves={"0": Control("ratio", 0.5)},
    )
    with pytest.warns(UserWarning, match="control valve 0: written to the table compressor"):
        back = to_pandapipes(case)
    assert their_pressures(back) == pytest.approx(solve(case).nodes.pressure.to_numpy(), rel=2e-5)


def test_to_pandapipes_refuses_by_name(net, monkeypatch):
    case = from_pandapipes(net)
    fixed = [LossResistor("filter", "6", "7", pressure_loss=1e4)]
    with pytest.raises(InputError, match="loss resistor filter"):
        to_pandapipes(replace(case, network=replace(case.network, loss_resistors=fixed)))
    with pytest.raises(InputError, match="takes a pandapipes net, not a str"):
        from_pandapipes("net.json")
    monkeypatch.setitem(sys.modules, "pandapipes", None)
    with pytest.raises(InputError, match="pip install"):
        to_pandapipes(case)
