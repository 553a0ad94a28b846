"""Clocks, peak memory and Markdown for the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pyomo_gas.errors import InputError
from pyomo_gas.io.public.catalogue import fetched

Row = dict[str, Any]


class Work(NamedTuple):
    """What to time, and how to make its argument anew before the clock starts."""

    run: Callable[[Any], object]
    prepare: Callable[[], Any] = lambda: None


class Process(NamedTuple):
    seconds: float
    peak: float  # MB
    output: list[str]


def require_data(*places: str) -> None:
    """End with what to run, unless these places of the public data are fetched."""
    try:
        for place in places:
            fetched(place)
    except InputError as error:
        sys.exit(str(error))


def alternate(*works: Work, rounds: int) -> list[float]:
    """Return the best time of each work, running them in turn. Noise only ever adds time."""
    times = [[_seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def _seconds(work: Work) -> float:
    argument = work.prepare()
    began = time.perf_counter()
    work.run(argument)
    return time.perf_counter() - began


def run_process(*arguments: object) -> Process:
    """Run Python afresh, with the benchmarks' modules in its reach."""
    # A small process in between, because a child inherits the peak memory of its parent.
    between = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", between, sys.executable, *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parent)
    if ended.returncode:
        raise RuntimeError(ended.stderr)
    *output, seconds, peak = ended.stdout.split()
    unit = 1 if sys.platform == "darwin" else 1024
    return Process(float(seconds), int(peak) * unit / 1e6, output)


def markdown(rows: Sequence[Row]) -> str:
    """Return rows that have the same keys as a table."""
    rule = ["---" if isinstance(cell, str) else "--:" for cell in rows[0].values()]
    lines = [list(rows[0]), rule, *(map(_text, row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _text(cell: Any) -> str:
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:,.0f}" if cell >= 99.95 else f"{cell:.3g}"
