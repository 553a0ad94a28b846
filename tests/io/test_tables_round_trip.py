"""What is written as tables comes back equal."""

import csv
import math
import subprocess
import sys
import tempfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from public_data import data_names, data_path

import pyomo_gas as pg
from pyomo_gas.errors import InputError
from pyomo_gas.io import tables
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import ELEMENT_TYPES, Compressor, Node, Pipe
from pyomo_gas.network.elements.machines import Drive, PistonMachine, TurboMachine
from pyomo_gas.network.network import Network
from pyomo_gas.network.scenario import CONTROL_MODES, Control, Scenario, Unstated
from pyomo_gas.physics.fluids import EQUATIONS_OF_STATE, Gas, Liquid, TabulatedFluid
from pyomo_gas.physics.reference_fluids import COMPONENTS

TARGETS = ["folder", "book.xlsx"]
ODD = ["007", "1.0", "1,250", " a", "a ", "=1+1", "@x", "-1", "'=1", "'s", "a\nb", "a\r\n", "Łódź"]
ODD += ['"a"', '"', '" a"', "#N/A", "NA", "id", "x;y;id", "_x000D_", "\0", "\ufeff", "\ud800", "\t"]
TEXT = st.sampled_from(ODD) | st.text(max_size=6)
NUMBER = st.floats(allow_nan=False) | st.integers(-(10**7), 10**7).map(lambda n: n / 1000)
POINTS = st.lists(st.tuples(NUMBER, NUMBER), max_size=3)
# Going by the data model's own fields makes this fail for one that the format does not hold.
BY_TYPE = {
    "str": TEXT,
    "float": NUMBER,
    "float | None": st.none() | NUMBER,
    "Sequence[tuple[float, float]]": POINTS,
    "Mapping[str, float]": st.dictionaries(TEXT, NUMBER, max_size=3),
    "Sequence[float]": st.lists(NUMBER, max_size=9),
    "bool": st.booleans(),
    "Drive | None": st.none() | st.deferred(lambda: instances(Drive)),
    "Sequence[Machine]": st.lists(
        st.deferred(lambda: instances(TurboMachine) | instances(PistonMachine)),
        max_size=2,
        unique_by=lambda machine: machine.id,
    ),
}


def exactly(count):
    return st.lists(NUMBER, min_size=count, max_size=count)


STAGES = st.lists(st.lists(TEXT, min_size=1, max_size=2), min_size=1, max_size=2)
ANALYSES = st.dictionaries(st.sampled_from(list(COMPONENTS)), NUMBER, max_size=3)
BY_FIELD = {
    (Compressor, "drive"): st.sampled_from(["", "gas", "electric"]),
    (Compressor, "configurations"): st.dictionaries(TEXT, STAGES, max_size=2),
    (Node, "max_shares"): st.dictionaries(TEXT, NUMBER, max_size=2),
    (Node, "max_fractions"): ANALYSES,
    (Liquid, "by_temperature"): st.lists(exactly(4), max_size=2),
    (Drive, "intake"): exactly(3),
    **{(TurboMachine, name): exactly(9) for name in ("head", "efficiency")},
    **{(TurboMachine, name): exactly(3) for name in ("surge", "choke")},
}


def instances(cls, **fixed):
    drawn = {
        f.name: BY_FIELD[cls, f.name] if (cls, f.name) in BY_FIELD else BY_TYPE[f.type]
        for f in fields(cls)
        if f.name not in fixed
    }
    return st.builds(cls, **drawn, **{name: st.just(value) for name, value in fixed.items()})


def tabulated(points):
    pressures, densities = [p for p, _ in points], [d for _, d in points]
    return instances(TabulatedFluid, pressures=pressures, densities=densities)


