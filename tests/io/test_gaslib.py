import random
import re
import struct
import sys
import zipfile
from dataclasses import replace

import pytest
from capped import read_capped
from public_data import data_path

import pyomo_gas as pg
from pyomo_gas.errors import InfeasibleError, InputError, needs_action
from pyomo_gas.io import gaslib
from pyomo_gas.io.controls import Overrides
from pyomo_gas.network.scenario import Control
from pyomo_gas.physics.friction import ASSUMED_FRICTION

NET = """<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://gaslib.zib.de/Gas" xmlns:framework="http://gaslib.zib.de/Framework">
<framework:information><framework:title>toy</framework:title></framework:information>
<framework:nodes>
<source id="007" alias="Zürich" x="1" y="2">
 <height unit="m" value="400"/>
 <pressureMin unit="bar" value="30"/><pressureMax unit="barg" value="70"/>
 <gasTemperature unit="Celsius" value="10"/><normDensity unit="kg_per_m_cube" value="0.8"/>
 <molarMass unit="kg_per_kmol" value="18"/><calorificValue unit="MJ_per_m_cube" value="40"/>
 <pseudocriticalPressure unit="bar" value="46"/><pseudocriticalTemperature unit="K" value="190"/>
 <coefficient-A-heatCapacity value="33.256"/>
</source>
<source id="1.0" geoWGS84Long="8" geoWGS84Lat="47">
 <height unit="km" value="0.1"/>
 <gasTemperature unit="K" value="283.15"/><normDensity unit="kg_per_m_cube" value="0.7"/>
 <molarMass unit="kg_per_kmol" value="16"/><calorificValue unit="MJ_per_m_cube" value="36"/>
</source>
<innode id="mid"><height value="0"/></innode>
<sink id="town"><height unit="meter" value="0"/><pressureMax unit="Pa" value="8e6"/></sink>
</framework:nodes>
<framework:connections>
<pipe id="p" from="007" to="mid">
 <length unit="km" value="12.5"/><diameter unit="mm" value="500"/>
 <roughness unit="cm" value="0.01"/>
</pipe>
<resistor id="r" from="1.0" to="mid"><pressureLoss unit="barg" value="0.5"/></resistor>
<controlValve id="cv" from="mid" to="town"><pressureLossIn unit="bar" value="1"/></controlValve>
</framework:connections>
</network>
"""
SCN = """<?xml version="1.0" encoding="UTF-8"?>
<boundaryValue xmlns="http://gaslib.zib.de/Gas">
<scenario id="winter">
<node type="entry" id="007"><flow bound="both" unit="1000m_cube_per_hour" value="108"/></node>
<node type="entry" id="1.0"><flow bound="both" unit="m_cube_per_hour" value="36000"/></node>
<node type="exit" id="town">
 <pressure bound="lower" unit="barg" value="20"/><pressure bound="upper" unit="bar" value="90"/>
 <flow bound="both" unit="m_cube_per_s" value="40"/>
</node>
</scenario>
</boundaryValue>
"""
TOWN_FLOW = '<flow bound="both" unit="m_cube_per_s" value="40"/>'


