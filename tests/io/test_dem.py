"""Terrain from a raster, against planes, SciPy's interpolation, and the profiles left whole."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from builders import WATER, case_of
from builders import pipe as straight
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from maps import (
    ORIGIN,
    SCALE,
    UTM,
    jacksboro,
    jacksboro_layer,
    pipe,
    point,
    thinning_errors,
    write_layer,
    write_raster,
)
from public_data import data_path
from scipy.interpolate import RegularGridInterpolator

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.io.gis import raster, sampling
from pyomo_gas.io.gis.thinning import Allowance, thinned

CELL = 10 * SCALE
EAST = np.broadcast_to(np.arange(-5, 1200, 10.0), (21, 121))  # m, of each cell's centre
CORNER = ORIGIN + np.array([-1, 10.5]) * CELL


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def hills():
    return write_raster(Path("hills.tif"), *jacksboro(), "EPSG:4326")


def ground(heights=200 + EAST / 10, **profile):
    return write_raster(Path("dem.tif"), heights, CORNER, CELL, **profile)


def street(*corners, **end):
    corners = corners or ((0, 0), (1000, 0))
    features = [
        pipe(*corners, id="street"),
        point(*corners[0], id="low", **{"pressure [mbarg]": 25}),
        point(*corners[-1], id="high", **end),
    ]
    return write_layer(Path("net.geojson"), features)


def heights(case):
    return [node.elevation for node in case.network.nodes]


def said(case, code):
    return [note for note in case.notes if getattr(note, "code", "") == code]


def air(height):
    return 101325 * (1 - 0.0065 * height / 288.15) ** 5.255


def test_a_plane_gives_heights_and_no_bends():
    case = pg.read(street((0, 0), (400, 70), (1000, 0)), dem=ground())
    assert heights(case) == pytest.approx([200, 300])
    assert len(pg.read(street(), dem="dem.tif").network.pipes[0].terrain) == 0
    assert case.network.pipes[0].length == pytest.approx(np.hypot(400, 70) + np.hypot(600, 70))


@pytest.mark.parametrize("form", ["layers", "tables", "pandapipes"])
def test_gauge_pressures_are_against_the_air_at_the_new_heights(form):
    path = street()
    if form == "pandapipes":
        pg.write(pg.read(path), path := "net.json")
    elif form == "tables":
        (path := Path("net")).mkdir()
        (path / "nodes.csv").write_text(
            "id,pressure [mbarg],x,y\nlow,25,5e5,55e5\nb,,500999.6,55e5"
        )
        (path / "pipes.csv").write_text("id,from,to,length [m],diameter [mm]\na,low,b,1000,90")
    case = pg.read(path, dem=ground())
    assert heights(case) == pytest.approx([200, 300])
    assert [*case.scenario.slack_pressures.values()] == pytest.approx([air(200) + 2500], rel=1e-9)
    assert case.crs == UTM
    assert any("taken as EPSG:25832" in n for n in said(case, "assumed")) == (form != "layers")


def test_a_low_absolute_pressure_is_kept_with_a_warning():
    assert not any("stays" in note for note in pg.read(street(), dem=ground()).notes)
    case = pg.drape(pg.read(street()), "dem.tif")
    assert case.scenario.slack_pressures["low"] == 101325 + 2500
    (warning,) = (note for note in said(case, "assumed") if "stays" in note)
    assert f"by up to {(air(0) - air(200)) / 100:.3g} mbar" in warning
    high = pg.read(street(), slack={"low": 16e5})
    assert not any("stays" in note for note in pg.drape(high, "dem.tif").notes)


def test_samples_are_bilinear_whatever_the_tiles_and_batches(hills, monkeypatch):
    path, (grid, (west, north), cell) = jacksboro_layer(Path("net.geojson")), jacksboro()
    whole = pg.read(path, dem=hills, dem_tolerance=0)
    axes = (
        north - cell * (np.arange(grid.shape[0]) + 0.5),
        west + cell * (np.arange(grid.shape[1]) + 0.5),
    )
    surface = RegularGridInterpolator(axes, grid.astype(float))
    assert heights(whole) == pytest.approx(
        surface([(n.y, n.x) for n in whole.network.nodes]), abs=1e-3
    )
    first = whole.network.pipes[0]
    at_corners = surface(np.array(first.route)[:, ::-1])
    assert np.abs(np.array(first.terrain)[:, 1] - at_corners[:, None]).min(axis=1).max() < 1e-3
    assert np.diff(np.array(first.terrain)[:, 0]).max() < 47  # Half a cell
    monkeypatch.setattr(raster, "_TILE", 64)
    monkeypatch.setattr(sampling, "_BATCH", 1000)
    assert pg.read(path, dem=hills, dem_tolerance=0) == whole


@pytest.mark.parametrize(("diameter", "pressure", "load"), [(200, 70, 2.4), (300, 1.06, 0.01)])
def test_thinned_profiles_keep_the_pressures(hills, diameter, pressure, load):
    path = jacksboro_layer(Path("net.geojson"), 7, diameter, pressure, load)
    thin, full, at_nodes, along = thinning_errors(path, hills)
    bends = [sum(len(each.terrain) for each in case.network.pipes) for case in (thin, full)]
    assert (at_nodes < 1e-5, along < 1.05e-3, bends[0] < bends[1] / 4) == (True,) * 3
    if pressure == 70:  # Or else any profile would do.
        bare = replace(thin.network, pipes=[replace(p, terrain=()) for p in thin.network.pipes])
        ours, even = (pg.solve(c, method="newton") for c in (thin, replace(thin, network=bare)))
        assert (ours.nodes.pressure / even.nodes.pressure - 1).abs().max() > 1e-4


@given(st.integers(0, 10**6), st.floats(0.01, 30), st.floats(1e-3, 1))
def test_any_profile_keeps_its_mean_and_stays_near_the_ground(seed, at_point, in_mean):
    rng = np.random.default_rng(seed)
    counts = rng.integers(2, 200, 5)
    first = np.append(0, counts.cumsum())
    share = np.concatenate([[0, *np.sort(rng.random(n - 2)), 1] for n in counts])
    height = rng.normal(0, 4, len(share)).cumsum().round(rng.integers(-1, 3))
    is_bend, bent = thinned(share, height, first, Allowance(at_point, in_mean))
    for own in map(slice, first, first[1:]):
        x, kept = share[own], is_bend[own] | np.isin(share[own], (0, 1))
        error = np.interp(x, x[kept], bent[own][kept]) - height[own]
        assert error[0] == error[-1] == 0
        assert np.abs(error).max() <= at_point + 1e-9
        assert abs(np.trapezoid(error, x)) <= in_mean + 1e-9


def test_a_liquid_keeps_its_summit():
    ridge = ground(300 - np.abs(EAST - 405) / 4)
    case = replace(pg.read(street()), fluid=WATER).with_changes(slack_pressures={"low": 30e5})
    assert np.array(pg.drape(case, ridge).network.pipes[0].terrain).max(axis=0)[1] == 300


@pytest.mark.parametrize(
    ("void", "declared"), [(-1, -1), (np.nan, None), (-9999, None), (-32768, None)]
)
def test_holes_are_named(void, declared):
    dem = ground(np.where(np.abs(EAST - 500) < 20, void, 200 + EAST / 10), nodata=declared)
    case = pg.read(street(), dem=dem)
    (warning,) = said(case, "no-terrain")
    assert (warning.ids, "hole of dem.tif, at (50048" in warning) == (("street",), True)
    distance, height = np.array([(0, 200), *case.network.pipes[0].terrain]).T
    assert height == pytest.approx(200 + distance / 10, abs=0.6)
    with pytest.raises(pg.InputError, match=r"node high .*in a hole of dem.tif, at \(500499.80, "):
        pg.read(street((0, 0), (500, 0)), dem=dem)


def test_what_lies_outside_is_named():
    with pytest.raises(pg.InputError, match=r"node high .*outside dem.tif, which covers.*\(501299"):
        pg.read(street((0, 0), (1300, 0)), dem=ground())
    case = pg.read(street((0, 0), (1300, 0), **{"elevation [m]": 330}), dem="dem.tif")
    assert heights(case) == pytest.approx([200, 330])
    assert [n.ids for n in said(case, "no-terrain")] == [("high",), ("street",)]


def test_stated_heights_give_way_with_a_warning():
    case = pg.read(street(**{"elevation [m]": 280}), dem=ground())
    assert heights(case) == pytest.approx([200, 300])
    assert "replaces the stated one, by up to 80 m" in said(case, "assumed")[-1]


def test_a_bands_unit_scale_and_offset_count():
    with rasterio.open(ground(np.full(EAST.shape, 500, "int16")), "r+") as file:
        file.units, file.scales, file.offsets = ["ft"], [2], [100]
    assert heights(pg.read(street(), dem="dem.tif")) == pytest.approx([1100 * 0.3048] * 2)


def test_stations_and_candidates_lie_on_the_ground_too():
    case = pg.read(street())
    spare = pg.Pipe("spare", "low", "high", length=1000, diameter=0.1, roughness=1e-4)
    network = replace(
        case.network,
        nodes=[*case.network.nodes, pg.Node("behind")],
        valves=[pg.Valve("v", "high", "behind")],
    )
    case = replace(case, network=network, candidates=[pg.Candidate(spare, cost=1.0)])
    draped = pg.drape(case, ground(300 - np.abs(EAST - 405) / 4))
    assert heights(draped)[1:] == pytest.approx([151.25] * 2)
    theirs = np.array(draped.candidates[0].element.terrain)
    assert theirs == pytest.approx(np.array(draped.network.pipes[0].terrain))
    assert (heights(case), len(theirs) > 0) == ([0, 0, 0], True)


def test_public_cases_are_draped_by_their_degrees():
    slope = np.broadcast_to(np.arange(0.5, 20), (20, 20)) * 100
    dem = write_raster(Path("dem.tif"), slope, (0, 60), 1.0, "EPSG:4326")
    found = [
        sorted(heights(pg.read(data_path(*place), dem=dem, crs=crs)))
        for place, crs in [
            (("gaslib", "GasLib-40.zip"), None),
            (("matgas", "gaslib-40-E.m"), None),
            (("gassteadysim", "GasLib-40"), "lat-lon"),
        ]
    ]
    assert 683.757 in found[0]  # source_1 is at 6.83757° east.
    assert found[1] == pytest.approx(found[0], abs=0.02)
    assert found[2] == found[0]
    with pytest.raises(pg.InputError, match="x seems to be the latitude"):
        pg.read(data_path("gassteadysim", "GasLib-40"), dem=dem)


def test_bad_rasters_and_cases_are_refused():
    def refused(words, *arguments):
        result = CliRunner().invoke(main, ["solve", *map(str, arguments)])
        assert (result.exit_code, words in result.output) == (2, True), result.output

    path = street()
    refused("none.tif: no such file", path, "--dem", "none.tif")
    Path("text.tif").write_text("heights")
    refused("text.tif: cannot be read as a raster", path, "--dem", "text.tif")
    refused("like a picture", path, "--dem", ground(np.stack([EAST] * 3)))
    Path("cut.tif").write_bytes(ground().read_bytes()[:900])
    refused("cut.tif: cannot be read as a raster", path, "--dem", "cut.tif")
    refused("lie outside dem.tif", "hills", "--dem", "dem.tif")
    pg.write(case_of(straight("ab")), "plain.xlsx")
    refused("has no coordinates", "plain.xlsx", "--dem", "dem.tif")
    refused("is for a raster", path, "--dem-tolerance", "1e-4")
    refused("from 0 to 0.01", path, "--dem", "dem.tif", "--dem-tolerance", "5")
