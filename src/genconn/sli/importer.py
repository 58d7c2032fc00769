"""Import the wiring of a GENESIS script."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import _check
from ..connections import Step
from ..errors import GenconnError, did_you_mean
from ..network import Network
from .commands import ALL
from .commands.after_step import warn_of_later_wiring
from .commands.host import Host
from .language.files import Files
from .limits import Limits
from .populations import to_network
from .report import Progress, Report
from .world import couplings
from .world.families import without_numbers
from .world.kinds import CONSTANTS
from .world.stream import Stream

_MANY_PROJECTIONS = 200


def import_script(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]] = (),
    *,
    variables: Mapping[str, Any] | None = None,
    seed: int | None = None,
    strict: bool = False,
    limits: Limits | None = None,
    cwd: str | os.PathLike[str] | None = None,
    group_numbered: bool = False,
) -> Network:
    """Run a script up to its first ``step``, and return every synapse that GENESIS would hold.

    include
        Folders to search for included scripts, after the script's own and those of SIMPATH.
    variables
        Values for global variables. They keep them, whatever the script assigns.
    seed
        The seed for a bare ``randseed``, for which GENESIS would read the clock.
    strict
        Stop at an unknown command, or at an error that GENESIS would survive.
    cwd
        The folder that GENESIS would be started in; by default the current one. A relative name
        is looked for beside the script first, and then here.
    group_numbered
        Make one population of siblings such as ``n0``, ``n1``, ..., as of ``n[0]``, ``n[1]``.

    Dynamics are not translated. No process is started and no file is written.
    """
    script = Path(os.path.abspath(path))
    if not os.path.isfile(script):
        raise GenconnError(f"cannot read {path}: no such file")
    folders = [include] if isinstance(include, str | os.PathLike) else list(include)
    for folder in folders:
        if not os.path.isdir(folder):
            raise GenconnError(f"import_script: the include folder {folder} does not exist")
    if cwd is not None and not os.path.isdir(cwd):
        raise GenconnError(f"import_script: the working folder {cwd} does not exist")
    group_numbered = _check.flag("import_script: group_numbered", group_numbered)
    if seed is not None:
        seed = _check.whole("import_script: seed", seed, -(2**31), 2**31 - 1)
    limits = limits or Limits()
    files = Files(
        script.parent, list(map(str, folders)), limits.file_size, Path(os.path.abspath(cwd or "."))
    )
    if cwd is not None:
        files.environment["PWD"] = os.path.abspath(cwd)
    host = Host(files, limits, Report(strict), ALL, Stream(clock_seed=seed), group_numbered)
    host.pins = {name: str(value) for name, value in (variables or {}).items()}
    for name, number in CONSTANTS.items():
        host.assign(host.declare(name, "int"), number)
    host.progress = Progress()
    try:
        host.run(script)
        for name in host.pins:
            if not getattr(host.symbols.get(name), "pinned", False):
                hint = did_you_mean(name, host.symbols)
                raise GenconnError(f"{script.name} declares no global variable {name!r}; {hint}")
        if seed is not None and not host.stream.clock_was_read:
            host.note("the seed that was given is not used: the script has no bare randseed")
        if not any(element.received for element in host.world.synapses.ends):
            host.note("the script made no synapses before its first step, or its end")
        warn_of_later_wiring(host)
        found = list(couplings.find(host.world))
        network = to_network(host.world, found, _history(host, script))
        _note_on(network, host)
    finally:
        host.progress.clear()
        warnings = host.report.emit()
    network.notes = {
        "script": script.name,
        "passed_over": host.report.summary(),
        "warnings": warnings,
    }
    return network


def _history(host: Host, script: Path) -> Step:
    clock = {"generator": host.stream.rng.generator, "seed": host.stream.clock_seed}
    return Step(
        "import",
        {"script": script.name, "variables": host.pins},
        clock if host.stream.clock_was_read else None,
    )


def _note_on(network: Network, host: Host) -> None:
    if network.couplings:
        host.note(
            "couplings that pass no spikes are in network.couplings, not among the projections: "
            + network.describe_couplings()
        )
    if network.projection_count > _MANY_PROJECTIONS:
        grouped = len(set(map(without_numbers, network.populations)))
        if 2 * grouped < len(network.populations):
            host.note(
                f"numbered names make {network.projection_count:,} projections; "
                "group_numbered=True (--group-numbered) makes one population of such siblings",
                may_matter=False,
            )
