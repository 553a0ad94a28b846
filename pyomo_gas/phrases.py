"""Sentences that remember their quantities, so that they can be said again in other units."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from pyomo_gas.quantities import QUANTITIES, Measure, fitting, quantity_of


class Amount(NamedTuple):
    """An SI `value` of the column or quantity `name`, at the element `id` of a `kind`, if any.

    One that `is_given` is quoted from the input, and so is in SI unless its unit is known.
    """

    value: float
    name: str
    kind: str = ""
    id: str = ""
    digits: int = 0
    is_given: bool = False

    def metric(self) -> str:
        """Return it in metric units, which need no case."""
        quantity = quantity_of(self.name)
        if self.is_given:
            return f"{self.value:g} {QUANTITIES[quantity].si if quantity else ''}".strip()
        measures = QUANTITIES[quantity].metric_measures() if quantity else [Measure()]
        return fitting(measures, self.value).text(self.value, self.digits)


class Phrase(str):
    """Text with amounts in it. `+` keeps them, and anything else leaves plain text."""

    parts: tuple[str | Amount, ...] = ()

    def __add__(self, other: str) -> str:
        return joined("", (self, other)) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined("", (other, self)) if isinstance(other, str) else NotImplemented

    def reworded(self, word: Callable[[Amount], str]) -> Self:
        """Return a copy with each amount as `word` gives it."""
        if not self.parts:
            return self
        copy = str.__new__(type(self), _worded(self.parts, word))
        vars(copy).update(vars(self))
        return copy


def _worded(parts: Iterable[str | Amount], word: Callable[[Amount], str]) -> str:
    return "".join(word(part) if isinstance(part, Amount) else part for part in parts)


def from_parts(parts: Iterable[str | Amount]) -> str:
    """Return the phrase of some texts and amounts, in metric units."""
    parts = list(parts)
    return _phrase(_worded(parts, Amount.metric), parts)


def _phrase(text: str, parts: list[str | Amount]) -> str:
    if not any(isinstance(part, Amount) for part in parts):
        return text
    made = Phrase(text)
    made.parts = tuple(filter(None, parts))
    return made


def in_metric(text: str) -> str:
    """Return a text with its amounts in metric units, as files that are in SI word them."""
    return text.reworded(Amount.metric) if isinstance(text, Phrase) else text


def amount(value: float, name: str, kind: str = "", id: str = "", *, digits: int = 0) -> str:
    """Return an SI value with its unit. A pressure can be gauge only if its element is given."""
    if not math.isfinite(value):  # JSON, which keeps amounts, could not hold it.
        return str(value)
    return from_parts([Amount(float(value), name, kind, str(id), digits)])


def as_given(value: float, name: str, kind: str = "", id: str = "") -> str:
    """Return an SI value of the input, to be quoted in the unit that it was typed in."""
    parts = [Amount(float(value), name, kind, str(id), 6, is_given=True)]
    return from_parts(parts) if math.isfinite(value) else str(value)


def joined(separator: str, texts: Iterable[object]) -> str:
    """Join texts as `str.join` does, and keep their amounts."""
    texts = [text if isinstance(text, str) else str(text) for text in texts]
    parts = [part for text in texts for part in (separator, *_parts(text))]
    return _phrase(separator.join(map(str, texts)), parts[1:])


def _parts(text: object) -> tuple[str | Amount, ...]:
    return text.parts if isinstance(text, Phrase) and text.parts else (str(text),)


def phrase(template: str, *texts: object) -> str:
    """Put texts at each {} of a template, and keep their amounts. Ids never go in the template."""
    first, *rest = template.split("{}")
    return joined("", [first, *(piece for pair in zip(texts, rest, strict=True) for piece in pair)])
