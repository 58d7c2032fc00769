"""Import a LENS script."""

import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _check
from .._display import printable
from ..connections import Connections, Step
from ..errors import GenconnError, did_you_mean
from ..network import Group, Network
from ..scripting.limits import Limits
from ..scripting.places import Place
from ..scripting.report import Report
from . import commands, links
from .files import LensFiles, decoded
from .nets import Layer, Net
from .session import COMMANDS, LensSession
from .tcl import SafeTcl
from .words import Halt, LensError

_OF_LENS = re.compile(r"(?:^|[;{])[ \t]*(?:addNet|addGroup|connectGroups)\s", re.MULTILINE)
_OF_GENESIS = re.compile(r"^[ \t]*(?:create\w*|include|addmsg|readcell|//)", re.MULTILINE)
_WIRING = re.compile(
    r"^[^#\n]*?\b((?:add(?:Net|Group)|(?:dis)?connect[GU]|delete[GLU]|(?:load|rand)Weights)\w*)",
    re.MULTILINE,
)
_SNIFFED = 1 << 20


def is_lens_script(path: str | os.PathLike[str]) -> bool:
    """Go by the ending, unless the commands in the file say otherwise."""
    suffix = Path(path).suffix.lower()
    if suffix == ".g" or not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        text = decoded(file.read(_SNIFFED))
    return bool(_OF_LENS.search(text)) or (
        suffix in (".in", ".tcl") and not _OF_GENESIS.search(text)
    )


def import_lens(
    path: str | os.PathLike[str],
    *,
    seed: int | None = None,
    net: str | None = None,
    variables: Mapping[str, Any] | None = None,
    strict: bool = False,
    limits: Limits | None = None,
) -> Network:
    """Run a LENS script until it starts to train, and return the network that it has built.

    LENS is a simulator of artificial neural networks, whose scripts are written in Tcl. The
    result has exactly the links and weights that LENS would have. genconn starts no process and
    writes no file for the script.

    Parameters
    ----------
    path
        The script's file.
    seed
        A seed that acts as if ``seed SEED`` came before the script. It is also used wherever the
        script calls ``seed`` without a number, which makes LENS read the clock.
    net
        The name of the network to return, if the script makes several. The default is the
        current one.
    variables
        The values of Tcl variables to set before the script starts, by name.
    strict
        If True, an unknown command, a missing file of examples and a seed from the clock are
        errors instead of warnings.
    limits
        The `Limits` on the time and memory that the script may use.

    Returns
    -------
    Network
        It has a population for each of LENS's groups. The population's field ``kind`` is BIAS,
        INPUT, OUTPUT, ELMAN or HIDDEN.
    """
    script, limits = Path(os.path.abspath(path)), limits or Limits()
    if not os.path.isfile(script):
        raise GenconnError(f"cannot read {path}: no such file")
    if seed is not None:
        seed = _check.whole("import_lens: seed", seed, -(2**31), 2**32 - 1)
    session = LensSession(script.parent, limits, Report(strict), seed)
    session.tcl = SafeTcl(limits, {name: partial(run, session) for name, run in COMMANDS.items()})
    try:
        _run(session, script, variables or {})
        network = _network(session, _chosen(session, script, net), script)
    finally:
        warnings = session.report.emit()
    ignored = session.report.notes_on_ignored()
    network.notes |= {"script": script.name, **ignored, "warnings": warnings}
    return network


def _run(session: LensSession, script: Path, variables: Mapping[str, Any]) -> None:
    try:
        session.tcl.run("source", str(script), variables=variables)
    except (LensError, Halt) as error:
        if error.args:
            place = session.failed_at or (session.where if session.places else script.name)
            raise GenconnError(printable(f"{place}: {str(error)[:500]}")) from None
    session.places = [session.training or Place(script.name, 1)]
    if session.training and (later := _later_wiring(session.files, script, session.training)):
        session.note(
            f"the import ends at this training command, so the {later} that follows it is not run"
        )
    if session.given_seed is not None and not session.clock_was_read:
        session.note("your seed is not used, because no link or weight depends on it")


def _later_wiring(files: LensFiles, script: Path, training: Place) -> str | None:
    if training.file != script.name:
        return None
    rest = files.read_text(str(script)).split("\n")[training.line :]
    found = _WIRING.search("\n".join(rest))
    return found and found[1]


def _chosen(session: LensSession, script: Path, name: str | None) -> Net:
    names = [each.name for each in session.nets]
    if name is not None and name not in names:
        hint = did_you_mean(str(name), names)
        raise GenconnError(printable(f"{script.name} makes no network {name!r}; {hint}"))
    net = session.current if name is None else session.nets[names.index(name)]
    if net is None:
        advice = (
            "choose one with net= (--net)"
            if names
            else "add a call of the procedure that makes one"
        )
        raise GenconnError(f"the LENS script {script.name} leaves no current network; {advice}")
    if name is None and len(names) > 1:
        others = ", ".join(repr(each) for each in names[:20] if each != net.name)
        session.note(
            f"the network {net.name!r} was imported; to get {others} instead, use net= (--net)",
            False,
        )
    return net


def _population(group: Layer) -> Group:
    population = Group(group.name, len(group))
    kind = " ".join(kind for kind in commands.groups.KINDS if kind in group.types)
    population.fields["kind"] = np.full(len(group), kind or "HIDDEN")
    if group.unit_names:
        population.fields["name"] = np.array([unit.name for unit in group.units()])
    return population


def _network(session: LensSession, net: Net, script: Path) -> Network:
    network = Network(map(_population, net.groups))
    by_serial = {group.serial: group for group in net.groups}
    clock = {"generator": "lens", "seed": session.clock_seed} if session.clock_was_read else None
    for target in net.groups:
        own = links.joined(*target.inputs)
        if not np.isfinite(own["weight"]).all():
            raise GenconnError(printable(f"{script.name}: a weight of {target.name} is not finite"))
        j = np.repeat(np.arange(len(target), dtype=np.int32), list(map(len, target.inputs)))
        is_frozen = own["is_frozen"] | net.is_frozen | ("FROZEN" in target.types)
        keys = own["sender"] >> 32 << 9 | own["type"].astype(np.int64) << 1 | is_frozen
        for key in keys[np.sort(np.unique(keys, return_index=True)[1])].tolist():
            rows, source = np.flatnonzero(keys == key), by_serial[key >> 9]
            i = own["sender"][rows].astype(np.int32)
            c = Connections._unchecked(i, j[rows], (len(source), len(target)))
            c._store("weight", own["weight"][rows])
            c.history.append(Step("import", {"script": script.name, "net": net.name}, clock))
            link_type = session.link_types[key >> 1 & 0xFF]
            network.connect(source.name, target.name, c, link_type, bool(key & 1))
    network.notes = {
        "net": net.name,
        "group_types": {group.name: sorted(group.types) for group in net.groups},
        "elman": [[s.name, group.name] for group in net.groups for s in group.elman_sources],
    }
    return network
