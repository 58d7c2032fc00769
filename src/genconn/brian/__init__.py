"""The GENESIS and LENS commands on Brian2 ``Synapses``, and whole models in Brian2.

Brian2 is slow to import, and a run whose code is in the cache needs none of it. So each name is
imported when it is first asked for.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..model.input_spikes import RandomSource
    from ..random import GenesisRNG
    from ..regions import box, ellipse, ellipsoid
    from .compiling import compile_faster
    from .equations.cables import cable, in_compartments, stagger
    from .equations.random_inputs import Replay
    from .equations.stepping import one_by_one
    from .projects import build_folder
    from .scripts import run_script
    from .simulation import Simulation, build
    from .standalone import end_with_parent
    from .timed import restart, single_precision, tabulated, timed_changes
    from .wiring.commands import (
        normalizeweights,
        planarconnect,
        planardelay,
        planardelay2,
        planarweight,
        planarweight2,
        run_commands,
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
    from .wiring.loading import load, read
    from .wiring.networks import connect_groups, load_network
    from .wiring.placing import createmap, place, positions

__all__ = [
    "GenesisRNG",
    "RandomSource",
    "Replay",
    "Simulation",
    "box",
    "build",
    "build_folder",
    "cable",
    "compile_faster",
    "connect_groups",
    "createmap",
    "ellipse",
    "ellipsoid",
    "end_with_parent",
    "in_compartments",
    "load",
    "load_network",
    "normalizeweights",
    "one_by_one",
    "place",
    "planarconnect",
    "planardelay",
    "planardelay2",
    "planarweight",
    "planarweight2",
    "positions",
    "read",
    "restart",
    "run_commands",
    "run_script",
    "single_precision",
    "stagger",
    "syndelay",
    "tabulated",
    "timed_changes",
    "volumeconnect",
    "volumeconnect3",
    "volumedelay",
    "volumedelay2",
    "volumedelay3",
    "volumeweight",
    "volumeweight2",
    "volumeweight3",
]

_HOMES = (
    ".scripts",
    "..model.input_spikes",
    "..regions",
    "..random",
    ".simulation",
    ".timed",
    ".compiling",
    ".projects",
    ".standalone",
    ".equations.random_inputs",
    ".equations.stepping",
    ".equations.cables",
    ".wiring.loading",
    ".wiring.placing",
    ".wiring.networks",
    ".wiring.commands",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        module = importlib.import_module(home, __name__)
        if getattr(found := getattr(module, name, None), "__module__", "").startswith(
            module.__name__
        ):
            globals()[name] = found
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
