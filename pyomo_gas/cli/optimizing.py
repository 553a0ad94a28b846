"""The command that optimizes one case, and how it tells each ending."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pyomo_gas as pg
from pyomo_gas.cli import options as shared
from pyomo_gas.cli.solving import RESULT_HELP, deliver
from pyomo_gas.cli.terminal import (
    display,
    is_verbose,
    say_folded,
    say_lines,
    status_line,
    units_option,
    warn,
)
from pyomo_gas.errors import InfeasibleError, TimeLimitError, name_elements
from pyomo_gas.phrases import amount, joined
from pyomo_gas.quantities import Measure
from pyomo_gas.results import plan_words as words
from pyomo_gas.results.records import Action, Optimum, limit_words

if TYPE_CHECKING:
    from pyomo_gas.network.case import Case
    from pyomo_gas.results.result import Result

_SET_POINTS_SHOWN = 6
_IDS_WIDTH = 24  # Characters, so that a list of ids does not push the set points out of view


@click.command()
@click.argument("case")
@shared.objective_options("What to optimize.", default="min-power", show_default=True)
@shared.search_options
@click.option(
    "--p-min",
    "min_pressure",
    type=shared.pressure,
    metavar="50bar",
    help="The lowest pressure of the non-slack nodes.",
)
@click.option("--p-max", "max_pressure", type=shared.pressure, metavar="90bar", help="The highest.")
@click.option("--max-ratio", type=float, help="The highest ratio of every compressor.")
@shared.case_options
@shared.physics_options
@units_option
@shared.output_option(RESULT_HELP)
def optimize(case: str, output: Path | None, **options: Any) -> None:
    """Find how to run CASE: hold what it states, and decide what it leaves open.

    It ends with a plan, as infeasible (exit 3), or out of time with no plan (exit 4). The flags
    replace the file's limits.
    """
    try:
        result = deliver(_optimize_in_view, case, output, options)
    except InfeasibleError as error:
        say_lines({"status": f"infeasible, {words.PROOFS[bool(error.proven)]}"})
        say_folded(
            ["limit that would have to give", "is", "needs"], [*map(limit_words, error.limits)]
        )
        raise
    except TimeLimitError as error:
        lines = {"status": "out of time, with neither a plan nor a proof that there is none"}
        if error.objective_bound is not None and options["objective"] != "feasible":
            bound = words.format_objective(options["objective"], error.objective_bound)
            lines["bound"] = "no plan is better than " + bound
        say_lines(lines)
        raise
    if result.optimum:
        _describe_plan(result, result.optimum)


def _optimize_in_view(case: Case, **options: Any) -> Result:
    given, stations = click.get_current_context().params["ratio"], case.network.compressors
    if any(
        name.removeprefix("compressor:") in ("", each.id) for name, _ in given for each in stations
    ):
        warn(
            ["--ratio only makes a compressor run: its ratio is chosen. Limit it with --max-ratio."]
        )
    with _progress(options["objective"]) as progress:
        return pg.optimize(case, progress=progress, **options)


@contextmanager
def _progress(objective: str) -> Iterator[Callable[..., None] | None]:
    def show(seconds: float, best: float | None, bound: float | None) -> None:
        parts = [f"{seconds:.0f} s", "no plan yet" if best is None else "a plan"]
        if best is not None and objective != "feasible":
            parts[1] = "best " + words.format_objective(objective, best)
        if bound is not None and objective != "feasible":
            parts.append("bound " + words.format_objective(objective, bound))
        write("searching: " + joined(", ", parts))

    with status_line() as write:
        yield show if sys.stderr.isatty() else None


def endings_of(runs: Any) -> Any:
    """Return how each row of a batch or a comparison ended, in a few words."""
    endings = runs.status.mask(runs.status == "time-limit", "out of time with no plan")
    endings = endings.mask(runs.status == "infeasible", "infeasible (not proven)")
    endings = endings.mask(runs.proven, "infeasible (proven)")
    return endings.mask(runs.ending != "", runs.status + " (" + runs.ending + ")")


def objective_columns(runs: Any, objective: str) -> dict[str, list[str]]:
    """Return the value, bound and gap of each row of a batch or a comparison, as text."""
    worded = partial(words.format_objective, objective)
    columns: dict[str, Any] = {
        objective: (runs.objective_value, worded),
        "bound": (runs.objective_bound, worded),
        "gap": (runs.gap, words.format_gap),
    }
    return {
        name: ["-" if math.isnan(value) else text(value) for value in values]
        for name, (values, text) in columns.items()
        if objective != "feasible"
    }


def _describe_plan(result: Result, optimum: Optimum) -> None:
    if prices := optimum.nodal_prices:
        measure = display().measure("price", "node", rows=display().rows("node", prices))
        shown = dict(zip(prices, measure.of(list(prices.values())), strict=True))
        ends = (pick(shown, key=shown.__getitem__) for pick in (min, max))
        lowest, highest = (f"{Measure().written(shown[id])} (node {id})" for id in ends)
        say_lines({"prices": f"{lowest} to {highest}, {measure.label}"})
    rows = list(_action_rows(optimum.actions, _powers(result)))
    say_folded(["do", "with", "set point", "power"], rows, most=len(rows))
    by_size = sorted(optimum.dispatch.items(), key=lambda pair: -abs(pair[1]))
    say_folded(["offer", "dispatch"], [[id, _dispatched(flow)] for id, flow in by_size])
    # That an idle compressor sits at ratio 1 is no news; the result file has those too.
    binding = [b for b in optimum.binding_limits if (b.side, b.bound) != ("min", 1)]
    rows = [
        [joined(", ", limit_words(b)[:2]), words.describe_price(b, optimum, display()) or "-"]
        for b in binding
    ]
    say_folded(["binding limit", "shadow price"], rows)


def _powers(result: Result) -> dict[tuple[str, str], float]:
    return {
        (kind, id): power
        for kind in ("compressor", "pump")
        for id, power in result.table(kind).power.items()
        if power > 0
    }


def _action_rows(
    actions: Sequence[Action], powers: dict[tuple[str, str], float]
) -> Iterator[list[str]]:
    """Yield a row for each action. Many of one verb and kind share a row, which counts them."""
    for (verb, kind), group in groupby(words.in_order(actions), lambda a: (a.verb, a.kind)):
        alike = sorted(group, key=lambda each: -powers.get((each.kind, each.id), 0.0))
        has_set_points = any(map(words.describe_setting, alike))
        is_short = len(alike) <= (_SET_POINTS_SHOWN + 1 if has_set_points else 1)
        shown = len(alike) if is_short or is_verbose() else _SET_POINTS_SHOWN * has_set_points
        for each in alike[:shown]:
            power = powers.get((kind, each.id)) if verb.startswith("run") else None
            setting = words.describe_setting(each)
            yield [
                verb,
                name_elements(kind, [each.id]),
                setting,
                amount(power, "power") if power else "",
            ]
        if rest := [each.id for each in alike[shown:]]:
            count = f"{len(rest):,} {'more ' * bool(shown)}{kind.replace('_', ' ')}s"
            fit = sum(end <= _IDS_WIDTH for end in accumulate(len(id) + 2 for id in rest)) or 1
            ids = ", ".join(rest[:fit]) + ", ..." * (len(rest) > fit)
            yield [verb, count if shown else f"{count}: {ids}", "", ""]


def _dispatched(withdrawal: float) -> str:
    verb = "supply " if withdrawal < 0 else "deliver "
    return verb + amount(abs(withdrawal), "flow") if withdrawal else "none"
