"""A case with the physics asked for, on its way to a result or an error."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyomo_gas.errors import (
    Finding,
    InfeasibleError,
    InputError,
    SolverError,
    by_urgency,
    require_switches,
)
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case, gases_of
from pyomo_gas.network.display import Display
from pyomo_gas.physics.eos import properties
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.results.result import Result
from pyomo_gas.results.solution import Solution
from pyomo_gas.simulation.configurations import with_configurations
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.assembly import assemble, input_warnings, require_case, with_physics
from pyomo_gas.system.system import System


def settings_of(
    case: Case, method: str, polish: bool, *, gravity: bool, inertia: bool
) -> dict[str, Any]:
    """Return the `settings` of an outcome."""
    return {
        "eos": "+".join(
            dict.fromkeys(properties(f).label for f in gases_of(case).values() or [case.fluid])
        ),
        "gravity": bool(gravity),
        "inertia": bool(inertia),
        "friction": case.friction,
        "controls": case.controls,
        "maps": bool(case.maps),
        **({"thermal": True} if case.thermal else {}),
        **({"mixing": True} if case.gases else {}),
        "method": method,
        "polish": bool(polish),
    }


@dataclass(frozen=True)
class Request:
    """A checked case, its system, and the settings and warnings that its outcome will carry."""

    case: Case
    system: System
    settings: dict[str, Any]
    warnings: tuple[Finding, ...]

    @classmethod
    def of(
        cls,
        case: Case,
        *,
        eos: str | Fluid | None = None,
        gravity: bool = True,
        inertia: bool = True,
        friction: str | None = None,
        controls: str | None = None,
        maps: bool | None = None,
        thermal: bool | None = None,
        mixing: bool | None = None,
        method: str = "newton",
        polish: bool = True,
    ) -> Request:
        """Check, reduce and scale a case."""
        require_case(case)
        require_switches(gravity=gravity, inertia=inertia, polish=polish)
        case = with_physics(case, eos, friction, controls, maps, thermal, mixing)
        case = with_configurations(case, gravity=gravity, inertia=inertia)
        system = assemble(case, gravity=gravity, inertia=inertia)
        warnings = input_warnings(case)
        if friction is not None and not (system.layout.graph.roughness >= 0).any():
            text = f"the {friction} law has no effect, as every pipe has a given friction factor."
            warnings.append(Finding(text, "unused-option"))
        settings = settings_of(case, method, polish, gravity=gravity, inertia=inertia)
        return cls(case, system, settings, tuple(warnings))

    def for_case(self, case: Case) -> Request:
        """Return the request for a variant of this one's case."""
        return Request.of(
            case, **{k: self.settings[k] for k in ("gravity", "inertia", "method", "polish")}
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Request:
        return self  # It never changes, so clones of a Pyomo model can share it.

    def result(self, state: State, residual: float, stages: Iterable[Stage]) -> Result:
        solution = Solution.from_state(self.case, self.system, state)
        self.system.scratch.clear()
        return Result(
            status="solved" if self.settings["polish"] else "approximate",
            residual=residual,
            settings=dict(self.settings),
            stages=tuple(stages),
            _solution=solution,
            _input_warnings=self.warnings,
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Add the settings and warnings to a diagnosis raised inside."""
        try:
            yield
        except InputError as error:
            raise Display(self.case).reword(error.with_notes(self.case.notes)) from None
        except (InfeasibleError, SolverError) as error:
            error.settings, error.warnings = dict(self.settings), by_urgency(self.warnings)
            for warning in Display(self.case).reword(error).warnings:
                if warning.code == "suspect-unit":  # The likely cause belongs in a traceback too.
                    error.add_note(warning)
            raise
