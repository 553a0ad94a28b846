"""Coordinate systems, and true distances in any of them."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from pyomo_gas.errors import InputError
from pyomo_gas.network.paths import Paths
from pyomo_gas.phrases import amount

DEGREES, LOCAL = "EPSG:4326", "local"
# PROJ would take any other text for the likeness of some system's name.
_DEFINITION = re.compile(r"\d+$|\w+:\S|\+|\{|\w+\[|WGS ?84$")
_FARTHEST = 1e10
_EARTH = Geod(ellps="WGS84")


class Frame:
    """A coordinate system in which x runs east. One that is not on the earth is a plane."""

    def __init__(self, stated: str, source: str = "") -> None:
        self.crs: Any = None
        self.name, self.unit, self.is_on_earth, self.is_angular = LOCAL, 1.0, False, False
        if stated.strip().lower() == LOCAL:
            return
        try:
            if not _DEFINITION.match(stated := stated.strip()):
                raise ProjError
            self.crs = CRS.from_user_input(stated)
            authority = self.crs.to_authority(min_confidence=100)
            self.name = ":".join(authority) if authority else self.crs.to_wkt()
            self.unit = self.crs.axis_info[0].unit_conversion_factor
            self.is_angular = self.crs.is_geographic
            self.is_on_earth = self.is_angular or self.crs.is_projected
            if self.is_on_earth:
                self._to_degrees = Transformer.from_crs(self.crs, DEGREES, always_xy=True)
            elif not self.crs.is_engineering:
                raise ProjError
        except (ProjError, IndexError, ValueError, TypeError):
            raise InputError(
                f"{source}{': ' * bool(source)}{stated!r:.80} is no coordinate system of a map. "
                "Give a code such as EPSG:4326, or 'local' for plain metres."
            ) from None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frame) or (self.crs is None) != (other.crs is None):
            return False
        return self.crs is None or self.crs.to_2d().equals(other.crs.to_2d(), True)

    def __str__(self) -> str:
        return self.name if len(self.name) < 20 else self.crs.name

    @cached_property
    def height_unit(self) -> float | None:
        """The metres in a unit of height, if the system says."""
        axes = self.crs.axis_info if self.crs else ()
        return next((a.unit_conversion_factor for a in axes if a.direction == "up"), None)

    @property
    def is_metric(self) -> bool:
        """Whether its own units give no reason to expect heights in feet."""
        return self.is_angular or self.unit == 1

    def degrees(self, places: np.ndarray) -> np.ndarray:
        """Return longitude + i latitude, or NaN for what is no place in this system."""
        found = _transformed(self._to_degrees, places)
        return np.where((np.abs(found.imag) <= 90) & (np.abs(found.real) <= 360), found, np.nan)

    def holds(self, places: np.ndarray) -> np.ndarray:
        """Tell which places can be meant in this system."""
        is_near = np.abs(places) < _FARTHEST  # Some projections go round the earth for ever.
        return is_near & np.isfinite(self.degrees(places) if self.is_on_earth else places)

    def to(self, other: Frame, places: np.ndarray) -> np.ndarray:
        """Return places in another system."""
        if self == other:
            return places
        if not (self.is_on_earth and other.is_on_earth):
            raise InputError(
                f"Coordinates in {self} cannot be turned into {other}. Give all files one "
                "coordinate system, or name the right one with --crs."
            )
        return _transformed(Transformer.from_crs(self.crs, other.crs, always_xy=True), places)

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Return the geodesic distances (m) between places."""
        if not self.is_on_earth:
            return np.abs(one - other) * self.unit
        a, b = self.degrees(one), self.degrees(other)
        return np.array(_EARTH.inv(*map(_sequence, (a.real, a.imag, b.real, b.imag)))[2])

    def lengths(self, paths: Paths) -> np.ndarray:
        """Return the geodesic length (m) of each segment of some lines."""
        return self.distance(paths.places[paths.segments], paths.places[paths.segments + 1])

    def in_space(self, places: np.ndarray) -> np.ndarray:
        """Return rows of three coordinates (m), between which short distances are true."""
        if not self.is_on_earth:
            return np.column_stack([places.real, places.imag, 0 * places.real]) * self.unit
        angles = self.degrees(places) * (np.pi / 180)
        lon, lat = angles.real, angles.imag
        radius = _EARTH.a / np.sqrt(1 - _EARTH.es * np.sin(lat) ** 2)
        axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - _EARTH.es) * np.sin(lat)
        return np.column_stack(axes) * radius[:, None]

    def slopes(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how `in_space` changes with x, and with y."""
        step, here = 1e-5 if self.is_angular else 1.0, self.in_space(places)
        # Towards the equator, so that no step passes a pole.
        up = np.where(places.imag > 0, -step, step)
        by_y = (self.in_space(places + 1j * up) - here) / up[:, None]
        return (self.in_space(places + step) - here) / step, by_y

    def text(self, place: complex) -> str:
        """Return a place for a message, to about a centimetre."""
        digits = 7 if self.is_angular else 2
        return f"({place.real:.{digits}f}, {place.imag:.{digits}f})"


def short_distance(metres: float) -> str:
    """Return a distance for a message, in m or ft as heights are."""
    return amount(metres, "elevation", digits=3)


def is_undefined(stated: str | None) -> bool:
    """Tell whether a file names no coordinate system, or one of GeoPackage's placeholders."""
    return not stated or '["Undefined' in stated[:30]


def _sequence(values: np.ndarray) -> Any:
    """pyproj takes an array of one number for a scalar, which NumPy warns of."""
    return values.tolist() if len(values) < 2 else values


def _transformed(transformer: Any, places: np.ndarray) -> np.ndarray:
    xy = np.column_stack(transformer.transform(_sequence(places.real), _sequence(places.imag)))
    return np.where(np.isfinite(xy), xy, np.nan).view(complex).ravel()