FLUIDS = st.one_of(
    st.sampled_from(EQUATIONS_OF_STATE).flatmap(lambda eos: instances(Gas, eos=eos)),
    instances(Liquid),
    POINTS.filter(bool).flatmap(tabulated),
)
GASES = st.tuples(st.sampled_from(EQUATIONS_OF_STATE), ANALYSES).flatmap(
    lambda drawn: instances(Gas, eos=drawn[0], composition=drawn[1])
)


@st.composite
def cases(draw):
    elements = {
        kind: draw(st.lists(instances(cls), max_size=2, unique_by=lambda e: e.id))
        for kind, cls in ELEMENT_TYPES.items()
    }

    def some(kind, values):
        return {e.id: draw(values) for e in elements[kind] if draw(st.booleans())}

    def controls(kind):
        modes = st.sampled_from([mode for mode in CONTROL_MODES[kind] if mode != "bypass"])
        return some(kind, st.builds(Control, modes, NUMBER) | st.just(Control("bypass")))

    gases = draw(st.dictionaries(TEXT.filter(bool), GASES, max_size=2))
    masses, energies = some("node", NUMBER | st.just(0.0)), some("node", NUMBER) if gases else {}
    scenario = Scenario(
        slack_pressures=some("node", NUMBER),
        withdrawals=masses,
        energy_withdrawals={id: power for id, power in energies.items() if not masses.get(id)},
        closed=[(kind, id) for kind in elements for id in some(kind, st.none())],
        **{f"{kind}s": controls(kind) for kind in CONTROL_MODES},
    )
    network = Network(**{f"{kind}s": group for kind, group in elements.items()})
    friction = draw(st.sampled_from(["nikuradse", "colebrook", "swamee-jain"]))
    return Case(
        network,
        scenario,
        fluid=draw(FLUIDS),
        friction=friction,
        name=draw(TEXT),
        crs=draw(TEXT),
        controls=draw(st.sampled_from(["ideal", "real"])),
        maps=draw(st.booleans()),
        gases=gases,
        thermal=draw(st.booleans()),
        neutral_injections=draw(st.booleans()),
        ground_temperature=draw(st.none() | NUMBER),
        heat_transfer_coefficient=draw(st.none() | NUMBER),
        weigh_devices=draw(st.booleans()),
    )


def assert_same_options(back, case):
    """Compare all that does not count when cases are compared."""
    for field in fields(Case):
        if not field.compare and field.name not in ("source", "notes", "units", "_source_gases"):
            assert getattr(back, field.name) == getattr(case, field.name), field.name
    assert back.scenario.undecided == case.scenario.undecided


def assert_round_trips(case, folder):
    for target in TARGETS:
        assert tables.write(case, folder / target) == []
        back = tables.read(folder / target)
        assert back == case, target
        assert_same_options(back, case)
        assert [note for note in back.notes if "flows in energy" not in note] == []


def line(ids=("a", "b"), length=1100.0):
    nodes = [Node(id, name=id) for id in ids]
    pipes = [Pipe(id, ids[0], id, length=length, diameter=0.9144, roughness=5e-5) for id in ids[1:]]
    scenario = Scenario(slack_pressures={ids[0]: 7e6}, withdrawals=dict.fromkeys(ids[1:], 0.0))
    return Case(Network(nodes=nodes, pipes=pipes), scenario)


@settings(max_examples=40)
@given(cases())
def test_any_case_comes_back(case):
    with tempfile.TemporaryDirectory() as folder:
        assert_round_trips(case, Path(folder))


def test_a_ratio_that_nobody_chose_stays_so_until_one_is_typed(tmp_path):
    network = replace(line().network, compressors=[Compressor("c", "a", "b")])
    tables.write(line().with_changes(network=network, ratios={"c": Unstated(1)}), tmp_path / "case")
    assert isinstance(tables.read(tmp_path / "case").scenario.compressors["c"].value, Unstated)
    sheet = tmp_path / "case" / "compressors.csv"
    sheet.write_text(sheet.read_text().replace("c,a,b,,1", "c,a,b,1.2,1"))
    value = tables.read(tmp_path / "case").scenario.compressors["c"].value
    assert (type(value), value) == (float, 1.2)


