"""Heat loops and blends as their operators vary them: cooler plants, outages, ballast, stages."""

from dataclasses import replace

import pandas as pd
import pytest
from builders import BAR, both_methods, case_of, outlet, pipe, ratio
from machine_builders import TURBO, station_case
from stream_networks import block_of, energy_imbalance, gas_imbalance, naming, solved_model

import pyomo_gas as pg

METHANE = pg.Gas(eos="gerg2008", composition={"methane": 1.0})
NITROGEN = pg.Gas(eos="gerg2008", composition={"nitrogen": 1.0})


def solved(case, **options):
    return pg.solve(case, method="newton", **options)


def with_fields(case, kind, id, **fields):
    return case.with_changes(network=case.network.with_element(kind, id, **fields))


def test_whole_numbers_count_as_their_floats():
    def heat_loop(number):
        case = naming(pg.example("district-heating"), plant_return={"temperature": number(320)})
        case = with_fields(case, "pipe", "main_supply", ground_temperature=number(279))
        fluid = pg.Liquid(density=number(980), viscosity=4e-4, heat_capacity=number(4190))
        stated = {"ground_temperature": number(281), "heat_transfer_coefficient": number(1)}
        return replace(case, fluid=replace(fluid, temperature=number(330)), **stated)

    plain = pg.example("district-heating").network
    for change in (lambda case: case, lambda case: replace(case, network=plain)):
        whole, real = (solved(change(heat_loop(number))) for number in (int, float))
        pd.testing.assert_frame_equal(whole.pipes, real.pipes)


@pytest.mark.parametrize("kelvin", [345.0, 340.0, 338.0, 333.0, 329.0, 327.0])
def test_a_cooler_plant_ends_in_an_answer_or_a_reason(kelvin):
    case = with_fields(pg.example("district-heating"), "pump", "plant", outlet_temperature=kelvin)
    if kelvin < 340:
        with pytest.raises(pg.InfeasibleError, match="plant's temperature"):
            solved(case)
    else:
        assert solved(case).table("heat_consumer").heat["hospital"] == pytest.approx(1.5e6)


def test_an_outage_that_stops_heat_consumers_says_so():
    case = pg.example("district-heating")
    flows, summary = solved(case).table("heat_consumer").flow, pg.solve_outages(case).summary
    for outage, stopped in (
        ("pipe:main_return", flows),
        ("heat_consumer:market", flows[["market"]]),
    ):
        assert summary.status[outage] == "cut-off" and "market" in summary.message[outage]
        assert summary.unserved[outage] == pytest.approx(stopped.sum())


def ballasted(**gases):
    case = case_of(pipe("ab"), pipe("bc"), draw={"b": -2.0})
    case = naming(case, b={"gas": "ballast"}).with_changes(energy_withdrawals={"c": 1e9})
    return replace(case, fluid=pg.Gas(), gases=gases)


@both_methods
@pytest.mark.parametrize(
    "ballast", [NITROGEN, pg.Gas(eos="ideal", specific_gravity=0.967, calorific_value=0.0)]
)
def test_nitrogen_lowers_the_wobbe_index_and_brings_no_energy(ballast, method):
    result = pg.solve(ballasted(fuel=METHANE, ballast=ballast), method=method)
    nodes, burnt = result.nodes, 1e9 / pg.gas_quality({"methane": 1}).gross_calorific_value
    assert nodes.withdrawal["c"] == pytest.approx(burnt + 2) and gas_imbalance(result) < 1e-9
    moles = {"methane": burnt / 16.043, "nitrogen": 2 / 28.013}
    mixed = pg.gas_quality({name: n / sum(moles.values()) for name, n in moles.items()})
    assert nodes.wobbe_index["c"] == pytest.approx(mixed.gross_wobbe_index, rel=2e-3)
    assert result.table("node", units="flow=MW").filter(like="withdrawal").loc["b"].item() == 0
    assert "inf" not in str(result) and "nan" not in str(result)


def test_a_gas_that_does_not_burn_stands_for_no_energy():
    with pytest.raises(pg.InputError, match="List a fuel gas first"):
        solved(ballasted(ballast=NITROGEN, fuel=METHANE))
    case = ballasted(fuel=METHANE, ballast=NITROGEN).with_changes(energy_withdrawals={"b": -1e6})
    with pytest.raises(pg.InputError, match="node b: its gas does not burn"):
        solved(case)


