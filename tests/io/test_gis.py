"""Layers in and out. Maps are drawn in true metres around one point, so lengths are known."""

import json
import shutil
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pyogrio
import pytest
import shapely
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from maps import PIPE, UTM, line, pipe, placed, point, write_layer
from openpyxl import load_workbook
from pyproj import Transformer

import pyomo_gas as pg
from pyomo_gas.cli.main import main
from pyomo_gas.io import gis
from pyomo_gas.network.validation import invalid_values

SOURCE = {"id": "source", "pressure [barg]": 4}
MAINS = [
    pipe((0, 0), (300, 400), (1300, 400), id="main"),
    pipe((800, 400.2), (800, 1000), id="branch"),
]
POINTS = [
    point(0, 0, **SOURCE),
    point(1300, 400, id="works", **{"demand [kg/h]": 360}),
    point(800, 1000, id="school", **{"demand [kg/h]": 180}),
]


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(*features, **options):
    return pg.read(write_layer(Path("net.geojson"), features), **options)


def run(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == code, result.output
    return result.output


def lengths(case):
    return {pipe.id: pipe.length for pipe in case.network.pipes}


def said(case, code):
    return [note for note in case.notes if getattr(note, "code", "note") == code]


def place_of(*xy):
    return "({:.2f}, {:.2f})".format(*placed(xy))


def solve(case):
    return pg.solve(case, method="newton")


def typed():
    """The same town as `MAINS` and `POINTS`, by hand."""
    spans = [("source", "tee", 1000), ("tee", "works", 500), ("tee", "school", 599.8)]
    network = pg.Network(
        nodes=map(pg.Node, ("source", "tee", "works", "school")),
        pipes=[pg.Pipe(b, a, b, length=n, diameter=0.1, roughness=1e-4) for a, b, n in spans],
    )
    loads = {"works": 0.1, "school": 0.05}
    return pg.Case(network, pg.Scenario(slack_pressures={"source": 501325}, withdrawals=loads))


def town(form):
    if form in ("net.geojson", "net.json"):
        return write_layer(Path(form), MAINS + POINTS)
    if form.endswith(".gpkg"):
        write_layer(Path("net.gpkg"), MAINS, layer="Leitungen")
        return write_layer(Path("net.gpkg"), POINTS, layer="Kunden").rename(form)
    (folder := Path("town")).mkdir()
    short = {"diameter [mm]": "bore_mm", "roughness [mm]": "K", "pressure [barg]": "p_set_barg"}
    short["demand [kg/h]"] = "load_kg/h"
    for name, features in (("a.shp", MAINS), ("b.shp", POINTS)):
        write_layer(folder / name, [(s, {short.get(k, k): r[k] for k in r}) for s, r in features])
    return Path(shutil.make_archive("town", "zip", ".", folder)) if form == "zip" else folder


@pytest.mark.parametrize("form", ["net.geojson", "net.json", "net.gpkg", "a!b.gpkg", "shp", "zip"])
def test_each_form_gives_the_answer_of_the_typed_case(form):
    mapping = {"K": "roughness [mm]"} if form in ("shp", "zip") else None
    case = pg.read(town(form), mapping=mapping)
    assert lengths(case) == pytest.approx({"main_1": 1000, "main_2": 500, "branch": 599.8}, 1e-6)
    ids = ["source", "works", "school"]
    ours, theirs = (solve(each).nodes.pressure[ids] for each in (case, typed()))
    assert ours.to_list() == pytest.approx(theirs.to_list(), rel=1e-8)
    assert (case.crs, case.network.pipes[0].route) == (UTM, (tuple(placed((300, 400))),))
    assert said(case, "gap") == said(case, "loose-part") == said(case, "skipped") == []


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263", "EPSG:27572", "EPSG:4807"])
def test_lengths_and_the_tolerance_are_true_in_any_system(crs):
    """Degrees, Mercator, feet and grads. The meridian's arc is a textbook series."""
    lon, lat = (-74.0, 40.7) if crs == "EPSG:2263" else (2.0, 48.0)
    per_degree = (
        111132.954 - 559.822 * np.cos(np.radians(2 * lat)) + 1.175 * np.cos(np.radians(4 * lat))
    )
    east = 1 / (111412.84 * np.cos(np.radians(lat)) - 93.5 * np.cos(np.radians(3 * lat)))
    drawn = [
        [(lon, lat - 0.01), (lon, lat), (lon, lat + 0.01)],
        [(lon + 0.45 * east, lat), (lon + 300 * east, lat)],
        [(lon - 0.55 * east, lat), (lon - 300 * east, lat)],
    ]
    move = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    features = [(shapely.LineString([move.transform(*p) for p in each]), PIPE) for each in drawn]
    case = pg.read(write_layer(Path("net.gpkg"), features, crs))
    found = list(lengths(case).values())
    assert [sum(found[:2]), *found[2:]] == pytest.approx([0.02 * per_degree, 299.55, 299.45], 1e-5)
    assert "is 0.55" in said(case, "loose-part")[0]


def test_layers_in_two_systems_meet():
    write_layer(Path("net.gpkg"), MAINS, layer="mains")
    move = Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)
    moved = [(shapely.Point(move.transform(s.x, s.y)), row) for s, row in POINTS]
    case = pg.read(write_layer(Path("net.gpkg"), moved, "EPSG:4326", "nodes"))
    assert (case.crs, len(case.network.nodes), pg.check(case)) == (UTM, 4, [])


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.1, 0.17]))
def test_a_jittered_grid_has_the_graph_that_was_drawn(tmp_path_factory, seed, jitter):
    """Streets are cut at random crossings, drawn either way round, and listed in any order."""
    rng, truth, features = np.random.default_rng(seed), nx.grid_2d_graph(4, 4), []
    for k in range(4):
        # Each crossing has the ends of at least one street, or else it would be a bridge.
        across = [0, *np.flatnonzero(rng.random(2) < 0.5) + 1, 3]
        runs = [[(a, k), (b, k)] for a, b in pairwise(across)]
        for run in runs + [[(k, a), (k, a + 1)] for a in range(3)]:
            corners = 50 * np.array(run) + rng.uniform(-jitter, jitter, (2, 2))
            features.append(pipe(*corners[:: rng.choice([1, -1])]))
    path = tmp_path_factory.mktemp("grid") / "net.geojson"
    case = pg.read(write_layer(path, [features[k] for k in rng.permutation(len(features))]))
    at = {n.id: tuple(np.rint(((n.x, n.y) - placed((0, 0))) / 50)) for n in case.network.nodes}
    found = sorted(sorted((at[p.from_node], at[p.to_node])) for p in case.network.pipes)
    assert (len(at), found) == (16, sorted(map(sorted, truth.edges)))
    assert sum(lengths(case).values()) == pytest.approx(sum(s.length for s, _ in features) / 0.9996)


