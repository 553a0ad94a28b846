"""The map of a plan shows what is to be built."""

import numpy as np

import pyomo_gas as pg


def test_only_the_pipes_that_a_plan_builds_are_marked():
    nodes = [
        pg.Node("a", x=0, y=0),
        pg.Node("b", x=9, y=0),
        pg.Node("c", x=9, y=5, min_pressure=45e5),
    ]
    size = {"length": 40e3, "diameter": 0.3, "friction_factor": 0.01}
    case = pg.Case(
        pg.Network(nodes=nodes, pipes=[pg.Pipe(f"{a}{b}", a, b, **size) for a, b in ("ab", "bc")]),
        pg.Scenario(slack_pressures={"a": 50e5}, withdrawals={"c": 14.0}),
        candidates=[pg.Candidate(pg.Pipe("new", "a", "c", **size), cost=1.0)],
    )
    plan = pg.optimize(case, objective="min-investment")
    (marked,) = (trace for trace in pg.plot_map(plan).data if trace.name == "to build")
    assert np.array([marked.x, marked.y]).T[np.isfinite(marked.x)].tolist() == [[0, 0], [9, 5]]
    assert "to build" not in {trace.name for trace in pg.plot_map(pg.solve(plan.case)).data}
