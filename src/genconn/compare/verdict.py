"""Says in one sentence how near a translated model is to GENESIS, and why it is no nearer.

`judge` is a pure function of the `Evidence`, which `evidence.gather` measures. It names a cause
only if a run in which that cause is removed, or acts alone, bears it out.
"""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted
from .discrepancy import Counted, Discrepancy
from .runs import NEAR

# What is too small to need a cause. For a few cells it is NEAR, and no spike more or less.
_SHARE_OF_SPIKES, _MEAN_LAG = 0.01, 2.5e-4  # of a network; seconds
_SHARE_OF_SWING, _LEAST_VOLTAGE = 0.01, 1e-5  # of a voltage's range; volts
_AS_LARGE, _FAR_LARGER = 1.5, 3  # multiples of a yardstick


class Cause(enum.Enum):
    NONE = enum.auto()  # the runs agree
    CHAOS = enum.auto()
    DRAWS = enum.auto()  # the random inputs are other ones
    TABLES = enum.auto()  # formulas stand in place of GENESIS's coarse tables
    GENESIS = enum.auto()  # its error of integration
    BOTH_STEPS = enum.auto()  # its error of integration, and ours
    OUR_STEP = enum.auto()
    OURS = enum.auto()  # and not known to shrink with our step
    UNKNOWN = enum.auto()


class Verdict(NamedTuple):
    cause: Cause
    sentence: str


class Translation(NamedTuple):
    """How far a translated model is from the exact runs. None is what was not measured."""

    from_exact: Discrepancy
    from_finer: Discrepancy | None = None  # from the exact run at a finer step
    refined: Discrepancy | None = None  # the same, with its own step divided by ``refinement``
    refinement: int = 1


class FinerStep(NamedTuple):
    """What the exact run gives at 1/``substeps`` of GENESIS's step."""

    substeps: int
    error: Discrepancy  # from the exact run at GENESIS's step
    unsettled: Discrepancy  # from the exact run at twice this step
    is_fine_enough: bool = True  # if not, compartments still lag behind one another


class FinerNudges(NamedTuple):
    """How much a start a microvolt or two away changes the exact run at a finer step."""

    substeps: int
    changes: Sequence[Discrepancy]


class Tabulated(NamedTuple):
    """The same translation with GENESIS's tables in place of its formulas."""

    translation: Translation
    formulas: Discrepancy  # how far the run with formulas is from this one


class Evidence(NamedTuple):
    """All that a verdict rests on. ``nudged`` and ``reseeded`` are measured from the exact run."""

    translation: Translation
    nudged: Sequence[Discrepancy] = ()  # exact runs that start a microvolt or two away
    finer: FinerStep | None = None
    tabulated: Tabulated | None = None
    has_own_draws: bool = False  # some random inputs do not come from GENESIS's stream
    reseeded: Sequence[Discrepancy] = ()  # exact runs with other seeds
    has_departures: bool = False  # the equations are known to depart from GENESIS's method
    finer_nudges: FinerNudges | None = None
    own_substeps: int = 1  # the translation's steps for each of GENESIS's


def _sizes(d: Discrepancy) -> Array:
    """Return four measures: of the total count, the cells' counts, the timing and the voltage."""
    voltage = 0.0 if np.isnan(d.voltage) else d.voltage
    if d.counted is Counted.NETWORK_SPIKES:
        return np.array([abs(d.found - d.expected), d.unpaired, d.lag, voltage])
    return np.array([d.unpaired, d.unpaired, d.shift, voltage])


def _negligible(d: Discrepancy) -> Array:
    voltage = max(_SHARE_OF_SWING * d.swing, _LEAST_VOLTAGE)
    if d.counted is Counted.NETWORK_SPIKES:
        return np.array([_SHARE_OF_SPIKES * d.expected] * 2 + [_MEAN_LAG, voltage])
    return np.array([0, 0, NEAR * 1.001, voltage])


def _reach(*yardsticks: Discrepancy) -> Array:
    """Return the most that some runs differ in each measure.

    Where spikes have moved, the counts can agree by luck, so those get their scatter at least.
    """
    reach = np.zeros(4)
    for d in yardsticks:
        sizes = _sizes(d)
        if d.counted is Counted.NETWORK_SPIKES:
            sizes[0] = max(sizes[0], np.sqrt(d.unpaired))
        elif d.shift > NEAR:
            sizes[:2] = max(d.unpaired, 1)
        reach = np.maximum(reach, sizes)
    return reach


def _is_within(d: Discrepancy, *limits: Array) -> bool:
    """Return whether each measure is negligible, or at most the greatest of the limits."""
    return bool((_sizes(d) <= np.max([_negligible(d), *limits], axis=0)).all())


def is_negligible(d: Discrepancy) -> bool:
    return _is_within(d)


def is_calm_at_a_finer_step(evidence: Evidence) -> bool:
    """Return whether nudges at a finer step change far less than the translation does.

    Sensitivity at the script's step is then an artefact of that step, such as a false doublet.
    """
    finer, whole = evidence.finer_nudges, evidence.translation.from_exact
    return finer is not None and not _is_within(whole, _FAR_LARGER * _reach(*finer.changes))


