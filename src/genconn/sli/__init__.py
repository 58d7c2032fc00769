"""GENESIS's script language (SLI): whole scripts, and single wiring lines."""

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