def test_odd_ids_come_back(tmp_path):
    assert_round_trips(line(ODD), tmp_path)


@pytest.mark.parametrize("format", ["gaslib", "matgas", "pandapipes", "gassteadysim"])
def test_public_samples_come_back(format, tmp_path):
    not_cases = ("pump_N", "northwest-published", "texas7k-published")
    samples = [path for path in map(data_path, data_names(format)) if path.stem not in not_cases]
    assert samples
    for sample in samples:
        (tmp_path / sample.stem).mkdir()
        assert_round_trips(pg.read(sample), tmp_path / sample.stem)


def test_written_files_are_short_and_in_engineers_units(tmp_path):
    tables.write(line(), tmp_path / "case")
    assert {f.name: f.read_text() for f in (tmp_path / "case").iterdir()} == {
        "settings.csv": "setting,value\nformat version,2\nname,\nfriction,\nfluid,gas\n"
        "eos,cnga\nspecific gravity,0.6\ntemperature [K],288.706\nheat capacity ratio,1.4\n",
        "nodes.csv": "id,elevation [m],pressure [bar],withdrawal [kg/s],name\n"
        "a,0,70,,a\nb,0,,0,b\n",
        "pipes.csv": "id,from,to,length [km],diameter [mm],roughness [mm]\nb,a,b,1.1,914.4,0.05\n",
    }


def test_a_column_is_in_si_if_scaling_would_change_a_bit(tmp_path):
    assert_round_trips(line(length=454.54545454545456), tmp_path)
    assert "length [m]" in (tmp_path / "folder" / "pipes.csv").read_text()


def test_entries_without_a_place_are_reported(tmp_path):
    case = line()
    case = replace(case, network=replace(case.network, compressors=[Compressor("c", "a", "b")]))
    case = case.with_changes(
        withdrawals={"ghost": 1.0, "b": math.nan},
        compressors={"c": Control("pressure_rise", 1e5)},
        close=[("valve", "v")],
    )
    lost = "\n".join(tables.write(case, tmp_path / "case"))
    for part in ("node ghost", "valve v", "compressor c", "withdrawal that is NaN"):
        assert part in lost


def test_csv_needs_no_heavy_import(tmp_path):
    tables.write(line(), tmp_path / "case")
    code = (
        "import sys; from pyomo_gas.io import tables; tables.read(sys.argv[1]);"
        "assert not {'pandas', 'pint', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "case"], check=True)


ROWS = [["=1+1", -1.5, None], ["@x", np.float64(0.1) + 0.2, math.nan], ["é,\n", np.int64(3), True]]


def test_text_is_no_formula_in_a_workbook(tmp_path):
    tables.write_sheets({"one": (["=id", "a", "b"], iter(ROWS))}, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["one"]
    assert [cell.data_type for cell in sheet["A"]] == ["s"] * 4
    assert list(sheet.values)[1:] == [
        ("=1+1", -1.5, None),
        ("@x", 0.1 + 0.2, None),
        ("é,\n", 3, True),
    ]


def test_text_is_no_formula_in_csv(tmp_path):
    tables.write_csv(["=id", "a", "b"], iter(ROWS), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'=id", "a", "b"],
            ["'=1+1", "-1.5", ""],
            ["'@x", "0.30000000000000004", ""],
            ["é,\n", "3", "True"],
        ]
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("target", TARGETS)
def test_a_failed_write_leaves_nothing(target, tmp_path):
    def rows():
        yield [1]
        raise InputError("stopped")

    with pytest.raises(InputError, match="stopped"):
        tables.write_sheets({"one": (["a"], [[1]]), "two": (["a"], rows())}, tmp_path / target)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("target", ["case.csv", "missing/case", "missing/case.xlsx"])
def test_an_unusable_target_is_refused(target, tmp_path):
    with pytest.raises(InputError, match="case"):
        tables.write(line(), tmp_path / target)
