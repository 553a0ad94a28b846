"""A wrongly typed argument to anything public raises InputError, and is never just accepted."""

import inspect
from dataclasses import fields, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from builders import BAR, WATER, case_of, pipe, ratio
from machine_builders import DRIVE, PISTON, TURBO, station_case
from plans import boosted_line
from test_surface import RETURNED

import pyomo_gas as pg
from pyomo_gas.embedding.block import GasNetworkBlockData
from pyomo_gas.embedding.idaes_unit import GasNetworkUnitData
from pyomo_gas.network.elements import ELEMENT_TYPES, KINDS
from pyomo_gas.network.planning_checks import invalid_planning
from pyomo_gas.network.rules import numeric_fields

CASE = case_of(
    pipe("ab"),
    pg.Compressor("C", "b", "c"),
    pipe("cd"),
    draw={"d": 20.0},
    heights={"d": 50.0},
    compressors={"C": ratio(1.2)},
)
solve = partial(pg.solve, method="newton")


@cache
def result():
    return solve(CASE)


def values():
    """Return one value of each sort. None of the texts is a name that anything knows."""
    return {
        "none": None,
        "text": "nonsense",
        "bytes": b"nonsense",
        "number": 0.75,
        "switch": True,
        "list": [[0.75]],
        "numbers": np.array([0.75, 0.25]),
        "dict": {"nonsense": [0.75]},
        "path": Path("nonsense"),
        "frame": pd.DataFrame({"nonsense": ["text"]}),
        "result": result(),
        "case": CASE,
        "no axes": np.array("nonsense"),
        "function": len,
    }


# The sorts of value that a parameter may take, by its name, or as "callable.parameter". Any other
# sort has to be refused. A numeric field of an element is a number, or None if that is its default.
TAKES = {
    "": "study net network scenario kind id from_node to_node to method units "
    "objective scheme solvers levels compare.polish mode input pipe points count "
    "nodes pipes compressors control_valves pumps valves short_pipes resistors loss_resistors "
    "check_valves Case.fluid Case.friction Case.controls Gas.eos close open closed terrain curve "
    "machines configurations configuration Compressor.drive example.name seed "
    "Case.notes read.path read_result.path write_report.path TabulatedFluid.pressures workers "
    "TabulatedFluid.densities from_function.density adjoint.output fuel_node head surge choke "
    "TurboMachine.efficiency intake Drive.max_power property_package inlets outlets options "
    "gas_quality.composition offers candidates decision_groups undecided node element decisions "
    "state direction replaces route drape.dem gases by_temperature max_shares max_fractions "
    "components heat_exchangers heat_consumers quantity",
    "none": "eos friction controls fluid withdrawals slack_pressures ratios format drive "
    "with_changes.network with_changes.compressors with_changes.control_valves with_changes.pumps "
    "Scenario.compressors Scenario.control_valves Scenario.pumps read.scenario slack flow_unit "
    "plot_path.to free.id free.kind elements build.points output "
    "table.units profile.units "
    "crs read.dem mapping "
    "energy_withdrawals "
    "composition solver decide compare.objective solve_batch.objective solve_outages.objective",
    "function none": "optimize.progress solve.progress",
    "switch": "gauge gravity inertia polish limits progress weigh_devices Case.maps is_electric "
    "has_bypass is_two_way build.candidates disjunctions Case.thermal neutral_injections "
    "frictional_heat",
    "switch none": "maps thermal mixing",
    "number": "load_factor compare.time_limit tolerance loops effect value specific_gravity "
    "heat_capacity_ratio compressibility compressibility_slope density viscosity vapour_pressure "
    "from_function.min_pressure from_function.max_pressure min_speed max_speed volume efficiency "
    "combustion_temperature metering_temperature "
    "temperature power_price min_withdrawal max_withdrawal withdrawal price priority cost",
    "number none": "dem_tolerance snap "
    "base_pressure base_temperature time_limit gap "
    "air_pressure min_pressure max_pressure max_ratio max_torque ratio bulk_modulus "
    "Gas.viscosity critical_pressure critical_temperature calorific_value "
    "ground_temperature heat_transfer_coefficient heat_capacity",
    "number numbers list": "p_from p_to flow length diameter friction_factor sound_speed fall",
    "numbers": "curve_coefficients",
    "case": "case cases",
    "case none": "write_report.case",
    "result": "result outcome",
    "text": "Node.gas "
    "TurboMachine.id PistonMachine.id from_points.id element.id Offer.id DecisionGroup.id "
    "group",
    "text none": "name scheduler",
    "text path": "path",
    "text path none": "export_nl Case.name Case.crs source",
}
SORTS = {name: sorts.split() for sorts, names in TAKES.items() for name in names.split()}
SORTS["Network.element.id"] = []