def test_a_simpler_equation_keeps_a_blends_calorific_values():
    case = ballasted(fuel=METHANE, ballast=NITROGEN)
    real, ideal = (solved(case, eos=eos).nodes for eos in (None, "ideal"))
    assert ideal.withdrawal["c"] == pytest.approx(real.withdrawal["c"], rel=1e-9)


def test_a_batch_keeps_a_blends_fractions():
    case = pg.example("blend")
    batch = pg.solve_batch(case, energy_withdrawals=pd.DataFrame({"city": [9e8]}))
    expected = solved(case).nodes["fraction:hydrogen"].to_numpy()
    assert batch.nodal("fraction:hydrogen").iloc[0].to_numpy() == pytest.approx(expected, abs=1e-9)


@both_methods
def test_stages_in_series_leave_the_gas_as_warm_as_the_last_one_does(method):
    def station(stages):
        machines = [TURBO, replace(TURBO, id="B")]
        case = station_case(*machines, configurations={"only": stages}, configuration="only")
        result = pg.solve(replace(case, thermal=True), method=method, eos="ideal")
        assert energy_imbalance(result) < 1e-9 and not any(s.fallback for s in result.stages)
        return result.compressors.iloc[0]

    series, parallel = station([[TURBO.id], ["B"]]), station([[TURBO.id, "B"]])
    assert parallel.cooler_duty == pytest.approx(0, abs=1e-3)
    assert series.cooler_duty == pytest.approx(series.power / 2, rel=1e-6)
    rises = [(k.temperature_to - k.temperature_from) / k.power for k in (series, parallel)]
    assert rises[0] == pytest.approx(rises[1] / 2, rel=1e-6)


@pytest.mark.parametrize(("bars", "kelvin"), [(35, 300.0), (40, 320.0), (10, 320.0)])
def test_gaseous_carbon_dioxide_is_sent_to_gerg(bars, kelvin):
    case = case_of(pipe("ab"), slack={"a": bars * BAR}, draw={"b": 3.0}, fluid=pg.Gas(eos="co2"))
    case = replace(naming(case, a={"temperature": kelvin}), thermal=True)
    with pytest.raises(pg.InputError, match="use gerg2008"):
        solved(case)
    gas = pg.Gas(eos="gerg2008", composition={"carbon_dioxide": 1.0})
    assert solved(case, eos=gas).nodes.pressure["b"] < bars * BAR


def test_a_limit_out_of_reach_is_named_beside_coolers():
    edges = (
        pipe("ab"),
        pg.Compressor("C", "b", "c", cooler_temperature=305.0),
        pipe("cd"),
        pg.ControlValve("R", "d", "e", preheater_temperature=280.0),
        pipe("ef"),
    )
    controls = {"compressors": {"C": ratio(1.4)}, "control_valves": {"R": outlet(25)}}
    case = naming(case_of(*edges, draw={"f": 15.0}, **controls), f={"min_pressure": 30 * BAR})
    with pytest.raises(pg.InfeasibleError) as caught:
        pg.optimize(case, thermal=True)
    assert [(limit.id, limit.quantity) for limit in caught.value.limits] == [("f", "pressure")]


def test_a_neutral_injection_has_no_temperature_to_set():
    case = case_of(pipe("ab"), pipe("bc"), draw={"b": -2.0, "c": 9.0})
    m = solved_model(block_of(replace(case, thermal=True, neutral_injections=True)))
    assert list(m.gas.supply_temperature) == ["a"]
    assert m.gas.polish().nodes.temperature["b"] == pytest.approx(m.gas.temperature["b"].value)


def test_a_shut_check_valve_is_no_layer():
    edges = pipe("ab"), pg.CheckValve("V", "b", "c"), pipe("cd")
    slacks, heights = {"a": 50 * BAR, "d": 70 * BAR}, {"c": 100.0, "d": 200.0}
    case = naming(case_of(*edges, slack=slacks, heights=heights), d={"gas": "ballast"})
    result = solved(replace(case, fluid=pg.Gas(), gases={"fuel": METHANE, "ballast": NITROGEN}))
    assert result.table("check_valve").state["V"] == "shut"
    assert not any("lying on" in warning for warning in result.warnings)