def _chaos(evidence: Evidence) -> Sequence[Discrepancy]:
    """Return the nudged runs that show the model's own sensitivity."""
    if evidence.finer_nudges and is_calm_at_a_finer_step(evidence):
        return evidence.finer_nudges.changes
    return evidence.nudged


def _noise(evidence: Evidence) -> Array:
    """Return how far apart chaos and other random inputs can put two runs."""
    reseeded = evidence.reseeded if evidence.has_own_draws else ()
    return _AS_LARGE * _reach(*_chaos(evidence), *reseeded)


def formulas_matter(evidence: Evidence) -> bool:
    """Return whether GENESIS's tables were tried in place of the formulas, and changed the run."""
    tabulated = evidence.tabulated
    return tabulated is not None and not _is_within(tabulated.formulas, _noise(evidence))


def _number(x: float) -> str:
    return f"{x:.0f}" if x >= 10 else f"{x:.2g}" if x >= 1e-3 or not x else "under 0.001"


def _at_most(x: float) -> str:
    return "less than 0.001" if 0 < x < 1e-3 else f"up to {_number(x)}"


def _nearness(d: Discrepancy, subject: str) -> str:
    """Return the first half of the sentence."""
    voltage = f"{_number(d.voltage * 1e3)} mV from GENESIS's (root mean square)"
    if not (d.expected or d.found):
        if np.isnan(d.voltage):
            return f"Neither {subject} nor GENESIS fires"
        return f"Neither {subject} nor GENESIS fires, and {subject}'s voltage is {voltage}"
    if d.found == d.expected:
        text = f"fires {counted(d.found, d.counted.noun)}, as GENESIS does"
    elif d.counted is Counted.NETWORK_SPIKES and d.expected:
        change = f"{abs(d.found / d.expected - 1):.1%}"
        change += " more" if d.found > d.expected else " fewer"
        text = f"fires {change} spikes than GENESIS ({d.found:,} against {d.expected:,})"
    else:
        text = f"fires {counted(d.found, d.counted.noun)} where GENESIS fires {d.expected:,}"
    if d.expected and d.found:
        if d.counted is Counted.NETWORK_SPIKES:
            text += f", at times that are {_number(d.lag * 1e3)} ms off on average"
        elif d.unpaired and d.shift > NEAR:
            # Spikes are then paired with their nearest, which a drift of a whole interval escapes.
            text += f", with a largest shift of at least {_number(d.shift * 1e3)} ms"
        elif d.unpaired:
            text += f", with the shared ones shifted by {_at_most(d.shift * 1e3)} ms"
        elif d.shift:
            text += f", shifted by {_at_most(d.shift * 1e3)} ms"
        else:
            text += ", at the same times"
    if d.voltage > _negligible(d)[-1]:
        text += f", while a cell without action potentials has a voltage {voltage}"
    return f"{subject[0].upper()}{subject[1:]} {text}"


def _amount(d: Discrepancy) -> str:
    """Return a phrase that can follow "differs by"."""
    parts = []
    if d.counted is Counted.NETWORK_SPIKES and d.expected:
        parts.append(f"{d.found / d.expected - 1:+.1%} in spikes")
        parts.append(f"{_number(d.lag * 1e3)} ms in timing")
    else:
        if d.unpaired:
            parts.append(counted(d.unpaired, d.counted.noun))
        if d.expected and d.found:
            shift = f"{_number(d.shift * 1e3)} ms" if d.shift else "less than a step"
            parts.append(f"{shift} in timing")
    if d.voltage > _negligible(d)[-1] or not (parts or np.isnan(d.voltage)):
        parts.append(f"{_number(d.voltage * 1e3)} mV")
    return " and ".join(parts) or "nothing"


def _furthest(yardsticks: Sequence[Discrepancy]) -> str:
    return _amount(max(yardsticks, key=lambda d: _sizes(d)[[0, 2, 3]].tolist()))


def _suspects(evidence: Evidence, is_step_ruled_out: bool) -> str:
    suspects = [] if is_step_ruled_out else ["its time step"]
    if evidence.has_departures:
        suspects.append("a listed departure from GENESIS's method")
    return ", or ".join([*suspects, "a fault in the translation"])


