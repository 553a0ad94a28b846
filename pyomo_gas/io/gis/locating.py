"""Giving a case the coordinate system that its user names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.gis.frames import DEGREES, Frame
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import table, with_columns
from pyomo_gas.network.paths import stated_places

LAT_LON = "lat-lon"  # For a file whose x is the latitude


def is_lat_lon(crs: str | None) -> bool:
    """Tell whether --crs says that x and y are degrees the wrong way round."""
    return str(crs).strip().lower() == LAT_LON


def located(case: Case, crs: str | None) -> Case:
    """Return a case whose coordinates are in the system `crs`, if one is given."""
    if crs is None:
        return case
    if is_lat_lon(crs):
        nodes, routes = table(case.network, "node"), table(case.network, "pipe").values("route")
        network = with_columns(case.network, "node", x=nodes.values("y"), y=nodes.values("x"))
        turned = [tuple(corner[::-1] for corner in route) for route in routes]
        case = replace(case, network=with_columns(network, "pipe", route=turned), crs="")
        crs = DEGREES
    frame, notes = Frame(crs), list(case.notes)
    if case.crs and case.crs != frame.name:
        notes.append(overruled(case.source, case.crs, frame))
    case = replace(case, crs=frame.name, notes=notes)
    frame_of(case)
    return case


def overruled(source: str, stated: str, frame: Frame) -> Finding:
    """Return the note that --crs has taken the place of a file's own coordinate system."""
    text = f"{source}: the coordinates are taken as {frame}, not as {stated[:40]}, and not moved."
    return Finding(text, "override")


def frame_of(case: Case) -> Frame:
    """Return a case's coordinate system, after refusing nodes that cannot lie in it."""
    frame, places = Frame(case.crs, case.source), stated_places(case.network)
    if (is_off := np.isfinite(places) & ~frame.holds(places)).any():
        text = (
            f"{frame.text(places[is_off][0])} is no place in {frame}. Name the right system with "
            f"--crs, or {LAT_LON} if x is the latitude."
        )
        ids = table(case.network, "node").ids(is_off)
        raise InputError(about("node", ids, "invalid-value", text, source=case.source))
    return frame
