"""Maps: layers of lines and points, in and out, and terrain from a raster.

This module and `recognition` work without the extra `gis`. Ask for it before importing the others.
"""

from __future__ import annotations

from importlib.util import find_spec

from pyomo_gas.errors import InputError

_LIBRARIES = ("pyogrio", "pyproj", "rasterio", "shapely")


def require_extra(purpose: object) -> None:
    """Refuse to go on without the libraries of the extra."""
    if absent := [name for name in _LIBRARIES if find_spec(name) is None]:
        raise InputError(
            f"{purpose} needs the extra 'gis' ({', '.join(absent)}). In the folder of pyomo-gas, "
            'run: pip install ".[gis]"'
        )
