"""Times pyomo-gas beside pandapipes on the same networks, gas and friction, and prints Markdown.

python benchmarks/speed.py [PART ...]

The parts are single, grids, files, batch, scaling, regulators, process and sweeps: all by default.
"""

import logging
import os
import pickle
import platform
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandapipes
import pandas as pd
from measuring import Row, Work, alternate, markdown, require_data, run_process
from twins import (
    DATA,
    FILES,
    GRIDS,
    PIPEFLOW,
    Twin,
    agreement,
    load,
    pipeflow,
    regulated_grid,
    street_grid,
    to_tables,
    twin,
)

import pyomo_gas as pg


class Target(NamedTuple):
    """A figure, the bound that it must keep, and the one that it aims for."""

    what: str
    figure: float
    must: float
    goal: float | None = None
    is_ceiling: bool = False

    def row(self) -> Row:
        is_met = self.figure <= self.must if self.is_ceiling else self.figure >= self.must
        return {
            "work": self.what,
            "measured": self.figure,
            "must be": f"{'≤' if self.is_ceiling else '≥'} {self.must:,}",
            "goal": self.goal,
            "met": "yes" if is_met else "**no**",
        }


Part = Iterator[Row | Target]
_DEFAULT_METHOD_LIMITS = {"northwest": 4, "texas7k": 4, "Schutterwald": 20}


_PIPEFLOW_RUN = f"""
import pathlib, pickle, sys, time
import pandapipes
path = pathlib.Path(sys.argv[1])
for net in pickle.loads(path.read_bytes()):
    began = time.perf_counter()
    pandapipes.pipeflow(net, **{PIPEFLOW})
print(time.perf_counter() - began)
path.write_bytes(pickle.dumps(net))
"""


def _pipeflow_alone(folder: Path, *nets: Any) -> tuple[Any, float, float]:
    """Solve nets in a fresh process. Return the last one, its time, and the peak memory."""
    (path := folder / "nets.pickle").write_bytes(pickle.dumps(nets))
    _, peak, (seconds,) = run_process("-c", _PIPEFLOW_RUN, path)
    return pickle.loads(path.read_bytes()), float(seconds), peak


def _our_works(name: str) -> tuple[Work, Work]:
    """Return the solve of a new case to its tables, and the repeat solve."""
    seen, solve = load(name), partial(pg.solve, method="newton")
    solve(seen)
    return Work(to_tables, partial(load, name)), Work(solve, lambda: seen)


def _side_by_side(name: str, peer: Twin, peak: float, times: Sequence[float]) -> Row:
    ours, repeat, theirs = times
    alone = run_process("-c", f"import twins; twins.to_tables(twins.load({name!r}))")
    return {
        "network": name,
        "nodes": len(peer.net.junction),
        "pandapipes [ms]": 1e3 * theirs,
        "ours [ms]": 1e3 * ours,
        "ratio": theirs / ours,
        "repeat solve, no tables [ms]": 1e3 * repeat,
        "its ratio": theirs / repeat,
        "difference / span": f"{peer.difference:.0e}",
        "peak, pandapipes [MB]": peak,
        "peak, ours [MB]": alone.peak,
    }


def single(folder: Path) -> Part:
    """A network not seen before, to its `nodes` and `pipes` tables, beside `pipeflow`

    Ours is `method="newton"` on a case that is read anew for each run. The repeat solve is no like
    for like: it reuses the network's layout and fills no table. The default method, IPOPT, also
    gets a new case and fills the tables.
    """
    for name, limit in _DEFAULT_METHOD_LIMITS.items():
        peer = twin(name)
        flow = Work(pipeflow, lambda net=peer.net: net)
        times = alternate(*_our_works(name), flow, rounds=15)
        row = _side_by_side(name, peer, _pipeflow_alone(folder, peer.net)[2], times)
        by_ipopt = Work(partial(to_tables, method="ipopt"), partial(load, name))
        default, theirs = alternate(by_ipopt, flow, rounds=6)
        yield row | {"default method [ms]": 1e3 * default, "over pandapipes'": default / theirs}
        yield Target(f"new network to tables, times as fast: {name}", row["ratio"], 10, 30)
        what = f"default method, over pandapipes' time: {name}"
        yield Target(what, default / theirs, limit, 1, is_ceiling=True)


