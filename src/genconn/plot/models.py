"""Pictures of a whole model, or of a cell file: morphology, gates and network.

These functions return a matplotlib Figure that pyplot does not know of, so it is never shown
unasked, and needs no closing.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from .. import _check
from .._display import counted, listed
from ..errors import GenconnError
from ..model import CellFile, Model, Morphology
from ..model.survey import Survey
from . import circuits, kinetics, morphologies, panels
from .panels import Picture

PARTS = ("morphology", "gates", "network")
_MOST_CELLS = 4


def morphology(
    subject: Model | CellFile, channels: Sequence[str] | None = None, cell: str | None = None
) -> Any:
    """Return a figure of a cell, drawn to scale and coloured by the density of each channel.

    Parameters
    ----------
    subject
        A `Model` or a `CellFile`.
    channels
        The names of the channels to show, as ``genconn info`` lists them.
    cell
        The name of a cell type, as ``genconn info`` lists it. By default it is the one with the
        most compartments. The first cell of the type is drawn.
    """
    cells = _morphologies(_surveyed("morphology", subject))
    if not cells:
        raise GenconnError("morphology: the model has no cell")
    if cell is None:
        return morphologies.picture(max(cells.values(), key=len), _names(channels)).figure()
    [found] = panels.chosen("morphology", "cell type", cells, cell)
    return morphologies.picture(found, _names(channels)).figure()


def gates(model: Model, channels: Sequence[str] | None = None) -> Any:
    """Return a figure of the steady state and the time constant of each channel's gates.

    ``channels`` names the channels to show, as ``genconn info`` lists them.
    """
    picture = kinetics.picture(_of_a_model("gates", model), _names(channels))
    if picture is None:
        raise GenconnError(
            f"gates: {'no channel' if channels is None else 'none of these channels'} has any gates"
        )
    return picture.figure()


def network(model: Model) -> Any:
    """Return a figure of a model's cell positions, some cells' targets, and its projections."""
    if (picture := circuits.picture(_of_a_model("network", model))) is None:
        raise GenconnError("network: the model has no synapses, and no cells at different places")
    return picture.figure()


def figures(subject: Model | CellFile) -> list[tuple[str, Any]]:
    """Return the pictures of a model or a cell file, as a list of pairs of a title and a figure.

    The titles are not drawn, so you can use them as captions.
    """
    pictures = _pictures(_surveyed("figures", subject), PARTS, None)
    return [(picture.title, picture.figure(with_title=False)) for picture in pictures]


def model(
    subject: Model | CellFile, parts: Collection[str] = PARTS, channels: Sequence[str] | None = None
) -> Any:
    """Return one figure with all the pictures of a model, as ``genconn plot`` saves it.

    Parameters
    ----------
    subject
        A `Model` or a `CellFile`.
    parts
        The pictures to draw: any of "morphology", "gates" and "network".
    channels
        The names of the channels to show, as ``genconn info`` lists them.
    """
    parts = panels.chosen("plot", "part", {name: name for name in PARTS}, parts)
    if not (pictures := _pictures(_surveyed("plot", subject), parts, _names(channels))):
        if isinstance(subject, CellFile):
            raise GenconnError("plot: a cell file has only a morphology; give its script for more")
        raise GenconnError(f"plot: the model has no {listed(parts, joint='or')} to draw")
    return panels.stacked(pictures)


def _names(channels: Sequence[str] | None) -> Sequence[str] | None:
    return [channels] if isinstance(channels, str) else channels


def _surveyed(command: str, subject: Model | CellFile) -> Survey | CellFile:
    if not isinstance(subject, Model | CellFile):
        raise _check.fail(f"{command}: the subject", "a Model or a CellFile", subject)
    return subject.survey() if isinstance(subject, Model) else subject


def _of_a_model(command: str, model: Model) -> Survey:
    if isinstance(survey := _surveyed(command, model), CellFile):
        raise GenconnError(
            f"{command}: a cell file has only a morphology; import the script that loads it"
        )
    return survey


def _morphologies(subject: Survey | CellFile) -> dict[str, Morphology]:
    if isinstance(subject, Survey):
        named = zip(subject.cell_names, subject.cells, strict=True)
        return {name: subject.morphology(cells) for name, cells in named}
    if len(subject.cells) == 1:
        return {subject.cells[0].name: replace(subject.cells[0], name=subject.name)}
    return {cell.name: replace(cell, name=f"{subject.name}, {cell.name}") for cell in subject.cells}


def _pictures(
    subject: Survey | CellFile, parts: Collection[str], channels: Sequence[str] | None
) -> list[Picture]:
    if channels is not None:
        if isinstance(subject, Survey):
            known = [channel.name for channel in subject.channels or subject.lone_channels]
        else:
            known = [name for cell in subject.cells for name in cell.densities]
        panels.chosen("plot", "channel", dict.fromkeys(known), channels)
    pictures: list[Picture | None] = []
    if "morphology" in parts:
        pictures += _distinct_cells(subject, channels)
    if isinstance(subject, Survey) and "gates" in parts:
        pictures.append(kinetics.picture(subject, channels))
    if isinstance(subject, Survey) and "network" in parts:
        pictures.append(circuits.picture(subject))
    return [picture for picture in pictures if picture is not None]


def _distinct_cells(subject: Survey | CellFile, channels: Sequence[str] | None) -> list[Picture]:
    """Return the pictures of the largest few cell types. Those that look alike share one."""
    alike: dict[tuple[Any, ...], list[Morphology]] = {}
    for cell in _morphologies(subject).values():
        sizes = cell.parents, cell.lengths, cell.diameters
        arrays = (*sizes, *(density.values for density in cell.densities.values()))
        key = (*cell.densities, *(array.tobytes() for array in arrays))
        alike.setdefault(key, []).append(cell)
    pictures = []
    for cell, *others in sorted(alike.values(), key=lambda cells: -len(cells[0]))[:_MOST_CELLS]:
        names = [each.name for each in (cell, *others)]
        own = None if channels is None else [name for name in channels if name in cell.densities]
        pictures.append(morphologies.picture(replace(cell, name=listed(names, 2)), own))
    if len(alike) > _MOST_CELLS:
        more = counted(len(alike) - _MOST_CELLS, "more cell type")
        title = f"{pictures[-1].title} ({more} not drawn)"
        pictures[-1] = pictures[-1]._replace(title=title)
    return pictures