def save(folder, contents):
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def zipped(path, contents, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return path


def toy(folder, net=NET, scn=SCN, **options):
    return gaslib.read(save(folder, {"toy.net": net, "toy.scn": scn}), **options)


def says(case, words):
    return any(words in note for note in case.notes)


@pytest.mark.parametrize("name", ["11", "24", "40", "134", "135", "582", "Integration"])
def test_a_sample_has_the_counts_and_flow_of_its_text_and_ends_well(name):
    path = data_path("gaslib", f"GasLib-{name}.zip")
    with zipfile.ZipFile(path) as archive:
        names = sorted(n for n in archive.namelist() if "MACOSX" not in n)
        net, scn = (
            archive.read(next(n for n in names if n.endswith(end))).decode()
            for end in (".net", ".scn")
        )
    case = gaslib.read(path)
    counts = {kind: len(case.network.elements(kind)) for kind in ("node", "pipe", "valve")}
    assert counts == {
        "node": len(re.findall("<(source|sink|innode) ", net)),
        "pipe": net.count("<pipe "),
        "valve": net.count("<valve "),
    }
    assert len(case.network.compressors) == net.count("<compressorStation ")
    assert len(case.network.control_valves) == net.count("<controlValve ")
    assert len(case.network.short_pipes) == net.count("<shortPipe ")
    assert len(case.network.resistors) == net.count("<dragFactor ")
    assert len(case.network.loss_resistors) == net.count("<pressureLoss ")

    # Mass is conserved, so the exits draw what the entries bring, each at its own density.
    density = dict(
        re.findall(r'<source [^>]*id="(.*?)".*?<normDensity [^>]*value="(.*?)"', net, re.S)
    )
    entries = re.findall(r'<node ([^>]*"entry"[^>]*)>.*?<flow [^>]*value="(.*?)"', scn, re.S)
    brought = sum(float(density[re.search('id="(.*?)"', e)[1]]) * float(q) for e, q in entries)
    drawn = sum(q for q in case.scenario.withdrawals.values() if q > 0)
    assert drawn == pytest.approx(brought / 3.6, rel=1e-6)

    if name == "582":  # This cold day needs its compressors.
        with pytest.raises(InfeasibleError):
            pg.solve(case, method="newton")
    else:
        pressure = pg.solve(case, method="newton").nodes.pressure
        assert 20e5 < pressure.min() < pressure.max() < 100e5


def test_all_daily_nominations_share_one_network():
    path = data_path("gaslib", "GasLib-134.zip")
    cases = dict(gaslib.read_nominations(path))
    assert len(cases) == 1234
    assert list(cases) == sorted(cases)
    assert len({id(case.network) for case in cases.values()}) == 1
    assert gaslib.read(path, scenario="scenario_3") == cases["2011-11-03"] != cases["2011-11-04"]


def test_units_limits_and_the_mixed_gas(tmp_path):
    case = toy(tmp_path)
    first, second, _, town = case.network.nodes
    assert (first.id, first.name, first.elevation, first.x, first.y) == ("007", "Zürich", 400, 1, 2)
    assert (second.id, second.elevation, second.x, second.y) == ("1.0", 100, 8, 47)
    assert (town.min_pressure, town.max_pressure) == (2_101_325, 8e6)
    (pipe,) = case.network.pipes
    assert (pipe.length, pipe.diameter, pipe.roughness) == (12_500, 0.5, 1e-4)
    assert case.network.loss_resistors[0].pressure_loss == 50_000
    assert case.scenario.slack_pressures == {"007": 7_101_325}
    assert dict(case.scenario.withdrawals) == pytest.approx({"1.0": -7.75, "town": 31})
    gas = case.fluid
    assert (gas.eos, gas.temperature, gas.critical_pressure) == ("papay", 283.15, 46e5)
    assert gas.specific_gravity == pytest.approx(17.5 / 28.96)
    assert gas.heat_capacity_ratio == pytest.approx(4 / 3)
    assert says(case, "mixed")
    assert case.network.control_valves[0].min_pressure_drop == 1e5


def test_a_power_is_converted_by_the_calorific_value(tmp_path):
    scn = SCN.replace(TOWN_FLOW, '<power bound="both" unit="MW" value="1560"/>')
    assert toy(tmp_path, scn=scn).scenario.withdrawals["town"] == pytest.approx(31)


def test_a_range_of_flows_gives_its_middle_and_says_so(tmp_path):
    bounds = '<flow bound="lower" value="10"/><flow bound="upper" value="30"/>'
    case = toy(tmp_path, scn=SCN.replace(TOWN_FLOW, bounds))
    assert case.scenario.withdrawals["town"] == pytest.approx(15.5)
    assert says(case, "node town: the flow is not fixed") and says(case, "flow in m_cube_per_s")


def warnings_of(case):
    return "\n".join(filter(needs_action, case.notes))


def test_a_published_network_is_read_without_a_warning():
    case = gaslib.read(data_path("gaslib", "GasLib-11.zip"))
    assert [note.code for note in case.notes] == ["default"] * 3 + ["slack-flow"]
    assert not warnings_of(case)
    assert case.friction is ASSUMED_FRICTION


def limited(low, high, unit=""):
    """Return the network with flow limits on the town, by default in the schema's 1000 m³/h."""
    limits = f'<flowMin {unit} value="{low}"/><flowMax {unit} value="{high}"/>'
    return NET.replace("</sink>", f"{limits}</sink>")


def drawing(value):
    return SCN.replace(TOWN_FLOW, f'<flow bound="both" value="{value}"/>')


@pytest.mark.parametrize(
    ("value", "unit", "net"),
    [
        (144, "1000m_cube_per_hour", limited(0, 200)),
        (144, "1000m_cube_per_hour", limited(-50, 0, 'unit="m_cube_per_s"')),
        (144_000, "m_cube_per_hour", limited(0, 200)),
    ],
    ids=["thousands", "negative limit", "per hour"],
)
def test_flow_limits_expose_a_missing_unit_and_the_user_can_give_it(tmp_path, value, unit, net):
    with pytest.raises(InputError, match=f"node town in .*toy.scn.*flowMax.*--flow-unit {unit},"):
        toy(tmp_path, net, drawing(value))
    case = pg.read(tmp_path, flow_unit=unit)
    assert case == toy(tmp_path / "stated", net)
    assert "unit" not in warnings_of(case)
    ((_, refused),) = gaslib.read_nominations(tmp_path / "toy.scn")
    ((_, same),) = gaslib.read_nominations(
        tmp_path / "toy.scn", overrides=Overrides(flow_unit=unit)
    )
    assert unit in str(refused) and same == case
    kept = pg.read(tmp_path / "toy.scn", flow_unit="m_cube_per_s")
    assert kept.scenario.withdrawals["town"] == pytest.approx(0.775 * value)
    assert unit in warnings_of(kept)


@pytest.mark.parametrize(("low", "is_doubtful"), [(0, True), (100, False)])
def test_the_schemas_flow_unit_is_a_warning_unless_the_limits_confirm_it(
    tmp_path, low, is_doubtful
):
    case = toy(tmp_path, limited(low, 200), drawing(40))
    assert case.scenario == toy(tmp_path).scenario
    assert ("3.6 times too much" in warnings_of(case)) == is_doubtful


def test_a_flow_unit_that_is_unknown_or_not_needed(tmp_path):
    case = toy(tmp_path, overrides=Overrides(flow_unit="M_cube_per_hour"))
    assert case == toy(tmp_path) and says(case, "flow unit given is not used")
    with pytest.raises(InputError, match=r"'gallons' is not known.*1000m_cube_per_hour"):
        pg.read(tmp_path, flow_unit="gallons")


def test_pressures_and_powers_without_a_unit_are_in_the_schemas(tmp_path):
    scn = SCN.replace(TOWN_FLOW, '<power bound="both" value="1560000"/>')
    case = toy(tmp_path, NET.replace('unit="barg"', ""), scn.replace('unit="barg"', ""))
    assert case.network == toy(tmp_path).network
    assert case.scenario.withdrawals["town"] == pytest.approx(31)
    assert "power in kW, pressure in barg" in warnings_of(case)


def test_the_default_slack_goes_by_capacity_and_may_be_an_exit_that_feeds(tmp_path):
    entries = re.compile(r'<node type="entry".*\n')
    idle = NET.replace("<coefficient-A", '<flowMax value="0"/><coefficient-A')
    assert list(toy(tmp_path, idle, entries.sub("", SCN)).scenario.slack_pressures) == ["1.0"]
    feeding = SCN.replace('value="40"', 'value="-40"')
    case = toy(tmp_path, scn=feeding, overrides=Overrides(close=["cv"]))
    assert case.scenario.slack_pressures["town"] == 8e6


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('<height value="0"/>', "", "node mid: no height is stated"),
        ('<height value="0"/>', '<elevation value="90"/>', "may be heights: elevation"),
        (
            'value="40"/>\n</node>',
            'value="50"/>\n</node>',
            "supplies 31 kg/s, not the stated 23.25",
        ),
        ('type="entry" id="1.0"', 'type="entry" id="mid"', "node 1.0: no flow is nominated"),
        (
            '"both" unit="m_cube_per_s"',
            '"upper" unit="m_cube_per_s"',
            "town: the flow is not fixed",
        ),
    ],
)
def test_what_is_guessed_or_dropped_is_a_warning(tmp_path, old, new, warning):
    assert warning not in warnings_of(toy(tmp_path))
    assert warning in warnings_of(toy(tmp_path, NET.replace(old, new), SCN.replace(old, new)))


