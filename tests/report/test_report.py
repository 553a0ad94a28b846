"""The plots and the HTML report."""

import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from plans import OPTIMUM
from report_pages import Report
from scipy.spatial import KDTree

import pyomo_gas as pg
from pyomo_gas.report.placement import edge_ends, node_places
from pyomo_gas.results.records import Limit, Optimum

ODD = "</script><b>x &lt; $y$"
PSI = 6894.757293168361


def solve(case, **options):
    return pg.solve(case, method="newton", **options)


def pipe(id, start, end, diameter=0.3):
    return pg.Pipe(id, start, end, length=2e4, diameter=diameter, friction_factor=0.01)


def small_case(nodes, withdrawals, closed=(), **edges):
    nodes = [pg.Node(n) if isinstance(n, str) else n for n in nodes]
    scenario = pg.Scenario(
        slack_pressures={nodes[0].id: 60e5}, withdrawals=withdrawals, closed=closed
    )
    return pg.Case(pg.Network(nodes=nodes, **edges), scenario)


def without_coordinates(case, keep=()):
    nodes = [n if n.id in keep else replace(n, x=None, y=None) for n in case.network.nodes]
    return replace(case.network, nodes=nodes)


def trace(figure, name):
    return next(t for t in figure.data if t.name == name)


def diagnosis(case, **options):
    with pytest.raises(pg.InfeasibleError) as caught:
        solve(case, **options)
    return caught.value


@pytest.fixture(scope="module")
def hills():
    return solve(pg.example("hills"))


def test_map_colours_nodes_by_pressure_at_their_coordinates(hills):
    nodes = trace(pg.plot_map(hills, units="us"), "node")
    assert list(nodes.x) == [node.x for node in hills.case.network.nodes]
    assert nodes.marker.color == pytest.approx(hills.nodes.pressure.to_numpy() / PSI, abs=1e-3)
    # 38 kg/s at a specific gravity of 0.6, and 1.1953 mol in a standard cubic foot.
    volume = re.search(r"withdrawal: ([\d.]+) MMSCFD", nodes.hovertext[-1])[1]
    assert float(volume) == pytest.approx(38 / (0.6 * 0.02896) / 1.1953 * 0.0864, rel=1e-3)


def test_a_regulators_step_does_not_use_up_the_colours():
    result = solve(pg.example("town"))
    colours = trace(pg.plot_map(result), "node").marker.color
    assert np.ptp(colours[result.nodes.pressure < 5e5]) > 0.5 * np.ptp(colours)


def test_arrows_follow_the_flow_and_parallel_pipes_stay_apart():
    nodes = [pg.Node("a", x=0, y=0), pg.Node("b", x=3, y=0), pg.Node("c", x=3, y=2)]
    pipes = [pipe("1", "a", "b"), pipe("2", "b", "a"), pipe("3", "c", "b")]
    result = solve(small_case(nodes, {"c": 5.0}, pipes=pipes))
    arrows = trace(pg.plot_map(result), "flow direction")
    assert arrows.marker.angle % 360 == pytest.approx([90, 90, 0])
    assert arrows.x == pytest.approx([1, 2, 3])


def test_automatic_layout_is_repeatable_and_keeps_neighbours_close():
    case = pg.generate(300)
    places = node_places(without_coordinates(case))
    assert (places == node_places(without_coordinates(case))).all()
    start, end = places[edge_ends(case.network, "pipe")]
    points = np.column_stack([places.real, places.imag])
    room = KDTree(points).query(points, k=2)[0][:, 1]
    link = np.median(abs(end - start))
    assert link < 0.05 * np.ptp(places.real)
    assert room.min() > 0.15 * link


def test_missing_coordinates_are_filled_in_near_the_given_ones():
    case = pg.generate(200)
    truth = node_places(case.network)
    places = node_places(without_coordinates(case, keep={str(k) for k in range(0, 200, 3)}))
    assert (places[::3] == truth[::3]).all()
    assert np.median(abs(places - truth)) < 0.1 * truth.std()


