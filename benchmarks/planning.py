"""Times and checks `optimize` on published networks and on seeded random ones.

python benchmarks/planning.py SECTION... [--time-limit SECONDS] [--range 0 300] [--oracle FILE]

small   GasLib-11, -24, -40 and -135, with no flags
134     every day of GasLib-134, with the plain model on every 20th
582     GasLib-582: any plan, the least power, and the same on the maps
scaled  50 nominations of GasLib-582, from 0.5 to 1.3 times its own, without and with maps
4197    GasLib-4197
matgas  the optima that GasModels.jl publishes, without inertia
random  300 small networks, against the best of all combinations of states
oracle  only those best values, to be kept in the --oracle file for later runs

Each GasLib plan goes through tests/gaslib_check.py, off the clock, and stands beside the time of
plain_scip.py. The exit code is 1 if any answer is wrong.
"""

import argparse
import json
import math
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import Row, markdown, require_data
from plain_scip import first_point

import pyomo_gas as pg
from pyomo_gas.io.gaslib import read_nominations
from pyomo_gas.io.public.catalogue import data_folder

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from gaslib_check import faults, total_power
from plan_cases import random_case
from plan_oracle import Answer, least_power, verdict

DATA = data_folder()

PUBLISHED = (
    ("case-6-ne", "min-investment", "1476"),
    ("A1", "min-investment", "144.45"),
    ("gaslib-40-E-5", "min-investment", "11.92"),
    ("gaslib-40-E-25", "min-investment", "41.08"),
    ("gaslib-40-E-125", "min-investment", "infeasible"),
    ("case-6-ls", "max-delivery", "5.0"),
    ("gaslib-40-E-ls", "max-delivery", "420.91, a local optimum"),
    ("case-6-no-power-limits", "min-cost", "a receipt of 123.68"),
    ("gaslib-40-E-75", "min-investment", "333.01"),
    ("gaslib-135-F-25", "min-investment", "60.43, a lower bound"),
    ("gaslib-582-G-50", "min-investment", "14.93, a lower bound"),
)


class Run(NamedTuple):
    ending: str
    seconds: float
    result: Any = None
    bound: float | None = None

    def row(self) -> Row:
        value = self.result and self.result.optimum.value
        texts = ("" if each is None else f"{each:.7g}" for each in (value, self.bound))
        cells = self.ending, *texts, self.seconds
        return dict(zip(("ending", "value", "bound", "s"), cells, strict=True))


def timed(case: pg.Case, **options: Any) -> Run:
    """Optimize a case, however that ends."""
    began, result, bound = time.perf_counter(), None, None
    try:
        result = pg.optimize(case, **options)
        ending, bound = f"plan, {result.optimum.ending}", result.optimum.bound
    except pg.InfeasibleError as error:
        ending = "proven infeasible" if error.proven else "infeasible, unproven"
    except pg.TimeLimitError as error:
        ending, bound = "out of time", error.objective_bound
    except pg.PyomoGasError as error:
        ending = f"wrong: {' '.join(str(error).split())}"
    return Run(ending, time.perf_counter() - began, result, bound)


def check(path: Path, nomination: str | float, result: pg.Result | None) -> str:
    """Return what the independent check says of a plan."""
    if result is None:
        return ""
    found = faults(path, nomination, result)
    if result.case.maps:
        loads = result.compressors.get("map_load", {}).items()
        found += [f"{id}: needs {load:.4g} of its map." for id, load in loads if load > 1 + 1e-5]
    else:
        power = total_power(path, nomination, result)
        if not math.isclose(power, result.total_power, rel_tol=1e-6, abs_tol=1):
            found.append(f"The power is {power:.7g} W, not {result.total_power:.7g}.")
    return f"wrong: {len(found)} faults. {' '.join(found[:3])}" if found else "holds"


def gaslib_rows(size: int, scale: float, seconds: float, *runs: dict[str, Any]) -> Iterator[Row]:
    """Yield a row for each set of options, on one nomination."""
    path = DATA / ("planning" if size == 4197 else "gaslib") / f"GasLib-{size}.zip"
    plain, plain_seconds = first_point(path, scale, seconds)
    for options in runs:
        run = timed(pg.read(path).with_changes(load_factor=scale), time_limit=seconds, **options)
        yield {
            "network": f"GasLib-{size}" + f" × {scale:.3f}" * (scale != 1),
            "problem": options.get("objective", "min-power") + ", maps" * ("maps" in options),
            **run.row(),
            "check": check(path, scale, run.result),
            "plain model": plain,
            "plain s": plain_seconds,
        }


def small(given: argparse.Namespace) -> Iterator[Row | str]:
    for size in (11, 24, 40, 135):
        yield from gaslib_rows(size, 1.0, given.time_limit or 60, {})


