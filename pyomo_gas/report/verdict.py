"""The top of the page: what came out, the warnings, and the key figures."""

from __future__ import annotations

from collections.abc import Sequence

from pyomo_gas.errors import InfeasibleError, by_urgency, message_of, name_elements, needs_action
from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import CONTROLLED_KINDS, ELEMENT_TYPES
from pyomo_gas.quantities import PERCENT
from pyomo_gas.report.columns import Column
from pyomo_gas.report.limits import broken_limits, limit_name, limit_text
from pyomo_gas.report.markup import bullets, element, folded, table, tiles
from pyomo_gas.report.route import shown_pressures
from pyomo_gas.report.text import spoken
from pyomo_gas.results.plan_words import PROOFS
from pyomo_gas.results.records import Limit
from pyomo_gas.results.result import Result
from pyomo_gas.results.summary import binding_limits, count_states


def verdict_section(outcome: Result | InfeasibleError, case: Case, units: Display) -> str:
    """Return the HTML of the verdict."""
    broken = broken_limits(outcome) if isinstance(outcome, Result) else []
    style, headline, reason = _verdict(outcome, broken)
    banner = element("strong", headline) + element("p", units.words(reason))
    parts = [f'<div class="verdict {style}">{banner}</div>']
    findings = by_urgency(map(units.words, outcome.warnings))
    if warnings := list(filter(needs_action, findings)):
        parts.append(bullets(warnings, "warnings"))
    if notes := findings[len(warnings) :]:
        count = "1 note needs" if len(notes) == 1 else f"{len(notes):,} notes need"
        parts.append(folded(f"{count} no action", bullets(notes)))
    if isinstance(outcome, Result):
        parts.append(tiles(_state_facts(outcome, units)))
        if broken:
            parts.append(table("Broken limits", limit_columns(broken, units, "value")))
    else:
        parts.append(tiles(_bottleneck_facts(outcome)))
        if outcome.limits:
            parts.append(
                table("Limits that would have to give", limit_columns(outcome.limits, units))
            )
    return "".join([*parts, element("p", _describe(outcome, case), "hint")])


def _verdict(outcome: Result | InfeasibleError, broken: Sequence[Limit]) -> tuple[str, str, str]:
    if isinstance(outcome, InfeasibleError):
        if outcome.max_load_factor is not None:
            return "bad", "No steady state", message_of(outcome)
        return (
            "bad",
            "Proven infeasible" if outcome.proven else "No feasible point found",
            message_of(outcome),
        )
    count = sum(map(needs_action, outcome.warnings))
    warned = f", with {count} warning{'s' * (count > 1)}" if count else ""
    if outcome.status == "approximate":
        reason = f"Not polished: the exact pipe ODEs leave a residual of {outcome.residual:.1e}."
        return "mixed", f"Approximate{warned}", reason
    reason = (
        "Every pipe's ODE, every other element's law and every balance hold, to a residual of "
        f"{outcome.residual:.1e}."
    )
    if outside := len({(limit.kind, limit.id) for limit in broken}):
        kinds = {spoken(limit.kind) for limit in broken}
        sort = (kinds.pop() if len(kinds) == 1 else "element") + ("s are" if outside > 1 else " is")
        warned = f", but {outside:,} {sort} outside the limits"
    return "mixed" if count else "good", f"Solved{warned}", reason


def _state_facts(result: Result, units: Display) -> dict[str, tuple[str, str]]:
    nodes, pipes, solution = result.nodes, result.pipes, result._solution
    given, facts = nodes.withdrawal.mask(nodes.is_slack, 0.0), {}
    pressure = shown_pressures(result, units)
    for label, id in (("Lowest", pressure.idxmin()), ("Highest", pressure.idxmax())):
        text = units.text(nodes.pressure[id], "pressure", "node", str(id), 6 - units.is_gauge)
        facts[f"{label} pressure"] = (text, f"node {id}")
    drawn, injected = (units.total(q.clip(lower=0), "flow", "node") for q in (given, -given))
    facts["Demand"] = (drawn, f"{injected} injected" * bool((given < 0).any()))
    slacks = name_elements("node", list(nodes.index[nodes.is_slack]), most=3)
    facts["Slack supply"] = (units.total(nodes.supply, "flow", "node"), slacks)
    if len(pipes):
        speed = pipes.velocity.abs()
        facts["Fastest flow"] = (units.text(speed.max(), "velocity"), f"pipe {speed.idxmax()}")
        facts["Linepack"] = (units.total(pipes.linepack, "linepack", "pipe", 5), "")
    if result.case.network.compressors or result.case.network.pumps:
        facts["Power"] = (units.text(result.total_power, "power"), "")
    if (fuel := result.compressors.fuel).any():
        facts["Fuel"] = (units.total(fuel, "fuel", "compressor"), "")
    if "temperature" in nodes:
        for label, id in (
            ("Coldest", nodes.temperature.idxmin()),
            ("Warmest", nodes.temperature.idxmax()),
        ):
            facts[label] = (units.text(nodes.temperature[id], "temperature"), f"node {id}")
    if states := count_states(solution, CONTROLLED_KINDS):
        facts["Stations"] = (states, binding_limits(solution))
    if states := count_states(solution, ["check_valve"]):
        facts["Check valves"] = (states, "")
    return facts


def _bottleneck_facts(error: InfeasibleError) -> dict[str, tuple[str, str]]:
    facts = {}
    if error.max_load_factor is None:
        answer, _, reason = PROOFS[bool(error.proven)].partition(": ")
        facts["Infeasibility"] = (answer, reason)
    elif error.max_load_factor:
        facts["Largest load"] = (PERCENT.text(error.max_load_factor), "of what the case asks for")
    for kind, ids in (("node", error.bottleneck_nodes), ("pipe", error.bottleneck_pipes)):
        if ids:
            others = f"then {name_elements(kind, ids[1:])}" if ids[1:] else ""
            facts[f"Bottleneck {kind}"] = (ids[0], others)
    return facts


def limit_columns(limits: Sequence[Limit], units: Display, value: str = "needed") -> list[Column]:
    """Return the table of some limits. `value` heads its last column."""
    return [
        Column("element", [f"{spoken(limit.kind)} {limit.id}" for limit in limits]),
        Column("limit", [limit_name(limit) for limit in limits]),
        Column("bound", [limit_text(limit, limit.bound, units) for limit in limits]),
        Column(value, [limit_text(limit, limit.value, units) for limit in limits]),
    ]


def _describe(outcome: Result | InfeasibleError, case: Case) -> str:
    counts = ((spoken(kind), len(case.network.elements(kind))) for kind in ELEMENT_TYPES)
    size = ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in counts if count)
    settings = (
        f"{name} {('on' if value else 'off') if isinstance(value, bool) else value}"
        for name, value in outcome.settings.items()
    )
    return f"{size}. Settings: {', '.join(settings)}." if outcome.settings else f"{size}."