CORNERS = st.tuples(*[st.sampled_from([0, 0.2, 0.45, 1, 6, 30])] * 2)


@settings(max_examples=40)
@given(
    st.lists(st.lists(CORNERS, min_size=2, max_size=4), min_size=1, max_size=5),
    st.lists(CORNERS, max_size=3),
)
def test_any_scribble_keeps_its_length_and_its_points(tmp_path_factory, lines, points):
    """Lines overlap, double back and have no length. The result is a valid network all the same."""
    features = [pipe((-9, -9), (-5, -5)), *(pipe(*corners) for corners in lines)]
    features += [point(*xy, id=f"p{k}", **{"demand [kg/s]": 1}) for k, xy in enumerate(points)]
    case = pg.read(write_layer(tmp_path_factory.mktemp("scribble") / "net.geojson", features))
    assert [problem.code for problem in invalid_values(case)] == ["no-slack"]
    drawn = sum(shape.length for shape, _ in features) / 0.9996
    assert sum(lengths(case).values()) == pytest.approx(drawn, abs=0.01)
    assert len(case.scenario.withdrawals) == len(points)


def test_an_exact_joint_beside_another_line_is_joined_with_a_warning():
    case = read(pipe((0, 0), (90, 0)), pipe((0, 9), (40, 0.3)), pipe((40, 0.3), (90, 9)))
    assert (len(case.network.pipes), place_of(40, 0.3) in said(case, "assumed")[0]) == (4, True)
    case = pg.read("net.geojson", snap=0.1)
    assert (len(case.network.pipes), said(case, "assumed")) == (3, [])


