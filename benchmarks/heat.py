"""Compares the heat nets that pandapipes ships with its temperatures and its time.

python benchmarks/heat.py

The difference is to its bidirectional mode with tight tolerances and 10 sections to a pipe. The
times are from a network not seen before to its tables, beside `pipeflow` in that mode on the net as
it is shipped, with numba and its default tolerances.
"""

import logging
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import pandapipes
from measuring import Row, Work, alternate, markdown
from twins import to_tables

import pyomo_gas as pg

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from heat_nets import NETS, SEARCH, converged, damping, solved, temperature_gap

ACCURACY, SPEED = 0.05, 5  # K, and times as fast


def compare(name: str, net: Any) -> Row:
    """Return a net's row. One that we do not solve has no figures."""
    row: Row = {"net": name, "junctions": len(net.junction)}
    figures = ("difference [K]", "pandapipes [ms]", "ours [ms]", "ratio")
    try:
        gap = temperature_gap(solved(pg.from_pandapipes(net)), converged(net))
    except (pg.SolverError, pg.InfeasibleError):
        return row | dict.fromkeys(figures)
    options = {"mode": "bidirectional", "use_numba": True, "alpha": damping(net), **SEARCH}
    ours, theirs = alternate(
        Work(partial(to_tables, thermal=True), partial(pg.from_pandapipes, net)),
        Work(partial(pandapipes.pipeflow, **options), lambda: net),
        rounds=30,
    )
    return row | dict(zip(figures, (gap, 1e3 * theirs, 1e3 * ours, theirs / ours), strict=True))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    rows = [compare(name, make()) for name, make in NETS.items()]
    print(markdown(rows), end="\n\n")
    done = [row for row in rows if row["ratio"]]
    gap, ratio = max(row["difference [K]"] for row in done), min(row["ratio"] for row in done)
    print(f"Solved: {len(done)} of {len(rows)}")
    print(f"Largest difference: {gap:.2g} K, for a target of {ACCURACY}")
    print(f"Least ratio: {ratio:.2g}, for a target of {SPEED}")
    sys.exit(
        not (
            done == rows
            and all(row["difference [K]"] <= ACCURACY for row in rows)
            and ratio >= SPEED
        )
    )
