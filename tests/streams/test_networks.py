"""Whole networks with temperatures and blends: balances, hard cases, heat loops and studies."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import BAR, both_methods, case_of, outlet, pipe, ratio, warned
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from public_data import data_path
from stream_networks import (
    ENRICHED,
    H_GAS,
    HYDROGEN,
    dressed,
    energy_imbalance,
    gas_imbalance,
    naming,
    wild_streams,
)

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.system import layout
from pyomo_gas.system.streams import mixer

GASES = {"natural": pg.Gas(**H_GAS), "enriched": pg.Gas(**ENRICHED)}
WATER = pg.Liquid(
    density=980.0, viscosity=4e-4, heat_capacity=4190.0, frictional_heat=False, temperature=350.0
)


def assert_balanced(result):
    assert result.status == "solved" and result.residual <= 1e-10
    assert gas_imbalance(result) < 1e-9 and energy_imbalance(result) < 1e-9


# Among them are layered gases (16, 69), real controls (188) and an overload (9).
@both_methods
@pytest.mark.parametrize("seed", [*range(2, 17), 69, 188])
def test_a_wild_network_ends_in_a_balanced_state_or_a_diagnosis(seed, method):
    try:
        assert_balanced(pg.solve(wild_streams(seed), method=method))
    except (pg.InfeasibleError, pg.InputError) as error:
        with pytest.raises(type(error)):
            pg.solve(replace(wild_streams(seed), thermal=False), method="newton")


@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000))
def test_the_way_that_pipes_are_drawn_plays_no_part(seed):
    case = dressed(
        pg.generate(40, seed=seed, loops=0.3).with_changes(withdrawals={"7": -2.0}), GASES, seed
    )
    turned = [
        replace(p, from_node=p.to_node, to_node=p.from_node) for p in case.network.pipes[::-1]
    ]
    other = case.with_changes(network=replace(case.network, pipes=turned))
    first, second = (pg.solve(each, method="newton") for each in (case, other))
    assert_balanced(first)
    for column in ("pressure", "temperature", "share:enriched"):
        assert first.nodes[column].to_numpy() == pytest.approx(
            second.nodes[column].to_numpy(), rel=1e-8, abs=1e-7
        )


def test_a_large_meshed_core_mixes_as_a_small_one_does(monkeypatch):
    def solved():
        case = pg.generate(600, loops=0.9).with_changes(withdrawals={"7": -9.0, "300": -9.0})
        return pg.solve(naming(dressed(case, GASES), **{"7": {"gas": "enriched"}}), method="newton")

    expected = solved().nodes
    monkeypatch.setattr(mixer, "SMALL_CORE", 10)
    monkeypatch.setattr(mixer, "PEELED_DEGREE", 3)
    result = solved()
    pattern = result._solution.system.layout.cache["mixer"]._pattern
    assert layout.SMALL_CORE > len(expected) - pattern.peeled > 50
    for column in ("temperature", "share:enriched"):
        assert result.nodes[column].to_numpy() == pytest.approx(
            expected[column].to_numpy(), abs=1e-7
        )


@both_methods
def test_northwest_solves_with_temperatures_and_a_blend(method):
    case = dressed(pg.read(data_path("gassteadysim", "northwest")), GASES, ground=(283, 283))
    result = pg.solve(case, method=method)
    assert result.residual <= 1e-10 and gas_imbalance(result) < 1e-9
    assert all(stage.converged and not stage.fallback for stage in result.stages)


def recycling(share, **fields):
    """A compressor sends some of its gas back to its inlet, through a regulator."""
    edges = (
        pg.Compressor("C", "b", "c", **fields),
        pg.ControlValve("R", "c", "b"),
        pg.ShortPipe("S", "a", "b"),
    )
    controls = {
        "compressors": {"C": ratio(1.5)},
        "control_valves": {"R": pg.Control("flow", 10 * share / (1 - share))},
    }
    return replace(
        case_of(*edges, draw={"c": 10.0}, fluid=pg.Gas(eos="ideal", **H_GAS), **controls),
        thermal=True,
    )


@both_methods
def test_gas_that_circulates_through_a_compressor_warms_up_or_runs_away(method):
    gain = 1.5 ** (0.3 / 1.3)
    result = pg.solve(recycling(0.7), method=method)
    assert result.nodes.temperature["c"] == pytest.approx(
        gain * 0.3 * 288.706 / (1 - 0.7 * gain), rel=1e-9
    )
    with pytest.raises(pg.InfeasibleError, match=r"compressor C.*Add a cooler") as caught:
        pg.solve(recycling(0.95), method=method)
    assert caught.value.cause == "temperature"
    assert_balanced(pg.solve(recycling(0.95, cooler_temperature=310.0), method=method))


def test_an_overload_is_found_at_the_blends_own_capacity():
    gases = {"hydrogen": pg.Gas(eos="ideal", **HYDROGEN)}
    case = replace(case_of(pipe("ab"), draw={"b": 100.0}), gases=GASES | gases, fluid=pg.Gas())
    with pytest.raises(pg.InfeasibleError) as blend:
        pg.solve(naming(case, a={"gas": "hydrogen"}), method="newton")
    with pytest.raises(pg.InfeasibleError) as alone:
        pg.solve(replace(case, gases={}, fluid=gases["hydrogen"]), method="newton")
    assert blend.value.cause == alone.value.cause == "choke"
    assert blend.value.max_load_factor == pytest.approx(alone.value.max_load_factor, rel=1e-4)


def loop(plant=None, **consumer):
    """A plant, a supply pipe, a consumer and a return pipe."""
    wall = {"length": 3e3, "diameter": 0.1, "heat_transfer_coefficient": 1.5}
    edges = [
        pg.Pump("P", "e", "a"),
        pg.HeatExchanger("X", "a", "b", **plant or {"outlet_temperature": 360.0}),
    ]
    edges += [pipe("bc", **wall), pg.HeatConsumer("H", "c", "d", **consumer), pipe("de", **wall)]
    case = case_of(
        *edges, slack={"e": 3 * BAR}, fluid=WATER, pumps={"P": pg.Control("pressure_rise", 4 * BAR)}
    )
    return replace(case, thermal=True, ground_temperature=280.0)


KEPT = np.exp(-1.5 * np.pi * 0.1 * 3e3 / (2.0 * 4190))
SUPPLY = 280 + 80 * KEPT
CONSUMER = {
    "flow": 2.0,
    "heat": 2.0 * 4190 * 30,
    "temperature_drop": 30.0,
    "return_temperature": SUPPLY - 30,
}


@both_methods
@pytest.mark.parametrize(
    "names",
    [
        "flow heat",
        "flow temperature_drop",
        "flow return_temperature",
        "heat temperature_drop",
        "heat return_temperature",
    ],
)
def test_each_way_to_state_a_consumer_gives_the_closed_form(names, method):
    result = pg.solve(loop(**{name: CONSUMER[name] for name in names.split()}), method=method)
    back, consumer = 280 + (SUPPLY - 30 - 280) * KEPT, result.table("heat_consumer").loc["H"]
    assert result.nodes.temperature[["c", "d", "e"]].tolist() == pytest.approx(
        [SUPPLY, SUPPLY - 30, back], abs=1e-7
    )
    assert [consumer.flow, consumer.heat] == pytest.approx([2.0, CONSUMER["heat"]], rel=1e-8)
    assert result.table("heat_exchanger").duty["X"] == pytest.approx(
        2 * 4190 * (360 - back), rel=1e-8
    )
    assert all(stage.converged for stage in result.stages) and not result.warnings


@both_methods
def test_a_closed_loop_with_fixed_heats_finds_its_own_level(method):
    back = 280 + (SUPPLY - 30 - 280) * KEPT
    case = loop({"duty": 2 * 4190 * (360 - back)}, flow=2.0, heat=CONSUMER["heat"])
    assert pg.solve(case, method=method).nodes.temperature["b"] == pytest.approx(360, abs=1e-6)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (loop(heat=1e5, return_temperature=365.0), "heat consumer H, its supply is no warmer"),
        (loop(heat=1e6, flow=0.5), "heat consumer H, the fluid would cool below"),
        (loop({"duty": 1e4}, flow=0.0, temperature_drop=10.0), "heat exchanger X, nothing flows"),
    ],
)
def test_heat_that_cannot_be_exchanged_is_diagnosed(case, message):
    with pytest.raises(pg.InfeasibleError, match=message):
        pg.solve(case, method="newton")


def test_heat_elements_say_what_they_need():
    with pytest.raises(pg.InputError, match=r"heat consumer H.*Solve with --thermal"):
        pg.solve(loop(heat=1e5, temperature_drop=20.0), thermal=False)
    with pytest.raises(pg.InputError, match="give two of"):
        pg.solve(loop(heat=1e5))
    with pytest.raises(pg.InputError, match="needs its heat capacity"):
        pg.solve(loop(heat=1e5, flow=2.0), eos=replace(WATER, heat_capacity=None))
    assert warned(
        pg.solve(loop(heat=1e5, flow=2.0), thermal=False, method="newton"), "skipped"
    ) == ["X", "H"]
    assert warned(pg.solve(loop(heat=1e5, flow=15.0), method="newton"), "raises-pressure") == ["H"]


def test_a_temperature_limit_counts_at_a_node_and_before_the_mixing_there():
    edges = pg.ControlValve("R", "a", "b"), pg.ShortPipe("S", "c", "b"), pg.ShortPipe("T", "b", "d")
    case = case_of(
        *edges, draw={"c": -9.0, "d": 10.0}, fluid=pg.Gas(**H_GAS), control_valves={"R": outlet(10)}
    )
    case = naming(case, b={"min_temperature": 278.0}, d={"max_temperature": 280.0})
    assert sorted(warned(pg.solve(case, thermal=True, method="newton"), "temperature-limit")) == [
        "R",
        "d",
    ]


def hills():
    case = pg.example("hills").with_changes(withdrawals={"junction": -15.0})
    case = dressed(case, GASES, energy_share=0.0).with_changes(energy_withdrawals={"city": 2e9})
    return naming(case, junction={"gas": "enriched"}, terminal={"gas": "natural"})


@pytest.mark.parametrize(
    ("input", "id", "step"),
    [
        ("withdrawal", "junction", 0.01),
        ("energy_withdrawal", "city", 1e6),
        ("slack_pressure", "terminal", 1e3),
        ("ratio", "3", 1e-4),
    ],
)
def test_sensitivities_include_the_streams(input, id, step):
    case = hills()
    found = pg.Sensitivity(pg.solve(case, method="newton")).forward(input, id)
    now = (
        case.scenario.compressors[id].value
        if input == "ratio"
        else getattr(case.scenario, f"{input}s")[id]
    )
    more, less = (
        pg.solve(case.with_changes(**{f"{input}s": {id: now + d}}), method="newton").nodes
        for d in (step, -step)
    )
    for name, least in (("pressure", 1e-3), ("temperature", 1e-7), ("share:enriched", 1e-10)):
        expected = (more[name] - less[name]) / 2
        assert found[name][expected.index].to_numpy() * step == pytest.approx(
            expected.to_numpy(), rel=1e-4, abs=least
        )


def test_a_batch_keeps_each_rows_temperatures_and_gases(tmp_path):
    case, energies = hills(), pd.DataFrame({"city": [1e9, 3e9, 9e10]})
    batch = pg.solve_batch(case, energy_withdrawals=energies, output=tmp_path / "rows.csv")
    assert batch.status.tolist() == ["solved", "solved", "infeasible"]
    alone = pg.solve(case.with_changes(energy_withdrawals={"city": 3e9}), method="newton").nodes
    for name in ("pressure", "temperature", "wobbe_index", "share:enriched"):
        assert batch.nodal(name).loc[1].tolist() == pytest.approx(alone[name].tolist(), rel=1e-12)
    written = pd.read_csv(tmp_path / "rows.csv")
    assert written["temperature:city [K]"][1] == pytest.approx(alone.temperature["city"])
    outages = pg.solve_outages(case)
    assert set(outages.status) <= {"solved", "cut-off", "infeasible"}
    assert outages.summary.unserved.max() == pytest.approx(93 + 2e9 / 52e6)


def test_a_result_opens_again_with_its_streams(tmp_path):
    result = pg.solve(hills(), method="newton")
    pg.write_result(result, tmp_path / "result.json")
    again = pg.read_result(tmp_path / "result.json")
    data = pd.read_json(tmp_path / "result.json", typ="series")
    assert again.case == result.case and again.case.thermal
    for kind in ("node", "pipe", "compressor"):
        pd.testing.assert_frame_equal(again.table(kind), result.table(kind), rtol=1e-7)
    assert data["nodal_temperature"]["city"] == pytest.approx(result.nodes.temperature["city"])
    assert data["nodal_calorific_value"]["city"] == pytest.approx(
        result.nodes.calorific_value["city"]
    )
    assert data["nodal_gas_share"]["enriched"]["city"] == pytest.approx(
        result.nodes["share:enriched"]["city"]
    )


@pytest.mark.parametrize(("ground", "way"), [(270.0, "to"), (320.0, "from")])
def test_the_summary_says_which_way_the_heat_goes(ground, way):
    case = replace(pg.example("yamal"), thermal=True, ground_temperature=ground)
    result = pg.solve(case, method="newton")
    size, unit, *words = result._summary()["heat"].split()
    assert (unit, words) == ("MW", [way, "the", "ground"])
    assert float(size) == pytest.approx(abs(result.pipes.heat_loss.sum()) / 1e6, rel=1e-3)


def test_a_blends_scenario_table_says_which_calorific_value_it_means(tmp_path):
    (tmp_path / "days.csv").write_text("day,city [MW]\nmonday,800\n")
    ran = CliRunner().invoke(main, ["batch", "blend", str(tmp_path / "days.csv"), "--verbose"])
    (note,) = (line for line in ran.stderr.splitlines() if "days.csv" in line)
    assert ran.exit_code == 0 and note.endswith("the gross one.")
