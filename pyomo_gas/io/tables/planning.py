"""The sheets `offers` and `decisions`, read and written."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pyomo_gas.errors import about
from pyomo_gas.io.tables.amounts import Amounts
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import Network, positions
from pyomo_gas.network.planning import SWITCHED_KINDS, DecisionGroup, Offer, Setting
from pyomo_gas.network.rules import UNLIMITED
from pyomo_gas.network.scenario import Scenario


def read_offers(sheets: CaseSheets, amounts: Amounts, scenario: Scenario) -> list[Offer]:
    """Return the offers. Their flows are typed as positive, whichever way they go."""
    offers = []
    for position, row in enumerate(amounts.offers()):
        low, high = row.get("min_flow", 0.0), min(row.get("max_flow", UNLIMITED), UNLIMITED)
        if high < 0 or (high == 0 and low < 0):
            text = "its flows are negative. Give them as positive: the type says which way they go."
            raise sheets.error("offers", position, text, "offer")
        flows = [low, high, row.get("present_flow", 0.0)]
        if row["is_supply"]:
            flows = [0.0 - flow for flow in (high, low, flows[2])]
        given = dict(zip(("min_withdrawal", "max_withdrawal", "withdrawal"), flows, strict=True))
        given |= {field: row[field] for field in ("price", "priority") if field in row}
        offers.append(Offer(row["id"], row["node"], **given))
    sheets.notes += _doubts(offers, scenario, sheets.source)
    return offers


def _doubts(offers: list[Offer], scenario: Scenario, source: str) -> Iterator[str]:
    present: dict[str, float] = defaultdict(float)
    for offer in offers:
        present[offer.node] += offer.withdrawal
    stated = {*scenario.withdrawals, *scenario.energy_withdrawals, *scenario.slack_pressures}
    if ids := [node for node, flow in present.items() if flow and node not in stated]:
        text = (
            "an offer's present flow is a part of its node's withdrawal, but the node has none, "
            "so the opposite flow counts as firm. Give it in the table 'nodes' too."
        )
        yield about("node", ids, "assumed", text, source=source)
    if ids := [o.id for o in offers if o.withdrawal * (o.min_withdrawal + o.max_withdrawal) < 0]:
        one_way = {o.id for o in offers if o.min_withdrawal >= 0 or o.max_withdrawal <= 0}
        if ids := [id for id in ids if id in one_way]:
            text = "the present flow is negative, so it goes against the type. Check its sign."
            yield about("offer", ids, "assumed", text, source=source)


def read_decisions(sheets: CaseSheets, network: Network) -> list[DecisionGroup]:
    """Return the decision groups. A row without an element only names a group or a decision."""
    groups: dict[str, dict[str, list[Setting]]] = {}
    for position, row in enumerate(sheets.records("decisions")):
        decisions = groups.setdefault(row["group"], {})
        if "decision" in row:
            decisions.setdefault(row["decision"], [])
        if row.keys() <= {"group", "decision"}:
            continue
        if missing := [field for field in ("decision", "id", "state") if field not in row]:
            raise sheets.error("decisions", position, f"has no {missing[0]}. Fill it in.")
        kinds = [kind for kind in SWITCHED_KINDS if row["id"] in positions(network, kind)]
        if "kind" not in row and len(kinds) != 1:
            text = (
                "several elements have this id. Say which in the column 'kind'."
                if kinds
                else "no valve or station has this id. Correct it."
            )
            raise sheets.error("decisions", position, text, "element")
        kind = row.get("kind") or kinds[0]
        decisions[row["decision"]].append(
            Setting(kind, row["id"], row["state"], row.get("direction", ""))
        )
    return [DecisionGroup(id, decisions) for id, decisions in groups.items()]


def planning_rows(case: Case) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the sheet and the values of each row for an offer or a decision."""
    for offer in case.offers:
        low, high, present = offer.min_withdrawal, offer.max_withdrawal, offer.withdrawal
        if is_supply := low < 0 and high <= 0:
            low, high, present = (0.0 - flow for flow in (high, low, present))
        row: dict[str, Any] = {"id": offer.id, "node": offer.node, "is_supply": bool(is_supply)}
        row |= {"min_flow": low, "max_flow": None if high == UNLIMITED else high}
        row |= {"present_flow": present, "price": offer.price, "priority": offer.priority}
        yield "offers", row
    for group in case.decision_groups:
        if not group.decisions:
            yield "decisions", {"group": group.id, "state": None}
        for name, settings in group.decisions.items():
            for cells in [*map(vars, settings)] or [{"state": None}]:
                yield "decisions", {"group": group.id, "decision": name, **cells}
