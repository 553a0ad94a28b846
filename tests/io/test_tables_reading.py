"""CSV tables as people type and save them."""

import csv
import io
import re

import pytest

import pyomo_gas as pg
from pyomo_gas.errors import InputError
from pyomo_gas.io import tables
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import Compressor, Node, Pipe, Valve
from pyomo_gas.network.network import Network
from pyomo_gas.network.scenario import Control, Scenario
from pyomo_gas.physics.fluids import Gas, Liquid

# Version 1 of the format. Every release must read these files as this case.
FILES = {
    "settings": "setting,value\nformat version,1\nname,Café\nspecific gravity,0.65\n"
    "temperature [K],288.706\n",
    "nodes": "id,elevation [m],pressure [bar],withdrawal [kg/s],name\n"
    '007,1200,70,,Zürich\n1.0,15,,12.5,"North, east"\nC,-3.25,,0,\nD,,,,\n',
    "pipes": "id,from,to,length [km],diameter [mm],roughness [mm]\n"
    "1,007,1.0,22.125,914.4,0.012\n2,C,D,1250,600,0.05\n",
    "compressors": "id,from,to,ratio\n1,1.0,C,1.125\n",
    "valves": "id,from,to,status\nv,007,D,closed\n",
    "terrain": "pipe,distance [km],elevation [m]\n1,10,1500\n",
}
CASE = Case(
    Network(
        nodes=[
            Node("007", elevation=1200, name="Zürich"),
            Node("1.0", elevation=15, name="North, east"),
            Node("C", elevation=-3.25),
            Node("D", elevation=0),
        ],
        pipes=[
            Pipe(
                "1",
                "007",
                "1.0",
                length=22125,
                diameter=0.9144,
                roughness=1.2e-5,
                terrain=[(1e4, 1500)],
            ),
            Pipe("2", "C", "D", length=1.25e6, diameter=0.6, roughness=5e-5, loss_coefficient=0),
        ],
        compressors=[Compressor("1", "1.0", "C", efficiency=1)],
        valves=[Valve("v", "007", "D", loss_coefficient=0)],
    ),
    Scenario(
        slack_pressures={"007": 7e6},
        withdrawals={"1.0": 12.5, "C": 0},
        compressors={"1": Control("ratio", 1.125)},
        closed=[("valve", "v")],
    ),
    fluid=Gas(eos="cnga", specific_gravity=0.65, temperature=288.706, heat_capacity_ratio=1.4),
    friction="nikuradse",
    name="Café",
)