def test_an_error_carries_the_notes_that_explain_it(tmp_path):
    other = SCN.replace('id="town"', 'id="city"')
    save(tmp_path, {"toy-v1.net": NET.replace("town", "city"), "toy-v2.net": NET, "a.scn": other})
    with pytest.raises(InputError, match=r"(?s)node city .*the latest is used"):
        gaslib.read(tmp_path)


def test_a_step_across_a_device_is_ignored_as_in_gaslib(tmp_path):
    assert not toy(tmp_path).weigh_devices
    assert toy(tmp_path, NET.replace('value="0.1"', 'value="0"')).weigh_devices


def test_stated_pressures_are_controls(tmp_path):
    flow = '<flow bound="both" unit="m_cube_per_hour" value="36000"/>'
    scn = SCN.replace(flow, '<pressure bound="both" unit="bar" value="55"/>')
    scenario = toy(tmp_path, NET.replace("pressureLossIn", "pressureSet"), scn).scenario
    assert scenario.slack_pressures == {"1.0": 55e5}
    assert scenario.control_valves == {"cv": Control("outlet_pressure", 1e5)}


def test_a_given_slack_leaves_the_other_entries_their_flows(tmp_path):
    scenario = toy(tmp_path, overrides=Overrides(slack={"town": 5e6})).scenario
    assert dict(scenario.withdrawals) == pytest.approx({"007": -23.25, "1.0": -7.75})


