"""A case's base pressure holds wherever its standard volumes go."""

from dataclasses import replace

import pandas as pd
import pytest
from click.testing import CliRunner

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.network.display import Display


def test_the_base_reaches_files_scenario_tables_and_reports(tmp_path):
    usual = pg.example("yamal")
    pg.write(replace(usual, base_pressure="15.025 psia"), tmp_path / "case")
    pg.write_result(pg.solve(pg.read(tmp_path / "case"), method="newton"), tmp_path / "r.json")
    case, more = pg.read_result(tmp_path / "r.json").case, 15.025 / 14.69595
    sizes = [Display(each, "us").measure("flow").size for each in (case, usual)]
    assert sizes[0] / sizes[1] == pytest.approx(more)

    (tmp_path / "days.csv").write_text("day,outlet [MMscfd]\nmonday,100\n")
    arguments = [tmp_path / "case", tmp_path / "days.csv", "-o", tmp_path / "rows.csv"]
    assert CliRunner().invoke(main, ["batch", *map(str, arguments)]).exit_code == 0
    flow = pd.read_csv(tmp_path / "rows.csv").filter(like="pipe_flow").iloc[0, 0]
    assert flow == pytest.approx(100 * sizes[1] * more)
