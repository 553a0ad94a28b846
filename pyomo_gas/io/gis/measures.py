"""What the shapes add to the attributes: places, lengths, routes and heights."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

from pyomo_gas.errors import about
from pyomo_gas.io.geography import Heights
from pyomo_gas.io.gis.graph import Graph
from pyomo_gas.io.tables.values import Columns
from pyomo_gas.phrases import amount, phrase

_MATTERS = 0.05  # Of a length
_SHORTEST = 0.01  # m, as which a device counts between two heights


def add_measures(
    graph: Graph, heights: Heights | None, notes: list[str], read: dict[str, Columns]
) -> None:
    """Complete the columns that were read from the attributes. `heights` overrule all others."""
    nodes, by_id = read["node"], {node.id: node for node in graph.nodes}
    vertices = [by_id[id] for id in nodes["id"]]
    places = np.array([vertex.place for vertex in vertices])
    for axis, values in (("x", places.real), ("y", places.imag)):
        nodes[axis] = [None if value != value else value for value in values.tolist()]
    typed = nodes.get("elevation", [None] * len(vertices))
    known = [v.height if z is None else z for v, z in zip(vertices, typed, strict=True)]
    if heights is not None:
        nodes["elevation"] = [heights[id] for id in nodes["id"]]
    elif np.isfinite(known).any():
        nodes["elevation"] = _spread(np.array(known), nodes["id"], graph, notes)
    if ids := [
        id for id, p in zip(nodes["id"], nodes.get("pressure", ()), strict=False) if _is_nil(p)
    ]:
        text = "its pressure is 0, and is held. If 0 means none, map the value: 'ATTRIBUTE:0='."
        notes.append(about("node", ids, "assumed", text, source=graph.source))
    if read["pipe"]:
        _measure_pipes(graph, read["pipe"], notes)


def _is_nil(pressure: float | None) -> bool:
    return pressure is not None and getattr(pressure, "against", lambda air: pressure)(0.0) == 0


def _measure_pipes(graph: Graph, pipes: Columns, notes: list[str]) -> None:
    pieces = [edge for edge in graph.edges if edge.kind == "pipe"]
    for name in {"length", "loss_coefficient"} & pipes.keys():
        pipes[name] = [v and v * piece.share for v, piece in zip(pipes[name], pieces, strict=True)]
    pairs = list(zip(pipes.get("length", [None] * len(pieces)), pieces, strict=True))
    pipes["length"] = [piece.length if typed is None else typed for typed, piece in pairs]
    if odd := [
        (typed, piece)
        for typed, piece in pairs
        if typed is not None and piece.length
        if abs(typed - piece.length) > _MATTERS * piece.length + 2 * graph.snap
    ]:
        text = phrase(
            "the stated length of {} is used, but the line is {} long. To go by the lines, map "
            "the attribute to '#'.",
            *(amount(each or 0, "length", digits=4) for each in (odd[0][0], odd[0][1].length)),
        )
        notes.append(about("pipe", [p.id for _, p in odd], "assumed", text, source=graph.source))
    pipes["route"] = [piece.route for piece in pieces]
    pipes["terrain"] = [
        tuple((share * length, height) for share, height in piece.terrain if length)
        for piece, length in zip(pieces, pipes["length"], strict=True)
    ]


def _spread(heights: np.ndarray, ids: list[str], graph: Graph, notes: list[str]) -> list[float]:
    """Give the nodes without a height those that make the pipes' slopes most even."""
    if (is_known := np.isfinite(heights)).all():
        return heights.tolist()
    position, size = {id: k for k, id in enumerate(ids)}, len(ids)
    ends = [[position[edge.ends[side].id] for edge in graph.edges] for side in (0, 1)]
    weights = [1 / max(edge.length or 0, _SHORTEST) for edge in graph.edges]
    links = sparse.csr_array((weights, ends), shape=(size, size))
    part = connected_components(links, directed=False)[1]
    is_open = ~is_known & np.isin(part, part[is_known])
    rows = sparse.csr_array(laplacian(links + links.T))[is_open]
    if is_open.any():
        pull = -(rows[:, is_known] @ heights[is_known])
        heights[is_open] = np.round(spsolve(rows[:, is_open].tocsc(), pull), 3)
    for chosen, outcome in (
        (is_open, "one is interpolated along the pipes"),
        (~is_known & ~is_open, "it is 0"),
    ):
        if chosen.any():
            text = f"no height is stated, so {outcome}. State it, or give a raster with --dem."
            named = [ids[k] for k in np.flatnonzero(chosen)]
            notes.append(about("node", named, "assumed", text, source=graph.source))
    return np.nan_to_num(heights).tolist()
