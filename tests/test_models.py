"""Runs every script in models/, and checks what it finds."""

import itertools
import runpy
from contextlib import suppress

import numpy as np
import pytest
from public_data import ROOT, data_path
from solver_names import names_restored

import pyomo_gas as pg


def min_power(found):
    assert found["result"].total_power == pytest.approx(
        pg.optimize(pg.example("hills")).total_power, rel=1e-5
    )


def flat_plan(found):
    assert list(found["table"]["limits broken"]) == [0, 3, 0]


def hydrogen_blend(found):
    assert found["table"]["mass [kg/s]"].is_monotonic_decreasing
    assert 0.8 < found["table"]["energy [GW]"].min() / found["table"]["energy [GW]"].max() < 1


def most_hydrogen(found):
    result = found["result"]
    assert not [warning for warning in result.warnings if warning.code.endswith("limit")]
    more = {node: 1.01 * result.nodes.withdrawal[node] for node in found["inlets"]}
    beyond = pg.solve(result.case.with_changes(withdrawals=more), method="newton")
    assert found["m"].hydrogen() > 0 and any(w.code.endswith("limit") for w in beyond.warnings)


def yamal_temperature(found):
    isothermal, thermal = found["table"].loc["outlet [bar]"]
    # Friction takes p_in² − p_out² in proportion to p / ρ, which the linepack tells.
    packs = found["table"].loc["linepack [t]"]
    lighter = (84 + thermal) / packs["thermal"] / ((84 + isothermal) / packs["isothermal"])
    assert (84**2 - thermal**2) / (84**2 - isothermal**2) == pytest.approx(lighter, rel=0.01)
    assert lighter > 1.1
    assert found["cooled"].nodes.pressure["outlet"] / 1e5 == pytest.approx(
        (isothermal + thermal) / 2,
        rel=4e-6,  # The block and the polish each fit the gas to 2e-6.
    )


def pipe_sizing(found):
    assert found["m"].steel() < 0.7 * found["before"]
    assert not found["result"].warnings


def estimate_friction(found):
    assert found["table"]["error [%]"].abs().max() < 2
    # A fit that leaves only the noise has a chi-squared near its degrees of freedom.
    freedom = len(found["misfits"]) - len(found["table"])
    assert found["m"].chi_squared() == pytest.approx(freedom, abs=2 * (2 * freedom) ** 0.5)


def parmest_friction(found):
    assert found["estimate"] == pytest.approx(found["TRUE_FACTOR"], abs=2 * found["error"])

    def outlets(factor):
        case = found["case"]
        network = case.network.with_element("pipe", "1", friction_factor=factor)
        days = [case.with_changes(network=network, load_factor=r.load) for r in found["readings"]]
        return np.array([pg.solve(d, method="newton").nodes.pressure["outlet"] for d in days]) / 1e5

    # Least squares by simulation alone: no step is left to take, and the error is the same.
    fitted = outlets(found["estimate"])
    slopes = (outlets(found["estimate"] + 1e-6) - fitted) / 1e-6
    misfits = [reading.bar for reading in found["readings"]] - fitted
    assert slopes @ misfits / (slopes @ slopes) == pytest.approx(0, abs=0.01 * found["error"])
    assert found["error"] == pytest.approx(found["NOISE"] / np.linalg.norm(slopes), rel=0.01)


def catalogue_diameter(found):
    case, relaid, steel = found["case"], found["RELAID"], {}
    for sizes in itertools.product(found["CATALOGUE"], repeat=len(relaid)):
        network = case.network
        for pipe, size in zip(relaid, sizes, strict=True):
            network = network.with_element("pipe", pipe, diameter=size)
        with suppress(pg.InfeasibleError):
            pressure = pg.solve(case.with_changes(network=network), method="newton").nodes.pressure
            if all(n.min_pressure <= pressure[n.id] <= n.max_pressure for n in network.nodes):
                steel[sizes] = sum(p.diameter**2 * p.length for p in network.pipes)
    chosen = [found["m"].gas.diameter[pipe].value for pipe in relaid]
    assert chosen == pytest.approx(min(steel, key=steel.get))


