"""Ids and keys as they appear in JSON that a person has edited."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from pyomo_gas.errors import InputError


def plain_keys(value: Any, where: str) -> dict[str, Any]:
    """Return a JSON object with trimmed, lower-case keys."""
    items = as_object(value, where)
    plain = {key.strip().lower(): item for key, item in items.items()}
    if len(plain) < len(items):
        raise InputError(f"{where}: two keys differ only in case or spaces. Remove one.")
    return plain


def as_object(value: Any, where: str) -> dict[str, Any]:
    """Return a JSON object. Some writers spell an empty one as [] or null."""
    if type(value) is dict:
        return value
    if value is None or value == []:
        return {}
    raise InputError(f"{where}: found {reprlib.repr(value)}. Give an object in braces.")


def id_text(value: Any) -> str:
    """Return an id as text, or raise a ValueError whose text follows the name of the field."""
    if type(value) in (int, str):
        return str(value)
    if type(value) is float:
        return str(int(value)) if value.is_integer() else str(value)
    found = "missing" if value is None else reprlib.repr(value)
    raise ValueError(f"is {found}. Give an id.")


def canonical(id: str) -> str:
    """Return the spelling that 7, "007" and "7.0" share: the format's ids are whole numbers."""
    match = re.fullmatch(r"\s*0*(\d+)(?:\.0*)?\s*", id)
    return match[1] if match else id.strip()


class Ids:
    """The ids of one kind of element, which resolves references to them."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.known = frozenset(ids)

    def resolve(self, value: Any) -> str:
        """Return the id as its element spells it. An unknown id comes back as it is."""
        text = id_text(value)
        return text if text in self.known else self._spellings.get(canonical(text)) or text

    @cached_property
    def _spellings(self) -> dict[str, str | None]:
        spellings: dict[str, str | None] = {}
        for id in self.known:
            key = canonical(id)
            spellings[key] = None if key in spellings else id
        return spellings