# What the package makes and hands over, rather than takes
RECORDS = {"Finding", "Result", "PyomoGasError", "InputError", "InfeasibleError", "SolverError"}
RECORDS |= {"TimeLimitError"}
RECORDS |= {"InputError.with_notes", "GasNetworkBlock", *(cls.__name__ for cls in RETURNED)}


def checked(case):
    if problems := pg.check(case) or invalid_planning(case):
        raise pg.InputError(*problems)


def element_check(kind):
    """Return a function that checks a case with an element of this kind, and its usual fields."""
    usual = {
        "node": {"id": "z"},
        "pipe": {"length": 1e3, "diameter": 0.5, "friction_factor": 0.01},
        "resistor": {"drag": 1.0, "diameter": 0.5},
        "loss_resistor": {"pressure_loss": 1e4},
        "heat_exchanger": {"duty": 1e3},
        "heat_consumer": {"heat": 1e3, "flow": 1.0, "to_node": "a"},
    }.get(kind, {})

    def use(element):
        network, controls = CASE.network, {}
        parts = {"nodes": [*network.nodes, pg.Node("y")]}
        parts[f"{kind}s"] = [*parts.get(f"{kind}s", network.elements(kind)), element]
        if KINDS[kind].modes:
            id = element.id if isinstance(element.id, str) else "z"
            controls[f"{kind}s"] = {id: pg.Control("bypass")}
        checked(CASE.with_changes(network=replace(network, **parts), **controls))

    return usual if kind == "node" else {"id": "z", "from_node": "d", "to_node": "y", **usual}, use


def new_block():
    m = pyo.ConcreteModel()
    m.gas = pg.GasNetworkBlock()
    return m, m.gas


@cache
def built_block():
    m, block = new_block()
    block.build(CASE, scheme="two-point")
    return m, block


@cache
def deciding_block():
    m, block = new_block()
    block.build(boosted_line(), scheme="algebraic")
    m.power = pyo.Objective(expr=block.total_power)
    return m, block


@cache
def flowsheet():
    from idaes.core import FlowsheetBlock
    from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock

    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.fluid = SaponificationParameterBlock()
    return m


def add_unit(**options):
    fs = flowsheet().fs
    options = {"case": CASE, "property_package": fs.fluid, **options}
    fs.add_component(f"unit{len(fs.component_map())}", pg.GasNetworkUnit(**options))


def field_values(instance):
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


def with_fluid(fluid):
    checked(replace(CASE, fluid=fluid))


def with_machine(machine):
    checked(station_case(machine))


def with_group(group):
    checked(replace(CASE, decision_groups=[group]))


SETTING = {"kind": "compressor", "id": "C", "state": "running"}
ON_CASE = {"case": CASE}
PIPE = dict(p_from=6e6, p_to=5e6, flow=9, length=1e4, diameter=1, friction_factor=0.01)  # noqa: C408
PIPE["sound_speed"] = 370.0
TABLE = {"pressures": np.linspace(1e5, 1e7, 9), "densities": np.linspace(1, 100, 9)}
MEASURED = [
    (n, q, 8e-4 * n**2 - 2000 * q**2, 0.8)
    for n in (5000, 7500, 10000)
    for q in (n / 5000, n / 3000, n / 2000)
]


