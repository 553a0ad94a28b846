"""Times pyomo-gas beside pandapipes, on the same networks with the same gas and friction.

python benchmarks/speed.py [single] [batch] [process] [scaling] [sweeps]
"""

import logging
import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandapipes
import pandas as pd

import pyomo_gas as pg

DATA = Path(os.environ.get("PYOMO_GAS_DATA", Path(__file__).parents[2] / "shared" / "data"))
NORTHWEST = DATA / "gassteadysim" / "northwest"
PIPEFLOW = {"friction_model": "nikuradse", "use_numba": True, "max_iter_hyd": 100}


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def alternate(*works: Callable[[], object], rounds: int) -> list[float]:
    """Return the median time of each, after a warm-up, running them in turn."""
    for work in works:
        work()
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [median(column) for column in zip(*times, strict=True)]


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def run_process(*arguments: object) -> tuple[float, float, str]:
    """Return the wall time, peak memory (MB) and output of a Python process."""
    # A small process in between, because a child inherits the peak memory of its parent.
    between = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", between, sys.executable, *map(str, arguments)]
    *output, wall, peak = subprocess.run(command, capture_output=True, check=True).stdout.split()
    return (
        float(wall),
        int(peak) / (1e6 if sys.platform == "darwin" else 1e3),
        b" ".join(output).decode(),
    )


def twins(name: str) -> tuple[pg.Case, Any]:
    """Return a network as our case and as a pandapipes net."""
    if name == "schutterwald":
        path = DATA / "pandapipes" / "schutterwald.json"
        return pg.read(path), pandapipes.from_json(str(path))
    case = pg.read(DATA / "gassteadysim" / name)
    case = case.with_changes(fluid=replace(case.fluid, eos="ideal"))
    return case, pg.to_pandapipes(case)


def difference(case: pg.Case, net: Any) -> float:
    """Return the largest relative difference of a pressure. pandapipes has no inertia."""
    air = 1.01325 * (1 - 0.0065 * net.junction.height_m / 288.15) ** 5.255
    theirs = (net.res_junction.p_bar + air).to_numpy() * 1e5
    ours = pg.solve(case, method="newton", inertia=False).nodes.pressure.to_numpy()
    return float(np.nanmax(np.abs(ours / theirs - 1)))


def _single_row(name: str) -> dict[str, Any]:
    case, net = twins(name)

    def ours() -> object:
        return pg.solve(case, method="newton")

    def uncached() -> object:
        return pg.solve(replace(case, network=replace(case.network)), method="newton")

    def theirs() -> None:
        pandapipes.pipeflow(net, **PIPEFLOW)

    our_time, their_time, first_time = alternate(ours, theirs, uncached, rounds=21)
    return {
        "network": name,
        "ours [ms]": 1e3 * our_time,
        "pandapipes [ms]": 1e3 * their_time,
        "ratio": their_time / our_time,
        "ours, new network [ms]": 1e3 * first_time,
        "ours [MB]": peak_megabytes(ours),
        "pandapipes [MB]": peak_megabytes(theirs),
        "difference": difference(case, net),
    }


def single() -> list[dict[str, Any]]:
    """One solve from a cold start, in a warm process"""
    return [_single_row(name) for name in ("northwest", "texas7k", "schutterwald")]


def batch() -> list[dict[str, Any]]:
    """Demand scenarios on northwest, ±10 % per node"""
    case, net = twins("northwest")
    rng, demand = np.random.default_rng(0), pd.Series(dict(case.scenario.withdrawals))
    frame = demand * pd.DataFrame(
        rng.uniform(0.9, 1.1, (20_000, len(demand))), columns=demand.index
    )
    tables = [net.sink, net.source]
    flows = [table.mdot_kg_per_s.copy() for table in tables]

    def theirs() -> None:
        for _ in range(10):
            for table, flow in zip(tables, flows, strict=True):
                table["mdot_kg_per_s"] = flow * rng.uniform(0.9, 1.1, len(flow))
            pandapipes.pipeflow(net, **PIPEFLOW)

    def ours(count: int, workers: int) -> None:
        result = pg.solve_batch(case, withdrawals=frame[:count], workers=workers)
        if not ((result.status == "solved") & (result.summary.residual <= 1e-10)).all():
            raise RuntimeError("a scenario is not certified")

    short, peer = alternate(lambda: ours(1000, 1), theirs, rounds=5)
    one, two = alternate(lambda: ours(len(frame), 1), lambda: ours(len(frame), 2), rounds=3)
    rates = {
        "pandapipes": 10 / peer,
        "1,000 scenarios, 1 worker": 1000 / short,
        "20,000 scenarios, 1 worker": len(frame) / one,
        "20,000 scenarios, 2 workers": len(frame) / two,
    }
    return [{"run": k, "per second": v, "ratio": v / rates["pandapipes"]} for k, v in rates.items()]


