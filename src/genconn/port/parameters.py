"""Writes a port's ``parameters.py``, which has the script's variables with their units."""

from collections.abc import Iterable, Mapping

from ..equations.dimensions import UNIT_OF
from ..equations.script_parameters import ScriptParameters
from ..formulas.expressions import Parameter, ancestors
from ..model.trace import CLOCK_SEED
from .context import PortContext
from .formatting import WIDTH, SourceFile, assigned, comment, printable, remark, string

_SUMMARY = (
    "The parameters of {script}, with the script's names and comments.\n\nEdit them here, or "
    "change one for a single run with run.py --set NAME=VALUE, in the script's units. Values that "
    "are computed from it change with it. A number without a unit is in the script's units, which "
    "SCRIPT_UNITS names."
)
_LONGEST_COMMENT = 240
_BUILT_IN = "its value is built into the equations, or leaves a part of the model unused"


def definition_text(script: ScriptParameters, parameter: Parameter) -> str:
    unit = UNIT_OF.get(script.dimension(parameter), "1")
    return script.python(script.definition(parameter), unit, owner="")


def definitions(
    script: ScriptParameters, units: Mapping[Parameter, str] | None = None
) -> list[str]:
    """Return a block of assignments for each of the script's files.

    ``units`` has a unit to name in the comment, for parameters that are written without one.
    """
    blocks: list[list[str]] = []
    file = None
    for parameter in script.used():
        if file != (file := parameter.place.rpartition(":")[0]):
            blocks.append([comment(f"From {remark(file)}")])
        line = assigned(script.name(parameter), definition_text(script, parameter), 0)
        note = printable(parameter.comment)[:_LONGEST_COMMENT]
        if parameter.variable.name == CLOCK_SEED:
            note = "the script takes its seed from the clock; --seed sets this"
        if units and parameter in units:
            note = f"[{units[parameter]}] {note}".strip()
        if note and len(f"{line}  # {note}") > WIDTH:
            blocks[-1] += [comment(note), line]
        else:
            blocks[-1].append(f"{line}  # {note}" if note else line)
    return list(map("\n".join, blocks))


def fixed_variables(script: ScriptParameters) -> dict[str, str]:
    """Return the script's numeric variables that affect the model but that a port cannot change.

    Each comes with the reason, and they become the port's dictionary FIXED. Loop counters and other
    temporary variables are left out.
    """
    followed = {parameter.variable.name for parameter in script.used()}
    reasons = dict(script.suspicions)
    for condition, place in script.trace.conditions.items() if script.trace else ():
        for parameter in ancestors(condition):
            reasons.setdefault(parameter.variable.name, f"it decides the branch at {place}")
    in_fields = (
        {*script.trace.fields.values(), *script.trace.changes.values()} if script.trace else ()
    )
    for parameter in {each for formula in in_fields for each in ancestors(formula)}:
        reasons.setdefault(parameter.variable.name, _BUILT_IN)
    reasons |= script.refusals
    return {
        name: reasons[name]
        for name, variable in script.variables.items()
        if name in reasons and name not in followed
        if variable.kind != "str" and not variable.is_scratch
    }


def _dictionary(name: str, about: str, entries: Iterable[tuple[str, str]]) -> list[str]:
    lines = [f"    {key}: {value}," for key, value in entries]
    return ["\n".join([comment(about), f"{name} = {{", *lines, "}"])] if lines else []


def limits(script: ScriptParameters) -> list[str]:
    """Return the dictionaries by which a change that the port cannot follow is refused."""
    further: dict[str, list[str]] = {}
    for parameter in script.used():
        further.setdefault(parameter.variable.name, []).append(script.name(parameter))
    conditions = {}
    for condition, place in script.conditions().items():
        text = script.printer([(condition, "1")], script.name, True).condition(condition)
        conditions[string(f"{text} ({remark(place)})")] = text
    whole = [string(script.name(x)) for x in script.used() if x.variable.kind == "int"]
    return [
        *([assigned("WHOLE_NUMBERS", f"[{', '.join(whole)}]", 0)] if whole else []),
        *_dictionary(
            "ALSO_SETS",
            "The script gives these variables several values in turn. --set replaces them all.",
            (
                (string(first), f"[{', '.join(map(string, rest))}]")
                for first, *rest in further.values()
                if rest
            ),
        ),
        *_dictionary(
            "CONDITIONS",
            "The port refuses values that make one of these false, because the script would then "
            "take another branch.",
            conditions.items(),
        ),
    ]


def source(context: PortContext) -> SourceFile:
    """Return the module, without the list of fixed variables. Call it after all other writers."""
    system, script = context.system, context.system.script
    units = system.units
    sizes = [
        ("volt", "mV", units.voltage),
        ("second", "ms", units.time),
        ("siemens", "mS", units.conductance),
    ]
    names = [
        {1.0: whole, 1e-3: milli}.get(size, f"{size:g} * {whole}") for whole, milli, size in sizes
    ]
    stepping = [
        comment("The script's units, its time step and the duration of the run"),
        f"SCRIPT_UNITS = {', '.join(names)}",
        *context.timing.lines(),
    ]
    if system.has_statistical_inputs:
        stepping.append("NOISE_SEED = 1  # for the random events that Brian2 draws; --seed sets it")
    counts = context.sizes.lines()
    blocks = [
        *definitions(script),
        *filter(None, ["\n".join(counts)]),
        "\n".join(stepping),
        *limits(script),
    ]
    name = remark(system.model.notes.get("script", "the model"))
    return SourceFile(_SUMMARY.format(script=name), blocks)


def with_fixed(file: SourceFile, script: ScriptParameters) -> SourceFile:
    about = (
        "The script's variables that affect the model but cannot be changed in this port, each "
        "with the reason. To change one, run genconn port again with --set NAME=VALUE."
    )
    entries = ((string(name), string(reason)) for name, reason in fixed_variables(script).items())
    return file._replace(blocks=[*file.blocks, *_dictionary("FIXED", about, entries)])
