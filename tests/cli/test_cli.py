import json
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from builders import case_of, pipe
from click.testing import CliRunner
from public_data import data_names, data_path

import pyomo_gas as pg
from pyomo_gas.cli.main import main

KINDS = ["pipe", "compressor", "control_valve", "valve", "short_pipe", "resistor", "loss_resistor"]
SAMPLES = [name for folder in ("gaslib", "matgas", "pandapipes") for name in data_names(folder)]


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == code, result.output
    return result


def strict(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


def test_solve_prints_a_summary_and_writes_the_layout(tmp_path):
    result = run(
        "solve", "hills", "--eos", "ideal", "--no-inertia", "--ratio", "7=1.4", "-o", "r.json"
    )
    data = strict(tmp_path / "r.json")
    assert "bar (node" in result.stdout
    assert len(result.stdout.splitlines()) < 12
    assert result.stderr == f"warning: {data['warnings'][0]}\n"
    assert {"nodal_density", "residual", *(f"{kind}_flow" for kind in KINDS)} < set(data)
    assert (data["format_version"], data["status"], data["settings"]["inertia"]) == (
        2,
        "solved",
        False,
    )
    assert data["nodal_pressure"]["ridge_out"] == pytest.approx(
        1.4 * data["nodal_pressure"]["ridge_in"]
    )
    assert [(s["name"], s["solver"]) for s in data["stages"]] == [
        ("two-point", "ipopt"),
        ("collocation", "ipopt"),
        ("shooting", "newton"),
    ]


def test_an_overload_replaces_an_older_answer_with_its_diagnosis(tmp_path):
    run("solve", "yamal", "--no-polish", "-o", "r.json")
    assert strict(tmp_path / "r.json")["status"] == "approximate"
    result = run("solve", "yamal", "--slack", "inlet=20bar", "-o", "r.json", code=3)
    data = strict(tmp_path / "r.json")
    assert (data["status"], data["bottleneck_nodes"]) == ("infeasible", ["outlet"])
    assert f"{data['max_load_factor']:.6g}" in result.stderr
    assert "nodal_pressure" not in data
    assert not result.stdout


def test_a_solver_that_gives_up_writes_no_state(tmp_path, monkeypatch):
    monkeypatch.setattr("pyomo_gas.solvers.shooting.TOLERANCE", -1.0)
    assert "not certified" in run("solve", "yamal", "-o", "r.json", code=4).stderr
    data = strict(tmp_path / "r.json")
    assert (data["status"], "nodal_pressure" in data) == ("failed", False)


def test_an_isolated_node_is_null(tmp_path):
    pg.write(case_of(pipe("ab"), nodes=["\x1b[2Jz"]), "case")
    result = run("solve", "case", "--method", "newton", "-o", "r.json")
    assert strict(tmp_path / "r.json")["nodal_pressure"]["\x1b[2Jz"] is None
    assert r"node \x1b[2Jz" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve nowhere", "bundled cases"),
        ("solve .", "not a case"),
        ("solve hills --slack terminal=70", "no unit"),
        ("solve hills --slack moon=70bar", "moon"),
        ("solve hills --ratio high", "ID=RATIO"),
        ("solve hills --ratio 1.1 --ratio 1.2", "two values"),
        ("solve hills --ratio nan", "ratio"),
        ("solve hills --close 7", "pipe:7"),
        ("solve hills --close pipe:1", "cut off"),
        ("solve hills --scenario winter", "only GasLib"),
        ("solve hills -o no/r.json", "folder does not exist"),
        ("solve hills -o r.parquet", ".json"),
        ("report hills -o r.pdf", ".html"),
        ("solve heating --eos ideal", "Liquid"),
        ("optimize hills --p-min 50", "no unit"),
        ("convert hills out.m", "cannot write"),
        ("convert hills out.xlsx --to pandapipes", ".json"),
        ("examples nothing", "yamal"),
        ("batch hills", "TABLE"),
        ("batch hills missing.csv", "missing.csv"),
        ("compare hills --plot p.bmp", ".png"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(arguments, words, tmp_path):
    assert words in run(*arguments.split(), code=2).stderr
    assert not list(tmp_path.iterdir())


def test_check_lists_every_problem(tmp_path):
    assert "no problems" in run("check", "town").stdout
    pg.write(case_of(pipe("ab", length=-1.0), pipe("bc", diameter=0.0)), "bad.xlsx")
    lines = run("check", "bad.xlsx", code=2).stderr.splitlines()
    assert [line.split(" in ")[0] for line in lines] == ["error: pipe ab", "error: pipe bc"]


def test_an_input_is_never_replaced(tmp_path):
    run("examples", "town", "town.xlsx")
    run("convert", "town.xlsx", "folder", "--to", "gassteadysim")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for arguments in (
        "solve town.xlsx -o town.xlsx",
        "convert town.xlsx ./town.xlsx",
        "solve folder -o folder/bc.json",
        "solve folder/network.json -o folder/params.json",
        "report town.xlsx -o town.xlsx",
    ):
        run(*arguments.split(), code=2)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


def test_a_template_is_the_bundled_case():
    assert "yamal" in run("examples").stdout
    run("examples", "hills")
    run("convert", "hills", "again.xlsx")
    assert pg.read("hills") == pg.read("again.xlsx") == pg.example("hills")


def test_optimize(tmp_path):
    limits = ["--p-min", "55bar", "--p-max", "9 MPa", "--max-ratio", "1.6"]
    assert (
        "min pressure of node resort, 55 bar"
        in run("optimize", "hills", *limits, "-o", "r.json").stdout
    )
    data = strict(tmp_path / "r.json")
    assert data["total_power"] == pytest.approx(data["objective_value"])
    assert data["compressor_ratio"]["7"] > 1.1
    assert data["binding_limits"][0]["shadow_price"] > 0
    run("report", "r.json")
    assert "resort" in (tmp_path / "report.html").read_text(encoding="utf-8")
    run("optimize", "hills", "--p-min", "64bar", "-o", "r.json", code=3)
    assert "city" in [limit["id"] for limit in strict(tmp_path / "r.json")["limits"]]


def test_batch_reads_a_table_with_units(tmp_path):
    (tmp_path / "days.csv").write_text(
        "day;city [t/h];ratio:7;pressure:terminal [barg]\n=mon;36;1,05;69\ntue;9000;1,1;64\n"
    )
    assert "1 solved" in run("batch", "hills", "days.csv", "-o", "rows.csv").stdout
    rows = pd.read_csv(tmp_path / "rows.csv")
    changes = {
        "withdrawals": {"city": 10.0},
        "ratios": {"7": 1.05},
        "slack_pressures": {"terminal": "69 barg"},
    }
    alone = pg.solve(pg.example("hills").with_changes(**changes), method="newton")
    assert (list(rows.scenario), list(rows.status)) == (["'=mon", "tue"], ["solved", "infeasible"])
    assert rows["pressure:resort [Pa]"][0] == pytest.approx(alone.nodes.pressure["resort"])
    (tmp_path / "days.csv").write_text("day,city\nmon,5\n")
    assert "no unit" in run("batch", "hills", "days.csv", code=2).stderr


def test_all_gaslib_134_nominations_are_solved():
    assert (
        "1,234 scenarios: 1,234 solved"
        in run("batch", data_path("gaslib", "GasLib-134.zip")).stdout
    )


def test_a_broken_nomination_is_one_row(tmp_path):
    with zipfile.ZipFile(data_path("gaslib", "GasLib-11.zip")) as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / "GasLib-11"
    shutil.copy(folder / "GasLib-11.scn", folder / "z.scn")
    (folder / "A.scn").write_text("<boundaryValue")
    result = run("batch", folder)
    assert "2 solved, 1 invalid" in result.stdout
    assert "A.scn" in result.stderr


def test_compare_writes_its_table_and_plot(tmp_path):
    run(
        "compare",
        "yamal",
        "town",
        "--solver",
        "newton",
        "--solver",
        "absent",
        "-o",
        "t.csv",
        "--plot",
        "p.png",
    )
    assert set(pd.read_csv(tmp_path / "t.csv").status) == {"approximate", "solved", "missing"}
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_ends_in_a_solution_or_a_diagnosis(name):
    code = CliRunner().invoke(main, ["solve", str(data_path(name))]).exit_code
    is_overloaded = "582" in name or "24-pipe" in name
    assert code == (3 if is_overloaded else 0)


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "numba", "scipy", "pandas", "pyomo", "idaes", "pint", "plotly"}),
        (["solve", "hills", "--method", "newton", "-o", "r.json"], {"pandas", "pyomo", "pint"}),
        (["solve", "hills"], {"pandas", "idaes", "pint", "plotly", "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "pyomo_gas", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not absent & imported
