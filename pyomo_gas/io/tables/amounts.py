"""Flows in volumes and energies, and which gas they are of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.cells import listed
from pyomo_gas.io.tables.column import Column
from pyomo_gas.io.tables.money import split_money
from pyomo_gas.io.tables.values import Columns, per_mole_and_joule
from pyomo_gas.physics.fluids import Fluid, Gas
from pyomo_gas.units import Base, flow_basis, required_heat
from pyomo_gas.units.choice import follows

# Between gases this much alike, a limit per volume is as good as one per mass.
_ALIKE = 0.02
_FLOWS = ("withdrawal", "injection")
_AMOUNTS = {"molar_mass": "a standard volume", "calorific_value": "an energy"}


def _measure(column: Column, unit: str) -> tuple[str, int]:
    """Return the property of a gas that makes a column's values SI, and its power."""
    if column.per == "kg":
        return follows(split_money(unit)[1], "price")
    quantity = {"mass_flow": "flow", "calorific_value": "calorific_value"}.get(column.quantity)
    return follows(unit, quantity) if quantity else ("", 0)


class Amounts:
    """Makes masses of a case's amounts. In a blend, what enters at a node is that node's gas, the
    nodes' flows in energy stay energies, and all else is taken as the first gas, with a warning.
    """

    def __init__(
        self, sheets: CaseSheets, fluid: Fluid, gases: Mapping[str, Gas], base: Base
    ) -> None:
        self.sheets, self.gases, self.base = sheets, gases, base
        self.fluid = next(iter(gases.values()), fluid)
        self._gas_at: dict[str, Fluid] = {}
        self._doubts: dict[str, dict[str, None]] = {name: {} for name in _AMOUNTS}

    def basis(self) -> dict[str, Any]:
        """Return what `find_unit` takes for the one fluid, or the first gas."""
        return flow_basis(self.fluid, self.base)

    def _scaled(self, value: float, gas: Fluid, column: Column, unit: str) -> float:
        """Return in SI a value that was read per mole or per joule."""
        name, power = _measure(column, unit)
        if not name:
            return value
        own = flow_basis(gas, self.base)
        if not (own[name] or 0) > 0:
            called = next(called for called, each in self.gases.items() if each is gas)
            what = "specific gravity" if name == "molar_mass" else "calorific value"
            raise InputError(
                f"{self.sheets.source}: {column.heading} is in {unit}, which needs the {what} of "
                f"the gas {called!r}. Give one above 0 in the table 'gases'."
            )
        return value * own[name] ** power

    def _of_first_gas(self, value: float, sheet: str, column: Column, unit: str) -> float:
        if value and (name := _measure(column, unit)[0]):
            self._doubts[name][f"{column.heading} in {sheet}"] = None
        return self._scaled(value, self.fluid, column, unit)

    def nodes(self) -> Columns:
        """Return the nodes' columns. Only in a blend are `energy_withdrawal` and
        `energy_injection` among them."""
        if not self.gases:
            return self._without_energies(self.sheets.values("nodes", self.basis, "node"))
        nodes = self.sheets.values("nodes", per_mole_and_joule(self.base), "node")
        named = nodes.get("gas") or [None] * len(nodes["id"])
        own = [self.gases.get(name or "", self.fluid) for name in named]
        self._gas_at = dict(zip(nodes["id"], own, strict=True))
        for column, (_, unit) in self.sheets.matched["nodes"].columns.items():
            field, (name, _) = column.field, _measure(column, unit)
            if not name or field not in nodes:
                continue
            if name == "calorific_value" and field in _FLOWS:
                if f"energy_{field}" in nodes:
                    raise InputError(
                        f"{self.sheets.matched['nodes'].table.source}: two columns give the "
                        "withdrawal in energy. Keep one."
                    )
                nodes[f"energy_{field}"] = nodes.pop(field)
                continue
            rows = zip(nodes[field], own, strict=True)
            nodes[field] = [v and self._at_node(v, gas, column, unit) for v, gas in rows]
        return nodes

    def _at_node(self, value: float, gas: Fluid, column: Column, unit: str) -> float:
        if column.quantity == "calorific_value":
            return self._limit(value, "nodes", column, unit)
        if column.field.endswith("injection") or value < 0:
            return self._scaled(value, gas, column, unit)
        return self._of_first_gas(value, "nodes", column, unit)

    def _limit(self, value: float, sheet: str, column: Column, unit: str) -> float:
        """Hydrogen lowers the heat of a volume and raises that of a mass, so neither will do for
        the other."""
        if (
            _measure(column, unit)[0]
            and max(abs(x - 1) for x in self._sizes("molar_mass")) > _ALIKE
        ):
            raise InputError(
                f"{self.sheets.source}: the {column.heading} in {sheet!r} is per volume, but a "
                "blend's is limited per mass, and these gases differ in density. Give it in "
                "MJ/kg, or limit the Wobbe index and the relative density."
            )
        return self._of_first_gas(value, sheet, column, unit)

    def _without_energies(self, nodes: Columns) -> Columns:
        if energies := nodes.pop("energy_withdrawal", None):
            (heading, unit), fluid = self.sheets.column("nodes", "energy_withdrawal"), self.basis()
            try:
                heat = required_heat(unit, fluid.get("molar_mass"), fluid.get("calorific_value"))
            except InputError as error:
                source = self.sheets.matched["nodes"].table.source
                raise InputError(f"{source}, column {heading!r}: {error}") from None
            masses = nodes.setdefault("withdrawal", [None] * len(energies))
            for position, energy in enumerate(energies):
                if energy and masses[position]:
                    text = "has a withdrawal both as a mass and as an energy. Keep one."
                    raise self.sheets.error("nodes", position, text, "node")
                if energy is not None and not masses[position]:
                    masses[position] = energy / heat
        return nodes

    def limits(self, settings: tuple[Column, ...]) -> dict[str, Any]:
        """Return those of some settings on quality that are stated."""
        if not self.gases:
            return self.sheets.stated(settings, self.basis)
        stated = self.sheets.stated(settings, per_mole_and_joule(self.base))
        for _, column, unit, _ in self.sheets.settings.entries if self.sheets.settings else ():
            if column.field in stated:
                stated[column.field] = self._limit(stated[column.field], "settings", column, unit)
        return stated

    def edges(self, sheet: str, kind: str) -> Columns:
        """Return the columns of a sheet of edges."""
        if not self.gases or sheet not in self.sheets.matched:
            return self.sheets.values(sheet, self.basis, kind)
        edges = self.sheets.values(sheet, per_mole_and_joule(self.base), kind)
        for column, (_, unit) in self.sheets.matched[sheet].columns.items():
            if column.field in edges and _measure(column, unit)[0]:
                cells = edges[column.field]
                cells[:] = [v and self._of_first_gas(v, sheet, column, unit) for v in cells]
        return edges

    def offers(self) -> list[dict[str, Any]]:
        """Return the rows of the offers, once the nodes are read."""
        if not self.gases:
            return self.sheets.records("offers", self.basis, "offer")
        rows = self.sheets.records("offers", per_mole_and_joule(self.base), "offer")
        for row in rows:
            gas = self._gas_at.get(row["node"], self.fluid)
            for column, (_, unit) in self.sheets.matched["offers"].columns.items():
                if (field := column.field) in row and row["is_supply"]:
                    row[field] = self._scaled(row[field], gas, column, unit)
                elif field in row:
                    row[field] = self._of_first_gas(row[field], "offers", column, unit)
        return rows

    def _sizes(self, name: str) -> list[float]:
        """Return a property of each gas that has it, over that of the first."""
        values = [flow_basis(gas, self.base)[name] for gas in self.gases.values()]
        return [value / values[0] for value in values if value] if values[0] else [1.0]

    def doubts(self) -> Iterator[Finding]:
        """Yield how far off the amounts may be that were taken as the first gas."""
        for name, columns in self._doubts.items():
            power = 1 if name == "molar_mass" else -1
            sizes = [size**power for size in self._sizes(name) if size > 0] if columns else [1.0]
            if min(sizes) != max(sizes):
                cure = "kg/s, or a withdrawal in MW" if name == "molar_mass" else "kg/s"
                yield Finding(
                    f"{self.sheets.source}: {listed(list(columns))}: {_AMOUNTS[name]} of a blend "
                    f"depends on what arrives, and is taken as the first gas, "
                    f"{next(iter(self.gases))!r}. As another gas it has {100 * min(sizes):.3g} to "
                    f"{100 * max(sizes):.3g} % of that mass. Give {cure}.",
                    "assumed",
                )
