"""The options that several commands share, and the case that they describe."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyomo_gas.cli.terminal import asked_units, display, show_in
from pyomo_gas.errors import InfeasibleError, InputError, SolverError
from pyomo_gas.physics.fluids import EQUATIONS_OF_STATE, Gas
from pyomo_gas.physics.friction import FRICTION_LAWS
from pyomo_gas.results.records import OBJECTIVES

if TYPE_CHECKING:
    from pyomo_gas.io.controls import Overrides
    from pyomo_gas.io.outputs import Output, Sort
    from pyomo_gas.network.case import Case

Decorator = Callable[[Any], Any]

_GEOGRAPHY = ("crs", "dem", "dem_tolerance", "snap", "mapping")
READING = ("scenario", "flow_unit", "slack", "ratio", "close", *_GEOGRAPHY)


def _group(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def pressure(text: str) -> float:
    """Read a flag's pressure, which carries its unit."""
    from pyomo_gas.units import parse_quantity

    try:
        return parse_quantity(text, "pressure")
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def _slack(text: str) -> tuple[str, float]:
    node, equals, value = text.rpartition("=")
    if not (node and equals):
        raise click.BadParameter(f"{text!r} is not NODE=PRESSURE, such as source=70bar.")
    return node, pressure(value)


def _ratio(text: str) -> tuple[str, float]:
    id, _, value = text.rpartition("=")
    try:
        return id, float(value)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not RATIO or ID=RATIO, such as 7=1.2.") from None


case_options = _group(
    click.option("--scenario", metavar="NAME", help="The GasLib nomination to use."),
    click.option(
        "--flow-unit",
        metavar="UNIT",
        help="The unit of a GasLib nomination's flows that state none.  [default: m_cube_per_s]",
    ),
    click.option(
        "--slack",
        type=_slack,
        multiple=True,
        metavar="NODE=70bar",
        help="Hold a node's pressure, in place of the file's slack nodes. Repeatable.",
    ),
    click.option(
        "--ratio",
        type=_ratio,
        multiple=True,
        metavar="[ID=]1.2",
        help="Hold all compressors, or one, at a ratio. Repeatable.",
    ),
    click.option(
        "--close", multiple=True, metavar="[KIND:]ID", help="Close an element. Repeatable."
    ),
    click.option(
        "--dem", metavar="FILE", help="Take heights and the pipes' profiles from this raster."
    ),
    click.option(
        "--dem-tolerance",
        type=float,
        help="Thin those profiles to this relative error in pressure.  [default: 1e-5]",
    ),
    click.option(
        "--crs",
        metavar="EPSG:CODE",
        help="The coordinate system of x and y; or local, or lat-lon.  [default: the file's]",
    ),
    click.option(
        "--snap",
        metavar="0.5m",
        help="Join a GIS layer's lines that are this near.  [default: 0.5m]",
    ),
    click.option(
        "--mapping",
        multiple=True,
        metavar="THEIRS=OURS|FILE",
        help="Rename a GIS layer or attribute, as in 'DI=diameter [mm]'. Repeatable.",
    ),
    click.option(
        "--eos",
        type=click.Choice(EQUATIONS_OF_STATE),
        help="The equation of state.  [default: the file's, else cnga]",
    ),
    click.option(
        "--friction",
        type=click.Choice(FRICTION_LAWS),
        help="The law for pipes with a roughness.  [default: the file's, else nikuradse]",
    ),
    click.option(
        "--controls",
        type=click.Choice(["ideal", "real"]),
        help="Ideal controls hold their set points whatever that takes; real ones shut, open wide "
        "and keep their limits.  [default: the file's, else ideal]",
    ),
    click.option(
        "--maps/--no-maps",
        default=None,
        help="Run the compressors on their machines' maps.  [default: the file's, else off]",
    ),
    click.option(
        "--thermal/--no-thermal",
        default=None,
        help="Solve for the temperatures too.  [default: the file's, else off]",
    ),
    click.option(
        "--mixing", is_flag=True, default=None, help="Keep the gases of a GasLib file apart."
    ),
)
gravity_option = click.option("--gravity/--no-gravity", default=True, help="Count elevations.")
physics_options = _group(
    gravity_option,
    click.option("--inertia/--no-inertia", default=True, help="Count the gas's acceleration."),
)


def method_options(default: str) -> Decorator:
    """Return --method and --no-polish."""
    return _group(
        click.option(
            "--method", type=click.Choice(["ipopt", "newton"]), default=default, show_default=True
        ),
        click.option("--polish/--no-polish", default=True, help="Finish on the exact ODEs."),
    )


def objective_options(help: str, **attributes: Any) -> Decorator:
    """Return --objective, --decide and --gap."""
    return _group(
        click.option("--objective", type=click.Choice(list(OBJECTIVES)), help=help, **attributes),
        click.option(
            "--decide",
            multiple=True,
            callback=lambda context, option, kinds: ",".join(kinds) or (),
            metavar="KIND,...|all",
            help="Decide these too, whatever the case states: node (a slack's pressure), valve, "
            "control_valve, compressor, pump.",
        ),
        click.option(
            "--gap",
            type=float,
            help="Stop at this relative distance to the bound.  [default: 1e-4]",
        ),
    )


