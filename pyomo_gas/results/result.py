"""The answer to a solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from html import escape
from numbers import Integral
from typing import TYPE_CHECKING, Any

from pyomo_gas.errors import Finding, InputError, by_urgency, is_one_of, one_line
from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.network.network import table
from pyomo_gas.results.columns import (
    Columns,
    edge_columns,
    node_columns,
    profile_columns,
    total_power,
)
from pyomo_gas.results.plan_words import optimum_lines
from pyomo_gas.results.records import Drift, Optimum
from pyomo_gas.results.solution import Solution
from pyomo_gas.results.stations import machine_columns, shown_machines
from pyomo_gas.results.summary import summarize
from pyomo_gas.results.warnings import state_warnings
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.units.choice import Units

if TYPE_CHECKING:
    import pandas as pd


@cache
def _text_type() -> Any:
    import pandas as pd

    return pd.Index([], dtype=str).dtype


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A steady state, in SI units with absolute pressures.

    `status` is "solved" if every law and balance holds on the exact ODEs, to a relative `residual`
    of 1e-10 or less. It is "approximate" if the polish was left out; `residual` is then what the
    exact ODEs leave. Tables are DataFrames by id, built when first asked for.
    """

    status: str
    residual: float
    settings: Mapping[str, Any]
    stages: tuple[Stage, ...]
    optimum: Optimum | None = None
    drift: Drift | None = None
    _solution: Solution
    _input_warnings: tuple[Finding, ...]
    _has_all_warnings: bool = False  # As a result has that comes from a file

    @property
    def case(self) -> Case:
        """The case that was solved, with the fluid and friction law that were used."""
        return self._solution.case

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        """Sentences about the input and the state, each with a `code`, a `kind` and `ids`.

        Those that need action come first, and then the notes on how the case was read. They
        are in the units that the case was typed in.
        """
        found = self._input_warnings
        if not self._has_all_warnings:
            found = by_urgency([*found, *state_warnings(self._solution)])
        return tuple(map(self._display().words, found))

    @property
    def nodes(self) -> pd.DataFrame:
        """Pressure, density, withdrawal, slack supply and limit violation by node."""
        return self.table("node")

    @property
    def pipes(self) -> pd.DataFrame:
        """Flow, end pressures, highest velocity and Mach number, and linepack by pipe."""
        return self.table("pipe")

    @property
    def compressors(self) -> pd.DataFrame:
        """Flow, end pressures, ratio, power, fuel and state by compressor."""
        return self.table("compressor")

    @cached_property
    def machines(self) -> pd.DataFrame:
        """Speed, efficiency, power, fuel and margins of each machine that runs on its map."""
        return self.table("machine")

    @property
    def total_power(self) -> float:
        """The power of all compressors and pumps, in W."""
        return total_power(self._solution)

    def table(self, kind: str, *, units: Units | None = None) -> pd.DataFrame:
        """Return the table of any kind of element: "node", "pipe", ..., or of each "machine".

        It is in SI. With `units`, such as "case", "us" or "pressure=barg", the headings name them.
        """
        import pandas as pd

        shown = None if units is None else self._display(units)
        if is_one_of(kind, ("machine",)):
            columns = machine_columns(self._solution)
            columns = shown_machines(columns, shown) if shown else columns
            return pd.DataFrame(columns).set_index(["compressor", "machine"])
        elements = table(self.case.network, kind)
        if kind in self._frames and not shown:
            return self._frames[kind]
        # Ids are known to be text, and pandas would convert them one by one.
        ids = pd.Index(elements.copy("id"), dtype=_text_type(), name=kind)
        if shown:
            return pd.DataFrame(shown.columns(self._columns(kind), kind), index=ids)
        self._frames[kind] = pd.DataFrame(self._columns(kind), index=ids, copy=False)
        return self._frames[kind]

    def profile(self, pipe: str, *, points: int = 51, units: Units | None = None) -> pd.DataFrame:
        """Return the pressure, density, velocity, Mach number and elevation along a pipe."""
        import pandas as pd

        if not isinstance(points, Integral) or points < 2:
            raise InputError(f"A profile needs 2 points or more, not {points!r}.")
        columns = profile_columns(self._solution, pipe, points)
        if units is not None:
            columns = self._display(units).columns(columns, heights=columns["elevation"])
        return pd.DataFrame(columns)

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        return {}

    def _columns(self, kind: str) -> Columns:
        solution = self._solution
        return node_columns(solution) if kind == "node" else edge_columns(solution, kind)

    def _display(self, units: Units = "case") -> Display:
        if not self.case.gases:
            return Display(self.case, units)
        from pyomo_gas.results.streams import gases_at

        return Display(self.case, units, cache(partial(gases_at, self._solution)))

    def _summary(self, units: Units = "case") -> dict[str, str]:
        shown = self._display(units)
        lines = summarize(
            self._solution, shown, self.status, self.residual, self.settings, self.stages
        )
        plan = optimum_lines(self.optimum) if self.optimum else {}
        return lines | {label: shown.words(text) for label, text in plan.items()}

    def __str__(self) -> str:
        return "\n".join(f"{label:<10}{one_line(text)}" for label, text in self._summary().items())

    def __repr__(self) -> str:
        return f"<Result {self.status}, residual {self.residual:.1e}, of {self.case.network!r}>"

    def _repr_html_(self) -> str:
        rows = [*self._summary().items(), *(("warning", text) for text in self.warnings)]
        cell = '<td style="text-align: left">'
        body = "".join(
            f"<tr><th>{label}</th>{cell}{escape(text)}</td></tr>" for label, text in rows
        )
        return f"<table>{body}</table>"