def calls():
    """Return by its public name each callable, good arguments, and what judges the outcome."""
    on_result, batch = {"result": result()}, pg.solve_outages(CASE)
    study, sensitivity = pg.terrain_study(CASE), pg.Sensitivity(result())
    loads = pd.DataFrame({"d": [10.0]})
    span = {"min_pressure": 1e5, "max_pressure": 1e7, "viscosity": 1e-5}
    functions = {
        **dict.fromkeys(("capacity", "check", "solve_outages", "terrain_study"), ON_CASE),
        **dict.fromkeys(("plot_convergence", "plot_map", "plot_path", "Sensitivity"), on_result),
        **dict.fromkeys(("first_integral_friction", "first_integral_inertia"), PIPE),
        "first_integral_gravity": PIPE | {"fall": 1.0},
        "first_integral_gravity_inertia": PIPE | {"fall": 1.0},
        "compare": {"cases": CASE, "solvers": ["newton"]},
        "drape": ON_CASE | {"dem": "dem.tif"},
        "example": {"name": "hills"},
        "from_pandapipes": {},
        "gas_quality": {"composition": {"methane": 1.0}},
        "generate": {"nodes": 5},
        "optimize": ON_CASE | {"min_pressure": "50bar"},
        "plot_terrain": {"study": study},
        "read": {"path": "case"},
        "read_result": {},
        "register_as_ipopt": {},
        "solve": ON_CASE | {"method": "newton"},
        "solve_batch": ON_CASE | {"withdrawals": loads},
        "to_pandapipes": ON_CASE,
        "write": ON_CASE | {"path": "written"},
        "write_report": {"outcome": result(), "path": "page.html"},
        "write_result": on_result | {"path": "result.json"},
    }
    classes = {
        "Candidate": (
            {"element": pipe("ad"), "cost": 1.0},
            lambda candidate: checked(replace(CASE, candidates=[candidate])),
        ),
        "DecisionGroup": ({"id": "G", "decisions": {"on": [pg.Setting(**SETTING)]}}, with_group),
        "Offer": (
            {"id": "O", "node": "d", "max_withdrawal": 9.0},
            lambda offer: checked(replace(CASE, offers=[offer])),
        ),
        "Setting": (SETTING, lambda setting: with_group(pg.DecisionGroup("G", {"on": [setting]}))),
        "Case": (field_values(CASE), checked),
        "Control": (
            {"mode": "ratio", "value": 1.1},
            lambda control: checked(CASE.with_changes(compressors={"C": control})),
        ),
        "Drive": (field_values(DRIVE), lambda drive: with_machine(replace(TURBO, drive=drive))),
        "Gas": ({"specific_gravity": 0.7, "compressibility": 0.9}, with_fluid),
        "Liquid": (field_values(WATER), lambda f: checked(case_of(pipe("ab"), fluid=f))),
        "Network": (field_values(CASE.network), lambda n: checked(replace(CASE, network=n))),
        "PistonMachine": (field_values(PISTON), with_machine),
        "Scenario": (field_values(CASE.scenario), lambda s: checked(replace(CASE, scenario=s))),
        "TabulatedFluid": (TABLE | {"viscosity": 1e-5}, with_fluid),
        "TurboMachine": (field_values(TURBO), with_machine),
        **{cls.__name__: element_check(kind) for kind, cls in ELEMENT_TYPES.items()},
    }
    return {
        **{name: (getattr(pg, name), good, None) for name, good in functions.items()},
        **{name: (getattr(pg, name), *rest) for name, rest in classes.items()},
        "BatchResult.flow": (batch.flow, {}, None),
        "BatchResult.nodal": (batch.nodal, {"quantity": "pressure"}, None),
        "Case.with_changes": (CASE.with_changes, {}, checked),
        "GasNetworkBlock.build": (lambda **a: new_block()[1].build(**a), ON_CASE, None),
        "GasNetworkBlock.free": (built_block()[1].free, {}, None),
        "GasNetworkBlock.solve": (deciding_block()[1].solve, {}, None),
        "GasNetworkUnit": (add_unit, {}, None),
        "Network.element": (CASE.network.element, {"kind": "node", "id": "a"}, None),
        "Network.elements": (CASE.network.elements, {"kind": "node"}, None),
        "Network.with_element": (
            lambda kind, id: CASE.network.with_element(kind, id, x=1.0),
            {"kind": "node", "id": "a"},
            None,
        ),
        "Result.profile": (result().profile, {"pipe": "ab"}, None),
        "Result.table": (result().table, {"kind": "node"}, None),
        "Scenario.controls": (CASE.scenario.controls, {"kind": "pump"}, None),
        "Sensitivity.adjoint": (sensitivity.adjoint, {"output": "pressure", "id": "d"}, None),
        "Sensitivity.forward": (sensitivity.forward, {"input": "withdrawal", "id": "d"}, None),
        "TabulatedFluid.from_function": (
            pg.TabulatedFluid.from_function,
            {"density": lambda p: p / 1e5, **span},
            with_fluid,
        ),
        "TurboMachine.from_points": (
            pg.TurboMachine.from_points,
            {"points": MEASURED, "id": "T"},
            with_machine,
        ),
        "TerrainStudy.most_affected": (study.most_affected, {}, None),
        "TerrainStudy.share_below": (study.share_below, {"effect": 0.1}, None),
    }


