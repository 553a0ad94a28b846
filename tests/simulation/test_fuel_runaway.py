"""An overloaded gas drive with an ideal control burns the gas that it would need to compress."""

import numpy as np
import pytest

import pyomo_gas as pg


def line(withdrawal):
    station = pg.Compressor("station", "in", "out", drive="gas", drive_efficiency=0.3)
    return pg.Case(
        pg.Network(
            nodes=[pg.Node(id) for id in ("source", "in", "out")],
            pipes=[
                pg.Pipe("main", "source", "in", length=80e3, diameter=0.6, friction_factor=0.01)
            ],
            compressors=[station],
        ),
        pg.Scenario(
            slack_pressures={"source": 60e5},
            withdrawals={"out": withdrawal},
            compressors={"station": pg.Control("outlet_pressure", 65e5)},
        ),
        fluid=pg.Gas(eos="ideal", calorific_value=50e6),
    )


def most_delivered():
    """Return the largest flow that is left after the fuel, over all pressures at the inlet."""
    gas, inlet = line(0.0).fluid, np.linspace(1e5, 59e5, 20_000)
    rt = 8.314 * gas.temperature / (0.02896 * gas.specific_gravity)
    arriving = np.pi * 0.3**2 * np.sqrt((60e5**2 - inlet**2) * 0.6 / (0.01 * 80e3 * rt))
    exponent = 1 - 1 / gas.heat_capacity_ratio
    head = rt / exponent * ((65e5 / inlet) ** exponent - 1)
    return (arriving / (1 + head / (0.3 * 50e6))).max()


@pytest.mark.parametrize("method", ["newton", "ipopt"])
def test_the_largest_load_and_the_station_are_named(method):
    with pytest.raises(pg.InfeasibleError, match="compressor station burns ever more") as caught:
        pg.solve(line(200.0), method=method, inertia=False)
    assert 200 * caught.value.max_load_factor == pytest.approx(most_delivered(), rel=1e-4)
    assert (caught.value.cause, list(caught.value.bottleneck_nodes)) == ("pressure", ["in"])


def test_a_load_just_below_the_largest_is_solved():
    assert (
        pg.solve(line(0.9995 * most_delivered()), method="newton", inertia=False).status == "solved"
    )