def test_every_way_in_gives_the_same_case(tmp_path):
    contents = {"toy.net": NET, "toy.SCN": SCN, "._toy.net": "litter"}
    folder = save(tmp_path / "set" / "deep", contents)
    archive = zipped(tmp_path / "toy.zip", {f"a\\{name}": text for name, text in contents.items()})
    paths = [folder.parent, folder / "toy.net", folder / "toy.SCN", archive]
    assert all(gaslib.read(path) == toy(tmp_path / "clean") for path in paths)


def test_choosing_a_nomination(tmp_path):
    def day(flow):
        return SCN.replace('value="40"', f'value="{flow}"').replace("winter", f"id{flow}")

    def drawn(path, **options):
        return round(gaslib.read(path, **options).scenario.withdrawals["town"] / 0.775)

    contents = {"days/d2.scn": day(1), "days-v3/d10.scn": day(10), "days-v3/d2.scn": day(2)}
    folder = save(tmp_path / "set", {"toy-v3.net": NET, **contents})
    assert [name for name, _ in gaslib.read_nominations(folder)] == ["d2", "d10"]
    assert says(gaslib.read(folder), "Nomination d2 is used, of 2")
    assert drawn(folder) == 2
    assert drawn(folder / "days-v3" / "d10.scn") == 10
    assert drawn(folder, scenario="d10") == drawn(folder, scenario="id10") == 10
    assert drawn(folder, scenario="days/d2") == 1
    assert drawn(folder, scenario=str(save(tmp_path, {"x.scn": day(7)}) / "x.scn")) == 7
    with pytest.raises(InputError, match=r"no nomination 'd3'.*d2, d10"):
        gaslib.read(folder, scenario="d3")


def test_networks_in_one_folder_keep_their_own_nominations(tmp_path):
    save(tmp_path, {"n-13.net": NET, "n-13.scn": SCN, "n-134.net": NET, "n-134-cold.scn": SCN})
    assert [name for name, _ in gaslib.read_nominations(tmp_path / "n-13.net")] == ["n-13"]
    assert gaslib.read(tmp_path / "n-134-cold.scn").name == "n-134-cold"
    with pytest.raises(InputError, match=r"n-13\.net, n-134\.net\. Give the path of one"):
        gaslib.read(tmp_path)


