"""Runs wiring lines of a GENESIS or LENS script, as text, on a Brian2 ``Synapses``.

This needs the script interpreters, so it is kept apart from the commands in `wiring`.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Unpack, cast

from brian2 import Synapses

from .._help import documented
from ..lens.lines import are_of_lens
from ..lines import on_one_projection
from ..random import LensRNG, Seed
from ..random.lens import undone_on_error
from ..rules import catalogue
from ..rules.reader import GivenOptions
from ..sli.lines import joined, run_lines
from . import standalone
from .wiring.access import POSITION_OPTIONS, Wiring
from .wiring.applying import run_on
from .wiring.commands import EXAMPLE_SETUP
from .wiring.draft import DraftWiring
from .wiring.networks import add_links
from .wiring.options import PositionOptions

_LINES = """
text
    The lines, as one string or a list of strings. Their numbers are in SI units.
synapses
    The ``Synapses`` to change.
rng
    The random stream, as for the commands. If it is None, a ``randseed`` or ``seed`` line starts
    the stream of GENESIS or LENS.
variables
    The values of variables that the lines use, by name.
variable, pathway
    The name of the weight variable (by default "w"), and of the pathway whose delays are set.
"""


@documented(_LINES, EXAMPLE_SETUP)
def run_commands(
    text: str | Iterable[str],
    synapses: Synapses,
    *,
    rng: Seed | LensRNG = None,
    variables: Mapping[str, Any] | None = None,
    variable: str | None = None,
    pathway: str = "pre",
    **positions: Unpack[PositionOptions],
) -> None:
    """Run wiring lines that you copied from a GENESIS or LENS script on a Brian2 ``Synapses``.

    If one line fails, none takes effect. The paths in GENESIS's lines do not select cells, and
    you may leave them out: the lines apply to the whole source and target of the ``Synapses``.
    To connect only some cells, make it between subgroups.

    >>> gb.run_commands(["randseed 7", "volumeconnect3 -probability 0.1", "syndelay 1e-3"], S)
    """
    if are_of_lens(text := joined(text)):
        # GENESIS's commands check the keywords themselves, but LENS's would ignore them.
        GivenOptions("run_commands", positions, POSITION_OPTIONS)
        return _run_lens_lines(text, synapses, variable or "w", rng, variables)
    draft = DraftWiring("run_commands", synapses)

    def apply(command: str, keywords: dict[str, Any]) -> None:
        is_delay = command in catalogue.FLAVOURS and catalogue.FLAVOURS[command].column == "delay"
        own = {"pathway": pathway} if is_delay else {"variable": variable} if variable else {}
        draft.command = command
        run_on(draft, {**keywords, **own, **positions})

    run_lines(text, apply, draft.shape, cast(Seed, rng), variables)
    draft.commit()


def _run_lens_lines(script: str, synapses: Any, variable: str, rng: Any, variables: Any) -> None:
    wiring = Wiring("run_commands", synapses)
    ends, weights = [(len(group), None) for group in wiring.groups], wiring.weights(variable)
    if rng is None and not re.search(r"\bseed\s", script):
        rng = standalone.default_rng()
    with undone_on_error(rng):
        network = on_one_projection(script, ends, rng, variables, weights.unit)
        add_links(wiring, network.projections, weights.name)
