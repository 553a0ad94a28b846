"""What is invalid, assumed or unused in a case's temperatures, gases and flows in energy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from pyomo_gas.errors import Finding, InputError, about, is_one_of
from pyomo_gas.lazy import np
from pyomo_gas.network.case import Case, gases_of
from pyomo_gas.network.elements import KINDS
from pyomo_gas.network.elements.kind import column
from pyomo_gas.network.network import table
from pyomo_gas.network.rules import CALORIFIC_VALUE, HEAT_TRANSFER, TEMPERATURE
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.density import DENSE
from pyomo_gas.physics.eos import properties
from pyomo_gas.physics.fluids import Gas, Liquid, TabulatedFluid
from pyomo_gas.physics.quality import blended_calorific_value, composition_of
from pyomo_gas.physics.reference_fluids import COMPONENTS, saturation_pressure

USUAL_HEAT_TRANSFER = 2.0  # W/(m² K), of a buried pipe without insulation
_CO2_FREEZES = 217.0  # K
_BURNT = tuple(f"{s}_{name}" for s in ("min", "max") for name in ("calorific_value", "wobbe_index"))
_OF_GASES = ("gas", "max_shares", "max_fractions", "min_relative_density", "max_relative_density")


def usual_heat_transfer(case: Case) -> float:
    """Return the heat transfer coefficient of the pipes that state none."""
    stated = case.heat_transfer_coefficient
    return USUAL_HEAT_TRANSFER if stated is None else stated


def _prefix(case: Case) -> str:
    return f"{case.source}: " if case.source else ""


def invalid_settings(case: Case) -> Iterator[Finding]:
    """Yield what is wrong with the case's own fields, and with each gas."""
    prefix = _prefix(case)
    for name in ("thermal", "neutral_injections"):
        if not is_one_of(value := getattr(case, name), (True, False)):
            yield Finding(f"{prefix}{name} is {value!r:.40}. Give True or False.", "invalid-value")
    for name, rule in (
        ("ground_temperature", TEMPERATURE),
        ("heat_transfer_coefficient", HEAT_TRANSFER),
    ):
        if (value := getattr(case, name)) is not None and rule.fault(value):
            yield Finding(f"{prefix}{name} is {value!r:.40}. {rule.cure(name)}", "invalid-value")
    if case.gases and not isinstance(case.fluid, Gas):
        text = "only gases can be blended. Remove the gases, or make the fluid a gas."
        yield Finding(prefix + text, "invalid-fluid")
    for name, gas in gases_of(case).items():
        yield from (
            Finding(f"{prefix}gas {name}: {text}", "invalid-fluid") for text in _faults(gas)
        )


def _faults(gas: Gas) -> Iterator[str]:
    try:
        properties(gas)
    except InputError as error:
        yield from (problem.removeprefix("fluid: ") for problem in error.problems)
        return
    if gas.eos == "co2" or properties(gas).curve.form == DENSE:
        yield "a dense fluid cannot be blended. Give the composition of a gas, with gerg2008."
    if gas.calorific_value and CALORIFIC_VALUE.fault(gas.calorific_value):
        yield f"the calorific value is {gas.calorific_value:g}. Give it in J/kg, such as 5.2e7."


def unmet_needs(case: Case) -> Iterator[Finding]:
    """Yield what the fluids of a case with valid values lack for all that is asked of them."""
    nodes, energies = table(case.network, "node"), case.scenario.energy_withdrawals
    if case.thermal:
        yield from (Finding(_prefix(case) + text, "invalid-fluid") for text in _heat_needs(case))
    if not (case.gases or energies or any(map(nodes.has, (*_BURNT, *_OF_GASES)))):
        return
    gases = {**case.gases} if case.gases else {"the fluid": case.fluid}
    values = {
        n: blended_calorific_value(g) if isinstance(g, Gas) else None for n, g in gases.items()
    }
    unknown = [name for name, value in values.items() if value is None]
    burns = "gas" in table(case.network, "compressor").values("drive") and case.gases
    is_needed = energies or burns or any(map(nodes.has, _BURNT))
    if is_needed and not unknown:
        yield from _unburnt(case, values)
    if is_needed and unknown:
        yield Finding(
            f"{_prefix(case)}a flow in energy, fuel or a limit on quality needs a calorific value. "
            f"Give one for {', '.join(unknown)}.",
            "invalid-fluid",
        )
    parts = [composition_of(gas) if isinstance(gas, Gas) else {} for gas in gases.values()]
    components = {name for part in parts for name in part} if all(parts) else set()
    for field, known, cure in (
        ("gas", {"", *case.gases}, "Add it to the gases, or correct the name."),
        ("max_shares", set(case.gases), "Add it to the gases, or correct the name."),
        ("max_fractions", components, "Give each gas a composition, or correct the name."),
    ):
        if not nodes.has(field) or (field == "gas" and known.issuperset(nodes.values(field))):
            continue
        rows = enumerate(nodes.values(field))
        named = [(k, n) for k, own in rows for n in ([own] if field == "gas" else dict(own))]
        if odd := [(k, name) for k, name in named if name not in known]:
            text = f"{field.replace('_', ' ')} names {odd[0][1]!r}, which the case lacks. {cure}"
            ids = nodes.ids(list(dict.fromkeys(k for k, _ in odd)))
            yield about("node", ids, "unknown-id", text, source=case.source)
    if ids := [id for id in energies if case.scenario.withdrawals.get(id)]:
        text = "a withdrawal is given both as a mass and as an energy. Keep one, or add a node."
        yield about("node", ids, "invalid-value", text, source=case.source)


