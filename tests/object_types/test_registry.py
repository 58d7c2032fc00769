"""The registry of mechanisms, and the rule that nothing else tests an object type by name."""

import ast
import re

import pytest
from helpers import ROOT

from genconn.object_types import catalogue, kinds, registry
from genconn.object_types.mechanism import Mechanism

MECHANISMS = registry.all_mechanisms()
TRANSLATED = [name for name, mechanism in MECHANISMS.items() if mechanism.is_translated]
# These types' names are also ordinary words, or the names of tables and variables.
ALSO_WORDS = {"table", "timetable", "spike", "random", "text", "unit", "receptor", "pool", "site"}
ALSO_WORDS |= {"linear", "variable", "metadata", "periodic", "diffusion"}
TYPE_NAMES = kinds.BUILT_IN.keys() - kinds.GRAPHICS - ALSO_WORDS
# readcell's option -hsolve, and the argument ``kind`` of a port's RandomSource.
NOT_ABOUT_TYPES = re.compile(r'"hsolve" in options|^_KINDS = |(self|source).kind != "randomspike"')
HOLDS_A_TYPE = re.compile(r"\.(kind|base|kind\.name)$|^(kind|base)$")


def is_type_name(node):
    return isinstance(node, ast.Constant) and node.value in TYPE_NAMES


def type_tests(source):
    """Return the lines that compare with a type's name, list several, or look into one."""
    lines = set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Compare(left, _, others):
                found = any(is_type_name(n) for side in (left, *others) for n in ast.walk(side))
            case ast.Tuple(items) | ast.List(items) | ast.Set(items) | ast.Dict(items):
                found = sum(map(is_type_name, items)) > 1
            case ast.Call(ast.Attribute(owner, "startswith" | "endswith")):
                found = HOLDS_A_TYPE.search(ast.unparse(owner))
            case _:
                found = False
        if found:
            lines.add(node.lineno)
    return sorted(lines)


@pytest.mark.parametrize(
    "line",
    [
        'if part.kind == "Mg_block": pass',
        'x = base in ("tabchannel",)',
        'PUMPS = {"mmpump": 1, "taupump": 2}',
        'element.kind.base.startswith("synchan")',
    ],
)
def test_the_guard_sees_a_test_by_name(line):
    assert type_tests(line) == [1]


def test_only_the_mechanisms_know_object_types_by_name():
    found = {}
    for file in [*ROOT.glob("src/**/*.py"), *ROOT.glob("adapters/**/*.py")]:
        source = file.read_text("utf-8")
        for number in type_tests(source) if file.parent.name != "mechanisms" else ():
            line = source.splitlines()[number - 1].strip()
            if not NOT_ABOUT_TYPES.search(line):
                found[f"{file.relative_to(ROOT)}:{number}"] = line
    assert not found


@pytest.mark.parametrize("name", MECHANISMS)
def test_a_mechanism_names_only_fields_and_messages_that_its_type_has(name):
    mechanism, object_type = MECHANISMS[name], kinds.BUILT_IN[name]
    fields = {*object_type.fields, *mechanism.hidden_fields}
    named = [*mechanism.idle_fields, *mechanism.constant_fields, *mechanism.kinetic_fields]
    named += [*(mechanism.saved_fields or ()), *filter(None, [mechanism.density_field])]
    named += [field for names in mechanism.overwritten_by.values() for field in names]
    messages = [*mechanism.overwritten_by, *mechanism.unsupported_messages]
    assert set(named) <= fields
    assert {*messages, *filter(None, [mechanism.voltage_message])} <= object_type.messages.keys()


@pytest.mark.parametrize("name", TRANSLATED)
def test_a_translated_type_has_a_reset_and_a_step(name):
    made = type(MECHANISMS[name])
    assert made.reset is not Mechanism.reset
    assert made.step is not Mechanism.step or made.step_synapses is not Mechanism.step_synapses
    assert "h" in catalogue.structural_fields_of(name)


def test_an_unknown_type_is_not_translated_and_is_in_no_set():
    assert not registry.mechanism_of("compiled_extension").is_translated
    assert "compiled_extension" not in registry.MEMBRANES
    assert set(registry.MEMBRANES) == {"compartment", "symcompartment", "izcell"}
    assert set(registry.SPIKE_DETECTORS) == {"spikegen", "spike"}