def _by_steps(evidence: Evidence, ours: Translation, subject: str) -> Verdict:
    """Judge by the runs at finer steps. The sentence is what can follow "the difference"."""
    finer, whole, noise = evidence.finer, ours.from_exact, _noise(evidence)
    if finer is None or ours.from_finer is None:
        return Verdict(
            Cause.UNKNOWN,
            "could not be explained, as this model cannot be run exactly at a finer step with the "
            "same inputs",
        )
    at_finer = f"at 1/{finer.substeps} of its step"
    half = _reach(whole, finer.error) / 2
    is_moved = not _is_within(finer.error, noise, _sizes(whole) / 2)
    moved = f"GENESIS {at_finer} changes by {_amount(finer.error)}"
    if is_moved and _is_within(ours.from_finer, noise, half):
        mostly = "" if _is_within(ours.from_finer, noise) else "mostly "
        return Verdict(
            Cause.GENESIS,
            f"is {mostly}GENESIS's integration error, since {moved}, and {subject} differs from "
            f"that run by {_amount(ours.from_finer)}",
        )
    if ours.refined is not None and _is_within(ours.refined, noise, half):
        since = (
            f"since {moved}, and {subject} at 1/{ours.refinement} of its own step (SUBSTEPS = "
            f"{evidence.own_substeps * ours.refinement}) differs from that run by "
            f"{_amount(ours.refined)}"
        )
        if not is_moved:
            return Verdict(Cause.OUR_STEP, f"comes from {subject}'s time step, {since}")
        text = f"is integration error, partly GENESIS's and partly {subject}'s, {since}"
        return Verdict(Cause.BOTH_STEPS, text)
    if not finer.is_fine_enough:
        return Verdict(
            Cause.UNKNOWN,
            f"could not be explained, as GENESIS's compartments still lag behind one another "
            f"{at_finer}, and a finer run would take too long",
        )
    rest = ours.refined or ours.from_finer
    if _is_within(rest, noise, _FAR_LARGER * _reach(finer.unsettled)):
        return Verdict(
            Cause.UNKNOWN,
            f"could not be explained, as GENESIS's own result has not settled {at_finer}: the last "
            f"halving changes it by {_amount(finer.unsettled)}",
        )
    even = "" if ours.refined is None else f", even with a step {ours.refinement} times shorter,"
    is_step_ruled_out = ours.refined is not None and not _is_within(
        rest, _sizes(ours.from_finer) * 0.75
    )
    return Verdict(
        Cause.OURS,
        f"comes from {subject} ({_suspects(evidence, is_step_ruled_out)}), since {subject}{even} "
        f"differs from GENESIS {at_finer} by {_amount(rest)}",
    )


def _explanation(evidence: Evidence, subject: str) -> Verdict:
    """Try each cause in turn. The sentence is what can follow "the difference"."""
    whole, nudged, reseeded = evidence.translation.from_exact, _chaos(evidence), evidence.reseeded
    if is_negligible(whole):
        return Verdict(Cause.NONE, "is negligible")
    if _is_within(whole, _AS_LARGE * _reach(*nudged)):
        text = (
            "is due to chaos, since starting a microvolt or two away changes GENESIS's own run by"
        )
        return Verdict(Cause.CHAOS, f"{text} {_furthest(nudged)}")
    if evidence.has_own_draws and not reseeded:
        text = f"could not be explained, as {subject} draws its own random inputs"
        return Verdict(Cause.UNKNOWN, f"{text} and GENESIS was not run with another seed")
    noise = _noise(evidence)
    if _is_within(whole, noise):
        return Verdict(
            Cause.DRAWS,
            f"is due to chance, since {subject} draws its own random inputs and another seed "
            f"changes GENESIS's own run by {_furthest(reseeded)}",
        )
    verdict = _by_steps(evidence, evidence.translation, subject)
    if evidence.tabulated is None:
        return verdict
    tabulated, formulas = evidence.tabulated
    if _is_within(tabulated.from_exact, noise, _sizes(whole) / 2):
        mostly = "" if _is_within(tabulated.from_exact, noise) else "mostly "
        return Verdict(
            Cause.TABLES,
            f"comes {mostly}from using formulas instead of GENESIS's coarse tables, since with "
            f"those tables {subject} differs by only {_amount(tabulated.from_exact)}",
        )
    if verdict.cause is Cause.GENESIS or not formulas_matter(evidence):
        return verdict
    rest = _by_steps(evidence, tabulated, subject)
    text = (
        f"comes partly from using formulas instead of GENESIS's coarse tables ({_amount(formulas)})"
    )
    return Verdict(rest.cause, f"{text}, and with those tables the rest {rest.sentence}")


def judge(evidence: Evidence, subject: str = "the port") -> Verdict:
    """Return the cause of a translation's distance from GENESIS, and one sentence that gives both.

    ``subject`` is what the sentence calls the translation, such as "the port" or "NEURON".
    """
    whole = evidence.translation.from_exact
    if np.isinf(whole.voltage):
        # A nudged run is measured from the exact one, so it shows whether that is finite.
        if evidence.nudged and all(not np.isinf(d.voltage) for d in evidence.nudged):
            text = (
                f"The voltage of {subject} overflows and GENESIS's does not; the fault is in the "
                "translation."
            )
            return Verdict(Cause.OURS, text)
        text = f"A voltage overflows, so {subject} could not be compared with GENESIS."
        return Verdict(Cause.UNKNOWN, text)
    cause, explanation = _explanation(evidence, subject)
    return Verdict(cause, f"{_nearness(whole, subject)}; the difference {explanation}.")
