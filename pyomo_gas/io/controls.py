"""The controls that a user sets in place of a file's own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pyomo_gas.errors import Finding, InputError, about, require_list
from pyomo_gas.frozen import FrozenMap
from pyomo_gas.io.geography import Geography
from pyomo_gas.io.reader_notes import errors_carrying
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES, ELEMENT_TYPES
from pyomo_gas.network.network import positions
from pyomo_gas.network.scenario import Control
from pyomo_gas.phrases import amount
from pyomo_gas.physics.fluids import is_number

RATIO_KINDS = ("compressor", "control_valve")


@dataclass(frozen=True)
class Overrides:
    """What the user sets in place of a file's controls.

    `slack` gives pressures (Pa) by node id. `ratio` is for all compressors, and `ratios` for
    single compressors or control valves. `ratios` and `close` name elements as "ID" or "KIND:ID".
    `flow_unit` is that of a GasLib nomination's flows that state none.
    """

    slack: Mapping[str, float] = field(default_factory=FrozenMap)
    ratio: float | None = None
    ratios: Mapping[str, float] = field(default_factory=FrozenMap)
    close: Sequence[str] = ()
    flow_unit: str | None = None
    geography: Geography = field(default_factory=Geography, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "slack", FrozenMap(self.slack))
        object.__setattr__(self, "ratios", FrozenMap(self.ratios))
        close = [self.close] if isinstance(self.close, str) else self.close
        object.__setattr__(self, "close", require_list("close", close, object, "ids"))
        for ratio in (*self.ratios.values(), *[self.ratio] * (self.ratio is not None)):
            if not is_number(ratio):
                raise InputError(f"ratio is {ratio!r:.40}. Give a number, or numbers by id.")


NO_OVERRIDES = Overrides()


def apply_overrides(case: Case, overrides: Overrides) -> Case:
    """Return the case with the overrides in place of its own controls."""
    if overrides == NO_OVERRIDES:
        return case
    with errors_carrying(case.notes):
        return _set_slacks(_set_ratios(_close(case, overrides.close), overrides), overrides.slack)


def with_scenario(case: Case, notes: Iterable[str], **changes: object) -> Case:
    """Return a case with more notes, and with other fields in its scenario."""
    scenario = replace(case.scenario, **changes)  # type: ignore[arg-type]
    return replace(case, scenario=scenario, notes=(*case.notes, *notes))


def left_open(case: Case, pairs: Iterable[tuple[str, str]]) -> Case:
    """Return a case in which the settings of some more elements are only a start."""
    return with_scenario(case, (), undecided={*case.scenario.undecided, *pairs})


def _stated(case: Case, pairs: Iterable[tuple[str, str]]) -> Case:
    return with_scenario(case, (), undecided=frozenset(case.scenario.undecided).difference(pairs))


def _find(case: Case, name: str, purpose: str, *choices: Sequence[str]) -> tuple[str, str]:
    """Return the (kind, id) for "ID" or "KIND:ID", from the first of the `choices` of kinds."""
    where = f" in {case.source}" if case.source else ""
    if not isinstance(name, str):
        raise InputError(f'cannot {purpose} {name!r}: ids are strings. Write "{name}".')
    prefix, colon, rest = name.partition(":")
    named = prefix.strip().lower().replace("-", "_").replace(" ", "_")
    allowed = [kind for kinds in choices for kind in kinds]
    if colon and named in allowed and rest in positions(case.network, named):
        return named, rest
    for kinds in choices:
        found = [kind for kind in kinds if name in positions(case.network, kind)]
        if len(found) == 1:
            return found[0], name
        if found:
            cure = " or ".join(f"{kind}:{name}" for kind in found)
            text = f"cannot {purpose} {name!r}: several elements{where} have this id. Write {cure}."
            raise InputError(Finding(text, "ambiguous-id", "", [name]))
    what = "element" if len(allowed) == len(ELEMENT_TYPES) else " or ".join(allowed)
    text = f"cannot {purpose} {name!r}: no {what}{where} has this id. Give its ID or KIND:ID."
    raise InputError(Finding(text, "unknown-id", "", [name]))


def _close(case: Case, names: Sequence[str]) -> Case:
    pairs = [_find(case, name, "close", list(EDGE_TYPES), ["node"]) for name in names]
    by_kind = {kind: [id for k, id in pairs if k == kind] for kind, _ in pairs}
    notes = [about(kind, ids, "override", "closed, as asked.") for kind, ids in by_kind.items()]
    return with_scenario(_stated(case, pairs), notes, closed={*case.scenario.closed, *pairs})


def _set_ratios(case: Case, overrides: Overrides) -> Case:
    controls = {kind: dict(case.scenario.controls(kind).items()) for kind in RATIO_KINDS}
    notes: list[str] = []
    given: list[tuple[str, str]] = []
    if overrides.ratio is not None:
        given += [("compressor", id) for id in positions(case.network, "compressor")]
        control = Control("ratio", overrides.ratio)
        controls["compressor"] |= dict.fromkeys(positions(case.network, "compressor"), control)
        if not positions(case.network, "compressor"):
            text = "The ratio given is not used: the network has no compressor."
            notes.append(Finding(text, "skipped"))
    for name, ratio in overrides.ratios.items():
        kind, id = _find(case, name, "set the ratio of", ["compressor"], ["control_valve"])
        controls[kind][id] = Control("ratio", ratio)
        given.append((kind, id))
        if (kind, id) in case.scenario.closed:
            notes.append(about(kind, [id], "skipped", "closed, so the ratio given is not used."))
    case = _stated(case, given)
    return with_scenario(case, notes, **{f"{kind}s": values for kind, values in controls.items()})


def _set_slacks(case: Case, slacks: Mapping[str, float]) -> Case:
    if not slacks:
        return case
    if unknown := [id for id in slacks if id not in positions(case.network, "node")]:
        cure = "Check the id." if isinstance(unknown[0], str) else "Put the id in quotes."
        text = f"given a slack pressure, but not in the network. {cure}"
        ids = [str(id) for id in unknown]
        raise InputError(about("node", ids, "unknown-id", text, source=case.source))
    notes = []
    if former := [id for id in case.scenario.slack_pressures if id not in slacks]:
        text = "no longer a slack, because the slacks given replace those of the file."
        notes.append(about("node", former, "override", text))
    case = _stated(case, (("node", id) for id in case.scenario.slack_pressures))
    return drop_slack_flows(with_scenario(case, notes, slack_pressures=slacks))


def drop_slack_flows(case: Case) -> Case:
    """Return a case without the flows that it states at its slack nodes."""
    flows, slacks = case.scenario.withdrawals, case.scenario.slack_pressures
    if not any(id in flows for id in slacks):
        return case
    notes = []
    for name, sign in (("injection", -1), ("withdrawal", 1)):
        if ids := [id for id in slacks if sign * flows.get(id, 0) > 0]:
            total = abs(sum(flows[id] for id in ids))
            text = f"a slack balances the network, so the {name} of "
            text += amount(total, "flow", digits=6) + " is dropped."
            notes.append(about("node", ids, "slack-flow", text))
    return with_scenario(
        case, notes, withdrawals={n: q for n, q in flows.items() if n not in slacks}
    )
