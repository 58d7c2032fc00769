"""GENESIS's script language (SLI): whole scripts, and single wiring lines."""

from .importer import import_model, import_script
from .limits import Limits
from .lines import run_commands

__all__ = ["Limits", "import_model", "import_script", "run_commands"]