def test_nominations_with_equal_limits_share_a_network(tmp_path):
    other = SCN.replace('value="20"', 'value="25"')
    save(tmp_path, {"toy.net": NET, "a.scn": SCN, "b.scn": other, "c.scn": SCN})
    a, b, c = (case.network for _, case in gaslib.read_nominations(tmp_path))
    assert a is c and a != b


SAVED_FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16, declared otherwise": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "declared code page": lambda text: text.replace("UTF-8", "cp850").encode("cp850"),
    "CRLF, blank lines": lambda text: "\r\n\r\n" + text.replace("\n", "\r\n\r\n"),
    "stray spaces": lambda text: re.sub('(value|unit|id|from)="(.*?)"', r'\1=" \2 "', text),
    "letter case": lambda text: text.replace("barg", "BarG").replace("length", "Length"),
    "prefixes": lambda text: re.sub(r"<(/?)(\w+[ >])", r"<\1ns0:\2", text),
    "extra fields": lambda text: text.replace("</pipe>", "<owner><a/></owner></pipe>"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_saved_form_reads_like_the_clean_file(tmp_path, form):
    assert toy(tmp_path, *map(SAVED_FORMS[form], (NET, SCN))) == toy(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"12.5"', '"1,250"', r"toy\.net, line 22, pipe p: length is '1,250'.*decimal point"),
        ('"cm"', '"furlong"', "pipe p: roughness: the unit 'furlong'"),
        ("<length", "<span", "pipe p: length is missing"),
        ("<diameter", "<length", "length is given more than once"),
        ("controlValve", "anyPressureArc", "anyPressureArc cv: this type"),
        ('"0.7"', '"-0.7"', "normDensity is -0.7"),
        ("<network", '<!DOCTYPE network [<!ENTITY e "e">]><network', "entities"),
        ("<boundaryValue", '<!DOCTYPE b SYSTEM "toy.net"><boundaryValue', "entities"),
        ('"exit"', '"sortie"', r"toy\.scn, line 6, node town: the type"),
        ('"entry" id="1.0"', '"entry" id="007"', "nominated twice"),
        ('"exit" id="town"', '"exit" id="city"', "node city .* belong together"),
        ('value="90"', 'value="9"', "lower pressure bound is above"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        toy(tmp_path, NET.replace(old, new), SCN.replace(old, new))


def test_invalid_values_reach_the_check_unaltered(tmp_path):
    pipe = toy(tmp_path).network.pipes[0]
    case = toy(tmp_path, NET.replace('"12.5"', '"-12.5"').replace('from="007"', 'from="7"'))
    assert case.network.pipes[0] == replace(pipe, length=-12_500, from_node="7")


def damaged(data, rng):
    at = rng.randrange(len(data))
    values = list(re.finditer(rb'"[^"]*"', data))
    match rng.randrange(4):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at + rng.randrange(1, 80) :]
        case 2 if values:
            value = rng.choice(values)
            new = rng.choice([b"", b"0", b"-1", b"inf", b"-inf", b"nan", b"1e308", b"1e-320", b"K"])
            return data[: value.start() + 1] + new + data[value.end() - 1 :]
    return data[:at] + rng.randbytes(1) + data[at + 1 :]


@pytest.mark.parametrize("name", ["toy.net", "toy.scn", "toy.zip"])
def test_damage_gives_our_own_error(tmp_path, name):
    rng, contents = random.Random(name), {"toy.net": NET, "toy.scn": SCN}
    zipped(save(tmp_path, contents) / "toy.zip", contents)
    path, refused = tmp_path / name, 0
    clean = path.read_bytes()
    for _ in range(300):
        path.write_bytes(damaged(clean, rng))
        try:
            gaslib.read(path)
        except InputError as error:
            assert "toy." in str(error)
            refused += 1
    assert refused > 150


@pytest.mark.parametrize("entry", ["../x.txt", "/x.scn", "a\\..\\..\\x.scn", "C:\\x.scn"])
def test_an_entry_outside_the_archive_is_refused(tmp_path, entry):
    with pytest.raises(InputError, match="outside the archive"):
        gaslib.read(zipped(tmp_path / "toy.zip", {"toy.net": NET, "toy.scn": SCN, entry: ""}))


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
def test_each_limit_holds_under_a_cap_on_memory_and_time(tmp_path):
    def stating(size, name):
        data = bytearray(bomb.read_bytes())
        struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, size)
        return save(tmp_path, {name: bytes(data)}) / name

    def net(name, content):
        return save(tmp_path, {name: content}) / name

    bomb = zipped(tmp_path / "bomb.zip", {"toy.net": b" " * 2**25, "toy.scn": SCN})
    with (tmp_path / "huge.net").open("wb") as file:
        file.truncate(2**30 + 1)
    laughs = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(12))
    expected = {
        bomb: "300 times its zipped size",
        stating(2**31 + 1, "all.zip"): "limit of 2048 MiB",
        stating(2**30 + 1, "one.zip"): "limit of 1024 MiB",
        stating(100, "lying.zip"): "cannot be unzipped",
        zipped(tmp_path / "bz.zip", {"toy.net": NET}, zipfile.ZIP_BZIP2): "unusual compression",
        tmp_path / "huge.net": "limit of 1024 MiB",
        net("laughs.net", f'<!DOCTYPE n [<!ENTITY e0 "ha">{laughs}]><network>&e12;'): "entities",
        net("deep.net", "<network>" + "<a>" * 10**6): "limit of 64 levels",
        net("many.net", b"<network>" + b'<a id=""/>' * 10_000_001): "10,000,000 elements",
        net("tags.net", b"<" * 50_000_001): "50,000,000 XML tags",
        net("wide.net", "<network><nodes><sink>" + "<a/>" * 10**6): "1,000 fields",
        net("long.net", '<network a="' + "a" * 2**23): "limit of 4 MiB",
    }
    lines = read_capped(gaslib, expected)
    for path in expected:
        path.unlink()
    for line, words in zip(lines, expected.values(), strict=True):
        assert words in line