def test_geojson_ids_and_swapped_degrees():
    features = [(shapely.LineString([(50, 7), (50.01, 7)]), PIPE), (shapely.Point(50, 7), {})]
    document = json.loads(write_layer(Path("net.geojson"), features, crs=None).read_text())
    for ids in ([12, 7], ["a", "007"], [12, "b"]):
        for where in (lambda feature: feature, lambda feature: feature["properties"]):
            copy = deepcopy(document)
            for feature, id in zip(copy["features"], ids, strict=True):
                where(feature)["id"] = id
            Path("net.geojson").write_text(json.dumps(copy), encoding="utf-16")
            (found,) = pg.read("net.geojson", crs="lat-lon").network.pipes
            assert [found.id, found.from_node] == list(map(str, ids))
    assert found.length == pytest.approx(1112.29, abs=0.01)  # Of the meridian at 50°


def test_lines_shorter_than_the_tolerance_keep_their_length():
    case = read(*(pipe((0.3 * k + 0.01, 0), (0.3 * k + 0.3, 0)) for k in range(10)))
    assert list(lengths(case).values()) == pytest.approx([0.29] * 10, abs=1e-4)
    assert len(case.network.nodes) == 11


def test_rings_lassos_parts_and_empty_lines():
    parts = shapely.MultiLineString([placed([(0, 0), (0, -30)]), placed([(0, -30), (0, -70)])])
    case = read(
        pipe((0, 0), (100, 0), (100, 100), (0, 100), (0, 0), id="ring"),
        pipe((0, 0), (-200, 0), (-200, 50), (-100, 50), (-100, 0.1), id="lasso"),
        (parts, PIPE | {"id": "parts"}),
        pipe((0, 0), (0, 0), id="dot"),
        (None, PIPE),
        (shapely.box(*placed([(0, 0), (9, 9)]).ravel()), {}),
        point(0, 0, **SOURCE),
    )
    expected = {"ring_1": 200, "ring_2": 200, "lasso_1": 100, "lasso_2": 150, "lasso_3": 149.9}
    assert lengths(case) == pytest.approx(expected | {"parts_1": 30, "parts_2": 40})
    assert pg.check(case) == []
    assert ["neither lines nor" in n or "left out" in n for n in said(case, "skipped")] == [
        True
    ] * 2


def test_an_end_joins_only_the_nearer_of_two_mains():
    case = read(pipe((0, 0), (90, 0), id="a"), pipe((-5, 0.4), (95, 0.4), id="b"), snap="10 cm")
    assert len(case.network.pipes) == 2
    case = read(
        pipe((0, 0), (90, 0), id="a"),
        pipe((0, 9), (40, 0.4), (90, 9), id="b"),
        pipe((40, -0.05), (40, -9)),
    )
    assert list(lengths(case))[:3] == ["a_1", "a_2", "b"]


def test_gaps_loose_parts_and_crossings_are_listed_with_their_places():
    case = read(
        pipe((0, 0), (500, 0), id="main"),
        pipe((100, 0), (100, 80), (300, 80), (300, 2), id="loop"),
        pipe((400, -30), (400, -90), id="near"),
        pipe((407, -90), (480, -90), id="far"),
        pipe((0, 0), (0, 50), (150, 50), id="bridge"),
        point(250, -700, id="stray"),
    )
    (gap,) = said(case, "gap")
    assert all(text in gap for text in ("gap of 2 m", "pipe loop", place_of(300, 2), "pipe main_2"))
    summary, far, near, stray = said(case, "loose-part")
    assert "in 4 parts" in summary
    assert all(text in far for text in ("is 7 m", place_of(407, -90), place_of(400, -90)))
    assert all(text in near for text in ("is 30 m", place_of(400, -30), place_of(400, 0)))
    assert (stray.ids, place_of(250, -700) in stray) == (("stray",), True)
    assert any(f"bridge cross at {place_of(100, 50)}" in note for note in case.notes)
    assert said(pg.read("net.geojson", snap=3), "gap") == []


def test_a_point_joins_lines_that_cross_and_two_loads_share_a_place():
    load = {"withdrawal [kg/s]": 0.01}
    case = read(
        pipe((0, 0), (200, 0)),
        pipe((100, -100), (100, 100)),
        point(0, 0, **SOURCE),
        point(100, 0.02),
        point(100, 100, id="a", **load),
        point(100.1, 100, id="b", **load),
    )
    assert list(lengths(case).values()) == pytest.approx([100] * 4, abs=0.03)
    assert solve(case).nodes.supply["source"] == pytest.approx(0.02)


