"""genconn brings the wiring commands and the models of GENESIS and LENS to modern simulators.

Importing this package loads only the basic classes. The wiring commands, and the parts that read
scripts and files or that run models, are imported when one of their names is first used.
"""

from typing import TYPE_CHECKING

from . import _lazy
from ._version import __version__
from .connections import Connections, concatenate
from .errors import (
    ClampWarning,
    DelayWarning,
    EdgeWarning,
    EmptyWarning,
    GenconnError,
    GenconnWarning,
    PeriodWarning,
    ScriptWarning,
)
from .network import Group, Network, Population, Projection
from .positions import createmap
from .random import GenesisRNG, LensRNG
from .regions import Region, box, ellipse, ellipsoid

if TYPE_CHECKING:
    from . import adapters, compare, plot
    from .io import from_sparse, load, load_model, load_positions, save, to_frame, to_sparse
    from .lens import import_lens
    from .lines import run_commands
    from .model import Model
    from .rules.chunks import chunks
    from .rules.commands import (
        normalizeweights,
        planarconnect,
        planardelay,
        planardelay2,
        planarweight,
        planarweight2,
        syndelay,
        volumeconnect,
        volumeconnect3,
        volumedelay,
        volumedelay2,
        volumedelay3,
        volumeweight,
        volumeweight2,
        volumeweight3,
    )
    from .rules.groups import connect_groups, connectGroups
    from .scripting.limits import Limits
    from .sli.importer import import_cell_file, import_model, import_script
    from .sli.running import run_script
else:
    __getattr__, __dir__ = _lazy.on_first_use(
        __name__,
        {
            ".io": [
                "from_sparse",
                "load",
                "load_model",
                "load_positions",
                "save",
                "to_frame",
                "to_sparse",
            ],
            ".lens": ["import_lens"],
            ".lines": ["run_commands"],
            ".model": ["Model"],
            ".rules.chunks": ["chunks"],
            ".rules.commands": [
                "normalizeweights",
                "planarconnect",
                "planardelay",
                "planardelay2",
                "planarweight",
                "planarweight2",
                "syndelay",
                "volumeconnect",
                "volumeconnect3",
                "volumedelay",
                "volumedelay2",
                "volumedelay3",
                "volumeweight",
                "volumeweight2",
                "volumeweight3",
            ],
            ".rules.groups": ["connect_groups", "connectGroups"],
            ".scripting.limits": ["Limits"],
            ".sli.importer": ["import_cell_file", "import_model", "import_script"],
            ".sli.running": ["run_script"],
        },
    )

__all__ = [
    "ClampWarning",
    "Connections",
    "DelayWarning",
    "EdgeWarning",
    "EmptyWarning",
    "GenconnError",
    "GenconnWarning",
    "GenesisRNG",
    "Group",
    "LensRNG",
    "Limits",
    "Model",
    "Network",
    "PeriodWarning",
    "Population",
    "Projection",
    "Region",
    "ScriptWarning",
    "__version__",
    "adapters",
    "box",
    "chunks",
    "compare",
    "concatenate",
    "connectGroups",
    "connect_groups",
    "createmap",
    "ellipse",
    "ellipsoid",
    "from_sparse",
    "import_cell_file",
    "import_lens",
    "import_model",
    "import_script",
    "load",
    "load_model",
    "load_positions",
    "normalizeweights",
    "planarconnect",
    "planardelay",
    "planardelay2",
    "planarweight",
    "planarweight2",
    "plot",
    "run_commands",
    "run_script",
    "save",
    "syndelay",
    "to_frame",
    "to_sparse",
    "volumeconnect",
    "volumeconnect3",
    "volumedelay",
    "volumedelay2",
    "volumedelay3",
    "volumeweight",
    "volumeweight2",
    "volumeweight3",
]