search_options = _group(
    click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="Stop a search after this long, with the best plan so far.  [default: 240]",
    ),
    click.option(
        "--solver",
        metavar="NAME",
        help="Pyomo's name of the mixed-integer solver, such as highs.  [default: scip_direct]",
    ),
)


def is_given(name: str) -> bool:
    """Tell whether the user gave one of the command's options."""
    source = click.get_current_context().get_parameter_source(name)
    return source != click.core.ParameterSource.DEFAULT


def output_option(help: str, **attributes: Any) -> Decorator:
    """Return -o."""
    return click.option("-o", "--output", type=click.Path(path_type=Path), help=help, **attributes)


def case_path(name: str) -> Path:
    """Return the path that CASE means: a file or folder if there is one, else an example."""
    from pyomo_gas.io.examples import DESCRIPTIONS, example_path, is_example
    from pyomo_gas.io.formats import is_result

    path = Path(name)
    if is_example(name) and (not path.exists() or is_result(path)):
        return example_path(name)
    if not name or not os.path.exists(name):  # noqa: PTH110 - Path.exists raises on an overlong name.
        raise InputError(
            f"{name}: no such file or folder. Give a path, or one of the bundled cases: "
            f"{', '.join(DESCRIPTIONS)}. `pyomo-gas fetch --list` names the public ones."
        )
    return path


def take_overrides(options: dict[str, Any]) -> Overrides:
    """Remove from a command's options those that overrule the file, and return them."""
    from pyomo_gas.io.controls import Overrides
    from pyomo_gas.io.geography import Geography

    slacks, ratios = options.pop("slack"), options.pop("ratio")
    for flag, pairs in (("--slack", slacks), ("--ratio", ratios)):
        if len(dict(pairs)) < len(set(pairs)):
            raise InputError(f"{flag} gives two values for the same element. Keep one.")
    by_id = dict(ratios)
    close, flow_unit = options.pop("close"), options.pop("flow_unit")
    options["mapping"] = _mapping(options["mapping"])
    geography = Geography(**{name: options.pop(name) for name in _GEOGRAPHY})
    return Overrides(dict(slacks), by_id.pop("", None), by_id, close, flow_unit, geography)


def _mapping(entries: tuple[str, ...]) -> dict[str, str] | str | None:
    if len(entries) == 1 and "=" not in entries[0]:
        return entries[0]
    if not all("=" in entry for entry in entries):
        raise InputError("--mapping takes one file, or else pairs such as 'DI=diameter [mm]'.")
    pairs = [entry.rpartition("=")[::2] for entry in entries]
    if len(dict(pairs)) < len(set(pairs)):
        raise InputError("--mapping gives two names for the same thing. Keep one.")
    return dict(pairs) or None


def load_case(name: str, options: dict[str, Any]) -> Case:
    """Read CASE, and remove from a command's options those that reading uses."""
    from pyomo_gas.io.formats import read_with

    case = read_with(case_path(name), options.pop("scenario"), take_overrides(options))
    answer_for(case, options)
    return case


def answer_for(case: Case, options: dict[str, Any]) -> None:
    """Print from now on in a case's units, or refuse --units that its fluid does not have."""
    from pyomo_gas.network.display import Display

    if options.get("eos") and isinstance(case.fluid, Gas):
        case = replace(case, fluid=replace(case.fluid, eos=options["eos"]))
    show_in(Display(case, asked_units()))


def with_fluid(case: Case, options: dict[str, Any]) -> Case:
    """Return the case with --eos, --controls and their like in place of its own."""
    from pyomo_gas.system.assembly import MODEL_OPTIONS, with_physics

    return with_physics(case, *(options[name] for name in MODEL_OPTIONS))


def warnings_of(case: Case, options: dict[str, Any]) -> list[str]:
    """Return what `solve` would say of the input, such as that an option has no effect."""
    from pyomo_gas.network.validation import invalid_values
    from pyomo_gas.system.assembly import input_warnings

    with explained_by(case.notes):
        case = with_fluid(case, options)
    return list(case.notes if invalid_values(case) else input_warnings(case))


def output_at(path: Path | None, sort: Sort, *inputs: str | Path | None) -> Output | None:
    """Return the output that a flag names, if any. A bad one is refused, so call this early."""
    from pyomo_gas.io.outputs import Output

    return None if path is None else Output(path, sort, *filter(None, inputs))


@contextmanager
def explained_by(notes: Iterable[str]) -> Iterator[None]:
    """Add a reader's notes to an error in the input."""
    try:
        yield
    except InputError as error:
        raise error.with_notes(notes) from None


@contextmanager
def diagnosis_to(output: Output | None) -> Iterator[None]:
    """Write a diagnosis in place of the result, so that no older answer is left there."""
    try:
        yield
    except (InfeasibleError, SolverError) as error:
        if output is not None:
            from pyomo_gas.io.result_files import write_outcome

            write_outcome(error, output, display() if asked_units("") else None)
        raise
