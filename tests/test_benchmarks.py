"""The speed benchmark measures what it says. Nothing is timed here."""

from importlib import import_module

import pytest
from public_data import ROOT

import pyomo_gas as pg


@pytest.fixture
def twins(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("twins")


def test_each_run_gets_a_network_that_nothing_has_solved(twins, monkeypatch):
    monkeypatch.setitem(twins.GRIDS, "small", 36)
    measuring, caches = import_module("measuring"), []

    def run(case):
        caches.append(dict(case.network._cache))
        twins.to_tables(case)
        assert case.network._cache

    measuring.alternate(measuring.Work(run, lambda: twins.load("small")), rounds=3)
    assert caches == [{}] * 3


@pytest.mark.filterwarnings("ignore")
def test_answers_that_differ_are_not_timed(twins, monkeypatch):
    pytest.importorskip("pandapipes")
    monkeypatch.setitem(twins.PIPEFLOW, "use_numba", False)
    case = twins.street_grid(400).with_changes(load_factor=5)
    twins.pipeflow(net := pg.to_pandapipes(case))
    assert twins.agreement(case, net) < 1e-4
    with pytest.raises(RuntimeError, match="differ"):
        twins.agreement(case.with_changes(load_factor=1.01), net)


def test_the_town_that_is_timed_is_joined_into_one_network(twins, tmp_path):
    pipes = import_module("gis").streets(path := tmp_path / "town.gpkg", 200)
    case = pg.read(path)
    assert len(case.network.pipes) == pipes == 300
    assert [note for note in case.notes if "loose" in note or "gap" in note] == []


def test_without_the_data_a_benchmark_says_what_to_run(twins, tmp_path, monkeypatch):
    monkeypatch.setenv("PYOMO_GAS_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match="Run `pyomo-gas fetch gaslib`"):
        import_module("measuring").require_data("gaslib")


def test_some_regulators_shut_and_some_hold(twins):
    result = twins.to_tables(twins.regulated_grid(30, 8), controls="real")
    assert set(result.table("control_valve").state) == {"holding", "shut"}
