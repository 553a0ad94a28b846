"""Numbers and flags as they appear in JSON that a person has edited."""

from __future__ import annotations

import math
import re
import reprlib
from typing import Any

_COMMA_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def number(value: Any) -> float:
    """Return a finite number, or raise a ValueError whose text follows the name of the field."""
    if value is None:
        raise ValueError("is missing. Give a number.")
    text = value
    if type(value) is str:
        text = value.strip()
        if _COMMA_OR_THOUSANDS.fullmatch(text):
            raise ValueError(
                f"is {value!r}, where the comma may mark decimals or thousands. "
                "Write it without a comma."
            )
        text = text.replace(",", ".")
    try:
        if type(value) is not bool and math.isfinite(result := float(text)):
            return result
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"is {reprlib.repr(value)}. Give a finite number.")


def flag(value: Any) -> bool:
    """Return a yes or no, or raise a ValueError whose text follows the name of the field."""
    text = str(value).strip().lower()
    if text not in ("0", "0.0", "false", "1", "1.0", "true"):
        raise ValueError(f"is {reprlib.repr(value)}. Give 0 or 1, or true or false.")
    return text in ("1", "1.0", "true")
