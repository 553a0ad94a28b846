"""A case is answered in the units that it was typed in, and in no others."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from typed_cases import DISTRICT, MAINLINE, VILLAGE, page_text, units_in, written

import pyomo_gas as pg
from pyomo_gas.cli.main import main

PSI = 6894.757293
LOW_PRESSURE = {"mbarg", "mbar", "mbar(a)", "m", "mm", "m/s", "kg/m³", "°C"}
US = {"psig", "psi", "psia", "MMSCFD", "MMscf", "mi", "ft", "ft/s", "lb/ft³", "hp", "degF"}
OWN = {
    "village": (VILLAGE, LOW_PRESSURE | {"Nm3/h", "Nm3"}),
    "mainline": (MAINLINE, US),
    "district": (DISTRICT, LOW_PRESSURE | {"barg", "bar", "kW", "kWh", "MWh", "kWh/Nm3"}),
}


@pytest.fixture(autouse=True)
def _with_the_cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, (sheets, _) in OWN.items():
        written(sheets, name)


def run(line, code=0):
    result = CliRunner().invoke(main, line.split())
    assert result.exit_code == code, result.output
    return result.output


def air(height):
    return 101325 * (1 - 0.0065 * height / 288.15) ** 5.255


def number_before(unit, text):
    return float(re.search(rf"([-\d,.]+) {re.escape(unit)}", text)[1].replace(",", ""))


@pytest.mark.parametrize("name", OWN)
def test_the_terminal_and_the_report_show_none_but_the_cases_own_units(name):
    commands = ["solve --method newton", "check", "capacity", "batch --outages"]
    told = "".join(run(f"{command} {name} --verbose") for command in commands)
    told += run(f"report {name} --method newton --controls real")
    for text in (told, page_text("report.html")):
        assert len(units_in(text)) >= 5
        assert units_in(text) <= OWN[name][1]


def test_a_plan_and_a_refusal_are_in_the_cases_units_too():
    told = run("optimize mainline --objective max-throughput -o plan.json")
    assert re.search(r"max power of compressor booster, 8,000 hp +[\d.]+ MMSCFD per hp", told)
    run("report plan.json")
    assert units_in(told + page_text("report.html")) <= US
    told = run("optimize mainline --p-min 990psig -o none.json", code=3)
    assert "990 psig" in told and units_in(told) <= US
    assert units_in(json.loads(Path("none.json").read_text())["message"]) <= {"bar", "MW", "kg/s"}
    written(MAINLINE, "heavy", nodes=(",410,", ",1400,"))
    told = run("report heavy --method newton", code=3)
    assert "No steady state" in told and units_in(told + page_text("report.html")) <= US


def test_bad_input_is_quoted_as_it_was_typed():
    written(MAINLINE, "wrong", pipes=("suction,50,", "suction,-50,"))
    assert "length is negative (-50 mi)" in run("check wrong", code=2)
    written(MAINLINE, "wide", pipes=("50,23.25", "50,590"))
    assert "wrong unit: 590 in. Check the unit in its heading" in run("check wide")
    assert "with 410 MMSCFD to draw" in run("check mainline --close east", code=2)
    written(MAINLINE, "vacuum", nodes=("pressure [psig],withdrawal [MMSCFD]", "pressure [psi],# q"))
    assert "write 5 psig" in run("solve vacuum --method newton --slack plant=5psi")


def test_gauge_pressures_are_against_the_air_at_each_node():
    told = run("solve village --method newton -o result.json")
    absolute = json.loads(Path("result.json").read_text())["nodal_pressure"]
    assert absolute["mill"] > absolute["chapel"]
    lowest, highest = re.search(
        r"pressure +(.*) \(node mill\) to (.*) \(node chapel\)", told
    ).groups()
    for text, id, height in ((lowest, "mill", 150), (highest, "chapel", 330)):
        wanted = (absolute[id] - air(height)) / 100
        assert number_before("mbarg", text) == pytest.approx(wanted, rel=1e-4)
    assert f"node mill: pressure below its limit (at {lowest}, against 19 mbarg)" in told
    assert "demand    145 Nm3/h" in told


def test_a_batch_names_and_ranks_by_the_lowest_pressure_that_its_unit_shows():
    Path("days.csv").write_text("day,mill [Nm3/h],chapel [Nm3/h]\nhill,110,60\nvalley,130,35\n")
    told = run("batch village days.csv -o rows.csv")
    assert re.findall(r"(\w+) +solved +[\d.]+ +(\w+)", told) == [
        ("valley", "mill"),
        ("hill", "mill"),
    ]
    rows = pd.read_csv("rows.csv", index_col="scenario")
    gauge = rows["pressure:mill [Pa]"] - air(150)
    assert list(rows["min_gauge_pressure [Pa]"]) == pytest.approx(list(gauge), abs=0.1)
    assert list(rows.min_gauge_pressure_node) == ["mill", "mill"]
    shown = float(re.search(r"valley +solved +([\d.]+)", told)[1])
    assert shown == pytest.approx(gauge["valley"] / 100, abs=2e-3)
    told = run("batch village days.csv --units pressure=bar")
    found = re.findall(r"(\w+) +solved +[\d.]+ +(\w+)", told)
    assert found == [("hill", "chapel"), ("valley", "chapel")]
    assert list(rows.min_pressure_node) == ["chapel", "chapel"]


def test_air_that_is_stated_by_height_holds_for_a_scenario_table_too():
    Path("days.csv").write_text("day,pressure:governor [mbarg]\nlow,23\n")
    assert "days.csv: gauge pressures" in run("batch village days.csv")
    Path("village/settings.csv").write_text("setting,value\nair pressure,by height\n")
    assert "gauge pressures" not in run("batch village days.csv")


def test_a_report_of_a_refusal_says_that_it_wrote_no_page():
    run("optimize mainline --p-min 990psig -o none.json", code=3)
    assert "report.html is not written" in run("report none.json", code=3)
    assert not Path("report.html").exists()


def test_volumes_are_at_the_cases_base_and_powers_in_horsepower():
    told, result = (
        run("solve mainline --method newton"),
        pg.solve(pg.read("mainline"), method="newton"),
    )
    per_scf = 14.73 * PSI * 0.3048**3 / (8.314 * 519.67 / 1.8) * 0.62 * 0.02896
    assert result.nodes.withdrawal["gate"] == pytest.approx(410e6 * per_scf / 86400, rel=2e-4)
    assert "demand    410 MMSCFD" in told and "against 8,000 hp" in told
    linepack = result.pipes.linepack.sum() / per_scf / 1e6
    assert number_before("MMscf", told) == pytest.approx(linepack, rel=2e-4)
    power = number_before("hp", told.partition("power   ")[2])
    assert power == pytest.approx(result.total_power / 745.7, rel=2e-4)


def test_result_tables_are_si_unless_units_are_asked_for():
    def nodes(flags):
        run(f"solve mainline --method newton -o out {flags}")
        return pd.read_csv("out/nodes.csv", index_col="id")

    si, own, mixed = map(nodes, ["", "--units case", "--units metric --units pressure=kPag"])
    gauge = si["pressure [Pa]"] - air(si["elevation [m]"])
    assert list(own["pressure [psig]"]) == pytest.approx(list(gauge / PSI))
    assert list(mixed["pressure [kPag]"]) == pytest.approx(list(gauge / 1e3))
    assert own.loc["gate", ["withdrawal [MMSCFD]", "min_pressure [psig]"]].tolist() == [410, 500]
    assert mixed["withdrawal [kg/s]"].equals(si["withdrawal [kg/s]"])


def test_json_stays_si_and_its_warnings_open_in_the_cases_units():
    told = run("solve village --method newton --units us -o r.json --verbose")
    assert "psia" in told and "r.json is in SI" in told
    data = json.loads(Path("r.json").read_text())
    assert data["nodal_pressure"]["governor"] == pytest.approx(air(240) + 2500)
    assert units_in(" ".join(data["warnings"])) <= {"bar", "mbar", "°C"}
    assert "against 19 mbarg" in run("report r.json")
    assert "against 0.019 barg" in run("report r.json --units pressure=barg")


@pytest.mark.parametrize("name", OWN)
def test_a_converted_case_keeps_its_units(name):
    run(f"convert {name} copy.xlsx")
    first, second = (
        run(f"solve {c} --method newton").split("status")[1] for c in (name, "copy.xlsx")
    )
    assert first.partition("stages")[0] == second.partition("stages")[0]


def test_a_template_whose_heading_is_retyped_answers_in_the_new_unit():
    run("examples yamal copy")
    nodes = Path("copy/nodes.csv")
    nodes.write_text(nodes.read_text().replace("pressure [bar]", "pressure [barg]"))
    assert "84 barg (node inlet)" in run("solve copy --method newton")


@pytest.mark.parametrize(
    ("units", "cure"),
    [
        ("imperial", "case, metric, us or si"),
        ("presure=bar", "Use pressure, "),
        ("pressure=kg", "Use bar, barg"),
        ("pressure=bar+barg", "Keep one"),
        ("flow=kg/s,flow=t/h", "Keep one"),
        ("us,metric", "Keep one"),
        ("flow=kW", "calorific value"),
        ("linepack=bar", "Use kg, t"),
        ("Nm3=heavy", "Nm3=0.785 kg"),
    ],
)
def test_wrong_units_are_refused_before_anything_is_solved(units, cure):
    told = run(f"solve village --units {units} -o r.xlsx", code=2)
    assert cure in " ".join(told.split()) and not Path("r.xlsx").exists()


def test_capacity_gives_the_factor_the_demand_and_what_binds():
    told = run("capacity mainline -o state.json")
    found = pg.capacity(pg.read("mainline"))
    factor = number_before("times the load", told)
    assert factor == pytest.approx(found.max_load_factor, rel=1e-5) and factor < 1
    assert number_before("MMSCFD", told) == pytest.approx(410 * factor, rel=1e-4)
    assert re.search(r"max power of compressor booster +8,000 hp", told)
    assert pg.read_result("state.json").total_power == pytest.approx(8000 * 745.7, rel=1e-4)
    free = run("capacity mainline --no-limits")
    assert number_before("times the load", free) > 1 and "at 99 % of that load" in free
    written(VILLAGE, "hopeless", nodes=(",110,19", ",110,40"))
    assert re.search(r"min pressure of node mill +40 mbarg", run("capacity hopeless", code=3))