@pytest.mark.parametrize("count", [2, 3, 30])
def test_unconnected_nodes_on_one_spot_are_spread(count):
    network = pg.Network(nodes=[pg.Node(str(k), x=0.0, y=0.0) for k in range(count)])
    assert len(np.unique(node_places(network).round(1))) == count


def test_path_follows_the_exact_profile_over_the_terrain(hills):
    assert "terminal to node city" in pg.plot_path(hills).layout.title.text
    figure = pg.plot_path(hills, to="resort")
    line, ground = trace(figure, "pressure"), trace(figure, "elevation")
    last = hills.profile("12")
    assert line.y[-len(last) :] == pytest.approx(last.pressure.to_numpy() / 1e5)
    assert ground.y.max() == last.elevation.max() > hills.nodes.elevation.max()
    assert len(trace(figure, "compressor").x) == 2


def test_path_takes_the_main_flow_even_through_reversed_pipes():
    pipes = [pipe("thin", "a", "c", 0.1), pipe("1", "b", "a"), pipe("2", "b", "c")]
    result = solve(small_case("abc", {"c": 10.0}, pipes=pipes))
    figure = pg.plot_path(result)
    assert trace(figure, "node").x == pytest.approx([0, 20, 40])
    line = trace(figure, "pressure")
    assert (np.diff(line.x) > 0).all() and (np.diff(line.y) < 0).all()


def test_path_goes_round_a_closed_loop_with_the_flow():
    figure = pg.plot_path(solve(pg.example("heating")))
    assert {"pump", "resistor"} <= {t.name for t in figure.data}


def test_terrain_plot_counts_every_node_and_ranks_the_worst(hills):
    study = pg.terrain_study(hills.case)
    histogram, cumulative, worst = pg.plot_terrain(study, units="us").data
    resort = study.nodes.loc["resort"]
    assert histogram.y.sum() == len(hills.nodes)
    assert cumulative.x[-1] == pytest.approx(-100 * resort.gravity_effect)
    assert worst.x[0] == pytest.approx((resort.gravity - resort.neither) / PSI)
    flat = pg.plot_terrain(pg.terrain_study(pg.example("yamal")))
    assert "moves no node" in flat.layout.annotations[0].text


def test_convergence_shows_each_stage_even_without_a_residual(hills):
    stages = (replace(hills.stages[0], residual=None), replace(hills.stages[1], residual=0.0))
    figure = pg.plot_convergence(replace(hills, stages=stages))
    assert figure.layout.yaxis.ticktext == ("two-point (newton)", "shooting (newton)")
    assert np.isnan(figure.data[0].x[0]) and figure.data[0].x[1] > 0
    assert list(figure.data[1].x) == [stage.iterations for stage in stages]


def test_bad_arguments_name_the_cure(hills, tmp_path):
    page = tmp_path / "report.html"
    for call, cure in [
        (lambda: pg.plot_map(hills, units="imperial"), "metric, us or si"),
        (lambda: pg.plot_map(hills.case), r"solve\(case\)"),
        (lambda: pg.plot_terrain(hills), r"terrain_study\(case\)"),
        (lambda: pg.plot_path(hills, to="nowhere"), "Check the id"),
        (lambda: pg.write_report(hills.case, page), r"solve\(case\)"),
        (lambda: pg.write_report(pg.InfeasibleError("no"), page), "case="),
        (lambda: pg.write_report(hills, tmp_path / "none" / "r.html"), "another path"),
    ]:
        with pytest.raises(pg.InputError, match=cure):
            call()
    assert not list(tmp_path.iterdir())


def test_page_names_the_limits_that_only_gravity_breaks(hills, tmp_path):
    limit = hills.nodes.pressure["resort"] + 1e5
    network = hills.case.network.with_element(
        "node", "resort", min_pressure=limit, max_pressure=None
    )
    report = Report(tmp_path, solve(hills.case.with_changes(network=network)))
    assert list(report.sections) == [
        "verdict",
        "set_points",
        "map",
        "path",
        "terrain",
        "tables",
        "convergence",
    ]
    assert "1 node is outside the limits" in report.sections["verdict"]
    assert "pressure below its limit" in report.sections["verdict"]
    assert report.table("terrain", "Limits broken only by gravity")["node"] == ["resort"]
    assert "limit broken" in report.traces("map")


