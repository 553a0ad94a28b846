"""The report's set points, pressure levels, limits and terrain, in a case's own units."""

from dataclasses import replace

import numpy as np
import pytest
from builders import case_of, pipe
from report_pages import Report
from typed_cases import DISTRICT, MAINLINE, VILLAGE, written

import pyomo_gas as pg


def solved(sheets, folder, controls=None, **changes):
    case = pg.read(written(sheets, folder / "case", **changes))
    return pg.solve(case, method="newton", controls=controls)


def named(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_set_points_stand_beside_what_the_stations_do(tmp_path):
    result = solved(MAINLINE, tmp_path, "real")
    table = Report(tmp_path, result, units="case").table(
        "set_points", "Supplies, stations and valves"
    )
    assert table["element"] == ["node plant", "compressor booster"]
    assert table["set point"] == ["850 psig", "980 psig"]
    assert (table["state"], table["at limit"]) == (["holding", "limited"], ["", "max power"])
    reached = result.table("node", units="case")["pressure [psig]"]["discharge"]
    assert table["actual"][1] == f"{reached:.2f} psig" and table["power"][1] == "8,000 hp"


def test_each_pressure_level_has_its_own_scale(tmp_path):
    figure = pg.plot_path(solved(DISTRICT, tmp_path), units="case")
    main, street = named(figure, "pressure")
    assert (main.y[0], street.y[0]) == pytest.approx((4, 23))
    for line, axis, unit in ((main, "yaxis", "[barg]"), (street, "yaxis2", "[mbarg]")):
        assert figure.layout[axis].title.text.endswith(unit)
        assert np.ptp(line.y) > 0.1 * np.ptp(figure.layout[axis].range)
    assert [(*each.x, each.showlegend) for each in named(figure, "control valve")] == [
        (900, True),
        (900, False),
    ]


def test_limits_are_drawn_only_where_they_are_set(tmp_path):
    figure = pg.plot_path(solved(MAINLINE, tmp_path), units="case")
    (least,), (maop,) = named(figure, "min pressure"), named(figure, "max pressure of a pipe")
    assert least.mode == "markers" and not named(figure, "max pressure")
    assert [*least.x, *least.y] == pytest.approx([50, 120, 520, 500])
    assert (np.nanmin(maop.x), np.nanmax(maop.x), maop.y[0]) == pytest.approx((0, 50, 900))


def test_a_limit_that_stands_for_none_is_not_shown(tmp_path):
    report = Report(tmp_path, solved(DISTRICT, tmp_path), units="case")
    assert not any(heading.startswith("max") for heading in report.table("tables", "Nodes"))
    assert "max pressure" not in report.traces("path")


def test_the_terrain_is_judged_as_gauges_read_it(tmp_path):
    result = solved(VILLAGE, tmp_path)
    report = Report(tmp_path, result, units="case")
    table = report.table("terrain", "Most affected, without inertia")
    change = dict(zip(table["node"], table["change [mbar]"], strict=True))
    # The gas is lighter than the air by about 0.47 kg/m³, over 90 m.
    assert change == pytest.approx({"chapel": 4.1, "mill": -4.1, "governor": 0}, abs=0.1)
    (tmp_path / "flat").mkdir()
    level = VILLAGE["nodes"].replace(",330,", ",240,").replace(",150,", ",240,")
    flat = solved(VILLAGE | {"nodes": level}, tmp_path / "flat").table("node", units="case")
    wanted = flat["pressure [mbarg]"][table["node"]]
    assert table["without gravity [mbarg]"] == pytest.approx(list(wanted), abs=0.01)
    assert "node governor to node mill" in report.sections["path"]


@pytest.mark.parametrize(("height", "matters"), [(5.0, False), (50.0, True)])
def test_a_terrain_effect_too_small_to_matter_takes_one_line(height, matters, tmp_path):
    case = case_of(pipe("ab"), draw={"b": 10.0}, heights={"b": height})
    section = Report(tmp_path, pg.solve(case, method="newton")).sections["terrain"]
    assert ('class="plot"' in section) == matters
    assert ("does not matter" in section and section.count("<p>") == 1) != matters


def test_temperatures_and_shares_are_on_the_map_the_path_and_in_the_tables(tmp_path):
    gases = {
        "gas": pg.Gas(calorific_value=52e6),
        "<H2>": pg.Gas(eos="ideal", specific_gravity=0.0696, calorific_value=141.8e6),
    }
    case = case_of(pipe("ab"), pipe("bc"), draw={"b": -1.0, "c": 10.0})
    network = case.network.with_element("node", "b", gas="<H2>", temperature=320.0)
    heat = {"thermal": True, "ground_temperature": 280.0, "heat_transfer_coefficient": 2.0}
    result = pg.solve(replace(case, network=network, gases=gases, **heat), method="newton")
    fahrenheit = list(1.8 * result.nodes.temperature - 459.67)
    nodes = Report(tmp_path, result, units="us").table("tables", "Nodes")
    assert nodes["temperature [°F]"] == pytest.approx(fahrenheit)
    assert nodes["share of <H2> [%]"] == pytest.approx([0, 10, 10], abs=1e-6)
    # By volume the blend is 49 % hydrogen, of 324 Btu/scf, and else a gas of 1,024.
    assert nodes["calorific value [Btu/scf]"] == pytest.approx([1024, 681, 681], abs=1)
    (menu,) = pg.plot_map(result, units="us").layout.updatemenus
    colours = {button.label: button.args[0]["marker.color"][0] for button in menu.buttons}
    assert list(colours["temperature"]) == pytest.approx(fahrenheit, abs=0.01)
    assert list(colours["share of &lt;H2&gt;"]) == pytest.approx([0, 10, 10], abs=0.01)
    path = pg.plot_path(result, units="us")
    ends = [named(path, name)[0].y[-1] for name in ("temperature", "share of &lt;H2&gt;")]
    assert ends == pytest.approx([fahrenheit[-1], 10])
