import json
import random
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from builders import case_of, pipe
from plans import LIMIT, planned
from wild_networks import wild_case

import pyomo_gas as pg
from pyomo_gas.network.elements import ELEMENT_TYPES

HEAT = {"heat_exchanger", "heat_consumer"}
RELEASED = Path(__file__).parents[1] / "released"


def assert_same(one, other):
    for name in (
        "status",
        "residual",
        "settings",
        "stages",
        "warnings",
        "case",
        "optimum",
        "drift",
    ):
        assert getattr(one, name) == getattr(other, name)
    assert [vars(w) for w in one.warnings] == [vars(w) for w in other.warnings]
    for kind in ELEMENT_TYPES:
        pd.testing.assert_frame_equal(one.table(kind), other.table(kind), check_exact=True)


def test_a_result_comes_back_whole(tmp_path):
    results = [pg.optimize(pg.example("hills")), pg.solve(pg.example("town"), polish=False)]
    for case in map(wild_case, range(40)):
        try:
            results.append(pg.solve(case, method="newton"))
        except pg.PyomoGasError:
            continue
    assert len(results) > 15
    for result in results:
        pg.write_result(result, tmp_path / "r.json")
        assert_same(pg.read_result(tmp_path / "r.json"), result)


def test_tables_for_a_spreadsheet(tmp_path):
    result = pg.solve(case_of(pipe("ab", "=1+1"), draw={"b": 30.0}), method="newton")
    pg.write_result(result, tmp_path / "r.xlsx")
    for name in ("r.xlsx", "r", "r.csv"):
        pg.write_result(result, tmp_path / name)
    for name in ("r.xlsx", "r"):
        with pytest.raises(pg.InputError, match="a result, not a case"):
            pg.read(tmp_path / name)
    stacked = pd.read_csv(tmp_path / "r.csv").query("table == 'nodes'")
    sheets = pd.read_excel(tmp_path / "r.xlsx", sheet_name=None)
    assert list(sheets) == ["summary", "nodes", "pipes", "stages"]
    assert list(sheets["pipes"].id) == ["=1+1"]
    assert list(pd.read_csv(tmp_path / "r" / "pipes.csv").id) == ["'=1+1"]
    for nodes in (stacked, sheets["nodes"], pd.read_csv(tmp_path / "r" / "nodes.csv")):
        assert list(nodes["pressure [Pa]"]) == pytest.approx(list(result.nodes.pressure), rel=1e-15)


def test_a_damaged_result_gives_our_own_error(tmp_path):
    text, rng = (RELEASED / "result-1.json").read_text(), random.Random(0)
    refused = 0
    for _ in range(300):
        at = rng.randrange(len(text))
        (path := tmp_path / "r.json").write_text(
            text[:at] + rng.choice(["", "-", "x", "9", "null"]) + text[at + 1 :]
        )
        try:
            pg.read_result(path)
        except pg.InputError:
            refused += 1
    assert refused > 100
    path.write_text(json.dumps({**json.loads(text), "format_version": 99}))
    with pytest.raises(pg.InputError, match="newer"):
        pg.read_result(path)


def test_files_of_every_released_format_version_still_open():
    """The files in `released` stand for those that users keep. Add to them; never rewrite them."""
    result = pg.read_result(RELEASED / "result-1.json")
    assert result.case == pg.read(RELEASED / "case-1") == pg.read(RELEASED / "case-1.xlsx")
    assert all(
        result.case.network.elements(kind) for kind in ELEMENT_TYPES.keys() - {"check_valve", *HEAT}
    )
    again = pg.solve(result.case, method="newton")
    pd.testing.assert_frame_equal(result.nodes, again.nodes, rtol=1e-8)
    assert result.optimum.binding_limits
    with pytest.raises(pg.InfeasibleError) as caught:
        pg.read_result(RELEASED / "infeasible-1.json")
    assert caught.value.bottleneck_nodes == ("outlet",)


def test_files_of_format_version_2_still_open():
    result = pg.read_result(RELEASED / "result-2.json")
    cases = [pg.read(RELEASED / name) for name in ("case-2", "case-2.xlsx")]
    assert all(result.case.network.elements(kind) for kind in ELEMENT_TYPES.keys() - HEAT)
    assert {(c.controls, c.maps) for c in (*cases, result.case)} == {("real", True)}
    for case in cases:
        # A solve makes a bypass of the ratio that nobody chose.
        assert case.with_changes(compressors={"spare": pg.Control("bypass")}) == result.case
        assert case.notes == ()
    again = pg.solve(cases[0], method="newton")
    pd.testing.assert_frame_equal(result.nodes, again.nodes, rtol=1e-6)
    assert result.compressors.state.tolist() == ["holding", "limited", "closed"]