@pytest.mark.parametrize("step", [1, -1])
def test_devices_are_points_on_a_line_or_lines_of_their_own(step):
    features = [
        pipe((0, 0), (1000, 0)),
        point(400, 0.1, id="gate", kind="regulator", **{"outlet pressure [barg]": 1}),
        point(700, 0, id="tap", kind="valve", status="open"),
        line((1000, 0), (1000.2, 0), id="flap", kind="check valve"),
        point(0, 0, **SOURCE),
        point(1000.2, 0, id="works", **{"withdrawal [kg/s]": 0.01}),
    ]
    features[0] = pipe(*[(0, 0), (1000, 0)][::step])
    case = read(*features)
    assert sorted(lengths(case).values()) == pytest.approx([300, 300, 400])
    assert "gate" in said(case, "assumed")[0].ids
    gate = case.network.control_valves[0]
    (feeder,) = (p for p in case.network.pipes if "source" in (p.from_node, p.to_node))
    assert {feeder.from_node, feeder.to_node} - {"source"} == {
        (gate.from_node, gate.to_node)[::step][0]
    }
    if step == 1:
        assert solve(case).nodes.pressure["works"] == pytest.approx(201325, rel=1e-3)


@pytest.mark.parametrize(
    ("features", "words"),
    [
        ([pipe((0, 0), (9, 0)), pipe((20, 0), (9, 0))], "opposite directions"),
        ([pipe((0, 0), (20, 0)), pipe((9, 0), (9, 9))], "3 pipes meet"),
        ([pipe((0, 5), (20, 5))], "no pipes meet"),
        ([pipe((0, 0), (20, 0)), point(9.1, 0, kind="valve")], "another device"),
    ],
)
def test_a_device_without_a_clear_direction_is_refused(features, words):
    with pytest.raises(pg.InputError, match=rf"net.geojson, feature \d: .* at \(5000.*{words}"):
        read(*features, point(9, 0, kind="compressor", ratio=1.2))


def test_stated_ends_decide_and_turn_the_route():
    case = read(
        pipe((100, 0), (50, 9), (20, 9), (0, 0), id="a", **{"from": "A", "to": "B"}),
        pipe((100, 0), (200, 0), id="b", **{"from": "B", "to": "C"}),
        pipe((200, 0), (300, 0), id="c", **{"from": "D", "to": "E"}),
        pipe((150, 0), (150, 50), id="service"),
        point(200, 0, id="C"),
        point(200, 0, id="D"),
        point(300, 7, id="E"),
    )
    ends = {p.id: (p.from_node, p.to_node) for p in case.network.pipes}
    assert (ends["a"], ends["b_1"], ends["c"]) == (("A", "B"), ("B", "J1"), ("D", "E"))
    assert case.network.element("node", "A").x == placed((0, 0))[0]
    assert np.array(case.network.pipes[0].route) == pytest.approx(placed([(20, 9), (50, 9)]))
    assert not case.network.short_pipes
    assert "ends 7 m from the node" in said(case, "gap")[0]


def test_a_stated_length_and_fittings_are_shared_among_the_pieces():
    own = {"length [km]": 2, "loss coefficient": 8, "id": "a"}
    case = read(pipe((0, 0), (1000, 0), **own), pipe((250, 0), (250, 70), id="b", Shape_Leng=3))
    assert lengths(case) == pytest.approx({"a_1": 500, "a_2": 1500, "b": 70})
    assert [p.loss_coefficient for p in case.network.pipes] == pytest.approx([2, 6, 0])
    assert said(case, "assumed")[0].ids == ("a_1", "a_2")
    assert lengths(read(pipe((0, 0), (1000, 0), id="a", LENGTH=5))) == pytest.approx({"a": 1000})


def test_heights_come_from_z_or_are_interpolated():
    case = read(
        pipe((0, 0, 100), (300, 0, 500), (600, 0, 100), id="a"), pipe((150, 0, 0), (150, 50, 0))
    )
    assert [n.elevation for n in case.network.nodes] == pytest.approx([100, 300, 100, 300])
    assert np.array(case.network.pipes[1].terrain) == pytest.approx(np.array([[250, 500]]))
    assert sum(lengths(case).values()) == pytest.approx(1050)
    case = read(
        pipe((0, 0), (100, 0)),
        pipe((100, 0), (400, 0)),
        point(0, 0, **{"height [ft]": 1000}),
        point(400, 0, **{"height [ft]": 2000}),
    )
    assert case.network.element("node", "J1").elevation == pytest.approx(1250 * 0.3048)
    assert said(case, "assumed")[0].ids == ("J1",)


