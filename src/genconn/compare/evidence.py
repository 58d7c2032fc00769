"""Makes the runs on which a verdict rests, and only as many of them as it needs."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..errors import GenconnError
from ..model import Model, variants
from ..simulation.exact_run import run_exactly
from .discrepancy import LONGEST_LAG, Counted, Discrepancy, discrepancy, what_to_count
from .runs import Run
from .verdict import (
    Cause,
    Evidence,
    FinerNudges,
    FinerStep,
    Tabulated,
    Translation,
    formulas_matter,
    is_calm_at_a_finer_step,
    is_negligible,
    judge,
)
from .yardsticks import LOOSE_COUPLING, refined

# Runs a translated model with its step divided by the argument, and samples it at GENESIS's step.
Runner = Callable[[int], Run]
_MICROVOLTS, _SEEDS = (1, -1, 2, -2), (101, 202, 303, 404)
_LEAST_SUBSTEPS, _REFINEMENT = 64, 32
_MOST_EXACT_WORK, _MOST_TRANSLATED_WORK = 1e9, 4e8  # elements times steps
_NUDGED_SUBSTEPS, _MOST_NUDGED_WORK = 8, 1e8  # of each run that tests chaos at a finer step
_UNEXPLAINED = Cause.OURS, Cause.UNKNOWN
_MEANINGS = {
    "Action potentials": "An action potential is counted where a recorded voltage rises through "
    "60% of its range in the run that it is compared with. A peak close to that level can "
    "therefore count in one row and not in another.",
    "Correlation": "The correlation is that of the cells' spike counts.",
    "Timing": "Timing is the mean time from a spike to the same cell's nearest spike in the other "
    f"run, where no spike counts for more than {LONGEST_LAG * 1e3:g} ms.",
    "Largest shift": "For the largest shift, a cell's spikes are paired in their order, or each "
    "with its nearest if one run has more. In that case the true shift can be larger.",
    "Voltage": "Voltage is the largest root mean square difference among the recorded cells that "
    "have no action potential.",
}


def _finer_runs(
    model: Model, steps: int, columns: Sequence[tuple[int, str]], exact: Run, keeps_draws: bool
) -> tuple[int, Run, Run] | None:
    """Return the most substeps that can be afforded, the run with those, and that with half."""
    most = max(_MOST_EXACT_WORK / (steps * len(model.paths)), 2)
    models = refined(model, _LEAST_SUBSTEPS, most, keeps_draws)

    def run(substeps: int) -> Run:
        if substeps == 1:
            return exact
        return run_exactly(models[substeps], substeps * steps, columns, substeps)

    for substeps in sorted(models, reverse=True):
        try:
            return substeps, run(substeps), run(substeps // 2)
        except GenconnError:  # so many steps' events do not fit
            continue
    return None


def _with_finer_nudges(
    evidence: Evidence, model: Model, steps: int, columns: Sequence[tuple[int, str]]
) -> Evidence:
    """Repeat the nudges at a finer step, until one shows that the model is sensitive there too."""
    most = min(_NUDGED_SUBSTEPS, _MOST_NUDGED_WORK / (steps * len(model.paths)))
    models = refined(model, _NUDGED_SUBSTEPS, most, keeps_draws=not evidence.has_own_draws)
    if not models:
        return evidence
    substeps, counted = max(models), evidence.translation.from_exact.counted
    changes: list[Discrepancy] = []
    with contextlib.suppress(GenconnError):  # so many steps' events do not fit
        usual = run_exactly(models[substeps], substeps * steps, columns, substeps)
        for size in _MICROVOLTS:
            nudged = variants.nudged(models[substeps], size)
            run = run_exactly(nudged, substeps * steps, columns, substeps)
            changes = [*changes, discrepancy(model, usual, run, counted)]
            evidence = evidence._replace(finer_nudges=FinerNudges(substeps, changes))
            if not is_calm_at_a_finer_step(evidence):
                break
    return evidence


def gather(
    model: Model,
    columns: Sequence[tuple[int, str]],
    exact: Run,
    translated: Run,
    again: Runner | None = None,
    with_tables: Runner | None = None,
    has_own_draws: bool = False,
    has_departures: bool = False,
    own_substeps: int = 1,
) -> Evidence:
    """Measure how far a translated run is from the exact one, and test each possible cause.

    Both runs have the voltages in ``columns``, and the translated one takes ``own_substeps`` for
    each of GENESIS's steps. ``again`` repeats it at a shorter step, and ``with_tables`` does so
    with GENESIS's tables in place of formulas. The cheapest runs come first, and they end as soon
    as a cause is found.
    """
    steps, counted = len(exact[1].times), what_to_count(model, exact, translated)

    def between(reference: Run, other: Run) -> Discrepancy:
        return discrepancy(model, reference, other, counted)

    def of_variant(variant: Model) -> Discrepancy:
        return between(exact, run_exactly(variant, steps, columns))

    def is_explained() -> bool:
        return judge(evidence).cause not in _UNEXPLAINED

    ours = Translation(between(exact, translated))
    nudged = [of_variant(variants.nudged(model))]
    if not (is_negligible(nudged[0]) or is_negligible(ours.from_exact)):
        # One chaotic run says little about the next.
        nudged += [of_variant(variants.nudged(model, size)) for size in _MICROVOLTS[1:]]
    evidence = Evidence(
        ours,
        nudged,
        has_own_draws=has_own_draws,
        has_departures=has_departures,
        own_substeps=own_substeps,
    )
    if np.isinf(ours.from_exact.voltage):
        return evidence
    if counted is not Counted.NETWORK_SPIKES and judge(evidence).cause is Cause.CHAOS:
        evidence = _with_finer_nudges(evidence, model, steps, columns)
    if has_own_draws and not is_explained():
        reseeded = [of_variant(variants.reseeded(model, seed)) for seed in _SEEDS]
        evidence = evidence._replace(reseeded=reseeded)
    if is_explained():
        return evidence

    found = _finer_runs(model, steps, columns, exact, keeps_draws=not has_own_draws)
    substeps, finest, previous = found or (1, None, exact)
    if finest:
        is_fine_enough = variants.coupling(model) / substeps <= LOOSE_COUPLING
        finer = FinerStep(
            substeps, between(exact, finest), between(previous, finest), is_fine_enough
        )
        evidence = evidence._replace(finer=finer)

    def measured(run: Run) -> Translation:
        return Translation(between(exact, run), between(finest, run) if finest else None)

    evidence = evidence._replace(translation=measured(translated))
    affordable = _MOST_TRANSLATED_WORK / (steps * own_substeps * len(model.paths))
    factor = 2 ** int(np.log2(np.clip(affordable, 1, max(_REFINEMENT / own_substeps, 4))))

    def closer(translation: Translation, runner: Runner | None) -> Translation:
        """Add the run at a shorter step, if the verdict still needs it."""
        if not (runner and finest) or factor == 1 or translation.refined or is_explained():
            return translation
        return translation._replace(refined=between(finest, runner(factor)), refinement=factor)

    if is_calm_at_a_finer_step(evidence):
        # Any change can tip a run at the script's step, so the tables could agree by luck.
        evidence = evidence._replace(translation=closer(evidence.translation, again))
        if is_explained():
            return evidence
    if with_tables:  # even if the finer run fits, as two errors can be alike by chance
        run = with_tables(1)
        tabulated = Tabulated(measured(run), between(run, translated))
        evidence = evidence._replace(tabulated=tabulated)
        if formulas_matter(evidence):
            translation = closer(tabulated.translation, with_tables)
            return evidence._replace(tabulated=tabulated._replace(translation=translation))
    return evidence._replace(translation=closer(evidence.translation, again))


def _comparisons(evidence: Evidence, name: str) -> Iterator[tuple[str, str, Discrepancy]]:
    """Yield the name of each run, that of its reference, and how far apart they are."""
    finer, tabulated = evidence.finer, evidence.tabulated
    finest = f"exact, at 1/{finer.substeps} of the step" if finer else ""
    translations = {name: evidence.translation}
    if tabulated:
        translations[f"{name}, with GENESIS's tables"] = tabulated.translation
    for label, translation in translations.items():
        yield label, "exact", translation.from_exact
    if tabulated:
        yield name, f"{name}, with GENESIS's tables", tabulated.formulas
    nudges = {"exact": evidence.nudged}
    if shorter := evidence.finer_nudges:
        nudges[f"exact, at 1/{shorter.substeps} of the step"] = shorter.changes
    for usual, changes in nudges.items():
        for size, nudged in zip(_MICROVOLTS, changes, strict=False):
            start = f"started {abs(size)} uV {'higher' if size > 0 else 'lower'}"
            yield f"{usual}, {start}", usual, nudged
    for reseeded in evidence.reseeded:
        yield "exact, with another seed", "exact", reseeded
    if finer:
        yield finest, "exact", finer.error
        if finer.substeps > 2:
            yield finest, f"exact, at 1/{finer.substeps // 2} of the step", finer.unsettled
    for label, translation in translations.items():
        if translation.from_finer:
            yield label, finest, translation.from_finer
        if translation.refined:
            yield f"{label}, at 1/{translation.refinement} of its step", finest, translation.refined


def _shown(d: Discrepancy) -> dict[str, str]:
    """Return a row of the table by its headings, without what does not apply."""
    shown = {}
    if d.expected or d.found:
        shown[f"{d.counted.noun.capitalize()}s"] = f"{d.found:,}"
    if d.expected:
        shown["Change"] = f"{d.found / d.expected - 1:+.1%}"
    if d.counted is Counted.NETWORK_SPIKES:
        shown["Correlation"] = "" if np.isnan(d.correlation) else f"{d.correlation:.3f}"
        shown["Timing"] = f"{d.lag * 1e3:.3g} ms"
    elif d.expected and d.found:
        shown["Largest shift"] = f"{d.shift * 1e3:.3g} ms"
    if not np.isnan(d.voltage):
        shown["Voltage"] = "not a number" if np.isinf(d.voltage) else f"{d.voltage * 1e3:.3g} mV"
    return shown


def table(evidence: Evidence, name: str) -> tuple[list[str], list[list[str]]]:
    """Return the headings and rows of a table of all comparisons. ``name`` is the translation's."""
    rows = [
        {"Run": run, "Compared with": reference} | _shown(d)
        for run, reference, d in _comparisons(evidence, name)
    ]
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return headings, [[row.get(heading, "") for heading in headings] for row in rows]


def legend(evidence: Evidence) -> str:
    """Return the paragraphs that explain the table's columns and rows."""
    headings = table(evidence, "")[0]
    columns = [meaning for heading, meaning in _MEANINGS.items() if heading in headings]
    rows = [
        "The runs that start a microvolt or two away show how sensitive the model is to tiny "
        "changes. Each is one sample, so a correct port can be closer or somewhat further away."
    ]
    if is_calm_at_a_finer_step(evidence):
        rows.append(
            "They change far less at a shorter time step, so that sensitivity comes from the "
            "script's time step, and is not chaos."
        )
    if evidence.reseeded:
        rows.append("Runs with other seeds show how much the random inputs matter.")
    if evidence.finer:
        rows.append(
            "The exact run at a shorter time step shows GENESIS's own integration error. A "
            "correct translation approaches that run as its own time step shrinks."
        )
    return "\n\n".join(" ".join(said) for said in (columns, rows) if said)
