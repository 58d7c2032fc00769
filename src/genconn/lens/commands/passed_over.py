"""Commands that do not bear on links, those that end the import, and those that it refuses."""

from functools import partial

from ..session import UNKNOWN, LensSession, command
from ..words import Halt, LensError, TclWord

_BY_PURPOSE = {
    "displays": """viewConsole viewUnits viewLinks viewObject view resetPlot plotRow plotAll
        drawUnits autoPlot graphObject graph exportGraph beep alarm""",
    "examples": "saveExamples exampleSetMode resetExampleSets",
    "training": """setTime noiseType resetDerivs copyUnitValues resetUnitValues polarity
        startServer stopServer stopClient sendEval sendObject clientInfo waitForClients""",
    "output": """echo flush fconfigure verbosity help manual version history nice signal after
        update vwait saveParameters printUnitValues printLinkValues openNetOutputFile
        closeNetOutputFile""",
}
_TRAINING = """train trainParallel updateWeights startClient steepest momentum dougsMomentum
    deltaBarDelta"""


def _pass_over(purpose: str, session: LensSession, words: list[TclWord]) -> None:
    session.report.passed_over[purpose] += 1


def _train(session: LensSession, words: list[TclWord]) -> None:
    if not any(word.startswith("-s") for word in words):  # -setOnly
        session.training = session.where
        raise Halt
    session.report.passed_over["training"] += 1


def _run_examples(name: str, session: LensSession, words: list[TclWord]) -> str:
    """Noise and the order of the examples draw from the stream."""
    session.report.passed_over["examples"] += 1
    session.doubt = f"{name}, at {session.where}"
    return UNKNOWN


def _refuse(session: LensSession, words: list[TclWord]) -> None:
    raise Halt(
        "this command is not supported, and cannot be ignored because it could change the links "
        "or the random stream"
    )


for _purpose, _names in _BY_PURPOSE.items():
    command(*_names.split())(partial(_pass_over, _purpose))
for _name in ("test", "doExample"):
    command(_name)(partial(_run_examples, _name))
command(*_TRAINING.split())(_train)
command("lesionLinks", "lesionUnits", "loadXerionWeights")(_refuse)


@command("healUnits")
def heal_units(session: LensSession, words: list[TclWord]) -> None:
    """No unit is lesioned, but a proportion draws all the same."""
    if len(words) == 2:
        _refuse(session, words)


@command("copyConnect")
def copy_connect(session: LensSession, words: list[TclWord]) -> None:
    session.note("copyConnect makes no links, and is left out of the network")


@command("exit", "wait")
def finish(session: LensSession, words: list[TclWord]) -> None:
    raise Halt


@command(".refuse")
def refuse_hook(session: LensSession, words: list[TclWord]) -> None:
    raise Halt(
        f"LENS calls {words[0]} from within its own commands, so defining it is not supported"
    )


@command(".unknown")
def unknown_command(session: LensSession, words: list[TclWord]) -> str:
    name, candidates = words
    if candidates:
        raise LensError(f"{name[:60]!r} could be any of {candidates[:200]}")
    session.complain(
        f"unknown command {name[:60]!r} was skipped; if it is an extension of LENS that makes "
        "links, they are missing"
    )
    return UNKNOWN


@command(".unknownValue")
def unknown_value(session: LensSession, words: list[TclWord]) -> str:
    return session.unknown(words[0][:60])


@command(".tclSeed")
def note_tcl_seed(session: LensSession, words: list[TclWord]) -> None:
    session.tcl_is_seeded = True


@command(".tclRand")
def note_tcl_draw(session: LensSession, words: list[TclWord]) -> None:
    if not session.tcl_is_seeded:
        session.tcl_is_seeded = True
        session.complain(
            "Tcl's rand() without srand() differs in every run, and LENS's seed does not affect "
            "it; call srand() first"
        )
