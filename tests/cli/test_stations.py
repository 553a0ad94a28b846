"""States, fuel and machines in the summary, in result files and in every command."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from machine_builders import TURBO, busy_case, station_case

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.results.records import Limit, Optimum


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    result = CliRunner().invoke(main, line.split())
    assert result.exit_code == 0, result.output
    return result


def summary(case, **options):
    lines = str(pg.solve(case, method="newton", **options)).splitlines()
    return {line[:10].strip(): line[10:] for line in lines}


def test_the_summary_has_the_controls_the_states_and_the_fuel():
    lines = summary(busy_case("CS\n1"))
    assert lines["status"].endswith("inertia on, real controls)")
    assert lines["stations"] == r"1 holding, 1 limited (CS\n1: max power), 1 open, 1 shut"
    assert lines["valves"] == "check valves: 1 shut"
    assert lines["fuel"] == "0.04 kg/s"
    assert summary(station_case(TURBO))["status"].endswith("inertia on, maps)")


def test_an_ideal_summary_without_fuel_says_nothing_of_them():
    lines = summary(station_case(TURBO), maps=False)
    assert lines["status"].endswith("inertia on)")
    assert not {"stations", "valves", "fuel"} & set(lines)


@pytest.mark.parametrize("name", ["result.xlsx", "result", "result.csv"])
def test_result_tables_have_the_machines_and_count_as_our_own(name, tmp_path):
    result = pg.solve(station_case(TURBO), method="newton", controls="real")
    for _ in range(2):
        pg.write_result(result, name)
    assert [path.name for path in tmp_path.iterdir()] == [name]

    def sheet(title):
        if name == "result.csv":
            return pd.read_csv(name).query("table == @title")
        return pd.read_excel(name, title) if "." in name else pd.read_csv(f"{name}/{title}.csv")

    machine, station = sheet("machines").iloc[0], sheet("compressors").iloc[0]
    assert (machine["compressor"], machine["machine"], station["state"]) == ("CS", "T", "holding")
    speed, flow = machine["speed [1/min]"], machine["volume_flow [m3/s]"]
    assert machine["head [J/kg]"] == pytest.approx(8e-4 * speed**2 - 2000 * flow**2)
    fuel = (1e6 + 2.5 * machine["power [W]"]) / 50e6
    total = float(sheet("summary").set_index("item").value["total fuel [kg/s]"])
    assert (machine["fuel [kg/s]"], station["fuel [kg/s]"], total) == pytest.approx((fuel,) * 3)


def test_a_result_with_machines_may_lie_beside_a_case_and_is_reported_from_json():
    run("examples hills")
    result = pg.solve(station_case(TURBO), method="newton", controls="real")
    for name in ("hills/result.xlsx", "hills/result.csv", "hills/result", "r.json"):
        pg.write_result(result, name)
    assert pg.read("hills") == pg.example("hills")
    assert str(pg.read_result("r.json")) == str(result)
    run("report r.json")
    assert 'id="machines"' in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "line",
    [
        "solve hills --method newton",
        "check hills",
        "batch hills --outages",
        "batch hills loads.csv",
        "compare hills --solver newton",
        "report hills --method newton",
    ],
)
def test_every_command_says_when_maps_have_no_effect(line, tmp_path):
    (tmp_path / "loads.csv").write_text("name,city [kg/s]\nlow,30\n")
    result = run(f"{line} --controls real --maps")
    assert "maps have no effect" in result.stderr
    assert "\\n" not in result.stdout


def test_optimize_prices_a_limit_on_any_quantity(monkeypatch):
    bounds = {"power": 6e6, "outlet_pressure": 7e6, "map_load": 1.0}
    limits = tuple(
        Limit(
            kind="compressor", id="CS", quantity=q, side="max", bound=b, value=b, shadow_price=2e-5
        )
        for q, b in bounds.items()
    )
    optimum = Optimum(objective="max-throughput", value=9.0, load_factor=1.0, binding_limits=limits)
    result = replace(pg.solve(station_case(), method="newton"), optimum=optimum)
    monkeypatch.setattr(pg, "optimize", lambda case, **options: result)
    prices = [line.split("  ")[-1].strip() for line in run("optimize hills").stdout.splitlines()]
    assert prices[-3:] == ["20 kg/s per MW", "2 kg/s per bar", "0.0000002 kg/s per 0.01"]