def test_closed_elements_and_cut_off_nodes(tmp_path):
    pipes = [pipe("1", "a", "b"), pipe("2", "b", "c"), pipe("3", "c", "d")]
    result = solve(small_case("abcd", {"b": 1.0}, closed=[("pipe", "2")], pipes=pipes))
    report = Report(tmp_path, result)
    assert report.table("tables", "Nodes")["pressure [bar]"][2:] == [None, None]
    assert report.table("tables", "Pipes")["state"] == ["", "closed", "cut off"]
    assert {"closed", "cut off"} <= report.traces("map")
    assert "flat" in report.sections["terrain"]
    with pytest.raises(pg.InputError, match="cut off"):
        pg.plot_path(result, to="d")


@pytest.mark.parametrize("nodes", ["a", "ab"])
def test_network_without_pipes_or_demand(nodes, tmp_path):
    valves = [pg.Valve("v", "a", end) for end in nodes[1:]]
    report = Report(tmp_path, solve(small_case(nodes, {}, valves=valves)))
    assert report.table("tables", "Nodes")["pressure [bar]"] == [60] * len(nodes)
    assert "flow direction" not in report.traces("map")
    assert "elements passed" in report.sections["path"]


def test_overloaded_case_shows_the_bottleneck_under_the_same_physics(hills, tmp_path):
    case = hills.case.with_changes(load_factor=5)
    error = diagnosis(case, gravity=False)
    report = Report(tmp_path, error, case=case)
    assert "No steady state" in report.sections["verdict"]
    for section in ("map", "path"):
        assert {"bottleneck node", "bottleneck pipe"} <= report.traces(section)
        assert "Not an answer" in report.data(section, "plot")[0]["layout"]["title"]["text"]
    assert "Not an answer" in report.sections["tables"]
    near = solve(case.with_changes(load_factor=0.99 * error.max_load_factor), gravity=False)
    shown = report.table("tables", "Nodes")["pressure [bar]"]
    assert shown == pytest.approx(near.nodes.pressure.to_numpy() / 1e5)


def test_case_that_fails_at_any_load_shows_only_its_input(tmp_path):
    case = small_case(["a", pg.Node("b", elevation=900.0)], {"b": 1.0}, pipes=[pipe("1", "a", "b")])
    case = case.with_changes(fluid=pg.Liquid(density=1000.0, viscosity=1e-3))
    report = Report(tmp_path, diagnosis(case), case=case, units="us")
    assert "path" not in report.sections
    assert "bottleneck node" in report.traces("map")
    nodes = report.table("tables", "Nodes")
    assert nodes["pressure [psia]"][1] is None
    assert nodes["withdrawal [lb/s]"][1] == pytest.approx(1 / 0.45359237)
    assert "With gravity: No steady state" in report.sections["terrain"]


def test_outcomes_of_an_optimization(hills, tmp_path):
    limit = Limit(kind="node", id="city", quantity="pressure", side="min", bound=5e6, value=4e6)
    binding = (replace(limit, shadow_price=2.0),)
    optimum = Optimum(objective="min-power", value=1.5e6, load_factor=1.0, binding_limits=binding)
    report = Report(tmp_path, replace(hills, optimum=optimum))
    assert "1.5 MW" in report.sections["optimum"]
    prices = report.table("optimum", "Binding limits")["objective change if raised"]
    assert prices == ["0.2 MW per bar"]

    error = pg.InfeasibleError("Too tight.", cause="limits", limits=[limit])
    report = Report(tmp_path, error, case=hills.case)
    assert report.table("verdict", "Limits that would have to give")["needed"] == ["40 bar"]
    assert "no optimum" in report.sections["map"]
    assert "not proven" in report.sections["verdict"]
    error.proven = True
    assert "Proven infeasible" in Report(tmp_path, error, case=hills.case).sections["verdict"]


