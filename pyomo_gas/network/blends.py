"""Turns a case into a blend, and the energies of one that is none into masses."""

from __future__ import annotations

from dataclasses import replace

from pyomo_gas.errors import Finding, require_switches
from pyomo_gas.network.case import Case, nominal_withdrawals
from pyomo_gas.network.network import table, with_columns
from pyomo_gas.physics.fluids import Gas

# The codes of a reader's warning, or mere note, that it has mixed its sources' gases into one
MIXED_INTO_ONE, MIXED_ALIKE = "mixed-gases", "mixed-alike"
# That of a reader's warning which holds only while the temperatures are not solved for
ISOTHERMAL = "isothermal"


def with_mixing(case: Case, mixing: bool) -> Case:
    """Return a case that keeps the gases of its file's sources apart, if that is asked for.

    Each gas is named after the first node at which it enters.
    """
    require_switches(mixing=mixing)
    if bool(case.gases) == bool(mixing):
        return case
    if not (mixing and case._source_gases):
        reason = "has gases, so it always mixes" if case.gases else "has only one gas"
        note = Finding(f"mixing has no effect, as the case {reason}.", "unused-option")
        return replace(case, notes=(*case.notes, note))
    usual, names, by_node = case.fluid.temperature, dict[Gas, str](), {}
    for id, gas in case._source_gases.items():
        by_node[id] = names.setdefault(replace(gas, temperature=usual), id)
    column = [by_node.get(id, "") for id in table(case.network, "node").values("id")]
    mixed = (MIXED_INTO_ONE, MIXED_ALIKE)
    notes = [note for note in case.notes if getattr(note, "code", "") not in mixed]
    if len({gas.temperature for gas in case._source_gases.values()}) > 1:
        text = (
            "The sources' temperatures differ, and their mean is used. --thermal keeps them apart."
        )
        notes.append(Finding(text, ISOTHERMAL))
    return replace(
        case,
        network=with_columns(case.network, "node", gas=column),
        fluid=Gas(temperature=usual),
        gases={name: gas for gas, name in names.items()},
        notes=notes,
        _source_gases={},
    )


def with_masses(case: Case) -> Case:
    """Return a case of one gas with its withdrawals in energy as masses, or else as it is."""
    from pyomo_gas.network.validation import invalid_values  # Readers do without its numpy.

    if case.gases or not case.scenario.energy_withdrawals or invalid_values(case):
        return case
    flows = nominal_withdrawals(case)
    return replace(case, scenario=replace(case.scenario, withdrawals=flows, energy_withdrawals={}))