def test_tables_with_gases_and_heat_of_format_version_2_still_open():
    blend, heat = (pg.read(RELEASED / name) for name in ("blend-2", "heat-2"))
    assert (blend, heat) == (pg.read(RELEASED / "blend-2.xlsx"), pg.read(RELEASED / "heat-2.xlsx"))
    assert list(blend.gases) == ["natural gas", "biomethane", "hydrogen"]
    assert blend.gases["natural gas"].composition["ethane"] == 0.048
    assert blend.scenario.energy_withdrawals["electrolyser"] == -6e7
    works = blend.network.element("node", "glassworks")
    assert (works.max_shares, works.max_fractions) == ((("hydrogen", 0.005),), (("hydrogen", 0.2),))
    assert works.min_wobbe_index == pytest.approx(13.6 * 3.6e6)
    assert blend.network.compressors[0].cooler_temperature == 303.15
    assert (heat.thermal, heat.ground_temperature, len(heat.fluid.by_temperature)) == (
        True,
        281.15,
        17,
    )
    assert [consumer.heat for consumer in heat.network.heat_consumers] == [9e5, 1.5e6, 6.5e5, 3e5]
    assert (heat.network.heat_exchangers[0].duty, heat.network.pumps[0].outlet_temperature) == (
        8e4,
        358.15,
    )


def test_planning_data_and_a_plan_of_format_version_2_still_open():
    case, plan = pg.read(RELEASED / "planning-2"), pg.read_result(RELEASED / "plan-2.json")
    assert [len(case.offers), len(case.candidates), len(case.scenario.undecided)] == [3, 5, 3]
    assert list(case.decision_groups[0].decisions) == ["joined", "apart"]
    assert (plan.optimum.value, plan.optimum.built) == (26.4, {"pipe": ("spur loop DN 250",)})
    assert len(plan.optimum.actions) == 7
    pd.testing.assert_frame_equal(plan.nodes, pg.solve(plan.case, method="newton").nodes, rtol=1e-6)


def test_each_ending_of_an_optimization_comes_back_whole(tmp_path):
    pg.write_result(result := planned(), path := tmp_path / "r.json")
    assert_same(pg.read_result(path), result)
    data = json.loads(path.read_text())
    assert (data["built"], data["objective_bound"]) == ({"pipe": ["=<new>"]}, 12.0)
    for error in (
        pg.InfeasibleError("No.", cause="limits", limits=[LIMIT], proven=True),
        pg.TimeLimitError("Not yet.", objective_bound=3.0),
    ):
        pg.write_result(error, path)
        with pytest.raises(type(error)) as caught:
            pg.read_result(path)
        assert vars(caught.value) == vars(error)


def test_a_workbook_tells_what_to_do_or_what_would_have_to_give(tmp_path):
    pg.write_result(planned(), path := tmp_path / "r.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, index_col=None)
    summary = sheets["summary"].set_index("item").value
    assert list(summary[["objective bound", "gap", "ending"]]) == [12, 0.04, "time-limit"]
    plan = sheets["plan"].set_index("id")
    assert (len(plan), plan.index[0], plan.action.iloc[0]) == (54, "=<new>", "build")
    held = plan.loc["terminal", ["action", "set point", "value", "unit"]]
    assert list(held) == ["hold", "pressure 65 bar", 65e5, "Pa"]
    assert sheets["dispatch"].values.tolist() == [["well", -30], ["works", 4]]
    assert sheets["prices"].values.tolist()[1] == ["city", 0.75]
    pg.write_result(planned(), tmp_path / "r.csv")
    assert (pd.read_csv(tmp_path / "r.csv").table == "plan").sum() == 54
    pg.write_result(pg.InfeasibleError("No.", limits=[LIMIT], proven=True), path)
    sheets = pd.read_excel(path, sheet_name=None)
    assert (sheets["summary"].set_index("item").value["proven"], sheets["limits"].id[0]) == (
        1,
        "city",
    )
    with pytest.raises(pg.InputError, match="a result, not a case"):
        pg.read(path)


@pytest.mark.parametrize("name", ["blend", "heat"])
def test_results_with_temperatures_and_gases_of_format_version_2_still_open(name):
    path = RELEASED / f"{name}-result-2.json"
    result, case = pg.read_result(path), pg.read(RELEASED / f"{name}-2")
    assert result.case == replace(case, thermal=True)
    again = pg.solve(result.case, method="newton")
    for kind in ("node", "pipe", "compressor", "heat_consumer"):
        pd.testing.assert_frame_equal(result.table(kind), again.table(kind), rtol=1e-5, atol=1e-6)
    assert result.nodes.temperature.max() == pytest.approx({"blend": 303.15, "heat": 358.15}[name])