def process() -> list[dict[str, Any]]:
    """A whole process on northwest, from its start to its exit"""
    with tempfile.TemporaryDirectory() as folder:
        net = Path(folder) / "net.json"
        pandapipes.to_json(twins("northwest")[1], str(net))
        script = f"import pandapipes as p; p.pipeflow(p.from_json({str(net)!r}), **{PIPEFLOW})"
        solve = ["-m", "pyomo_gas", "solve", NORTHWEST, "--eos", "ideal", "-o", f"{folder}/r.json"]
        commands = {
            "pandapipes": ["-c", script],
            "pyomo-gas solve": solve,
            "pyomo-gas solve --method newton": [*solve, "--method", "newton"],
            "pyomo-gas --help": ["-m", "pyomo_gas", "--help"],
        }
        runs = [[run_process(*command)[:2] for command in commands.values()] for _ in range(5)]
    medians = np.median(runs, axis=0)
    return [
        {"command": name, "time [s]": wall, "share": wall / medians[0, 0], "peak [MB]": peak}
        for name, (wall, peak) in zip(commands, medians, strict=True)
    ]


_SCALING_RUN = """
import dataclasses, statistics, sys, time, tracemalloc
import pyomo_gas as pg
nodes, method, rounds = int(sys.argv[1]), sys.argv[2], int(sys.argv[3])
pg.solve(pg.generate(50), method=method)
case = pg.generate(nodes)
def timed(case):
    began = time.perf_counter()
    pg.solve(case, method=method)
    return time.perf_counter() - began
def fresh():
    return dataclasses.replace(case, network=dataclasses.replace(case.network))
first = statistics.median(timed(fresh()) for _ in range(rounds))
again = allocated = float("nan")
if method == "newton":
    again = statistics.median(timed(case) for _ in range(2 * rounds + 1))
    tracemalloc.start()
    timed(fresh())
    allocated = tracemalloc.get_traced_memory()[1] / 1e6
print(first, again, allocated)
"""


def scaling() -> list[dict[str, Any]]:
    """Generated networks, each in its own process"""
    rows = []
    for method, nodes, rounds in (
        ("newton", 1_000, 21),
        ("newton", 10_000, 7),
        ("newton", 100_000, 3),
        ("ipopt", 1_000, 3),
        ("ipopt", 10_000, 1),
    ):
        _, peak, output = run_process("-c", _SCALING_RUN, nodes, method, rounds)
        names = ("first solve [s]", "later solve [s]", "allocated [MB]")
        figures = dict(zip(names, map(float, output.split()), strict=True))
        rows.append({"method": method, "nodes": nodes, **figures, "process peak [MB]": peak})
    return rows


def sweeps() -> list[dict[str, Any]]:
    """Whole sweeps by the command line, one worker"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in (
            ("GasLib-134 nominations", [DATA / "gaslib" / "GasLib-134.zip"]),
            ("northwest outages", [NORTHWEST, "--outages"]),
        ):
            output = Path(folder) / "rows.parquet"
            wall, peak, _ = run_process("-m", "pyomo_gas", "batch", *arguments, "-o", output)
            counts = pd.read_parquet(output, columns=["status"]).status.value_counts().to_dict()
            rows.append({"sweep": name, "time [s]": wall, "peak [MB]": peak, "statuses": counts})
    return rows


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    sections = {f.__name__: f for f in (single, batch, process, scaling, sweeps)}
    if not set(sys.argv[1:]) <= set(sections):
        sys.exit(__doc__)
    versions = f"Python {platform.python_version()}, pandapipes {pandapipes.__version__}"
    print(f"{platform.machine()}, {os.cpu_count()} cores, {versions}")
    for section in map(sections.__getitem__, sys.argv[1:] or sections):
        table = pd.DataFrame(section()).to_string(index=False, float_format="{:.4g}".format)
        print(f"\n{section.__doc__}\n{table}", flush=True)