def days(given: argparse.Namespace) -> Iterator[Row | str]:
    path, seconds = DATA / "gaslib" / "GasLib-134.zip", given.time_limit or 60
    began = time.perf_counter()
    cases = list(read_nominations(path))[slice(*given.range)]
    reading, times, plain_times = time.perf_counter() - began, [], []
    tally = Counter[str]()
    for k, (day, case) in enumerate(cases):
        run = timed(case, objective="feasible", time_limit=seconds)
        checked = check(path, day, run.result)
        times.append(run.seconds)
        tally[f"plan, {checked.partition(':')[0]}" if checked else run.ending] += 1
        if k % 20 == 0 or checked != "holds":
            plain, spent = first_point(path, day, seconds)
            plain_times += [spent] * (k % 20 == 0)
            yield {
                "day": day,
                **run.row(),
                "check": checked,
                "plain model": plain,
                "plain s": spent,
            }
    yield (
        f"{len(cases):,} days in {reading + sum(times):.0f} s, with the reading: {dict(tally)}. A "
        f"day takes {statistics.mean(times):.3g} s, and {statistics.mean(plain_times):.3g} s in "
        "the plain model."
    )


def cold_day(given: argparse.Namespace) -> Iterator[Row | str]:
    goals = [{"objective": "feasible"}, {}]
    on_maps = [goal | {"maps": True} for goal in goals]
    return gaslib_rows(582, 1.0, given.time_limit or 300, *goals, *on_maps)


def scaled(given: argparse.Namespace) -> Iterator[Row | str]:
    goal, rows = {"objective": given.objective}, []
    for scale in np.linspace(0.5, 1.3, 50).tolist()[slice(*given.range)]:
        for row in gaslib_rows(582, scale, given.time_limit or 60, goal, goal | {"maps": True}):
            rows.append(row)
            yield row
    for label, own, ending, seconds in (
        ("without maps", rows[::2], "ending", "s"),
        ("with maps", rows[1::2], "ending", "s"),
        ("plain model", rows[::2], "plain model", "plain s"),
    ):
        median = statistics.median(row[seconds] for row in own)
        yield f"{label}: {dict(Counter(row[ending] for row in own))}; median {median:.3g} s"


def largest(given: argparse.Namespace) -> Iterator[Row | str]:
    return gaslib_rows(4197, 1.0, given.time_limit or 600, {"objective": given.objective})


def matgas(given: argparse.Namespace) -> Iterator[Row | str]:
    for name, objective, published in PUBLISHED[slice(*given.range)]:
        case = pg.read(DATA / "planning" / f"{name}.m")
        run = timed(case, objective=objective, inertia=False, time_limit=given.time_limit or 600)
        row = {"file": name, "objective": objective, **run.row(), "published": published}
        if objective == "min-cost" and run.result:
            row["value"] += f", a receipt of {-run.result.nodes.withdrawal['1']:.2f}"
        yield row


def answers(given: argparse.Namespace) -> Iterator[tuple[int, Answer]]:
    """Yield the oracle's answer for each seed. The file is good while plan_cases.py is the same."""
    file = given.oracle
    kept = json.loads(file.read_text()) if file and file.exists() else {}
    for seed in range(300)[slice(*given.range)]:
        if str(seed) not in kept:
            kept[str(seed)] = least_power(random_case(seed))
            if file:
                (draft := file.with_suffix(".draft")).write_text(json.dumps(kept))
                draft.replace(file)
        yield seed, Answer(*kept[str(seed)])


def oracle(given: argparse.Namespace) -> Iterator[Row | str]:
    powers = [answer.power for _, answer in answers(given)]
    kinds = ("infeasible" if w is None else "compression" if w else "none" for w in powers)
    yield str(dict(Counter(kinds)))


def random(given: argparse.Namespace) -> Iterator[Row | str]:
    tally, times = Counter[str](), []
    for seed, answer in answers(given):
        began = time.perf_counter()
        ending = verdict(random_case(seed), answer, time_limit=given.time_limit or 60)
        times.append(time.perf_counter() - began)
        tally[ending.partition(":")[0]] += 1
        power = "" if answer.power is None else f"{answer.power:.7g}"
        yield {"seed": seed, "oracle W": power, "ending": ending, "s": times[-1]}
    yield f"{dict(tally)}; median {statistics.median(times):.3g} s, most {max(times):.3g} s"


SECTIONS: dict[str, Callable[[argparse.Namespace], Iterator[Row | str]]] = {
    "small": small,
    "134": days,
    "582": cold_day,
    "scaled": scaled,
    "4197": largest,
    "matgas": matgas,
    "random": random,
    "oracle": oracle,
}


def run(sections: Sequence[str], given: argparse.Namespace) -> bool:
    """Print each row as it finishes, and tell whether none was wrong."""
    if not set(sections) <= {"oracle", "random"}:
        require_data("gaslib", "planning")
    if set(sections) != {"oracle"}:
        timed(random_case(3))  # Imports and compiling stay off the clocks.
    is_right = True
    for name in sections:
        print(f"\n## {name}\n", flush=True)
        for k, row in enumerate(SECTIONS[name](given)):
            text = f"\n{row}" if isinstance(row, str) else markdown([row])
            print(text.splitlines()[-1] if k and isinstance(row, dict) else text, flush=True)
            is_right &= "wrong" not in text
    return is_right


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sections", nargs="+", choices=SECTIONS)
    parser.add_argument("--time-limit", type=float, help="seconds for each run, the plain too")
    parser.add_argument("--objective", default="feasible", help="for scaled and 4197")
    parser.add_argument(
        "--range", type=int, nargs=2, default=(0, None), help="of seeds, days, scales or files"
    )
    parser.add_argument("--oracle", type=Path, help="a JSON file that keeps the oracle's answers")
    arguments = parser.parse_args()
    sys.exit(not run(arguments.sections, arguments))
