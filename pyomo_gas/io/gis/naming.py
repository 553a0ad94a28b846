"""An id for every element of a map, which leads back to its feature."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count

from pyomo_gas.errors import Finding, about
from pyomo_gas.io.gis.features import Features
from pyomo_gas.io.gis.sketch import Piece, Vertex


def name_elements(
    kind: str, elements: Sequence[Vertex | Piece], features: Features, source: str
) -> list[Finding]:
    """Set the ids of one kind, and return the warnings. The pieces of a line get _1, _2, …"""
    stems, notes = _feature_ids(kind, features, source)
    for each in elements:
        each.id = stems[each.feature] if each.feature >= 0 else each.id
    counts = Counter(each.id for each in elements)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    for each in elements:
        if not each.id or counts[each.id] > 1:
            stem = f"{each.id}_" if each.id else "J" if kind == "node" else "tie_"
            each.id = next(id for k in numbers[stem] if (id := f"{stem}{k}") not in counts)
    return notes


def _feature_ids(kind: str, features: Features, source: str) -> tuple[list[str], list[Finding]]:
    """A feature's number stands in for an id that is missing, and tells namesakes apart."""
    ids, counts, notes = features.ids, Counter(features.ids), []
    if repeated := [id for id, n in counts.items() if id and n > 1]:
        is_void = len(counts) == 1
        outcome = "their numbers name them" if is_void else "each one's number is added to it"
        text = f"{'all' if is_void else 'several'} features have this id, so {outcome}."
        notes.append(about(kind, repeated, "assumed", text, source=source))
        ids = [""] * len(ids) if is_void else ids
    is_one_layer = len({layer.name for layer, _ in features.origins}) == 1
    stems = []
    for id, (layer, row) in zip(ids, features.origins, strict=True):
        prefix = f"{id}_" if id else kind[0].upper() if is_one_layer else f"{layer.name}_"
        stems.append(id if id and counts[id] == 1 else f"{prefix}{layer.numbers[row]}")
    return stems, notes
