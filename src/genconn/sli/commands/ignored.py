"""Commands that an import of wiring ignores, commands that end it, and those it refuses.

Those that are ignored are counted in the report, and what they would have set or returned
becomes unknown. The command tables for whole models replace many of them, and ``step``, with
working ones. The commands that keep GENESIS's count of errors are here too.
"""

from functools import partial

from ...scripting.outcomes import Dropped, Finished, Stepped, Stop, Value
from ...scripting.scalars import atoi
from ..genesis import Genesis
from ..language.command import Command
from .registry import ALL, command

_BY_PURPOSE = {
    "graphics": """xshow xhide xshowontop xmap xraise xlower xupdate xflushevents xcolorscale xps
        setpostscript xtextload xsimplot xpixflags pixflags xinit""",
    "output": """echo le pwe stack showfield showmsg showobject showclocks showsched showstat
        showcommand showconn showjobs listobjects listclasses listactions listcommands listglobals
        listfiles listescape printargs printenv where h help notes logfile save simdump
        writecell tab2file asciidata flushfile cpu getstat getdate silent
        debug debugfunc gctrace gftrace setprompt tset warning maxfileversion dirlist
        getfieldnames spkcmp shapematch gen2spk calcRm calcCm rallcalcRm cstat""",
    "solvers and clocks": """setmethod useclock check resched schedule addtask deletetasks reclaim
        findsolvefield getsolvechildname getsolvecompname resetsynchanbuffers resetfastmsg
        clearbuffer addjob deletejob setpriority addescape stop setfieldprot
        putevent restore""",
    "channel tables": """setupalpha setuptau setupgate setupghk setupNaCa tweakalpha tweaktau
        scaletabchan duplicatetable file2tab loadtab""",
}
_UNSUPPORTED = "dd3dmsg egg plane pastechannel deleteforwmsg"


def _ignore(purpose: str, name: str, genesis: Genesis, words: list[Value]) -> Value:
    genesis.script.report.ignore(purpose, name)
    file = words[0] if name in ("file2tab", "restore") and words else None
    if type(file) is str and not genesis.files.exists(genesis.files.locate(file)):
        genesis.script.missing_file(name, file, counts=name == "file2tab")
        return 0
    if name == "restore":  # it sets states, and never weights or positions
        for restored in genesis.tree.root.subtree():
            restored.forget_states()
    if purpose == "channel tables":
        for word in words[:2]:
            if type(word) is str and (element := genesis.tree.find(word)) is not None:
                element.forget_tables()
    return genesis.script.unknown(f"the result of {name}")


def _refuse(name: str, genesis: Genesis, words: list[Value]) -> Value:
    raise Stop(
        f"the command {name} is not supported, and cannot be skipped because it could change the "
        "wiring"
    )


for _purpose, _names in _BY_PURPOSE.items():
    for _name in _names.split():
        ALL[_name] = Command(
            partial(_ignore, _purpose, _name), is_harmless=True, takes_unknown=True
        )
for _name in _UNSUPPORTED.split():
    ALL[_name] = Command(partial(_refuse, _name))


@command("xgetstat", is_harmless=True)
def has_display(genesis: Genesis, words: list[str]) -> Value:
    """Say that there is no display, so that a script takes its path without graphics."""
    return 0


@command("balanceEm", is_harmless=True, takes_unknown=True)
def balance_leaks(genesis: Genesis, words: list[Value]) -> Value:
    """Make every Em unknown, because the command would set them."""
    genesis.script.report.ignore("solvers and clocks", "balanceEm")
    genesis.tree.unknown_fields["Em"] = genesis.script.unknown("balanceEm")
    return 0


@command("step", takes_unknown=True)
def step(genesis: Genesis, words: list[Value]) -> Value:
    """End the import: the wiring is taken as it stands at the first step."""
    raise Stepped(genesis.script.where)


@command("quit", "exit", takes_unknown=True)
def finish(genesis: Genesis, words: list[Value]) -> Value:
    raise Finished


@command("abort")
def abort(genesis: Genesis, words: list[str]) -> Value:
    raise Dropped("the script aborts")


@command("error", is_harmless=True)
def error(genesis: Genesis, words: list[str]) -> Value:
    genesis.script.complain("the script reports an error with the command error")
    return 0


@command("maxerrors", is_harmless=True)
def maxerrors(genesis: Genesis, words: list[str]) -> Value:
    if words:
        genesis.script.report.errors.most = atoi(words[0])
    return 0


@command("maxwarnings", is_harmless=True)
def maxwarnings(genesis: Genesis, words: list[str]) -> Value:
    if words:
        genesis.script.report.cautions.most = atoi(words[0])
    return 0


@command("clearerrors", is_harmless=True)
def clearerrors(genesis: Genesis, words: list[str]) -> Value:
    genesis.script.report.clear_tallies()
    return 0