def _unburnt(case: Case, values: dict[str, float | None]) -> Iterator[Finding]:
    """Yield where a gas that does not burn would have to stand for an energy."""
    (first, value), *_ = values.items()
    if not value:
        text = f"energies are counted in {first}, which does not burn. List a fuel gas first."
        yield Finding(_prefix(case) + text, "invalid-fluid")
    elif not all(values.values()):
        nodes, given = table(case.network, "node"), case.scenario.energy_withdrawals
        named = zip(given, nodes["gas"][np.asarray(nodes.find(given))], strict=True)
        if ids := [id for id, gas in named if values.get(gas) == 0]:
            text = "its gas does not burn, so its flow cannot be an energy. Give it as a mass."
            yield about("node", ids, "invalid-value", text, source=case.source)


def _is_gaseous_co2(case: Case) -> bool:
    if getattr(case.fluid, "eos", "") != "co2" or case.gases:
        return False
    name, critical = COMPONENTS["carbon_dioxide"]
    for id, pressure in case.scenario.slack_pressures.items():
        kelvin = case.network.element("node", id).temperature or case.fluid.temperature
        if pressure < saturation_pressure(name, min(max(kelvin, _CO2_FREEZES), critical - 0.1)):
            return True
    return False


def _heat_needs(case: Case) -> Iterator[str]:
    fluid = case.fluid
    if isinstance(fluid, Liquid) and not (fluid.heat_capacity or fluid.by_temperature):
        yield "a liquid's temperature needs its heat capacity. Give one: water has 4,186 J/(kg K)."
    if isinstance(fluid, TabulatedFluid) and properties(fluid).curve.form == DENSE:
        yield "a dense fluid's table has no heat capacity. Give a liquid, or leave --thermal out."
    if _is_gaseous_co2(case):
        yield (
            "co2 is for the dense phase, but at a slack's pressure and temperature it is a gas. "
            "Raise the pressure, or use gerg2008 with a composition of carbon dioxide."
        )
    if TEMPERATURE.fault(fluid.temperature):
        yield f"the temperature is {fluid.temperature:g} K. {TEMPERATURE.cure('temperature')}"


def stream_notes(case: Case) -> Iterator[Finding]:
    """Yield what a valid case assumes about heat and gases, and what it leaves unused."""
    yield from _heat_notes(case) if case.thermal else _unused_heat(case)
    if not case.gases:
        return
    usual, gases = case.fluid.temperature, gases_of(case)
    if case.fluid not in (*gases.values(), replace(Gas(), temperature=usual)):
        text = "the case has gases, so of its fluid only the temperature is used."
        yield Finding(text, "skipped")
    own = {name: gas.temperature for name, gas in case.gases.items()}
    if names := [name for name, kelvin in own.items() if kelvin not in (usual, Gas.temperature)]:
        text = "a gas's own temperature is not used. Give it to the fluid, or to its nodes."
        yield Finding(f"gas {', '.join(names)}: {text}", "skipped")
    scenario, nodes = case.scenario, table(case.network, "node")
    flows = (*scenario.withdrawals.items(), *scenario.energy_withdrawals.items())
    supplies = [*scenario.slack_pressures, *(id for id, flow in flows if flow < 0)]
    named = nodes["gas"][np.asarray(nodes.find(supplies))]
    if len(gases) > 1 and (ids := [id for id, gas in zip(supplies, named, strict=True) if not gas]):
        text = f"no gas is named, so what enters is the first one, {next(iter(gases))}."
        yield about("node", ids, "default", text)


def _heat_notes(case: Case) -> Iterator[Finding]:
    pipes = table(case.network, "pipe")
    for name, text, code in (
        (
            "heat_transfer_coefficient",
            f"no heat transfer coefficient is given, so it is {USUAL_HEAT_TRANSFER:g} W/(m² K), as "
            "for a bare pipe in soil. State it for the pipes, or as a setting.",
            "assumed",
        ),
        (
            "ground_temperature",
            phrase(
                "no ground temperature is given, so it is the fluid's, {}. State it for the pipes, "
                "or as a setting.",
                amount(case.fluid.temperature, "temperature"),
            ),
            "assumed",
        ),
    ):
        if getattr(case, name) is None and (ids := pipes.ids(np.isnan(pipes[name]))):
            yield about("pipe", ids, code, text)
    if any(
        isinstance(gas, Gas)
        and not composition_of(gas)
        and gas.heat_capacity_ratio == Gas.heat_capacity_ratio
        and 0.5 < gas.specific_gravity < 0.9
        for gas in case.gases.values() or [case.fluid]
    ):
        yield Finding(
            "the gas's heat capacity follows from its heat capacity ratio of 1.4. Natural gas has "
            "about 1.3, and warms and cools a fifth less. State the ratio, or give a composition.",
            "assumed",
        )


def _unused_heat(case: Case) -> Iterator[Finding]:
    for kind, each in KINDS.items():
        fields = [name for name in (each.heating or ())[2:] if isinstance(name, str)]
        edges = table(case.network, kind)
        if edges and each.heating and (not each.modes or any(map(edges.has, fields))):
            heats = np.any([~np.isnan(column(edges, given)) for given in each.heating[2:]], axis=0)
            text = "its heating or cooling has no effect, as the temperature is not solved for."
            code = "unused" if each.modes else "skipped"
            yield about(kind, edges.ids(heats), code, f"{text} For that, solve with --thermal.")