def grids(folder: Path) -> Part:
    """A square street grid not seen before, to its tables, beside `pipeflow`

    pandapipes takes so long that it runs once, after a small grid has warmed it, between our runs.
    """
    small = pg.to_pandapipes(street_grid(100))
    for name in GRIDS:
        case, works = load(name), _our_works(name)
        before = alternate(*works, rounds=1)
        net, theirs, peak = _pipeflow_alone(folder, small, pg.to_pandapipes(case))
        peer = Twin(net, agreement(case, net))
        ours = np.minimum(before, alternate(*works, rounds=1))
        yield (row := _side_by_side(name, peer, peak, [*ours, theirs]))
        yield Target(f"new network to tables, times as fast: {name}", row["ratio"], 5, 20)


def files(folder: Path) -> Part:
    """From a file to the tables, beside `from_json` and `pipeflow`

    We read the network as it is published, and also the very file that pandapipes reads.
    """
    for name, published in FILES.items():
        path = published if published.is_file() else _as_json(name, folder)
        reading, ours, same, theirs = alternate(
            Work(load, lambda name=name: name),
            Work(lambda name: to_tables(load(name)), lambda name=name: name),
            Work(lambda path: to_tables(pg.read(path)), path.absolute),
            Work(lambda path: pipeflow(pandapipes.from_json(str(path))), path.absolute),
            rounds=5,
        )
        yield {
            "network": name,
            "pandapipes [ms]": 1e3 * theirs,
            "ours [ms]": 1e3 * ours,
            "of which reading [ms]": 1e3 * reading,
            "ratio": theirs / ours,
            "ours, from its file [ms]": 1e3 * same,
            "its ratio": theirs / same,
        }


def _as_json(name: str, folder: Path) -> Path:
    """Return a file that has the network and, like a published one, no results."""
    pandapipes.to_json(pg.to_pandapipes(load(name)), str(path := folder / f"{name}.json"))
    return path


def batch(folder: Path) -> Part:
    """Demand scenarios on northwest, ±10 % per node, each certified"""
    net, rng = deepcopy(twin("northwest").net), np.random.default_rng(0)
    demand = pd.Series(dict(load("northwest").scenario.withdrawals))
    frame = demand * pd.DataFrame(
        rng.uniform(0.9, 1.1, (10_000, len(demand))), columns=demand.index
    )
    flows = [(table, table.mdot_kg_per_s.copy()) for table in (net.sink, net.source)]

    def theirs(count: int) -> None:
        for _ in range(count):
            for table, flow in flows:
                table["mdot_kg_per_s"] = flow * rng.uniform(0.9, 1.1, len(flow))
            pipeflow(net)

    def ours(count: int, workers: int) -> Work:
        def run(case: pg.Case) -> None:
            result = pg.solve_batch(case, withdrawals=frame[:count], workers=workers)
            if not ((result.status == "solved") & (result.summary.residual <= 1e-10)).all():
                raise RuntimeError("a scenario is not certified")

        return Work(run, partial(load, "northwest"))

    peer, short = alternate(Work(theirs, lambda: 5), ours(1000, 1), rounds=7)
    one, two = alternate(ours(len(frame), 1), ours(len(frame), 2), rounds=2)
    rates = {
        "pandapipes": 5 / peer,
        "1,000 scenarios, 1 worker": 1000 / short,
        "10,000 scenarios, 1 worker": len(frame) / one,
        "10,000 scenarios, 2 workers": len(frame) / two,
    }
    for run, rate in rates.items():
        yield {"run": run, "scenarios a second": rate, "ratio": rate / rates["pandapipes"]}
    ratio = 1000 / short / rates["pandapipes"]
    yield Target("a scenario in a batch of 1,000 on one core, times as fast", ratio, 200, 500)


_SCALING_RUN = """
import sys, time
import pyomo_gas as pg
nodes, method = int(sys.argv[1]), sys.argv[2]
pg.solve(pg.generate(50), method=method).nodes
marks = [time.perf_counter()]
case = pg.generate(nodes)
marks.append(time.perf_counter())
result = pg.solve(case, method=method)
marks.append(time.perf_counter())
result.nodes, result.pipes
marks.append(time.perf_counter())
del result
pg.solve(case, method=method)
print(*marks, time.perf_counter())
"""