def public_parameters():
    """Return the names of the parameters of every public function, class and method."""
    things = {name: getattr(pg, name) for name in pg.__all__ if name != "GasNetworkUnit"}
    things |= {cls.__name__: cls for cls in RETURNED} | {"GasNetworkBlock": GasNetworkBlockData}
    for owner, cls in [pair for pair in things.items() if inspect.isclass(pair[1])]:
        members = {name: getattr(cls, name) for name in vars(cls) if not name.startswith("_")}
        things |= {f"{owner}.{name}": m for name, m in members.items() if inspect.isroutine(m)}
    found = {
        name: [
            p.name
            for p in inspect.signature(thing).parameters.values()
            if p.name != "self" and p.kind != p.VAR_KEYWORD and not p.name.startswith("_")
        ]
        for name, thing in things.items()
        if callable(thing) and name not in RECORDS
    }
    inherited = GasNetworkUnitData.__mro__[1].CONFIG
    found["GasNetworkUnit"] = [key for key in GasNetworkUnitData.CONFIG if key not in inherited]
    return {name: parameters for name, parameters in found.items() if parameters}


def sorts_taken(name, parameter):
    cls = getattr(pg, name, None)
    is_element = cls in ELEMENT_TYPES.values()
    if is_element and (field := numeric_fields(cls).get(parameter)):
        return ["number", *["none"] * (field.default is None)]
    short = "element" if is_element else name.rpartition(".")[2]
    keys = [
        key for key in (f"{name}.{parameter}", f"{short}.{parameter}", parameter) if key in SORTS
    ]
    assert keys, f"Say in TAKES what {name} takes as {parameter}."
    return SORTS[keys[0]]


@pytest.fixture(scope="module")
def table():
    return calls()


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pg.write(CASE, "case")


PARAMETERS = public_parameters()


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_wrong_type_is_refused(name, table):
    assert name in table, f"Give {name} good arguments in calls()."
    function, good, judge = table[name]
    if judge:  # Or else the refusals below would prove nothing.
        judge(function(**good))
    missed = []
    for parameter in PARAMETERS[name]:
        taken = sorts_taken(name, parameter)
        for sort, value in values().items():
            if sort in taken:
                continue
            try:
                outcome = function(**good | {parameter: value})
                if judge:
                    judge(outcome)
                missed.append(f"{parameter}={sort}: accepted")
            except pg.InputError:
                pass
            except Exception as error:
                missed.append(f"{parameter}={sort}: {error!r:.80}")
    assert not missed, "\n".join(missed)


@pytest.mark.parametrize(
    "make",
    [
        lambda p: replace(CASE, air_pressure=p),
        lambda p: CASE.with_changes(slack_pressures={"a": p}),
        lambda p: CASE.with_changes(compressors={"C": pg.Control("inlet_pressure", p)}),
        lambda p: CASE.with_changes(network=CASE.network.with_element("node", "a", max_pressure=p)),
        lambda p: case_of(pg.CheckValve("v", "a", "b", opening_pressure=p)),
        lambda p: case_of(pg.Pump("p", "a", "b", curve=[(0.1, p)], max_outlet_pressure=p)),
        lambda p: solve(CASE, eos=pg.Gas(eos="papay", critical_pressure=p)).case,
        lambda p: replace(CASE, fluid=replace(WATER, vapour_pressure=p, bulk_modulus=p)),
        lambda p: replace(CASE, fluid=pg.TabulatedFluid(pressures=[p], densities=[9], viscosity=1)),
        lambda p: pg.read("case", slack={"a": p}).scenario,
        lambda p: pg.first_integral_inertia(**PIPE | {"p_to": p}),
        lambda p: pg.solve_batch(CASE, slack_pressures=pd.DataFrame({"a": [6e6, p]})).pressure.d[1],
    ],
)
def test_a_pressure_may_be_text(make):
    assert make("50bar") == make(50 * BAR) != make(51 * BAR)


@pytest.mark.parametrize("name", ["compare", "solve_batch", "solve_outages"])
def test_a_wrong_type_is_refused_before_many_optimizations(name, table):
    function, good, _ = table[name]
    for parameter in {"decide", "time_limit", "gap", "solver"} & {*PARAMETERS[name]}:
        for sort in values().keys() - set(sorts_taken(name, parameter)):
            with pytest.raises(pg.InputError):
                function(**good, objective="feasible", **{parameter: values()[sort]})


def test_a_comparison_may_have_no_time_limit():
    table = pg.compare(CASE, solvers=["newton"], polish=[True], time_limit=float("inf"))
    assert list(table.status) == ["solved"]
