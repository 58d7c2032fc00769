"""This package wires Brian2 ``Synapses`` with GENESIS's and LENS's commands, and builds models.

Each name is imported when it is first used. The wiring commands then load nothing that reads or
runs whole models, and `run_script` does not wait for Brian2's import.
"""

from typing import TYPE_CHECKING

from .. import _lazy

if TYPE_CHECKING:
    from ..model.input_spikes import RandomSource
    from ..random import GenesisRNG
    from ..regions import box, ellipse, ellipsoid
    from ..sli.running import run_script
    from .compiling import compile_faster
    from .equations.cables import cable, in_compartments, stagger
    from .equations.random_inputs import Replay
    from .equations.stepping import one_by_one
    from .projects import build_folder
    from .script_lines import run_commands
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
    from .wiring.networks import connect_groups, connectGroups, load_network
    from .wiring.placing import createmap, place, positions
else:
    __getattr__, __dir__ = _lazy.on_first_use(
        __name__,
        {
            "..model.input_spikes": ["RandomSource"],
            "..random": ["GenesisRNG"],
            "..regions": ["box", "ellipse", "ellipsoid"],
            ".compiling": ["compile_faster"],
            ".equations.cables": ["cable", "in_compartments", "stagger"],
            ".equations.random_inputs": ["Replay"],
            ".equations.stepping": ["one_by_one"],
            ".projects": ["build_folder"],
            ".script_lines": ["run_commands"],
            "..sli.running": ["run_script"],
            ".simulation": ["Simulation", "build"],
            ".standalone": ["end_with_parent"],
            ".timed": ["restart", "single_precision", "tabulated", "timed_changes"],
            ".wiring.commands": [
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
            ".wiring.loading": ["load", "read"],
            ".wiring.networks": ["connect_groups", "connectGroups", "load_network"],
            ".wiring.placing": ["createmap", "place", "positions"],
        },
    )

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
    "connectGroups",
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
