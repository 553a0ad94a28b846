"""Solves seeded random networks whose answer is known, and counts the fallbacks.

python benchmarks/robustness.py [--newton 2000] [--ipopt 200]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import pyomo_gas as pg

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from random_networks import random_case

ACCURACY = 1e-7


def run(method: str, count: int) -> bool:
    """Print how one method does on the first `count` seeds, and tell whether it solved all."""
    solved, worst, fastest, fallbacks = 0, 0.0, 0.0, Counter[str]()
    for seed in range(count):
        case, known = random_case(seed)
        try:
            result = pg.solve(case, method=method)
        except pg.PyomoGasError as error:
            print(f"  seed {seed}: {error}")
            continue
        error_found = (result.nodes.pressure / list(known.values()) - 1).abs().max()
        solved += error_found <= ACCURACY
        worst, fastest = max(worst, error_found), max(fastest, result.pipes.mach.max())
        if detours := [s for s in result.stages if s.fallback or not s.converged]:
            fallbacks[detours[-1].fallback or f"{detours[-1].name} skipped"] += 1
    print(
        f"{method}: {solved} of {count} solved; worst pressure error {worst:.1e}; Mach up to "
        f"{fastest:.2f}; {fallbacks.total()} needed a fallback {dict(fallbacks)}"
    )
    return solved == count


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--newton", type=int, default=2000)
    parser.add_argument("--ipopt", type=int, default=200)
    outcomes = [run(method, count) for method, count in vars(parser.parse_args()).items()]
    sys.exit(not all(outcomes))
