"""Layers and rasters for the tests, written without the package's own writer."""

import json
from functools import cache

import numpy as np
import pyogrio
import rasterio
import shapely
from matplotlib import cbook

import pyomo_gas as pg

UTM = "EPSG:25832"
# On the zone's central meridian, where the map is 0.04 % smaller than the earth
ORIGIN, SCALE = np.array([500_000.0, 5_500_000.0]), 0.9996
PIPE = {"diameter [mm]": 100, "roughness [mm]": 0.1}


def placed(corners):
    """Return true metres east and north of the origin as coordinates. A third value is Z."""
    corners = np.array(corners, float)
    corners[..., :2] = ORIGIN + SCALE * corners[..., :2]
    return corners


def line(*corners, **attributes):
    return shapely.LineString(placed(corners)), attributes


def pipe(*corners, **attributes):
    return line(*corners, **PIPE | attributes)


def point(*xy, **attributes):
    return shapely.Point(placed(xy)), attributes


def write_layer(path, features, crs=UTM, layer=None):
    """Write (shape, attributes) pairs in the format that the suffix names."""
    shapes, rows = zip(*features, strict=True)
    if path.suffix in (".geojson", ".json"):
        listed = [
            {"type": "Feature", "geometry": shape and shape.__geo_interface__, "properties": row}
            for shape, row in features
        ]
        system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
        path.write_text(json.dumps({"type": "FeatureCollection", **system, "features": listed}))
        return path
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[row.get(name) for row in rows] for name in names]
    columns = [np.array(c, object if str in map(type, c) else float) for c in cells]
    is_plain = not any(shapes)
    pyogrio.raw.write(
        path,
        None if is_plain else shapely.to_wkb(np.array(shapes, object)),
        columns,
        names,
        layer=layer,
        geometry_type=None if is_plain else shapes[0].geom_type + " Z" * shapes[0].has_z,
        crs=crs,
    )
    return path


def write_raster(path, heights, corner, cell, crs=UTM, **profile):
    """Write a GeoTIFF whose first cell has its outer `corner` at the north-west."""
    heights = np.array(heights, ndmin=3)
    size = dict(zip(("count", "height", "width"), heights.shape, strict=True))
    place = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
    with rasterio.open(
        path, "w", "GTiff", **size, dtype=heights.dtype, crs=crs, transform=place, **profile
    ) as file:
        file.write(heights)
    return path


@cache
def jacksboro():
    """Return matplotlib's raster of the Jacksboro fault: heights, north-west corner, cell size."""
    with cbook.get_sample_data("jacksboro_fault_dem.npz") as data:
        return data["elevation"], (float(data["xmin"]), float(data["ymin"])), float(data["dx"])


def jacksboro_layer(path, seed=0, diameter=200, pressure=70.0, load=1.0):
    """Write a meshed network of 16 nodes whose 24 winding pipes, 7 km each, span that raster."""
    rng = np.random.default_rng(seed)
    grid = np.stack(np.meshgrid(np.linspace(-84.37, -84.12, 4), np.linspace(36.49, 36.69, 4)), -1)
    grid += rng.uniform(-0.015, 0.015, grid.shape)
    features = []
    for rows in (grid, grid.swapaxes(0, 1)):
        for a, b in zip(rows[:, :-1].reshape(-1, 2), rows[:, 1:].reshape(-1, 2), strict=True):
            corners = np.linspace(a, b, 6)
            corners[1:-1] += rng.uniform(-0.005, 0.005, (4, 2))
            features.append((shapely.LineString(corners), PIPE | {"diameter [mm]": diameter}))
    for k, place in enumerate(grid.reshape(-1, 2)):
        held = {"withdrawal [kg/s]": load} if k else {"pressure [bar]": pressure}
        features.append((shapely.Point(place), {"id": f"n{k}", **held}))
    return write_layer(path, features, crs=None)


def thinning_errors(path, dem, **options):
    """Return both cases, and the largest relative errors at the nodes and along the pipes."""
    thin, full = pg.read(path, dem=dem, **options), pg.read(path, dem=dem, dem_tolerance=0)
    ours, exact = (pg.solve(case, method="newton") for case in (thin, full))
    along = 0.0
    for each in full.network.pipes[:4]:
        a, b = ours.profile(each.id, points=200), exact.profile(each.id, points=2)
        along = max(
            along, np.abs(np.interp(b.distance, a.distance, a.pressure) / b.pressure - 1).max()
        )
    return thin, full, (ours.nodes.pressure / exact.nodes.pressure - 1).abs().max(), along