def test_ids_are_kept_or_lead_back_to_their_features():
    drawn = [((0, 9 * k), (0, 9 * k + 9)) for k in range(4)]
    ids = ["007", "x", "x", None]
    assert [*lengths(read(*(pipe(*c, id=id) for c, id in zip(drawn, ids, strict=True))))] == [
        "007",
        "x_1",
        "x_2",
        "P3",
    ]
    assert [*lengths(read(*(pipe(*c, ID="0") for c in drawn)))] == ["P0", "P1", "P2", "P3"]
    odd = ["=A1", "2020-01-02", "Straße", "12345678901234567890"]
    assert [*lengths(read(*(pipe(*c, id=id) for c, id in zip(drawn, odd, strict=True))))] == odd


UTILITY = [
    line((0, 0), (90, 0), NR="a", WERKSTOFF="PE", DA=110, SDR=11, ZUSTAND="in Betrieb", DRUCK=9),
    line((0, 0), (0, 90), NR="b", WERKSTOFF="PE", DA=63, SDR=11, ZUSTAND="stillgelegt", DRUCK=9),
]
MAPPING = {
    "nr": "id",
    "WERKSTOFF": "material",
    "Netz.DA": "outer diameter [mm]",
    "ZUSTAND": "status",
    "ZUSTAND:in Betrieb": "open",
    "ZUSTAND:stillgelegt": "closed",
    "ZUSTAND:geplant": "closed",
    "DRUCK": "#",
    "Wasser": "#",
    "Schieber": "valves",
}


@pytest.fixture
def utility():
    write_layer(Path("net.gpkg"), UTILITY, layer="Netz")
    write_layer(Path("net.gpkg"), [line((0, 5), (9, 5))], layer="Wasser")
    return write_layer(Path("net.gpkg"), [point(40, 0, NR="v")], layer="Schieber")


def test_a_mapping_turns_a_utilitys_names_into_ours(utility):
    case = pg.read(utility, mapping=MAPPING)
    bores = {p.id: p.diameter for p in case.network.pipes}
    assert bores == pytest.approx({"a_1": 0.09, "a_2": 0.09, "b": 0.0514})
    assert (case.scenario.closed, case.network.valves[0].id) == ({("pipe", "b")}, "v")
    rows = [("theirs", "ours"), *MAPPING.items()]
    Path("names.csv").write_text("\n".join(map(";".join, rows)), encoding="utf-16")
    run("convert", utility, "a.xlsx", "--mapping", "names.csv")
    run("convert", utility, "b.xlsx", *(f"--mapping={k}={v}" for k, v in MAPPING.items()))
    assert pg.read("a.xlsx") == pg.read("b.xlsx") == case


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"DURCHM": "diameter [mm]"}, "names 'DURCHM', which is no layer or attribute. There are"),
        ({"DRUCK": "presure"}, "no heading of the tables"),
        ({"DRUCK": "id"}, "two attributes would be 'id'"),
        ({"Wasser": "water"}, "the layer 'Wasser' cannot be 'water'"),
        ({"Netz.DA": "diameter"}, r"layer Netz, column 'diameter': has no unit(?s:.*)--mapping"),
        ({"ZUSTAND:stillgelegt": "?"}, r"layer Netz, feature 2, column 'status' \(pipe b\)"),
    ],
)
def test_a_bad_mapping_is_named(utility, change, words):
    with pytest.raises(pg.InputError, match=words):
        pg.read(utility, mapping=MAPPING | change)


