"""Decides which elements a run leaves out, and refuses a run that needs one with an obstacle."""

import numpy as np

from .._compile import Array
from ..elements import obstacles, stand_ins
from ..elements.state import Simulator
from ..model.cells import STATIC
from ..model.indexing import reached
from ..model.timing import LEAST_FREQUENCY
from ..object_types import kinds
from .described import Described
from .purposes import Purpose
from .readings import Readings
from .records import Records


def draws(described: Described) -> bool:
    """Return whether an element takes numbers from the random stream as it steps."""
    if described.uses_solver_copies:
        return bool(described.values.get("has_frequency"))
    has_frequency = (
        described.element.has_synapses and described.values.get("frequency", 0) > LEAST_FREQUENCY
    )
    is_random = any(name == "RAND_ACTIVATION" for name, _ in described.links)
    return bool(described.mechanism.always_draws or has_frequency or is_random)


def _is_needed(described: Described) -> bool:
    """Return whether an element matters to the run even if no message reads it.

    That includes whatever may draw random numbers, since leaving it out would shift the stream.
    """
    mechanism = described.mechanism
    if mechanism.is_membrane or mechanism.is_spike_source or mechanism.is_plasticity_rule:
        return True
    if mechanism.is_solver or described.solver:
        return True
    if described.element.is_axon:
        return bool(described.element.sent)
    if mechanism.is_event_buffer and not described.obstacle:
        return True
    if not described.obstacle:
        return draws(described)
    is_scripted = bool({"INIT", "PROCESS"}.intersection(described.element.kind.actions))
    is_random = any(name == "RAND_ACTIVATION" for name, _ in described.links)
    may_draw = described.element.has_synapses or is_random
    return mechanism.always_draws or is_scripted or may_draw


def _only_measures(described: Described) -> bool:
    """Return whether an element can be left out without a warning."""
    return kinds.is_passive(described.kind) or described.mechanism.is_harmless_if_left_out


def left_out(
    simulator: Simulator, purpose: Purpose, records: Records, readings: Readings, is_sampled: Array
) -> dict[int, str]:
    """Return the place of each element that is left out, with the obstacle that causes that, or "".

    Raise `Stop` if a cell or a spike depends on an obstacle.
    """
    tree, script = simulator.tree, simulator.script
    is_stepped = records.mask(lambda each: each.kind != STATIC)
    is_blocked = records.mask(lambda each: each.obstacle)
    is_meter = is_stepped & records.mask(lambda each: purpose.may_be_spared(tree, each))
    if not is_blocked.any() and not is_meter.any():
        return {}

    def upstream(mask: Array) -> Array:
        return reached(mask, readings.counts, readings.sources)

    def acts(each: Described) -> bool:
        return each.kind != STATIC and (_is_needed(each) or stand_ins.may_act(tree, each.element))

    is_needed = upstream(records.mask(acts))
    blocked = [records[place] for place in np.flatnonzero(is_blocked).tolist()]
    # If nothing is needed, the script is about its other elements, so their obstacles count.
    if is_needed.any():
        fatal = [each for each in blocked if is_needed[each.place]]
    else:
        fatal = [each for each in blocked if not _only_measures(each)]
    if fatal:
        raise obstacles.refusal((each.obstacle, each.element.path) for each in fatal)
    unread = [(each.obstacle, each.element.path) for each in blocked if not _only_measures(each)]
    if unread:
        script.note(
            "these elements are not supported, and are skipped because no cell depends on them: "
            f"{obstacles.listed(unread)}"
        )

    is_kept = (is_stepped if purpose.keeps_unneeded else is_needed) & ~is_meter
    spared = np.flatnonzero(is_meter & ~upstream(is_kept | is_sampled)).tolist()
    script.report.passed_over["output"] += len(spared) + len(blocked) - len(unread)
    causes = dict.fromkeys(spared, "") | {each.place: each.obstacle for each in blocked}
    return _with_their_readers(causes, readings)


def _with_their_readers(causes: dict[int, str], readings: Readings) -> dict[int, str]:
    """Add all that reads the elements which are left out, directly or not, with the same cause."""
    is_gone = np.zeros(len(readings.counts), bool)
    is_gone[list(causes)] = True
    remaining = readings.only_of(~is_gone)
    if not is_gone[remaining.sources].any():
        return causes
    readers = remaining.readers()[np.argsort(remaining.sources, kind="stable")]
    counts = np.bincount(remaining.sources, minlength=len(is_gone))
    for cause in reversed(dict.fromkeys(causes.values())):
        has_cause = np.zeros(len(is_gone), bool)
        has_cause[[place for place, its_cause in causes.items() if its_cause == cause]] = True
        for place in np.flatnonzero(reached(has_cause, counts, readers)).tolist():
            causes.setdefault(place, cause)
    return causes