def test_limits_are_kept_with_flows_at_the_mixed_density(tmp_path):
    flows = '<flowMin value="-36"/><flowMax unit="m_cube_per_s" value="50"/>'
    valve = (
        '<pressureLossOut value="0.5"/><pressureDifferentialMin value="2"/>'
        '<pressureDifferentialMax value="20"/><pressureInMin unit="bar" value="25"/>'
    )
    net = NET.replace("</pipe>", f'{flows}<pressureMax unit="bar" value="80"/></pipe>')
    net = net.replace("</controlValve>", f"{valve}</controlValve>")
    case = toy(
        tmp_path,
        net.replace("</sink>", f"{flows}</sink>").replace("</source>", f"{flows}</source>"),
    )
    (pipe,), (valve,), nodes = case.network.pipes, case.network.control_valves, case.network.nodes
    assert (pipe.min_flow, pipe.max_flow, pipe.max_pressure) == pytest.approx((-7.75, 38.75, 80e5))
    assert (valve.min_pressure_drop, valve.max_pressure_drop) == (3.5e5, 21.5e5)
    assert valve.min_inlet_pressure == 25e5
    assert (nodes[0].min_withdrawal, nodes[0].max_withdrawal) == pytest.approx((-38.75, 7.75))
    assert (nodes[3].min_withdrawal, nodes[3].max_withdrawal) == pytest.approx((-7.75, 38.75))
    assert case.fluid.calorific_value == pytest.approx(39e6 / 0.775)


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ('<flowMin value="9"/><flowMax value="1"/>', "min flow is above max flow"),
        ('<pressureMax unit="bar" value="-5"/>', "max pressure is out of range"),
        ('<flowMax unit="barrels" value="1"/>', "pipe p: flowMax: the unit"),
        ('<flowMax value="1"/><flowMax value="2"/>', "more than once"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_left_out_with_a_warning(tmp_path, tags, words):
    case = toy(tmp_path, NET.replace("</pipe>", f"{tags}</pipe>"))
    assert case == toy(tmp_path) and words in warnings_of(case)
