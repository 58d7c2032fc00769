"""Commands that do not bear on wiring, commands that end the import, and those it cannot follow."""

from functools import partial

from ..language.command import Command
from ..outcomes import Finished, Stop, Value
from ..scalars import atoi
from ..world import tables
from .host import Host
from .registry import ALL, command

_BY_PURPOSE = {
    "graphics": """xshow xhide xshowontop xmap xraise xlower xupdate xflushevents xcolorscale xps
        setpostscript xtextload xsimplot xgetstat xpixflags pixflags xinit""",
    "output": """echo le pwe stack showfield showmsg showobject showclocks showsched showstat
        showcommand showconn showjobs listobjects listclasses listactions listcommands listglobals
        listfiles listescape printargs printenv where h help notes logfile save simdump simobjdump
        initdump enddump writecell tab2file asciidata flushfile cpu getstat getdate input silent
        debug debugfunc gctrace gftrace setprompt tset warning maxwarnings maxfileversion dirlist
        getfieldnames spkcmp shapematch gen2spk calcRm calcCm rallcalcRm expsum""",
    "solvers and clocks": """setmethod useclock check resched schedule addtask deletetasks reclaim
        findsolvefield getsolvechildname getsolvecompname resetsynchanbuffers resetfastmsg
        clearbuffer addjob deletejob setpriority addescape stop setfieldprot addmsgdef deletemsgdef
        putevent balanceEm""",
    "channel tables": """setupalpha setuptau setupgate setupghk setupNaCa tweakalpha tweaktau
        scaletabchan duplicatetable file2tab loadtab""",
}
_UNSUPPORTED = """connect region_connect volume_connect delete_connection setconn getconn cstat
    radialdelay expweight scaleweight normalize_synapses affdelay affweight gen3dmsg dd3dmsg
    cellsheet randcoord randcomp egg plane pastechannel setspatialfield clonemsgs simundump restore
    deleteall setdefault getdefault abort remarg shiftarg initparamBF initparamCG initparamGA
    initparamSA initparamSS"""


def _pass_over(purpose: str, name: str, host: Host, words: list[Value]) -> Value:
    host.report.passed_over[purpose] += 1
    if purpose == "channel tables":
        for word in words[:2]:
            if type(word) is str and (element := host.world.find(word)) is not None:
                tables.forget(element)
    return host.unknown(f"the result of {name}")


def _refuse(name: str, host: Host, words: list[Value]) -> Value:
    raise Stop(f"{name} could change the wiring, and is not supported")


for _purpose, _names in _BY_PURPOSE.items():
    for _name in _names.split():
        ALL[_name] = Command(
            partial(_pass_over, _purpose, _name), is_harmless=True, takes_unknown=True
        )
for _name in _UNSUPPORTED.split():
    ALL[_name] = Command(partial(_refuse, _name))


@command("step", "quit", "exit", takes_unknown=True)
def finish(host: Host, words: list[Value]) -> Value:
    raise Finished


@command("error", is_harmless=True)
def error(host: Host, words: list[str]) -> Value:
    host.complain("the script reports an error")
    return 0


@command("maxerrors", is_harmless=True)
def maxerrors(host: Host, words: list[str]) -> Value:
    host.report.most_errors = atoi(words[0]) if words else host.report.most_errors
    return 0


@command("clearerrors", is_harmless=True)
def clearerrors(host: Host, words: list[str]) -> Value:
    host.report.errors = 0
    return 0