def test_a_plan_tells_an_operator_what_to_do(hills, tmp_path):
    report = Report(tmp_path, replace(hills, optimum=OPTIMUM), units="us")
    assert all(text in report.sections["optimum"] for text in ("12.5 per s", "12 per s", "4 %"))
    assert "<new>" not in report.sections["optimum"]
    plan = report.table("optimum", "What an operator must do")
    assert (plan["do"][0], plan["element"][0], len(plan["do"])) == ("build", "pipe =<new>", 54)
    assert plan["set point"][plan["element"].index("node terminal")] == "pressure 942.75 psia"
    assert report.table("optimum", "Dispatch")["offer"] == ["well", "works"]
    prices = report.table("optimum", "Nodal prices")["price [per MMscf]"]
    assert prices[1] == pytest.approx(0.75 * 1.1953e6 * 0.6 * 0.02896, rel=1e-3)


def chromium():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no chromium on PATH")
    return found


def test_page_works_offline_in_a_browser_and_keeps_text_as_text(hills, tmp_path):
    executable = chromium()
    from playwright.sync_api import expect, sync_playwright

    # A spur of 20 nodes makes a second page of rows. It ends on a summit, below its limit.
    ids = [*(f"spur {k}" for k in range(19)), ODD]
    spur = [pg.Node(id, x=80.0 + 8 * k, y=-60.0) for k, id in enumerate(ids)]
    spur[-1] = replace(spur[-1], elevation=2500.0, min_pressure=5e6)
    links = [pipe(end, start, end) for start, end in zip(["city", *ids], ids, strict=False)]
    old = hills.case.network
    network = replace(old, nodes=[*old.nodes, *spur], pipes=[*old.pipes, *links])
    case = replace(hills.case.with_changes(network=network, withdrawals={ODD: 1.0}), name=ODD)
    result, path = solve(case), tmp_path / "report.html"
    pg.write_report(result, path)

    flags = "disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=[f"--{flag}" for flag in flags.split()]
        )
        page, complaints, requests = browser.new_page(), [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body.drawn")

        assert page.title() == page.inner_text("h1") == ODD
        assert ODD in page.inner_text(".warnings")
        assert ODD in page.text_content("#path .gtitle")
        assert ODD[:13] + "…" in page.locator("#terrain text").all_text_contents()
        assert ODD in page.locator("#map .textpoint").all_text_contents()

        table = page.locator("#tables .table").first
        first_id = table.locator("td").first
        for expected in (ODD, result.nodes.pressure.idxmax()):
            table.get_by_role("button", name=re.compile(r"^pressure")).click()
            expect(first_id).to_have_text(expected)
        table.get_by_role("button", name="Next").click()
        expect(first_id).to_have_text(result.nodes.pressure.nlargest(16).index[-1])
        table.get_by_placeholder("Filter").fill("<B>")
        expect(table.locator("tbody tr")).to_have_count(1)

        # Finding the node moves it to the middle of the map, where the mouse then meets it.
        first_id.get_by_role("button").click()
        expect(page.locator("#map .annotation-text")).to_have_text(ODD)
        box = page.locator("#map .nsewdrag").bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect(page.locator("#map .hovertext")).to_contain_text(f"node {ODD}pressure: ")

        span = "(([a, b]) => b - a)(document.querySelector('#map .plot').layout.xaxis.range)"
        before = page.evaluate(span)
        page.mouse.wheel(0, -200)
        page.wait_for_function(f"() => {span} < 0.99 * {before}")

        page.mouse.dblclick(box["x"] + 5, box["y"] + 5)
        page.wait_for_function(f"() => {span} > {before}")
        first_pipe = page.evaluate(
            """() => {
                const { xaxis, yaxis } = document.querySelector("#map .plot")._fullLayout;
                return [xaxis.l2p(22.5), yaxis.l2p(2.5)];
            }"""
        )
        box = page.locator("#map .nsewdrag").bounding_box()
        page.mouse.move(box["x"] + first_pipe[0], box["y"] + first_pipe[1])
        expect(page.locator("#map .hovertext")).to_contain_text("pipe 1from: terminal")
        browser.close()
    assert complaints == []
    assert requests == [path.as_uri()]