def test_a_folder_takes_tables_beside_its_layers():
    (folder := Path("town")).mkdir()
    write_layer(folder / "mains.geojson", [pipe((0, 0), (90, 0))])
    points = [point(-9, 0, **SOURCE), point(0, 0, id="in"), point(90, 0, id="a", load_kW=500)]
    write_layer(folder / "points.geojson", points)
    with pytest.raises(pg.InputError, match=r"go in a settings\.csv beside them"):
        pg.read(folder)
    (folder / "settings.csv").write_text("setting,value\ncalorific value [MJ/kg],50\n")
    (folder / "regulators.csv").write_text("id;from;to;outlet pressure [barg]\nR;source;in;0,5\n")
    for _ in range(2):  # A result in the folder does not become a part of the case.
        run("solve", folder, "--method", "newton", "-o", folder / "result.gpkg")
    nodes = solve(pg.read(folder)).nodes
    assert (nodes.withdrawal["a"], nodes.pressure["in"]) == pytest.approx((0.01, 151325))
    assert "is an input" in run("solve", folder, "-o", folder / "mains.geojson", code=2)
    assert "become part of the input" in run("convert", folder, folder / "more.gpkg", code=2)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_files_that_cannot_be_trusted_are_refused():
    def refused(path, words, **options):
        with pytest.raises(pg.InputError, match=words):
            pg.read(path, **options)

    bare = write_layer(Path("bare.shp"), [line((0, 0), (90, 0))], crs=None)
    refused(bare, "states no coordinate system.*--crs")
    for crs in ("EPSG:99", "EPSG:4978", "utm"):
        refused(bare, "no coordinate system of a map", crs=crs)
    assert [*lengths(pg.read(bare, crs=UTM)).values()] == pytest.approx([90])
    assert [*lengths(pg.read(bare, crs="local")).values()] == pytest.approx([90 * 0.9996])
    refused(
        write_layer(Path("m.geojson"), MAINS, crs=None), r"feature 0: .* is no place in EPSG:4326"
    )
    refused(write_layer(Path("p.geojson"), POINTS), "has no lines")
    refused(write_layer(Path("cut.shp"), [line((0, 0), (9, 0), diameter_m=90)]), "in m or in mm")
    refused(
        write_layer(Path("q.gpkg"), [line((0, 0), (9, 0), peak_load=9)]), "seems to carry flows"
    )
    refused("bare.dbf", "Give the .shp file")
    Path("bare.dbf").unlink()
    refused(bare, r"its \.dbf file is missing")
    for name in ("x.gpkg", "x.shp", "x.geojson"):
        Path(name).write_text("<OGRVRTDataSource/>")
        refused(name, f"{name}.*(not a|JSON)")
    Path("x.geojson").write_text(Path("m.geojson").read_text()[:200])
    refused("x.geojson", "x.geojson.*JSON")
    Path("x.gpkg").write_bytes(Path("q.gpkg").read_bytes()[:5000])
    refused("x.gpkg", "x.gpkg: cannot be read")
    Path("x.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    refused("x.geojson", "has no features")
    with zipfile.ZipFile("x.zip", "w") as archive:
        archive.write("cut.shp")
    refused("x.zip", "cannot be read")
    pg.write(typed(), "typed.xlsx")
    refused("typed.xlsx", "snap is only for GIS layers", snap=1)


def test_without_the_extra_the_cure_is_named(monkeypatch):
    path = town("net.gpkg")
    monkeypatch.setattr(gis, "find_spec", lambda name: None)
    for arguments in ([path], ["hills", "--dem", path], ["hills", "-o", "r.gpkg"]):
        assert 'pip install ".[gis]"' in run("solve", *arguments, code=2)


def layer_of(path, name=None):
    facts, _, shapes, columns = pyogrio.raw.read(path, name)
    return facts["crs"], shapely.from_wkb(shapes), dict(zip(facts["fields"], columns, strict=True))


def test_bare_lines_become_a_workbook_and_its_result_a_map():
    write_layer(Path("net.shp"), [(shape, {}) for shape, _ in MAINS])
    assert "no diameter" in run("solve", "net.shp", code=2)
    run("convert", "net.shp", "net.xlsx")
    assert "diameter" in run("solve", "net.xlsx", code=2)
    book = load_workbook("net.xlsx")

    def fill(sheet, heading, values):
        column = [cell.value for cell in book[sheet][1]].index(heading) + 1
        for row, value in enumerate(values, 2):
            book[sheet].cell(row, column, value)

    fill("pipes", "diameter [mm]", [100] * 3)
    fill("pipes", "roughness [mm]", [0.1] * 3)
    fill("nodes", "pressure [bar]", [5.01325])
    fill("nodes", "withdrawal [kg/s]", [None, None, 0.1, 0.05])
    book.save("net.xlsx")
    for name in ("r.gpkg", "r.geojson", "r.json"):
        run("solve", "net.xlsx", "--method", "newton", "-o", name)
    crs, shapes, columns = layer_of("r.gpkg", "pipes")
    assert crs == UTM
    assert (
        shapely.hausdorff_distance(
            shapes[0], shapely.LineString(placed([(0, 0), (300, 400), (800, 400)]))
        )
        < 1e-6
    )
    assert columns["flow [kg/s]"] == pytest.approx([0.15, 0.1, 0.05])
    pressures = layer_of("r.gpkg", "nodes")[2]["pressure [Pa]"]
    assert pressures == pytest.approx(solve(typed()).nodes.pressure.to_list(), rel=1e-8)
    features = json.loads(Path("r.geojson").read_text())["features"]
    assert [f["properties"]["kind"] for f in features] == ["node"] * 4 + ["pipe"] * 3
    assert [f["properties"]["pressure [Pa]"] for f in features[:4]] == list(pressures)
    assert features[4]["geometry"]["coordinates"][0] == pytest.approx([9, 49.65254], abs=1e-5)
    pg.write_result(pg.read_result("r.json"), "again.gpkg", units="pressure=barg")
    assert shapely.equals_exact(layer_of("again.gpkg", "pipes")[1], shapes).all()
    assert layer_of("again.gpkg", "nodes")[2]["pressure [barg]"][0] == pytest.approx(4)
    for name in ("r.gpkg", "r.geojson"):
        assert "a result, not a case" in run("solve", name, code=2)
        if shutil.which("ogrinfo"):
            shown = subprocess.run(["ogrinfo", "-al", name], capture_output=True, text=True)
            assert (shown.stdout.count("LINESTRING"), shown.stderr) == (3, "")


def test_a_map_follows_the_rules_of_every_output():
    path = town("net.gpkg")
    before = path.read_bytes()
    assert "is an input" in run("solve", path, "-o", path, code=2)
    for _ in range(2):
        run("solve", path, "--method", "newton", "-o", "r;!.gpkg")
    assert sorted(file.name for file in Path().iterdir()) == ["net.gpkg", "r;!.gpkg"]
    run("solve", path, "--method", "newton", "--slack", "source=1.02bar", "-o", "r;!.gpkg", code=3)
    with closing(sqlite3.connect("r;!.gpkg")) as database:
        assert ("status", "infeasible") in database.execute("SELECT item, value FROM summary")
        assert database.execute("SELECT * FROM gpkg_geometry_columns").fetchall() == []
    assert path.read_bytes() == before
    assert "written as" in run("solve", path, "-o", "r.shp", code=2)
    assert "--crs EPSG:4326" in run("solve", "hills", "-o", "h.geojson", code=2)
    assert "no coordinate system" in run("solve", "hills", "--method", "newton", "-o", "h.gpkg")
    with pytest.raises(pg.InputError, match="has no coordinates"):
        pg.write_result(solve(typed()), "t.gpkg")


@pytest.mark.parametrize("name", ["hills", "town", "heating", "expansion"])
def test_a_case_comes_back_from_a_geopackage(name):
    case = pg.example(name)
    network = case.network
    for k, node in enumerate(network.nodes):
        network = network.with_element("node", node.id, x=7 + k // 2 / 50, y=50 + k // 2 % 3 / 70)
    network = network.with_element("pipe", network.pipes[0].id, route=[(7.01, 50.2), (7.03, 50.1)])
    case = replace(case, network=network, crs="EPSG:4326")
    assert pg.write(case, "case.gpkg") == []
    back = pg.read("case.gpkg")
    assert (back, back.crs, back.candidates) == (case, case.crs, case.candidates)


def test_the_reports_map_follows_the_routes():
    corners = [(7, 60), (7, 60.01), (7.02, 60.01), (7.02, 60)]
    features = [(shapely.LineString(corners), PIPE), (shapely.Point(7, 60), SOURCE)]
    features.append((shapely.Point(7.02, 60), {"withdrawal [kg/s]": 0.1}))
    figure = pg.plot_map(solve(pg.read(write_layer(Path("net.geojson"), features, crs=None))))
    (drawn,) = (trace for trace in figure.data if trace.mode == "lines")
    assert list(zip(drawn.x, drawn.y, strict=True))[:4] == corners
    (arrow,) = (trace for trace in figure.data if trace.name == "flow direction")
    assert (*arrow.x, *arrow.y, *arrow.marker.angle) == pytest.approx((7.01, 60.01, 90))
    assert figure.layout.yaxis.scaleratio == pytest.approx(2)
