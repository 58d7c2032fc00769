"""GENESIS's script language interpreter (SLI), and the functions that run scripts with it.

A script goes in. What comes out depends on the entry point:

=========================  ================================================================
`importer.import_script`   the wiring at the first ``step``, as a Network
`importer.import_model`    cells, inputs and protocol, as a Model, from a dry run
`running.run_script`       spikes, traces and the script's own files, from a script-driven run
`lines.run_commands`       a list of connections, from a few wiring lines
=========================  ================================================================

Read `genesis` first. Each entry point puts a `Genesis` together from an interpreter (`language`),
an element tree (`genconn.elements`), a table of `commands` and, if it takes steps, a run loop
(`genconn.simulation`). `pgenesis` runs several of them as the nodes of a parallel script.
"""

from typing import TYPE_CHECKING

from .. import _lazy

if TYPE_CHECKING:
    from ..scripting.limits import Limits
    from .importer import import_model, import_script
    from .lines import run_commands
else:
    __getattr__, __dir__ = _lazy.on_first_use(
        __name__,
        {
            "..scripting.limits": ["Limits"],
            ".importer": ["import_model", "import_script"],
            ".lines": ["run_commands"],
        },
    )

__all__ = ["Limits", "import_model", "import_script", "run_commands"]