def save(folder, **changes):
    folder.mkdir(exist_ok=True)
    for name, text in (FILES | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def resaved(text, header=str, cell=str, extra=(), **dialect):
    first, *rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    writer = csv.writer(out, **dialect)
    writer.writerow([*map(header, first), *extra])
    writer.writerows([*map(cell, row), *extra] for row in rows)
    return out.getvalue()


def comma(cell):
    return cell if cell == "1.0" else cell.replace(".", ",")


FORMS = {
    "clean": str,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-le"),
    "windows-1252": lambda t: t.encode("cp1252"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "semicolons": lambda t: resaved(t, delimiter=";"),
    "decimal commas": lambda t: resaved(t, cell=comma, delimiter=";"),
    "quoted decimal commas": lambda t: resaved(t.replace("1.125", "1.1250"), cell=comma),
    "separator hint": lambda t: "sep=;\n" + resaved(t, cell=comma, delimiter=";"),
    "unicode text": lambda t: resaved(t, cell=comma, delimiter="\t").encode("utf-16"),
    "tabs": lambda t: resaved(t, delimiter="\t"),
    "all quoted": lambda t: resaved(t, quoting=csv.QUOTE_ALL),
    "upper case": lambda t: resaved(t, header=str.upper),
    "title case": lambda t: resaved(t, header=str.title),
    "spaces": lambda t: resaved(t, header=" {} ".format, cell="\xa0{} ".format),
    "round brackets": lambda t: t.replace("[", "(").replace("]", ")"),
    "underscores": lambda t: t.replace(" [", "_").replace("]", ""),
    "empty rows": lambda t: "\n" + t.replace("\n", "\n\n,,\n"),
    "title": lambda t: "Network; winter, 2031\nName,Ann\n\n" + t,
    "extra column": lambda t: resaved(t, extra=["checked by"]),
    "empty columns": lambda t: resaved(t, extra=["", ""]),
    "indented": lambda t: re.sub("(?m)^", ",", t),
    "grouped digits": lambda t: t.replace("1250", '"1,250.0"').replace("1500", "1 500"),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_same_case(form, tmp_path):
    assert tables.read(save(tmp_path, **{n: FORMS[form](t) for n, t in FILES.items()})) == CASE


def test_one_file_stands_for_its_folder(tmp_path):
    save(tmp_path)
    (tmp_path / "valves.csv").rename(tmp_path / "Valve.TSV")
    case = tables.read(tmp_path / "pipes.csv")
    assert (case, case.source, case.notes) == (CASE, str(tmp_path), ())
    assert tables.recognises(tmp_path)
    assert not tables.recognises(tmp_path / "network.json")
    (tmp_path / "pipes copy.csv").write_text(FILES["pipes"])
    with pytest.raises(InputError, match="not one of the tables"):
        tables.read(tmp_path / "pipes copy.csv")


def test_si_and_us_units_give_the_same_result(tmp_path):
    def case(name, temperature, nodes, pipes):
        files = dict.fromkeys(FILES) | {"nodes": nodes, "pipes": pipes}
        files["settings"] = f"setting,value,unit\ntemperature,{temperature}\n"
        return tables.read(save(tmp_path / name, **files))

    si = case(
        "si",
        "288.15,K",
        "id,elevation [m],pressure [Pa],withdrawal [kg/s]\na,304.8,6992474.453,\nb,0,,120.194\n",
        "id,from,to,length [m],diameter [m],roughness [m]\np,a,b,80467.2,0.9144,1.778e-5\n",
    )
    us = case(
        "us",
        "59,°F",
        "id,elevation [ft],pressure [psig],withdrawal [MMSCFD]\na,1000,1000,\nb,0,,500\n",
        "id,from,to,length [mi],diameter [in],roughness [in]\np,a,b,50,36,0.0007\n",
    )
    assert (us.network, us.fluid) == (si.network, si.fluid)
    # The mass flow above comes from the handbook's 379.48 scf per lbmol, good to 1e-4.
    assert us.scenario.withdrawals["b"] == pytest.approx(120.194, rel=1e-4)
    pressures = [list(pg.solve(c, method="newton").nodes["pressure"]) for c in (si, us)]
    assert pressures[0] == pytest.approx(pressures[1], rel=1e-4)


def test_a_liquid_flows_by_volume(tmp_path):
    settings = "setting,value\nFluid,Liquid\ndensity [kg/m3],850\nviscosity [cP],5\n"
    case = tables.read(save(tmp_path, settings=settings, nodes="id,demand [m3/h]\na,36\n"))
    assert case.fluid == Liquid(density=850, viscosity=5e-3)
    assert case.scenario.withdrawals == {"a": 8.5}


def test_fractions_may_be_percentages(tmp_path):
    save(tmp_path, composition="component,mole fraction [%]\nmethane,90\nhydrogen,10 %\n")
    assert tables.read(tmp_path).fluid.composition == {"methane": 0.9, "hydrogen": 0.1}


def test_doubtful_values_are_left_to_the_check(tmp_path):
    save(tmp_path, pipes=FILES["pipes"] + "2,C,nowhere,-5,0,\n")
    pipe = Pipe("2", "C", "nowhere", length=-5000, diameter=0)
    assert tables.read(tmp_path).network.pipes == (*CASE.network.pipes, pipe)


def test_what_is_assumed_or_unused_is_noted(tmp_path):
    save(
        tmp_path,
        settings="setting,value\nauthor,Ann\n# draft,yes\n",
        nodes="Winter\nid,elevation [m],owner,# elevaton\na,NA,Ann,3\nTotal,0,,\n",
        notes="anything\n",
    )
    notes = "\n".join(tables.read(tmp_path).notes)
    for part in ("'author'", "'Winter'", "'owner'", "'NA'", "'notes.csv'", "15.56 °C", "totals"):
        assert part in notes
    assert "#" not in notes


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("pipes", "1250", '"1,250"', r"pipes.csv, row 3, .*length.*pipe 2.*'1,250' is ambiguous"),
        ("pipes", "1250", "1,250", r"pipes.csv, row 3: more cells .* is ambiguous"),
        ("nodes", "C,-3.25", "C,1,250", r"nodes.csv, row 4: more cells .*'1,250' is ambiguous"),
        ("nodes", '"North, east"', "North, east", r"nodes.csv, row 3: 6 cells"),
        ("nodes", 'east"', "east", r"nodes.csv, row 3: a quote"),
        ("pipes", " [km]", "", r"pipes.csv, row 1, column 'length': has no unit"),
        ("settings", " [K]", "", r"settings.csv, row 5, setting 'temperature': has no unit"),
        ("pipes", "[km]", "[bar]", r"pipes.csv, row 1.*'bar' is not a known unit of length"),
        ("nodes", "[kg/s]", "[m3/h]", r"nodes.csv, row 1.*pressure and temperature"),
        ("pipes", "1250", "12 km", r"row 3.*'12 km' is not a number"),
        ("pipes", "1250", "1e999", r"row 3.*too large"),
        ("pipes", "1250", "", r"row 3, column 'length \[km\]' \(pipe 2\): has no value"),
        ("pipes", "length", "size", r"pipes.csv, row 1: the header lacks 'length \[km\]'"),
        ("nodes", "elevation", "elevaton", r"'elevaton \[m\]' is not known.*'elevation'"),
        ("nodes", "withdrawal", "flow", r"stands for 'withdrawal'"),
        ("nodes", "name", "Height [ft]", r"'Height \[ft\]' repeats 'elevation"),
        ("valves", "status", "closed", r"stands for 'status'"),
        ("valves", "closed", "half", r"row 2.*valve v.*Write closed or open"),
        ("compressors", "ratio\n1,1.0,C,", "bypass,ratio\n1,1.0,C,yes,", r"ratio and bypass"),
        ("terrain", "\n1,", "\n9,", r"terrain.csv, row 2: there is no pipe '9'"),
        ("settings", "version,1", "version,3\nnames,x", r"version 3 is newer.*Upgrade"),
        ("settings", "version,1", "version,one", r"row 2: 'one' is no format version"),
        ("settings", "temperature", "temprature", r"row 5.*stands for 'temperature'"),
        ("settings", "name,Café", "density [kg/m3],850", r"'density' does not apply"),
        ("settings", "specific gravity,0.65", "fluid,liquid", r"needs the setting 'density'"),
        ("pipes", FILES["pipes"], "", r"pipes.csv: empty"),
    ],
)
def test_refusals_name_the_place_and_the_cause(sheet, old, new, message, tmp_path):
    assert old in FILES[sheet]
    with pytest.raises(InputError, match=message):
        tables.read(save(tmp_path, **{sheet: FILES[sheet].replace(old, new)}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"compressors": "id;from;to;ratio\n1;1.0;C;1,250\n"}, "'1,250' is ambiguous"),
        ({"compressors": "id;from;to;ratio\n1;1.0;C;1.250\n"}, "'1.250' is ambiguous"),
        ({"nodes": "id;height [m]\na;0,5\nb;1.250\n"}, "row 3.*'1.250' is ambiguous"),
        ({"valves": None, "vavles": FILES["valves"]}, "'vavles.csv' is not a known table"),
        ({"valve": FILES["valves"]}, "both 'valve.csv' and 'valves.csv'"),
        ({"nodes": None}, "no table of nodes"),
        ({"composition": "component,fraction\nmethane,1\nmethane,0\n"}, "row 3.*twice"),
    ],
)
def test_unclear_folders_are_refused(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tables.read(save(tmp_path, **changes))


@pytest.mark.parametrize("form", FORMS)
def test_a_general_table_has_the_same_tolerance(form, tmp_path):
    save(tmp_path, scenarios=FORMS[form]("scenario,007,1.0\nwinter,1.5,22.125\n01,,-2\n"))
    table = tables.read_table(tmp_path / "scenarios.csv", [])
    first = [heading.lower() for heading in table.header].index("scenario")
    assert table.header[first + 1 : first + 3] == ["007", "1.0"]
    assert table.texts(first) == ["winter", "01"]
    assert table.numbers([first + 1, first + 2]) == [[1.5, None], [22.125, -2]]


def test_a_general_table_names_an_ambiguous_cell(tmp_path):
    save(tmp_path, scenarios='Loads\n\nscenario,a\nwinter,"1,250"\n')
    with pytest.raises(InputError, match=r"scenarios.csv, row 4, column 'a': '1,250' is ambig"):
        tables.read_table(tmp_path / "scenarios.csv", []).numbers([1])
