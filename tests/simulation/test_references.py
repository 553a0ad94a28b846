"""The public networks against their authors' answers, and a separate solver's."""

import json
from functools import cache

import numpy as np
import pytest
import separate_solver
from builders import both_methods, warned
from public_data import data_path

import pyomo_gas as pg

NETWORKS = [
    "8-node",
    "GasLib-11",
    "GasLib-24",
    "GasLib-40",
    "GasLib-40-multiple-slacks",
    "GasLib-134",
    "GasLib-135",
    "northwest",
    "northwest-published",
    "texas7k",
]
AUTHORS_GASES = {"ideal": "ideal", "simple_cnga": "simple-cnga", "full_cnga": "cnga"}
WITH_AUTHORS = [
    *(
        (name, gas)
        for name in ("8-node", "GasLib-24", "GasLib-40-multiple-slacks", "GasLib-135")
        for gas in AUTHORS_GASES
    ),
    ("northwest-published", "simple_cnga"),
]


@cache
def load(name):
    return pg.read(data_path("gassteadysim", name))


@cache
def separate_answer(name, eos):
    """Our answer to two digits is its start, and so is no answer to it."""
    ours = pg.solve(load(name), eos=eos, method="newton")
    columns = {f"{kind}_flow": ours.table(kind).flow for kind in separate_solver.KINDS}
    columns["nodal_pressure"] = ours.nodes.pressure
    start = {key: {id: float(f"{v:.1e}") for id, v in c.items()} for key, c in columns.items()}
    return separate_solver.solve(data_path("gassteadysim", name), eos, start)


def errors(result, answer):
    """Return the largest relative pressure error, and flow error over the largest flow."""
    pressure = [result.nodes.pressure[id] / p - 1 for id, p in answer["nodal_pressure"].items()]
    flows = np.array(
        [
            (result.table(key.removesuffix("_flow")).flow[id], flow)
            for key, by_id in answer.items()
            if key.endswith("_flow")
            for id, flow in by_id.items()
        ]
    )
    return np.abs(pressure).max(), np.abs(np.diff(flows)).max() / np.abs(flows).max()


@both_methods
@pytest.mark.parametrize("eos", ["ideal", "simple-cnga"])
@pytest.mark.parametrize("name", NETWORKS)
def test_gravity_and_inertia_match_a_separate_solver(name, eos, method):
    result = pg.solve(load(name), eos=eos, method=method)
    pressure, flow = errors(result, separate_answer(name, eos))
    assert result.status == "solved"
    assert pressure < 1e-8
    assert flow < 1e-6
    levels = ["two-point", "collocation"] if method == "ipopt" else ["two-point"]
    assert [(s.name, s.solver, s.converged, s.fallback) for s in result.stages] == [
        *((level, method, True, "") for level in levels),
        ("shooting", "newton", True, ""),
    ]
    assert method == "newton" or all(stage.iterations > 0 for stage in result.stages[:2])


@both_methods
@pytest.mark.parametrize(("name", "gas"), WITH_AUTHORS)
def test_level_networks_match_the_authors(name, gas, method):
    options = {"gravity": False, "inertia": False, "method": method}
    result = pg.solve(load(name), eos=AUTHORS_GASES[gas], **options)
    answer = json.loads(data_path("gassteadysim", name, f"exact_sol_{gas}.json").read_text())
    assert max(errors(result, answer)) < 1e-5


def test_collocation_alone_is_close_and_says_how_close():
    result = pg.solve(load("northwest"), eos="simple-cnga", polish=False)
    assert result.status == "approximate"
    assert [stage.name for stage in result.stages] == ["two-point", "collocation"]
    assert errors(result, separate_answer("northwest", "simple-cnga"))[0] < 1e-5
    assert 1e-10 < result.residual < 1e-5


@pytest.mark.parametrize("inertia", [False, True])
@pytest.mark.parametrize("name", ["GasLib-11", "GasLib-40", "GasLib-134"])
def test_solutions_satisfy_the_first_integrals(name, inertia):
    case = load(name)
    pipes = pg.solve(case, eos="ideal", inertia=inertia).pipes
    residuals = (pg.first_integral_inertia if inertia else pg.first_integral_friction)(
        pipes.pressure_from,
        pipes.pressure_to,
        pipes.flow,
        length=[pipe.length for pipe in case.network.pipes],
        diameter=[pipe.diameter for pipe in case.network.pipes],
        friction_factor=[pipe.friction_factor for pipe in case.network.pipes],
        sound_speed=(8.314 * case.fluid.temperature / (0.02896 * 0.6)) ** 0.5,
    )
    assert np.abs(residuals).max() < 1e-10 * max(case.scenario.slack_pressures.values()) ** 2


def test_odd_data_is_solved_with_a_warning():
    assert len(warned(pg.solve(load("GasLib-135"), method="newton"), "reverse-flow")) == 1
    assert warned(pg.solve(load("northwest"), method="newton"), "steep-pipe") == ["701"]
    assert warned(pg.solve(load("northwest-published"), method="newton"), "fluid-range")


@both_methods
def test_northwest_without_compression_is_overloaded(method):
    case = pg.read(data_path("gassteadysim", "northwest"), ratio=1.0)
    with pytest.raises(pg.InfeasibleError) as caught:
        pg.solve(case, eos="ideal", inertia=False, method=method)
    assert caught.value.max_load_factor == pytest.approx(0.9607, abs=1e-4)
    assert (caught.value.cause, caught.value.bottleneck_nodes[0]) == ("pressure", "142")


@pytest.mark.parametrize("gravity", [False, True])
def test_gaslib_582_names_a_contradictory_loop(gravity):
    with pytest.raises(pg.InputError, match=r"compressor \d.*must multiply to 1") as caught:
        pg.solve(load("GasLib-582"), gravity=gravity)
    assert caught.value.problems[0].code == "contradictory-loop"


def test_texas_as_published_names_its_negative_lengths():
    (problem,) = pg.check(load("texas7k-published"))
    assert problem.ids == ("2055", "2124", "2162", "2284")
    assert "length is negative" in problem


@pytest.mark.parametrize(
    ("name", "low", "high", "most"),
    [("northwest", 50e5, 90e5, 0.475e6), ("8-node", 30e5, 60e5, 14.6e6)],
)
def test_least_power_keeps_its_bounds_when_simulated(name, low, high, most):
    case = load(name)
    best = pg.optimize(case, eos="simple-cnga", min_pressure=low, max_pressure=high, max_ratio=1.6)
    ratios = best.compressors.ratio
    again = pg.solve(case.with_changes(ratios=ratios), eos="simple-cnga", method="newton")
    pressure = again.nodes.pressure[~again.nodes.is_slack]
    assert again.total_power <= most
    assert pressure.between(low * (1 - 1e-6), high * (1 + 1e-6)).all()
    assert ratios.between(1 - 1e-9, 1.6).all()
    assert again.compressors.flow.min() > -1e-6 * again.compressors.flow.max()
