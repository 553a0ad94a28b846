"""Heights from an elevation raster. Only the tiles that are asked for are read."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.gis.frames import Frame
from pyomo_gas.units import find_unit

_TILE = 1024
# Rasters that declare no value for a hole mostly use one of these, or one beyond any height.
_VOID, _HIGHEST = -9999, 12_000


class Raster:
    """A grid of heights, in the coordinate system `frame` if it states one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        with self._open() as data:
            if data.transform.is_identity or data.transform.is_degenerate:
                raise InputError(f"{path}: does not say where it lies. Give a GeoTIFF.")
            if data.count not in (1, 2):
                raise InputError(
                    f"{path}: has {data.count} bands, like a picture. Give a raster whose one band "
                    "holds heights."
                )
            self.frame = Frame(data.crs.to_wkt(), str(path)) if data.crs else None
            self.size, self.bounds = complex(data.width, data.height), data.bounds
            self._inverse = tuple(~data.transform)[:6]
            unit = self._unit(data.units[0])
            self._scale, self._offset = data.scales[0] * unit, data.offsets[0] * unit

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            if not self.path.is_file():
                raise InputError(f"{self.path}: no such file. Give the path of a raster.")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with rasterio.open(self.path.absolute()) as data:
                    yield data
        except (RasterioError, OSError, ValueError):
            raise InputError(
                f"{self.path}: cannot be read as a raster. Give a GeoTIFF, or another grid that "
                "GDAL reads."
            ) from None

    def _unit(self, stated: str | None) -> float:
        if stated:
            name = "ft" if "foot" in stated.lower() else stated
            try:
                return find_unit(name, "length").to_si(1.0)
            except InputError:
                text = f"{self.path}: its values are in {stated!r}. Give a raster of heights."
                raise InputError(text) from None
        if self.frame and not (self.frame.height_unit or self.frame.is_metric):
            text = (
                f"{self.path}: its coordinates are not in metres, but its heights are taken to be. "
                "If they are in feet, set the band's unit to ft."
            )
            self.notes.append(Finding(text, "assumed"))
        return (self.frame and self.frame.height_unit) or 1.0

    def cells(self, places: np.ndarray) -> np.ndarray:
        """Return column + i row for places in the raster's own coordinates."""
        a, b, c, d, e, f = self._inverse
        x, y = places.real, places.imag
        if self.frame and self.frame.is_angular:  # Some count longitudes from 0 to 360.
            middle = (self.bounds.left + self.bounds.right) / 2
            x = x - 360 * np.round((x - middle) / 360)
        return (a * x + b * y + c) + 1j * (d * x + e * y + f)

    def covers(self, cells: np.ndarray) -> np.ndarray:
        """Tell which cells are inside the raster, or on its edge."""
        off = cells - self.size / 2
        return (
            np.maximum(2 * abs(off.real) - self.size.real, 2 * abs(off.imag) - self.size.imag)
            < 1e-6
        )

    def heights(self, cells: np.ndarray) -> np.ndarray:
        """Return the heights (m), bilinear between the cells' centres. A hole gives NaN."""
        found, inside = np.full(len(cells), np.nan), np.flatnonzero(self.covers(cells))
        size = np.array([[self.size.imag], [self.size.real]], int)
        at = np.clip(np.array([cells.imag, cells.real])[:, inside] - 0.5, 0, size - 1)
        tiles = at.astype(int) // _TILE
        keys = tiles[0] * size[1] + tiles[1]
        order = np.argsort(keys, kind="stable")
        with self._open() as data:
            for group in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
                if len(group):
                    low = at[:, group].min(axis=1, keepdims=True).astype(int)
                    high = np.minimum(at[:, group].max(axis=1, keepdims=True).astype(int) + 2, size)
                    window = Window.from_slices(*np.hstack([low, high]).tolist())
                    found[inside[group]] = _between(self._read(data, window), at[:, group] - low)
        return found

    def _read(self, data: Any, window: Any) -> np.ndarray:
        values = data.read(1, window=window, masked=True).astype(float).filled(np.nan)
        heights = values * self._scale + self._offset
        return np.where((values != _VOID) & (np.abs(heights) < _HIGHEST), heights, np.nan)


def _between(grid: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Beside a hole, the cells that have a height share the weight."""
    grid, (row, column) = np.pad(grid, ((0, 1), (0, 1)), mode="edge"), at.astype(int)
    down, right = at - at.astype(int)
    values = np.array([grid[row + i, column + j] for i in (0, 1) for j in (0, 1)])
    weights = np.array([i * j for i in (1 - down, down) for j in (1 - right, right)])
    own = np.take_along_axis(values, weights.argmax(axis=0)[None], axis=0)[0]
    weights[np.isnan(values)] = 0
    # Measured from the point's own cell, level ground is exactly level.
    return own + np.nansum(weights * (values - own), axis=0) / np.maximum(weights.sum(axis=0), 0.1)
