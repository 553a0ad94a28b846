"""A case's quantities in the units that it was typed in, or in others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from pyomo_gas.errors import InputError
from pyomo_gas.lazy import np
from pyomo_gas.network.case import Case, base_fluid
from pyomo_gas.network.network import ends, positions
from pyomo_gas.network.pressures import air_at_height, air_by_node
from pyomo_gas.phrases import Amount, Phrase
from pyomo_gas.quantities import QUANTITIES, Measure, fitting, quantity_of
from pyomo_gas.units import Base, flow_basis
from pyomo_gas.units.choice import (
    VOLUMES,
    Units,
    absolute_label,
    choose,
    follows,
    labels_of,
    measure_of,
    own_volume,
)

Failure = TypeVar("Failure", bound=Exception)
Text = TypeVar("Text", bound=str)
# From a kind of element to the "molar_mass" (kg/mol) and "calorific_value" (J/kg) of each one's gas
Gases = Callable[[str], Mapping[str, Any]]

_AT_THE_OUTLET = ("outlet_pressure", "pressure_to")
_OF_THE_FLUID = ("flow", "linepack", "price", "calorific_value", "wobbe_index")
_TINY = 1e-7  # An input that is too small by far would be shown as 0.
_DIGITS_KEPT = 12


class Display:
    """Shows SI values in `units`. Without a case, there is only what needs no fluid and no place.

    Where the gas differs from place to place, `gases` says what it is.
    """

    def __init__(
        self, case: Case | None, units: Units = "case", gases: Gases | None = None
    ) -> None:
        self.case, self.gases = case, gases
        own: Any = case.units if case else {}
        self.choice = own if isinstance(units, str) and units == "case" else choose(units, own)
        self._known: dict[str, list[Measure]] = {}
        # A case's own unit gives way if its fluid has changed. One that is asked for is refused.
        for quantity, label in choose(units).items() if case and self.choice is not own else ():
            try:
                if quantity in QUANTITIES:
                    self._ladder(label, quantity)
            except InputError as error:
                raise InputError(f"units: {quantity}: {error}") from None

    @cached_property
    def _fluid(self) -> dict[str, Any]:
        if self.case is None:
            return {}
        # A file's own standard volume is of its mixture, even if its gases are then kept apart.
        gas = self.case.fluid if self.choice.keys() & VOLUMES else base_fluid(self.case)
        fluid = flow_basis(gas, Base(self.case.base_pressure, self.case.base_temperature))
        gases = self.gases("node") if self.gases else {}
        for name in gases.keys() & {"molar_mass", "calorific_value"}:
            fluid[name] = fluid.get(name) or float(np.nanmean(gases[name]))
        return fluid

    def _ladder(self, labels: str, quantity: str) -> list[Measure]:
        measures = (measure_of(n, quantity, self._basis(n, quantity)) for n in labels.split("+"))
        return sorted(measures, key=lambda measure: measure.size)

    def _basis(self, label: str, quantity: str) -> dict[str, Any]:
        if quantity not in _OF_THE_FLUID or label == "kg/s":  # An invalid fluid has no molar mass.
            return {}
        own = own_volume(self.choice, label)
        return self._fluid | ({"molar_mass": own, "base": None} if own else {})

    def _measures(self, quantity: str) -> list[Measure]:
        if quantity not in self._known:
            entry = QUANTITIES[quantity]
            found = entry.metric_measures()
            if self.choice.get("system") == "si":
                found = [Measure(entry.si, digits=max(entry.digits, 5))]
            for labels in labels_of(self.choice, quantity):
                try:
                    found = self._ladder(labels, quantity)
                    break
                except InputError:
                    continue
            self._known[quantity] = found
        return self._known[quantity]

    @property
    def is_si(self) -> bool:
        """Whether all is in SI."""
        return self.choice.get("system") == "si" and self.choice.keys().isdisjoint(QUANTITIES)

    @property
    def is_gauge(self) -> bool:
        """Whether the pressures at elements are shown against the air."""
        return bool(self._measures("pressure")[0].zero)

    def measure(self, name: str, kind: str = "", values: Any = 0.0, rows: Any = None) -> Measure:
        """Return the unit for a column of a kind's table, or for some of its `rows`.

        The SI `values` choose between a small and a large unit. Without a kind there is no air to
        measure against, so a pressure is absolute.
        """
        if not (quantity := quantity_of(name)):
            return Measure()
        placed = [self._placed(each, quantity, name, kind) for each in self._measures(quantity)]
        placed = placed if rows is None else [each.at(rows) for each in placed]
        return fitting(placed, np.asarray(values, dtype=float))

    def pressure_at(self, heights: Any, values: Any) -> Measure:
        """Return the unit for pressures at some heights (m), such as along a pipe."""
        air = air_at_height(heights, self.case.air_pressure if self.case else None)
        placed = [replace(m, zero=air) if m.zero else m for m in self._measures("pressure")]
        return fitting(placed, np.asarray(values, dtype=float))

    def _placed(self, measure: Measure, quantity: str, name: str, kind: str) -> Measure:
        if quantity == "pressure" and measure.zero:
            if not (kind and self.case):
                return replace(measure, label=absolute_label(measure.label), zero=0.0)
            air = air_by_node(self.case.network, self.case.air_pressure)
            if kind != "node":
                air = air[ends(self.case.network, kind)[int(name.endswith(_AT_THE_OUTLET))]]
            return replace(measure, zero=air)
        if kind and self.gases:
            basis, power = follows(measure.label, quantity)
            if basis in (gases := self.gases(kind)):
                # A node's flow is of the gas that it supplies, but its quality is of the mixture.
                is_mixed = quantity == "calorific_value" and "mixed_molar_mass" in gases
                share = np.nan_to_num(
                    gases["mixed_molar_mass" if is_mixed else basis] / self._fluid[basis], nan=1.0
                )
                with np.errstate(divide="ignore"):  # A gas that does not burn carries no energy.
                    return replace(measure, size=measure.size * share**power)
        return measure

    def measure_at(self, value: float, name: str, kind: str = "", id: str = "") -> Measure:
        """Return the unit for one SI value, at the element `id` of a kind, if it is at one."""
        row = positions(self.case.network, kind).get(id) if kind and self.case else None
        return self.measure(name, "" if row is None else kind, value, row)

    def text(self, value: float, name: str, kind: str = "", id: str = "", digits: int = 0) -> str:
        """Return one SI value with its unit."""
        return self.measure_at(value, name, kind, id).text(value, digits)

    def total(self, values: Any, name: str, kind: str, digits: int = 0) -> str:
        """Return the sum of a column with its unit."""
        measure = self.measure(name, kind, np.nansum(values))
        return measure.written(float(np.nansum(measure.of(values))), digits)

    def words(self, text: Text) -> Text:
        """Return a sentence, or a finding, with its amounts in these units."""
        return text.reworded(self._word) if isinstance(text, Phrase) else text

    def reword(self, error: Failure) -> Failure:
        """Put what an error says into these units, and return it."""
        error.args = tuple(self.words(arg) if isinstance(arg, str) else arg for arg in error.args)
        for name in vars(error).keys() & {"problems", "warnings"}:
            setattr(error, name, tuple(map(self.words, getattr(error, name))))
        return error

    def _word(self, amount: Amount) -> str:
        if amount.is_given and (0 < abs(amount.value) < _TINY or not self.is_chosen(amount.name)):
            return amount.metric()
        return self.text(amount.value, amount.name, amount.kind, amount.id, amount.digits)

    def is_chosen(self, name: str) -> bool:
        """Tell whether a column has a unit other than SI's that was typed or asked for."""
        quantity = quantity_of(name)
        return bool(quantity) and labels_of(self.choice, quantity)[:1] not in (
            [],
            [QUANTITIES[quantity].si],
        )

    def columns(
        self, columns: Mapping[str, Any], kind: str = "", rows: Any = None, heights: Any = None
    ) -> dict[str, Any]:
        """Return SI columns in these units, under headings that name them.

        They are of a kind's elements, or of some `rows` of those, or of points at some `heights`.
        """
        shown = {}
        for name, values in columns.items():
            measure = self.measure(name, kind, values, rows)
            if heights is not None and name == "pressure":
                measure = self.pressure_at(heights, values)
            shown[measure.title(name)] = converted(values, measure)
        return shown

    def rows(self, kind: str, ids: Iterable[str]) -> list[int]:
        """Return the rows of some elements in their kind's table."""
        return [positions(self.case.network, kind)[id] for id in ids] if self.case else []


def converted(values: Any, measure: Measure) -> Any:
    """Return SI values in a unit, without the last digits, where 18 mbarg is 18.000000000000146."""
    if np.all(measure.size == 1) and not np.any(measure.zero):
        return values
    numbers = measure.of(values)
    with np.errstate(all="ignore"):
        noise = np.maximum(np.abs(numbers), np.abs(measure.zero / measure.size))
        scale = 10.0 ** (_DIGITS_KEPT - np.ceil(np.log10(noise)))
        rounded = np.round(numbers * scale) / scale
    return np.where(np.isfinite(rounded) & (scale >= 1), rounded, numbers)
