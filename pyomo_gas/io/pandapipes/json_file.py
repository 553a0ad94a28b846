"""Reads a file of `pandapipes.to_json` as data: no class that it names is imported or built."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.files import check_element_count, parse_json, read_text
from pyomo_gas.io.geography import Heights
from pyomo_gas.io.json_values import flag, number
from pyomo_gas.io.pandapipes.net import Net, NetFluid
from pyomo_gas.io.pandapipes.reader import TABLES, read_case
from pyomo_gas.io.pandapipes.table import Table
from pyomo_gas.network.case import Case

_RESAVE = "Save the net again with pandapipes.to_json."


def read(path: Path, heights: Heights | None = None) -> Case:
    """Read a pandapipes net of any version. `heights` take the place of its junctions' own."""
    notes: list[str] = []
    source = str(path)
    entries = _entries(parse_json(read_text(path, notes), source), source)
    options = _content(entries.get("user_pf_options"), f"user_pf_options in {source}")
    name = entries.get("name")
    net = Net(
        # "net" is what pandapipes' converters call every net.
        name=name if isinstance(name, str) and name not in ("", "net") else path.stem,
        source=source,
        tables={
            name: _table(name, value, source)
            for name, value in entries.items()
            if not name.startswith(("res_", "_")) and _is_table(name, value)
        },
        fluid=_fluid(entries.get("fluid"), f"fluid in {source}"),
        options=options,
        pump_curves=_pump_curves(entries, source),
    )
    return read_case(net, notes, heights)


def _class_of(value: Any) -> str:
    return str(value.get("_class", "")) if isinstance(value, dict) else ""


def _content(value: Any, where: str) -> dict[str, Any]:
    """Return an object's fields. pandapipes wraps them, often as JSON inside a string."""
    if _class_of(value):
        value = value.get("_object")
    if isinstance(value, str):
        value = parse_json(value, where)
    if value is not None and not isinstance(value, dict):
        raise InputError(f"{where}: not a JSON object. {_RESAVE}")
    return value or {}


def _entries(document: Any, source: str) -> dict[str, Any]:
    # Early versions wrap the net in a string, and so wrap it twice.
    for _ in range(2):
        if _class_of(document) == "MultiNet":
            raise InputError(f"{source}: a multinet. Save its pandapipes net on its own.")
        if _class_of(document) == "pandapipesNet":
            document = _content(document, source)
    if not isinstance(document, dict) or "junction" not in document:
        raise InputError(f"{source}: not a pandapipes net, as it has no junctions. {_RESAVE}")
    return document


def _is_table(name: str, value: Any) -> bool:
    return name in TABLES or _class_of(value).endswith("DataFrame")


def _table(name: str, value: Any, source: str) -> Table:
    where = f"table {name} in {source}"
    content = _content(value, where)
    if _class_of(value) == "GeoDataFrame":
        columns, index, rows = _features(content)
    elif _class_of(value) and value.get("orient") == "columns":
        columns, index, rows = _by_columns(content)
    else:
        columns, index, rows = (content.get(key) for key in ("columns", "index", "data"))
    if not (
        type(columns) is type(index) is type(rows) is list
        and len(index) == len(rows)
        and all(type(row) is list and len(row) == len(columns) for row in rows)
    ):
        raise InputError(f"{where}: its columns, index and data do not match. {_RESAVE}")
    check_element_count(len(rows), where)
    return Table(name, source, columns, index, rows)


def _by_columns(content: dict[str, Any]) -> tuple[Any, Any, Any]:
    columns = list(content.values())
    if not all(type(c) is dict and c.keys() == columns[0].keys() for c in columns):
        return None, None, None
    index = list(columns[0]) if columns else []
    return list(content), index, [[column[id] for column in columns] for id in index]


def _features(content: dict[str, Any]) -> tuple[Any, Any, Any]:
    """Return the x and y of GeoJSON features. Lines have none, and are not used."""
    try:
        features = content["features"]
        index = [feature["id"] for feature in features]
        shapes = [feature["geometry"] or {} for feature in features]
        points = [s["coordinates"][:2] if s.get("type") == "Point" else [None] * 2 for s in shapes]
    except (AttributeError, LookupError, TypeError):
        return None, None, None
    return ["x", "y"], index, points


def _plain(value: Any) -> Any:
    """Return a number or a list without the wrapper that says it was numpy's."""
    return value.get("_object") if _class_of(value) else value


def _numbers(value: Any) -> list[float]:
    values = _plain(value)
    return [number(_plain(v)) for v in (values if isinstance(values, list) else [values])]


def _pump_curves(entries: dict[str, Any], source: str) -> dict[str, list[float]]:
    where = f"std_types in {source}"
    types = _content(entries.get("std_types", entries.get("std_type")), where)
    curves = {}
    for name, std_type in _content(types.get("pump"), where).items():
        try:
            curves[name] = _numbers(_content(std_type, where).get("reg_par"))
        except ValueError:
            continue  # A pump of this type is refused by name.
    return curves


def _fluid(value: Any, where: str) -> NetFluid:
    fluid = _content(value, where) if not isinstance(value, str) else {}
    if not fluid:
        raise InputError(f"{where}: there is none. Add one with pandapipes.create_fluid_from_lib.")
    try:
        is_gas = flag(_plain(fluid.get("is_gas")))
    except ValueError as error:
        raise InputError(f"{where}: is_gas {error}") from None
    return NetFluid(
        is_gas=is_gas,
        properties={
            name: partial(_property_value, name, saved, f"{name} of the {where}")
            for name, saved in _content(fluid.get("all_properties"), where).items()
        },
    )


def _property_value(name: str, saved: Any, where: str, kelvin: float, bar: float) -> float:
    formula = _FORMULAS.get(_class_of(saved))
    if formula is None:
        # That includes FluidPropertyPolynominal, which is saved as rounded text.
        raise InputError(
            f"{where}: a {_class_of(saved)[:60] or 'value without a class'} cannot be read from "
            "a file. Use a constant, linear, interpolated or Sutherland property, or pass the "
            "net itself to from_pandapipes."
        )
    fields = _content(saved, where)

    def field(key: str) -> list[float]:
        try:
            if values := _numbers(fields.get(key)):
                return values
            raise ValueError("is empty. Give a number.")
        except ValueError as error:
            raise InputError(f"{where}: {key} {error}") from None

    return formula(field, bar if name == "compressibility" else kelvin)


Field = Callable[[str], list[float]]


def _interpolated(field: Field, at: float) -> float:
    points = sorted(zip(field("x"), field("y"), strict=True))
    if len(points) < 2:
        raise ValueError("too few points")
    k = min(max(bisect(points, (at,)), 1), len(points) - 1)
    (x0, y0), (x1, y1) = points[k - 1 : k + 1]
    return y0 + (y1 - y0) / (x1 - x0) * (at - x0)


def _sutherland(field: Field, at: float) -> float:
    base, reference, constant = (field(key)[0] for key in ("eta0", "t0", "t_sutherland"))
    return base * (reference + constant) / (at + constant) * math.pow(at / reference, 1.5)


_FORMULAS: dict[str, Callable[[Field, float], float]] = {
    "FluidPropertyConstant": lambda field, at: field("value")[0],
    "FluidPropertyLinear": lambda field, at: field("offset")[0] + field("slope")[0] * at,
    "FluidPropertyInterExtra": _interpolated,
    "FluidPropertySutherland": _sutherland,
}
