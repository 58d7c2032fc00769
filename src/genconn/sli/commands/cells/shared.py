"""What the parts of ``readcell`` have in common."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from ....elements import fields
from ....elements.dendrites import Point
from ....elements.element import Element
from ....formulas.traced import refuse_changes
from ....scripting.outcomes import Failed, Unknown
from ....scripting.scalars import atof
from ...genesis import Genesis


class Geometry(NamedTuple):
    """A compartment's size and place, in metres. A length of 0 makes it a sphere."""

    length: float
    diameter: float
    start: Point
    end: Point


@contextlib.contextmanager
def reporting_failure(genesis: Genesis) -> Iterator[None]:
    """Report a failure and go on, as GENESIS does with the rest of a cell file."""
    try:
        yield
    except Failed as failure:
        genesis.script.complain(f"readcell: {failure}", failure.counts)


def size_of(genesis: Genesis, element: Element, name: str) -> float:
    """Return the field ``len`` or ``dia``, which must be known."""
    value = fields.get(genesis.tree, element, name)
    if isinstance(value, Unknown):
        raise value.reaches(f"{name} of the prototype {element.path}")
    refuse_changes(value, f"it sets the size of the prototype {element.path}")
    return atof(value) if type(value) is str else float(value or 0.0)


def declared_messages(channel: Element) -> Iterator[list[str]]:
    """Yield the arguments for ``addmsg`` in a channel's added fields addmsg1, addmsg2 and so on."""
    for k in range(1, len(channel.added) + 1):
        line = channel.added.get(f"addmsg{k}", channel.added.get(f"sendmsg{k}"))
        if isinstance(line, Unknown):
            raise line.reaches(f"addmsg{k} of {channel.path}")
        if type(line) is not str:
            break
        if len(words := line.split()) >= 3:
            yield words