def scaling(folder: Path) -> Part:
    """Generated networks, each run in a process of its own"""
    small, large = ("newton", 100_000), ("newton", 1_000_000)
    order = [small, large, small, large, small, ("ipopt", 10_000)]
    runs: dict[tuple[str, int], list[Any]] = {size: [] for size in order}
    for method, nodes in order:
        _, peak, marks = run_process("-c", _SCALING_RUN, nodes, method)
        runs[method, nodes].append([*np.diff(np.array(marks, dtype=float)), peak])
    names = ("generate [s]", "first solve [s]", "tables [s]", "repeat solve [s]")
    rows = {
        size: dict(zip(names, np.min(each, axis=0)[:-1], strict=True))
        | {"peak [MB]": max(run[-1] for run in each)}
        for size, each in runs.items()
    }
    for (method, nodes), row in rows.items():
        yield {"method": method, "nodes": nodes, **row}
    growth = rows[large]["first solve [s]"] / rows[small]["first solve [s]"]
    yield Target("first solve, a million nodes over 100,000", growth, 12, 10, is_ceiling=True)
    peak = rows[large]["peak [MB]"]
    yield Target("peak memory for a million nodes [MB]", peak, 2000, is_ceiling=True)


def regulators(folder: Path) -> Part:
    """A street grid of 10,000 nodes that 50 regulators feed, not seen before, to its tables"""
    solves = {controls: partial(to_tables, controls=controls) for controls in ("ideal", "real")}
    valves = [solve(regulated_grid()).table("control_valve") for solve in solves.values()]
    times = alternate(*(Work(solve, regulated_grid) for solve in solves.values()), rounds=5)
    for controls, table, seconds in zip(solves, valves, times, strict=True):
        yield {
            "controls": controls,
            "time [ms]": 1e3 * seconds,
            "states": _counted(table.state),
            "flowing backwards": int((table.flow < -1e-9).sum()),
        }
    what = "50 regulators, time with real over ideal controls"
    yield Target(what, times[1] / times[0], 3, is_ceiling=True)


def _counted(words: pd.Series) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in words.value_counts().items())


def process(folder: Path) -> Part:
    """A whole process on northwest, from its start to its exit"""
    script = f"import sys, pandapipes as p; p.pipeflow(p.from_json(sys.argv[1]), **{PIPEFLOW})"
    program = ["-m", "pyomo_gas"]
    solve = [*program, "solve", FILES["northwest"], "--eos", "ideal", "-o", folder / "r.json"]
    commands = {
        "pandapipes": ["-c", script, _as_json("northwest", folder)],
        "`pyomo-gas solve`": solve,
        "`pyomo-gas solve --method newton`": [*solve, "--method", "newton"],
        "`pyomo-gas --help`": [*program, "--help"],
    }
    runs = [[run_process(*command)[:2] for command in commands.values()] for _ in range(2)]
    best = np.min(runs, axis=0)
    for name, (wall, peak) in zip(commands, best, strict=True):
        yield {"command": name, "time [s]": wall, "share": wall / best[0, 0], "peak [MB]": peak}


def sweeps(folder: Path) -> Part:
    """Whole sweeps by the command line, with one worker"""
    for name, arguments in (
        ("GasLib-134 nominations", [DATA / "gaslib" / "GasLib-134.zip"]),
        ("northwest outages", [FILES["northwest"], "--outages"]),
    ):
        output = folder / f"{name}.parquet"
        wall, peak, _ = run_process("-m", "pyomo_gas", "batch", *arguments, "-o", output)
        statuses = _counted(pd.read_parquet(output, columns=["status"]).status)
        yield {"sweep": name, "time [s]": wall, "peak [MB]": peak, "statuses": statuses}


PARTS = {f.__name__: f for f in (single, grids, files, batch, scaling, regulators, process, sweeps)}


def main(names: list[str]) -> None:
    if not set(names) <= set(PARTS):
        sys.exit(__doc__)
    if not set(names or PARTS) <= {"grids", "scaling", "regulators"}:
        require_data("gassteadysim/northwest", "pandapipes", "gaslib")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"pandapipes {pandapipes.__version__} with numba. Times are the best of alternating runs."
    )
    began, targets = time.perf_counter(), []
    for part in map(PARTS.__getitem__, names or PARTS):
        with tempfile.TemporaryDirectory() as folder:
            found = list(part(Path(folder)))
        targets += [each.row() for each in found if isinstance(each, Target)]
        heading = "\n".join(map(str.strip, part.__doc__.strip().splitlines()))
        table = markdown([each for each in found if isinstance(each, dict)])
        print(f"\n## {heading}\n\n{table}", flush=True)
    if targets:
        print(f"\n## Targets\n\n{markdown(targets)}")
    print(f"\nThe run took {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main(sys.argv[1:])
