"""What is released is a promise. Each release lists what it adds in `released/surface*.txt`."""

import ast
import inspect
from pathlib import Path

import pyomo.environ as pyo
from public_data import ROOT

import pyomo_gas as pg
from pyomo_gas.batch.result import BatchResult
from pyomo_gas.cli.main import main
from pyomo_gas.embedding.block import GasNetworkBlockData
from pyomo_gas.embedding.idaes_unit import GasNetworkUnitData
from pyomo_gas.physics.quality import GasQuality
from pyomo_gas.results.records import Action, Drift, Limit, Optimum
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.studies.capacity import Capacity
from pyomo_gas.studies.terrain import TerrainStudy

RETURNED = (Action, BatchResult, Capacity, Drift, GasQuality, Limit, Optimum, Stage, TerrainStudy)
# Each layer may import those before it.
LAYERS = [
    "version",
    "lazy",
    "quantities",
    "phrases",
    "errors",
    "frozen",
    "processes",
    "physics",
    "thermo",
    "units",
    "network",
    "kernels",
    "system",
    "solvers",
    "registration",
    "results",
    "io",
    "formulation",
    "simulation",
    "planning",
    "embedding",
    "studies",
    "batch",
    "report",
    "cli",
]


def parameters(owner, function):
    yield owner
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name != "self" and not p.name.startswith("_"):
            is_plain = isinstance(p.default, str | int | float | tuple | None)
            where = "" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else f"{place}: "
            yield f"{owner}({where}{p.name}{f'={p.default!r}' if is_plain else ''})"


def members(name, cls):
    for member in (m for m in vars(cls) if not m.startswith("_")):
        value = getattr(cls, member)
        yield from (
            parameters(f"{name}.{member}", value)
            if inspect.isroutine(value) and callable(value)
            else [f"{name}.{member}"]
        )


def surface():
    yield from pg.__all__
    for name, thing in [
        *((n, getattr(pg, n)) for n in pg.__all__),
        *((c.__name__, c) for c in RETURNED),
    ]:
        if callable(thing) and not name.startswith("GasNetwork") and name != "PyomoGasError":
            yield from parameters(name, thing)
            yield from members(name, thing) if inspect.isclass(thing) else ()
    yield from members("GasNetworkBlock", GasNetworkBlockData)
    yield from (f"GasNetworkUnit({key})" for key in GasNetworkUnitData.CONFIG)
    m = pyo.ConcreteModel()
    m.gas = pg.GasNetworkBlock()
    m.gas.build(pg.example("hills"))
    documented = (ROOT / "docs" / "embedding.md").read_text(encoding="utf-8")
    yield from (f"block.{name}" for name in m.gas.component_map() if f"`{name}`" in documented)
    result = m.gas.polish()
    for kind in ("node", "pipe", "compressor"):
        yield from (f"table {kind}: {column}" for column in result.table(kind))
    for name, command in main.commands.items():
        yield from (
            f"pyomo-gas {name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts
        )


def test_the_public_surface_is_the_released_one():
    files = (ROOT / "tests" / "released").glob("surface*.txt")
    listed = {line for file in files for line in file.read_text(encoding="utf-8").splitlines()}
    offered = set(surface())
    assert sorted(listed - offered) == [], "released, and now gone"
    assert sorted(offered - listed) == [], "new: list it in the newest surface file, for good"


def test_imports_run_one_way():
    package = Path(pg.__file__).parent
    for file in package.rglob("*.py"):
        layer = file.relative_to(package).parts[0].removesuffix(".py")
        nodes = [n for n in ast.walk(ast.parse(file.read_bytes())) if isinstance(n, ast.ImportFrom)]
        used = {n.module.split(".")[1] for n in nodes if n.module.startswith("pyomo_gas.")}
        allowed = LAYERS if layer.startswith("__") else LAYERS[: LAYERS.index(layer) + 1]
        assert used <= set(allowed), file
