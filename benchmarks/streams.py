"""Temperatures and blends: their balances on random networks, and what they cost.

python benchmarks/streams.py balances [--newton 1000] [--ipopt 1000] [--workers 1]
python benchmarks/streams.py speed

The times are by `newton`, from a network not seen before to its tables, beside the same network
with one gas at one temperature. The last column is for the solve alone, of a case solved before.
"""

import argparse
import pickle
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from measuring import Row, Work, alternate, markdown, require_data
from twins import DATA, to_tables

import pyomo_gas as pg

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from stream_networks import ENRICHED, H_GAS, dressed, energy_imbalance, gas_imbalance, wild_streams

BALANCE, COST, GROWTH = 1e-9, 10, 12  # GROWTH is for ten times the nodes.
GASES = {"natural": pg.Gas(**H_GAS), "enriched": pg.Gas(**ENRICHED)}
SIZES = (1_000, 10_000, 100_000)


def ending(method: str, seed: int) -> tuple[str, float, float, float]:
    """Return how a solve ends, its imbalances of gas and of energy, and its seconds."""
    began = time.perf_counter()
    try:
        result = pg.solve(wild_streams(seed), method=method)
    except pg.SolverError as error:
        print(f"  seed {seed}: {error}", flush=True)
        return "failed", 0.0, 0.0, time.perf_counter() - began
    except (pg.InfeasibleError, pg.InputError) as error:
        return getattr(error, "cause", "contradictory"), 0.0, 0.0, time.perf_counter() - began
    seconds = time.perf_counter() - began
    return "solved", gas_imbalance(result), energy_imbalance(result), seconds


def balances(method: str, count: int, workers: int) -> bool:
    """Print how the first `count` seeds end, and tell whether all end well."""
    if not count:
        return True
    with ProcessPoolExecutor(workers) as pool:
        endings, gas, energy, seconds = zip(
            *pool.map(partial(ending, method), range(count)), strict=True
        )
    print(
        f"{method}: {dict(Counter(endings))}; imbalance of a gas {max(gas):.1e}, of energy "
        f"{max(energy):.1e}; median {sorted(seconds)[count // 2]:.2g} s, longest "
        f"{max(seconds):.2g} s (seed {seconds.index(max(seconds))})"
    )
    return "failed" not in endings and max(*gas, *energy) <= BALANCE


def pairs() -> Iterator[tuple[str, pg.Case, pg.Case, dict[str, Any]]]:
    """Yield each network's name, its plain case, and the case and options with streams."""
    plan = pg.optimize(pg.read(DATA / "gaslib" / "GasLib-582.zip"), objective="feasible").case
    yield "GasLib-582", plan, plan, {"thermal": True, "mixing": True}
    plain = {"northwest": pg.read(DATA / "gassteadysim" / "northwest")}
    for name, case in (plain | {f"generated, {n:,}": pg.generate(n) for n in SIZES}).items():
        yield name, case, dressed(case, GASES, ground=(283, 283)), {}


def compare(name: str, plain: pg.Case, rich: pg.Case, options: dict[str, Any]) -> Row:
    fresh = (partial(pickle.loads, pickle.dumps(case)) for case in (plain, rich))
    runs = to_tables, partial(to_tables, **options)
    solved, alone = runs[1](rich), partial(pg.solve, method="newton")
    before, after, again_before, again_after = alternate(
        *map(Work, runs, fresh),
        Work(alone, lambda: plain),
        Work(alone, lambda: solved.case),
        rounds=5,
    )
    return {
        "network": name,
        "gases": len(solved.case.gases),
        "iterations": solved.stages[-1].iterations,
        "plain [ms]": 1e3 * before,
        "with both [ms]": 1e3 * after,
        "ratio": after / before,
        "ratio, solve alone": again_after / again_before,
    }


def speed() -> bool:
    """Print the cost of streams, and tell whether it meets its targets."""
    require_data("gaslib/GasLib-582.zip", "gassteadysim/northwest")
    rows = [compare(*pair) for pair in pairs()]
    print(markdown(rows), end="\n\n")
    cost = max(row["ratio"] for row in rows)
    growth = rows[-1]["with both [ms]"] / rows[-2]["with both [ms]"]
    print(f"Largest ratio: {cost:.3g}, for a target of {COST}")
    print(f"Growth from {SIZES[-2]:,} to {SIZES[-1]:,} nodes: {growth:.3g}, for at most {GROWTH}")
    return cost <= COST and growth <= GROWTH


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("balances", "speed"))
    for flag, default in (("--newton", 1000), ("--ipopt", 1000), ("--workers", 1)):
        parser.add_argument(flag, type=int, default=default)
    given = parser.parse_args()
    if given.part == "speed":
        sys.exit(not speed())
    ends = [balances(name, vars(given)[name], given.workers) for name in ("newton", "ipopt")]
    sys.exit(not all(ends))
