"""Values on their way from SI to the units that a user reads."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from builders import WATER, case_of, pipe
from hypothesis import given, settings
from hypothesis import strategies as st
from public_data import data_path
from typed_cases import DISTRICT, MAINLINE, VILLAGE, units_in, written

import pyomo_gas as pg
from pyomo_gas.errors import about
from pyomo_gas.network.display import Display
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.quantities import QUANTITIES

quick = settings(max_examples=25, deadline=None, derandomize=True)
GAS = pg.Gas(calorific_value=5e7)
LINE = case_of(pipe("ab"), draw={"b": 2.0}, heights={"b": 900.0}, fluid=GAS)


def solve(case):
    return pg.solve(case, method="newton")


@quick
@given(
    pressure=st.sampled_from(["mbarg", "barg", "psig", "kPa(g)", "inH2O(g)", "MPa", "psia"]),
    flow=st.sampled_from(["Nm3/h", "1000 Nm3/h", "SCFH", "Sm3/d", "kW", "Dth/d", "lb/h", "t/h"]),
    height=st.integers(-300, 3000),
    held=st.integers(1000, 9999),
    drawn=st.integers(1, 999),
)
def test_what_is_typed_comes_back_as_it_was(tmp_path_factory, pressure, flow, height, held, drawn):
    held, drawn = held / (1000 if pressure == "MPa" else 100), drawn / 1000
    sheets = {
        "nodes": f"id,z [ft],pressure [{pressure}],withdrawal [{flow}]\n"
        f"a,{height},{held},\nb,{height + 5},,{drawn}\n",
        "pipes": "id,from,to,length [m],diameter [m],friction factor\np,a,b,10,1,0.01\n",
        "settings": "setting,value\ncalorific value [Btu/scf],1030\nbase temperature [C],20\n",
    }
    folder = tmp_path_factory.mktemp("typed")
    case = pg.read(written(sheets, folder / "case"))
    pg.write(case, folder / "copy")
    for each in (case, pg.read(folder / "copy")):
        nodes = solve(each).table("node", units="case")
        assert nodes.loc["a", f"pressure [{pressure}]"] == pytest.approx(held, rel=1e-9)
        assert nodes.loc["b", f"withdrawal [{flow}]"] == pytest.approx(drawn, rel=1e-9)
        assert nodes.loc["a", "elevation [ft]"] == pytest.approx(height, rel=1e-9)


@quick
@given(st.text(), st.floats(-1e3, 1e3))
def test_rewording_changes_the_amounts_and_never_a_users_text(id, flow):
    found = about("pipe", [id], "code", phrase("{} takes {}.", id, amount(flow, "flow")))
    found = pickle.loads(pickle.dumps(Display(LINE, "flow=t/h").words(found)))
    start, _, number = found.removesuffix(" t/h.").rpartition(" takes ")
    assert start == f"pipe {id}: {id}" and (found.code, found.ids) == ("code", (id,))
    assert float(number.replace(",", "")) == pytest.approx(3.6 * flow, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("units", "name", "value", "text"),
    [
        ("us", "temperature", 288.15, "59 °F"),
        ("us", "temperature_difference", 10.0, "18 °F"),
        ("metric", "temperature", 288.15, "15 °C"),
        ("us", "heat", 293_071.0, "1 MMBtu/h"),
        ("us", "velocity", 3.048, "10 ft/s"),
        ("us", "length", 16_093.44, "10 mi"),
        ("flow=GWh/d", "energy_flow", 1e9, "24 GWh/d"),
        ("flow=kW", "flow", 0.01, "500 kW"),
        ("flow=kW", "price", 0.5, "36 per MWh"),
        ("flow=Nm3/h", "wobbe_index", 54e6, "15 kWh/Nm³"),
        ("flow=1000 Nm3/h, Nm3=0.8 kg", "flow", 2.0, "9 × 1000 Nm3/h"),
        ("pressure=psig", "pressure_drop", 68_947.6, "10 psi"),
        ("pressure=mbarg", "pressure", 1e5, "1,000 mbar(a)"),
        ("si", "power", 2e6, "2,000,000 W"),
    ],
)
def test_values_against_conversions_by_hand(units, name, value, text):
    assert Display(LINE, units).text(value, name) == text


@pytest.mark.parametrize("system", ["metric", "us", "si"])
@pytest.mark.parametrize("fluid", [GAS, WATER])
def test_every_quantity_has_a_unit_in_every_system(system, fluid):
    shown = Display(replace(LINE, fluid=fluid), system)
    for name, quantity in QUANTITIES.items():
        measure = shown.measure(name)
        assert measure.size > 0 and (measure.label == quantity.si or system != "si")
        assert (measure.label in quantity.metric) == (system == "metric") or system == "si"


def test_each_row_may_have_its_own_gas():
    gases = {"calorific_value": np.array([5e7, 1e8]), "molar_mass": np.array([0.018, 0.009])}
    heat = Display(LINE, "flow=MW", lambda kind: gases)
    assert list(heat.measure("flow", "node").of([1.0, 1.0])) == pytest.approx([50, 100])
    assert heat.total([1.0, 1.0], "flow", "node") == "150 MW"
    volume = Display(LINE, "flow=kmol/s", lambda kind: gases)
    assert volume.text(9.0, "flow", "node", "b") == "1 kmol/s"


def test_a_fixed_air_pressure_serves_all_heights_and_an_outlet_has_its_own():
    fixed = Display(replace(LINE, air_pressure=9e4), "pressure=barg")
    assert fixed.text(2e5, "pressure", "node", "b") == "1.1 barg"
    shown = Display(LINE, "pressure=mbarg")
    assert shown.text(101_325.0, "pressure_from", "pipe", "ab") == "0 mbarg"
    assert shown.text(101_325.0, "pressure_to", "pipe", "ab") == "103.53 mbarg"


def test_own_units_give_way_if_the_fluid_changes_and_asked_ones_are_refused(tmp_path):
    case = pg.read(written(DISTRICT, tmp_path / "case")).with_changes(fluid=pg.Gas())
    assert Display(case).measure("flow").label == "kg/s"
    with pytest.raises(pg.InputError, match="calorific value"):
        Display(case, "flow=kW")


def test_python_keeps_its_numbers_in_si_and_words_its_sentences_as_typed(tmp_path):
    case = pg.read(written(MAINLINE, tmp_path / "case"))
    result = solve(case)
    assert result.nodes.pressure["discharge"] == pytest.approx(68.47e5, rel=1e-3)
    assert "absolute pressure [bar]" in pg.plot_path(result).to_json()
    assert "against 8,000 hp" in " ".join(result.warnings) and "980 psig" in str(result)
    ends = result.profile("east", units="case").iloc[[0, -1]]
    assert list(ends["distance [mi]"]) == [0, 70]
    nodes = result.table("node", units="case")["pressure [psig]"]
    assert list(ends["pressure [psig]"]) == pytest.approx([980, nodes["gate"]])
    with pytest.raises(pg.InputError, match="410 MMSCFD"):
        solve(case.with_changes(close=[("pipe", "east")]))
    with pytest.raises(pg.InputError, match="JSON is always in SI"):
        pg.write_result(result, tmp_path / "result.json", units="case")
    assert "4 barg (node a)" in str(solve(LINE.with_changes(slack_pressures={"a": "4barg"})))


def test_a_setting_chooses_other_units_and_one_that_means_something_else_is_not_obeyed(tmp_path):
    sheets = VILLAGE | {"settings": "setting,value\nunits,flow=Sm3/d\n"}
    assert {"mbarg"} < units_in(text := str(solve(pg.read(written(sheets, tmp_path / "a")))))
    assert "Sm3/d" in text
    old = pg.read(written(sheets, tmp_path / "b", settings=("flow=Sm3/d", "imperial")))
    assert any("'imperial' is unknown" in note for note in old.notes)
    with pytest.raises(pg.InputError, match="'imperial' is unknown"):
        pg.read(written(sheets, tmp_path / "c", settings=("flow=Sm3/d", "imperial\nversion,2")))


def test_a_gaslib_nomination_comes_back_in_its_own_volumes(tmp_path):
    case = pg.read(data_path("gaslib/GasLib-11.zip"))
    pg.write(case, tmp_path / "copy")
    for each in (case, pg.read(tmp_path / "copy")):
        flows = solve(each).table("node", units="case")["withdrawal [1000 Nm3/h]"]
        assert sorted(flows[flows > 0]) == [80, 100, 120]


def test_a_matgas_file_in_us_units_comes_back_in_its_own_volumes(tmp_path):
    (tmp_path / "line.m").write_text("""function mgc = line
mgc.units = 'usc';
mgc.temperature = 275;
mgc.gas_specific_gravity = 0.65;
% id p_min p_max p_nominal junction_type status
mgc.junction = [
1 100 1000 800 1 1
2 100 1000 800 0 1
];
% id fr_junction to_junction diameter length friction_factor p_min p_max status
mgc.pipe = [
1 1 2 24 30 0.01 100 1000 1
];
% id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status
mgc.delivery = [
1 2 0 300 250 0 1
];
end
""")
    text = str(solve(pg.read(tmp_path / "line.m")))
    assert "800 psia (node 1)" in text and "demand    250 MMSCFD" in text


def test_an_answer_in_typed_units_needs_no_pint(tmp_path):
    code = (
        "import sys, pyomo_gas as pg; r = pg.solve(pg.read(sys.argv[1]), method='newton'); "
        "print(r, r.warnings); assert 'pint' not in sys.modules"
    )
    folder = written(MAINLINE, tmp_path / "case")
    done = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, text=True)
    assert done.returncode == 0 and "psig" in done.stdout, done.stderr
