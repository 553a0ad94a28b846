"""Does terrain matter for this network?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_gas.errors import (
    InfeasibleError,
    InputError,
    message_of,
    name_elements,
    require_count,
    require_switches,
)
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS, ELEMENT_TYPES
from pyomo_gas.network.network import table, with_columns
from pyomo_gas.network.pressures import air_by_node
from pyomo_gas.network.rules import UNLIMITED, Rule, numeric_fields
from pyomo_gas.network.scenario import Control
from pyomo_gas.network.validation import invalid_values
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.results.columns import limit_violation, pressure_limits
from pyomo_gas.simulation.solve import solve
from pyomo_gas.system.assembly import require_case

if TYPE_CHECKING:
    import pandas as pd

# Whether gravity and inertia are on, by the name of the column.
_VARIANTS = {
    "neither": (False, False),
    "gravity": (True, False),
    "inertia": (False, True),
    "both": (True, True),
}
_HELD_ENDS = {"inlet_pressure": "from_node", "outlet_pressure": "to_node"}
_AT_THE_AIR = 1e-6  # Pa


@dataclass(frozen=True, eq=False)
class TerrainStudy:
    """A case solved with and without gravity and inertia.

    `nodes` has the pressures (Pa) in the columns `neither`, `gravity`, `inertia` and `both`.
    `gravity_effect` is gravity / neither − 1, and `inertia_effect` is both / gravity − 1.
    `broken_by_gravity` marks the limits that hold without gravity and break with it. A variant
    without a steady state has NaN pressures, and its reason in `failures`. In a study of gauge
    pressures the columns are absolute all the same, and the effects are shares of the gauge value.
    """

    nodes: pd.DataFrame
    failures: Mapping[str, str]
    _case: Case | None = None
    _is_gauge: bool = False

    def share_below(self, effect: float) -> float:
        """Return the share of the nodes that gravity moves by less than a relative `effect`."""
        if fault := Rule(low=-UNLIMITED, high=UNLIMITED).fault(effect):
            raise InputError(f"effect is {fault} ({effect!r:.40}). Give a share, such as 0.02.")
        return float((self.nodes.gravity_effect.dropna().abs() < effect).mean())

    def most_affected(self, count: int = 10) -> pd.DataFrame:
        """Return the rows of the nodes that gravity moves most, the worst first."""
        require_count("count", count, 0)
        return self.nodes.loc[self.nodes.gravity_effect.dropna().abs().nlargest(count).index]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> list[str]:
        lines = [f"With {name}: " + reason for name, reason in self.failures.items()]
        for id, row in self.most_affected(1).iterrows():
            lines.append(
                f"Gravity moves {self.share_below(0.02):.1%} of the nodes by less than 2%, and the "
                f"worst, node {id}, by {row.gravity_effect:+.2%}"
                f"{' of its gauge pressure' * self._is_gauge}."
            )
        if (worst := self.nodes.inertia_effect.abs().max()) > 0:
            lines.append(f"Inertia moves no pressure by more than {100 * worst:.2g}%.")
        if broken := list(self.nodes.index[self.nodes.broken_by_gravity]):
            lines.append(
                f"Limits break only once gravity counts at {name_elements('node', broken)}."
            )
        return lines

    __repr__ = __str__


def terrain_study(
    case: Case,
    *,
    eos: str | Fluid | None = None,
    friction: str | None = None,
    controls: str | None = None,
    maps: bool | None = None,
    thermal: bool | None = None,
    mixing: bool | None = None,
    method: str = "newton",
    gauge: bool = False,
) -> TerrainStudy:
    """Solve a case with and without gravity and inertia, and compare the pressures.

    With `gauge` it compares what gauges read. Without gravity the air then has no weight either,
    and every pressure that the case states keeps its gauge value.
    """
    import pandas as pd

    require_case(case)
    require_switches(gauge=gauge)
    if gauge and (problems := invalid_values(case)):
        raise InputError(*problems).with_notes(case.notes)
    air: Any = air_by_node(case.network, case.air_pressure) if gauge else np.float64(0)
    shift = air.mean() - air
    weightless = _shifted(case, shift) if np.ptp(air) else case
    pressures, failures = {}, {}
    contradictions = []
    for name, (gravity, inertia) in _VARIANTS.items():
        try:
            result = solve(
                case if gravity else weightless,
                eos=eos,
                friction=friction,
                controls=controls,
                maps=maps,
                thermal=thermal,
                mixing=mixing,
                method=method,
                gravity=gravity,
                inertia=inertia,
            )
            pressures[name] = result._solution.by_node(result._solution.pressure)
            pressures[name] -= 0.0 if gravity else shift
        except (InfeasibleError, InputError) as error:
            contradictions += [error] * isinstance(error, InputError)
            pressures[name] = np.full(len(table(case.network, "node")), np.nan)
            failures[name] = message_of(error)
    if len(contradictions) == len(_VARIANTS):
        raise contradictions[-1]
    limits = pressure_limits(case.network)
    flat, true = (np.sign(limit_violation(pressures[k], limits)) for k in ("inertia", "both"))
    nodes = pd.DataFrame(
        pressures, index=pd.Index(table(case.network, "node").values("id"), name="node")
    )
    for name, before, after in (("gravity", "neither", "gravity"), ("inertia", "gravity", "both")):
        level = nodes[before] - air
        effect = (nodes[after] - air) / level - 1
        # A share of nothing has no size.
        nodes[f"{name}_effect"] = (effect * np.sign(level)).where(level.abs() > _AT_THE_AIR)
    nodes["broken_by_gravity"] = (true != 0) & (true != flat) & ("inertia" not in failures)
    return TerrainStudy(nodes, failures, case, bool(gauge))


def _shifted(case: Case, shift: np.ndarray) -> Case:
    """Return the case with each pressure that it states moved by the `shift` (Pa) of its node."""
    network, by_id = case.network, dict(zip(table(case.network, "node")["id"], shift, strict=True))
    for kind, cls in ELEMENT_TYPES.items():
        elements = table(network, kind)
        for name, field in numeric_fields(cls).items():
            if (at := field.metadata["rule"].node) and elements.has(name):
                pairs = zip(elements.values(name), elements.values(at), strict=True)
                moved = [p and max(float(p + by_id[node]), 1.0) for p, node in pairs]
                network = with_columns(network, kind, **{name: moved})
    changes: dict[str, Any] = {f"{kind}s": {} for kind in CONTROLLED_KINDS}
    for kind in CONTROLLED_KINDS:
        for id, control in case.scenario.controls(kind).items():
            if control.value is not None and (end := _HELD_ENDS.get(control.mode)):
                held = control.value + by_id[getattr(network.element(kind, id), end)]
                changes[f"{kind}s"][id] = Control(control.mode, float(held))
    slacks = {id: float(p + by_id[id]) for id, p in case.scenario.slack_pressures.items()}
    return case.with_changes(network=network, slack_pressures=slacks, **changes)
