"""What the writers of Neo and NWB share. Both formats need every spike, and a unit for all."""

from ...errors import GenconnError, warn
from ...model import Model, Traces
from ...model.field_units import FieldUnit, field_unit
from ...model.trials import TrialSpikes

_MOST_NAMED = 5


def check_results(caller: str, spikes: TrialSpikes) -> None:
    """Refuse spikes that cannot be exported, and warn of those that could be misread."""
    if not sum(spikes.durations):
        raise GenconnError(
            f"{caller}: there are no results, because no time step has been simulated"
        )
    if spikes.counts.spikes.sum() != len(spikes.times):
        raise GenconnError(f"{caller}: the run has counted its spikes, but has not kept them")
    if caveat := spikes.caveat():
        warn(f"{caller}: {caveat}")


def script_of(model: Model | None) -> str:
    return "" if model is None else str(model.notes.get("script", ""))


def units_of_traces(
    caller: str, traces: Traces, model: Model | None, time: FieldUnit
) -> dict[tuple[str, str], FieldUnit]:
    """Return the unit of each recorded field, and warn of those that are not known."""
    units = {column: field_unit(model, *column, time.factor) for column in traces.columns}
    if unknown := list({field: None for (_, field), unit in units.items() if not unit.is_known}):
        listed = ", ".join(unknown[:_MOST_NAMED]) + (", ..." if unknown[_MOST_NAMED:] else "")
        warn(
            f"{caller}: the script does not show the unit of {listed}, so those values are given "
            "as the script has them, without a unit"
        )
    return units


def describe(path: str, field: str, unit: FieldUnit) -> str:
    """Return a sentence or two about a recorded field."""
    said = f"The field {field} of the GENESIS element {path}, at the end of each time step."
    if unit.is_known:
        return said
    quantity = f" of {unit.quantity}" if unit.quantity else ""
    return f"{said} It is in the script's own unit{quantity}, which is not known."
