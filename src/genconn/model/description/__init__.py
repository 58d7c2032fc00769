"""Describe a model for a reader: its cells, its network, its experiment, and what can be changed.

`of_model` and `of_cell_file` return a `Description`, which is plain data: a list of sections, each
with a title, sentences and a table. It prints as text for ``genconn info``, and as HTML for
notebooks and reports. Read `sections` first. The other modules each write a few of the sections.
"""

from ..._display import counted, listed
from ..morphology import NO_GATES, CellFile
from ..survey import Survey
from . import cells, experiment, network, options
from .sections import Description, Section

__all__ = ["Description", "Section", "of_cell_file", "of_model"]


def of_model(survey: Survey, everything: bool = False) -> Description:
    """Describe a model. Long tables are cut short, unless ``everything`` is asked for."""
    sections = (
        cells.cell_types(survey),
        cells.channels(survey),
        network.populations(survey),
        network.projections(survey),
        experiment.inputs(survey),
        experiment.protocol(survey),
        options.parameters(survey),
        options.recordable(survey),
    )
    counts = {
        "cell": sum(map(len, survey.cells)),
        "compartment": sum(each.compartments.size for each in survey.cells),
        "channel": sum(each.channels.size for each in survey.cells),
        "synapse": len(survey.synapses.sources),
    }
    summary = [
        f"The model has {listed([counted(count, noun) for noun, count in counts.items()])}.",
        survey.measures.describe(),
    ]
    if not survey.cells:
        summary.append(
            "If a button would load the cell, as in Neurokit, give its command as --then, such as "
            "--then 'readcell cell.p /cell; reset'."
        )
    if survey.prototypes:
        names = listed(survey.prototypes, None if everything else 8)
        summary.append(
            "The script does not disable /library, so GENESIS also simulates the prototypes there. "
            f"They are not counted here: {names}."
        )
    return _assembled(survey.notes.get("script", "Model"), summary, sections, everything)


def of_cell_file(file: CellFile, everything: bool = False) -> Description:
    """Describe what a cell parameter (.p) file says by itself."""
    compartments = counted(sum(map(len, file.cells)), "compartment")
    summary = [f"The cell file has {compartments} in {counted(len(file.cells), 'tree')}."]
    sections = (
        cells.trees(file),
        cells.densities(file),
        Section("What only the script can show", (NO_GATES, *file.omissions)),
    )
    return _assembled(file.name, summary, sections, everything)


def _assembled(
    title: str, summary: list[str], sections: tuple[Section, ...], everything: bool
) -> Description:
    shown = (each if everything else each.shortened() for each in sections if not each.is_empty)
    return Description(title, tuple(summary), tuple(shown))
