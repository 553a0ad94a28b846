"""What a user says about where a case lies, whatever its format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError, require_type
from pyomo_gas.io import gis
from pyomo_gas.network.case import Case
from pyomo_gas.network.rules import Rule
from pyomo_gas.units import parse_quantity

DEM_TOLERANCE = 1e-5

Heights = Mapping[str, float]  # m, by node id


@dataclass(frozen=True)
class Geography:
    """The options `crs`, `dem` and `dem_tolerance` of any case, and those of GIS layers."""

    crs: str | None = None
    dem: str | PathLike[str] | None = None
    dem_tolerance: float | None = None
    snap: Any = None
    mapping: Any = None

    def __post_init__(self) -> None:
        require_type("crs", self.crs, str | None, 'text, such as "EPSG:4326"')
        require_type("dem", self.dem, str | PathLike | None, "the path of a raster")
        require_type("mapping", self.mapping, Mapping | str | PathLike | None, "a dict or a path")
        if self.dem_tolerance is not None:
            if Rule(low=0, high=0.01).fault(self.dem_tolerance):
                raise InputError(
                    f"dem_tolerance is {self.dem_tolerance!r:.40}. Give a relative error in "
                    "pressure from 0 to 0.01."
                )
            if self.dem is None:
                raise InputError("dem_tolerance is for a raster. Give one with --dem.")
        if isinstance(self.snap, str):
            try:
                object.__setattr__(self, "snap", parse_quantity(self.snap, "length"))
            except InputError as error:
                raise InputError(f"snap: {error}") from None
        if self.snap is not None and Rule(low=0, high=1e4).fault(self.snap):
            raise InputError(f"snap is {self.snap!r:.40}. Give a distance from 0 to 10,000 m.")

    def refuse_layer_options(self, path: Path) -> None:
        """Refuse the options that mean nothing for a file that is no map."""
        for name in ("snap", "mapping"):
            if getattr(self, name) is not None:
                raise InputError(f"{path}: {name} is only for GIS layers. Leave the option out.")

    @property
    def files(self) -> list[Path]:
        """The files that these options name, and that are therefore inputs."""
        named = (self.dem, self.mapping)
        return [Path(name) for name in named if isinstance(name, str | PathLike)]

    @property
    def wants_degrees(self) -> bool:
        """Whether a file that has two sorts of coordinates is to give longitude and latitude."""
        return self.crs.strip().upper() in ("EPSG:4326", "4326") if self.crs else bool(self.dem)


def situated(
    case: Case, geography: Geography, read_at: Callable[[Heights], Case] | None = None
) -> Case:
    """Return a case in the coordinate system and on the ground that the options name.

    `read_at` reads the case again at other heights, if its gauge pressures depend on them.
    """
    if geography.crs is None and geography.dem is None:
        return case
    gis.require_extra("--dem" if geography.dem else "--crs")
    from pyomo_gas.io.gis.locating import located

    try:
        case = located(case, geography.crs)
        if geography.dem is None:
            return case
        from pyomo_gas.io.gis.draping import Ground

        ground = Ground(Path(geography.dem), case)
        if read_at:
            case = located(read_at(ground.heights), geography.crs)
        tolerance = geography.dem_tolerance
        return ground.drape(case, DEM_TOLERANCE if tolerance is None else tolerance)
    except InputError as error:
        raise error.with_notes(case.notes) from None


def drape(
    case: Case,
    dem: str | PathLike[str],
    *,
    crs: str | None = None,
    dem_tolerance: float | None = None,
) -> Case:
    """Return a case whose nodes and pipes lie on the ground of the elevation raster `dem`.

    The pipes' profiles are thinned to `dem_tolerance`, a relative error in the nodes' pressures:
    1e-5 by default, and 0 for every sample. A case's pressures are absolute, and stay as they are;
    `read(path, dem=...)` puts a file's gauge pressures at the new heights.
    """
    require_type("case", case, Case, "a Case")
    require_type("dem", dem, str | PathLike, "the path of a raster")
    return situated(case, Geography(crs, dem, dem_tolerance))