def two_stage(found):
    results = list(found["results"].values())
    assert len({round(r.case.network.element("pipe", "10").diameter, 9) for r in results}) == 1
    assert results[0].total_power < results[1].total_power < results[2].total_power
    assert max(r.drift.bound_violation for r in results) < 1e-6


def idaes_flowsheet(found):
    expected = 90 - pg.solve(pg.example("hills"), method="newton").nodes.pressure["mill"] / 1e5
    assert found["m"].fs.booster.boost_pressure[0].value == pytest.approx(expected, rel=1e-5)


def compare_solvers(found):
    assert set(found["table"].status) == {"approximate", "solved"}


def validate_nominations(found):
    most = pg.optimize(found["case"], objective="max-throughput").optimum.load_factor
    assert found["verdicts"] == {load: load < most for load in (0.5, 1.0, 1.5, 2.0)}


def expansion(found):
    assert found["least"].built == {"pipe": ("spur loop DN 250",)}
    plan, power = found["plan"], found["COST_PER_MW"] * found["plan"].total_power / 1e6
    assert plan.optimum.value == pytest.approx(found["least"].value + power, rel=1e-6)


def gas_and_power(found):
    m, plan = found["m"], found["plan"]
    made = sum(output.value for output in m.output.values())
    assert made == pytest.approx(found["LOAD"] + plan.total_power / 1e6)
    burnt = plan.nodes.withdrawal["far"] - 5
    assert m.output["far"].value == pytest.approx(found["MW_PER_KG_S"] * burnt)
    # Where the pipe is full, one more kg/s displaces gas-fired power for oil-fired.
    worth = found["MW_PER_KG_S"] * (found["PLANTS"]["oil"][3] - found["PLANTS"]["far"][3])
    assert m.gas.nodal_prices()["far"] == pytest.approx(worth, rel=1e-4)


def paper_first_integrals(found):
    assert found["table"].xs("ODE", level=1).iloc[:, :2].max(axis=None) < 1e-10


def paper_yamal(found):
    assert found["ours"].size == 18
    assert found["worst"] < 0.03


def paper_northwest(found):
    assert list(found["table"].iloc[:, 0].round(1)) == [79.3, 75.3]
    assert list(found["table"].iloc[:, 1].round(2)) == [6.28, 7.53]


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "models").glob("*.py")))
def test_script(name, tmp_path, monkeypatch):
    script = ROOT / "models" / f"{name}.py"
    if "pyomo-gas fetch" in script.read_text(encoding="utf-8"):
        data_path("gassteadysim")
    monkeypatch.chdir(tmp_path)
    with names_restored():
        globals()[name](runpy.run_path(str(script), run_name="__main__"))
    assert name.startswith("paper") == bool(list(tmp_path.glob("*.png")))


@pytest.mark.parametrize("name", ["paper_first_integrals", "paper_northwest"])
def test_without_the_data_a_script_says_what_to_run(name, tmp_path, monkeypatch):
    monkeypatch.setenv("PYOMO_GAS_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match="Run `pyomo-gas fetch gassteadysim`"):
        runpy.run_path(str(ROOT / "models" / f"{name}.py"), run_name="__main__")


def test_the_terrain_study_finds_limits_that_only_gravity_breaks():
    case = pg.example("hills")
    # Without gravity the resort is above its upper limit, and with it below this lower one.
    study = pg.terrain_study(
        case.with_changes(network=case.network.with_element("node", "resort", min_pressure=65e5))
    )
    assert (
        list(study.nodes.index[study.nodes.broken_by_gravity])
        == list(study.most_affected(1).index)
        == ["resort"]
    )
    assert "node resort" in str(study)
    overloaded = pg.terrain_study(case.with_changes(load_factor=1.95))
    assert set(overloaded.failures) == {"gravity", "both"}
