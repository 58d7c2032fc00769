"""The GENESIS scripts that the benchmarks run, and the edits that each one needs."""

import dataclasses
import re
import runpy
import shutil
from pathlib import Path

from sections import Unavailable

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = runpy.run_path(ROOT / "tests" / "published.py")


def published_folder():
    if not PUBLISHED["FOLDER"]:
        raise Unavailable("GENCONN_MODELS names no folder")
    return PUBLISHED["FOLDER"].resolve()


def library():
    """Return the folders of GENESIS's own scripts, which published models include."""
    return [str(published_folder() / part) for part in PUBLISHED["LIBRARY"]]


@dataclasses.dataclass(frozen=True)
class Script:
    """A script as a benchmark runs it. It is only ever run in a copy of its folder."""

    name: str
    path: str | Path  # a string is a path below the folder of published models
    simulated: float = 0.0  # the time in seconds at which it ends
    edits: tuple[tuple[str, str], ...] = ()  # regular expressions, and what replaces them
    needs_sibling_folders: bool = False

    @property
    def is_published(self):
        return isinstance(self.path, str)

    @property
    def label(self):
        return f"{self.name}, {self.simulated:g} s" if self.simulated else self.name

    def search_path(self):
        return library() if self.is_published else []

    def copied_to(self, scratch):
        """Copy the script's folder into ``scratch``, and return the edited script there."""
        source = published_folder() / self.path if self.is_published else self.path
        top = source.parents[1] if self.needs_sibling_folders else source.parent
        copy = Path(shutil.copytree(top, Path(scratch, "model")), source.relative_to(top))
        text = copy.read_text("latin-1")
        for pattern, replacement in self.edits:
            text, count = re.subn(pattern, replacement, text, flags=re.MULTILINE)
            if not count:
                raise ValueError(f"{source} has nothing that matches {pattern!r}")
        copy.write_text(text, "latin-1")
        return copy


def _appended(text):
    return r"\Z", f"\n{text}\n"


def _replaced_by(text):
    return r"(?s)\A.*\Z", text


_TUTORIALS = "genesis-2.4beta-files/UGTD2-CNS/Tutorials"
_NO_WINDOWS = (
    r"^(include graphics|make_control|make_Vmgraph|make_netview|colorize|addmsg.* PLOT ).*",
    "",
)
_NO_STEPS = r"^\s*step .*", ""
# The tutorial's Purkinje cell without its windows: a current, and its background synaptic input.
_PURKINJE = """include defaults.g
include Purk_const
include Purk_chansave.g
include Purk_cicomp
include Purk_syn
randseed 1
ce /library
make_Purkinje_chans
make_Purkinje_syns
setfield /library/GABA frequency 1
setfield /library/non_NMDA frequency 25
make_Purkinje_comps
make_Purkinje_spines
setclock 0 2e-5
readcell Purk2M9s.p /Purkinje
setfield /Purkinje/soma inject 2e-9
create hsolve /Purkinje/solve
setfield /Purkinje/solve path "../##[][TYPE=compartment]" comptmode 1 chanmode 5 calcmode 0
call /Purkinje/solve SETUP
setmethod 11
reset
step 1.5 -time
"""
_TRIALS = """
setclock 1 1
reset
float sum
int trial
for (trial = 0; trial < {count}; trial = trial + 1)
    reset
    setfield /cell/soma inject {{3e-10 + trial * 1e-10 / {count}}}
    step {steps}
    sum = sum + {{getfield /cell/soma Vm}}
end
echo {{sum}}
"""
_MESSAGES = """setclock 0 1e-4
create diffamp /sum
create compartment /source
setfield /source Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.06
{messages}
reset
step 10
echo {{getfield /sum output}}
"""
_BY_WILDCARD = """createmap /source /sources {count} 1
addmsg /sources/source[] /sum PLUS Vm"""
_IN_A_LOOP = """int k
for (k = 0; k < {count}; k = k + 1)
    addmsg /source /sum PLUS Vm
end"""


def cortex(side=16, simulated=0.3):
    """Return ``examples/cortex.g``, which has 1.25 cells for each place of a square sheet."""
    name = "cortex.g" if side == 16 else f"cortex.g, side {side}"
    edits = ("^int side = 16", f"int side = {side}"), ("^step 0.3", f"step {simulated}")
    return Script(name, ROOT / "examples" / "cortex.g", simulated, edits)


def trials(count, steps):
    """Return a loop whose trials each reset one cell, set a current, step, and read the voltage."""
    edit = r"(?s)^reset\n.*", _TRIALS.format(count=count, steps=steps)
    return Script(f"{count:,} trials", ROOT / "examples" / "fi_curve.g", steps * 2e-5, (edit,))


def messages(count, by_wildcard):
    """Return a script that adds many messages to one element, and then takes ten steps."""
    name = f"{count:,} messages, {'by a wildcard' if by_wildcard else 'in a loop'}"
    adding = (_BY_WILDCARD if by_wildcard else _IN_A_LOOP).format(count=count)
    edit = _replaced_by(_MESSAGES.format(messages=adding))
    return Script(name, ROOT / "examples" / "cortex.g", 1e-3, (edit,))


TRAUB94 = Script(
    "traub94",
    f"{_TUTORIALS}/cells/traub94/traub94.g",
    0.1,
    (_NO_WINDOWS, _appended("step 0.1 -time")),
)
RSNET = Script(
    "RSnet",
    f"{_TUTORIALS}/networks/RSnet/RSnet.g",
    0.5,
    (_NO_WINDOWS, _appended("setfield /injectpulse level1 1\nreset\nstep 0.5 -time")),
)
PURKINJE = Script("purkinje7176", "7176/TUTORIAL.g", 1.5, (_replaced_by(_PURKINJE),))
VANET2 = Script("VAnet2", PUBLISHED["SCRIPTS"]["VAnet2"], 0.5, (("= 4.95", "= 0.45"),))
ACNET2 = Script(
    "ACnet2", PUBLISHED["SCRIPTS"]["ACnet2"], 0.3, (("^float tmax = 1.0", "float tmax = 0.3"),)
)
HIPPO2 = Script("hippo2", PUBLISHED["SCRIPTS"]["hippo2"], 0.1, (_appended("step 0.1 -time"),))
SIDE_64 = cortex(side=64)

# ModelDB 226812. Its scripts for the network end with a reset, and leave stepping to the user.
L5P = Script("L5P37C.g", "226812/L5P37C/L5P37C.g", edits=(_NO_STEPS,), needs_sibling_folders=True)
NETWORK = Script("Network.g", "226812/Network_5neuron_IMTEK/Network.g", needs_sibling_folders=True)
ELECTRODES = Script(
    "Network_withoutGraphics.g",
    "226812/Network_5neuron_IMTEK/Network_withoutGraphics.g",
    needs_sibling_folders=True,
)
STEPPED_ELECTRODES = dataclasses.replace(
    ELECTRODES, simulated=0.002, edits=(_appended("step 200"),)
)
