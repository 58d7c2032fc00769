"""Loops that run on arrays must do exactly what they do pass by pass."""

import dataclasses
import math
import random
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from oracle.random_loops import END, FUNCTIONS, START, Writer

import genconn as gc
from genconn.sli.commands.table import ALL
from genconn.sli.language.conversions import Conversions
from genconn.sli.language.vector_loops import columns, loop
from genconn.sli.language.vector_loops.columns import ColumnConversions


@pytest.fixture(autouse=True)
def no_array_is_too_short(monkeypatch):
    monkeypatch.setattr(columns, "FEWEST_TO_SCALE", 0)


COUNTING = "for (j = 0; j < 12; j = j + 1)"
SETUP = START.format(generator="nr", seed=5, errors=3, format="%0.10g") + FUNCTIONS


def outcome(text, fewest=1, most=loop.MOST_PASSES, variables=None):
    """Return all that a script prints, warns of and fails with, and its passes in batches."""
    said, batched, run_batch = [], [], loop.VectorLoop._run_batch

    def counted(*arguments):
        batched.append(run_batch(*arguments))
        return batched[-1]

    def record(genesis, words):
        said.append([getattr(word, "origin", word) for word in words])
        if said[-1][:2] == ["=", "/field"]:  # a script cannot read the numbers in messages
            store = genesis.tree.messages
            said.extend(store.message(row).slots for row in store.columns().rows.tolist())

    echo = dataclasses.replace(ALL["echo"], run=record)
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(ALL, echo=echo),
        mock.patch.multiple(loop, FEWEST_PASSES=fewest, MOST_PASSES=most),
        mock.patch.object(loop.VectorLoop, "_run_batch", counted),
        warnings.catch_warnings(record=True, action="always") as warned,
    ):
        (script := Path(folder, "loops.g")).write_text(text)
        try:
            gc.import_script(script, variables=variables)
        except gc.GenconnError as error:
            said.append(str(error))
    return [*said, *(str(warning.message) for warning in warned)], sum(batched)


def batched_passes(text, most=loop.MOST_PASSES):
    """Check that a script does the same in both ways, and count its passes in batches."""
    (in_batches, count), (one_by_one, none) = outcome(text, 1, most), outcome(text, sys.maxsize)
    assert in_batches == one_by_one
    assert none == 0
    return count


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from([1, 8, 40, 1000]))
def test_random_loops_do_the_same_in_batches(seed, most):
    batched_passes("".join(Writer(seed).statements()), most)


class TangledWriter:
    """Writes loops whose few variables and fields depend on one another in every way."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def channel(self):
        return f"/B/cell[{{{self.pick(['j % 4', '1', 'k % 4', 'j / 3'])}}}]/syn"

    def field(self):
        return f"{self.channel()} {self.pick(['x', 'gmax', 'synapse[0].weight'])}"

    def value(self):
        return self.pick(
            [
                *["j", "2", "0.5"] * 4,
                *["a", "count", "u", "v", "k", "(u + a)", "(j * v)", "{rand 0 4}", "{rate {u} 1}"],
                f"{{getfield {self.field()}}}",
                f"{{getfield {self.channel()} nsynapses}}",
            ]
        )

    def statement(self, depth, may_loop):
        chance, name = self.random.random(), self.pick(["a", "count", "u", "v"])
        if depth and chance < 0.25:
            heads = [f"if ({self.pick(['j % 2', 'j < 5', self.value() + ' > 2'])})"]
            heads += self.pick([[], ["else"], [f"elif ({self.value()} > 1)"], ["elif (j)", "else"]])
            return "".join(f"{head}\n{self.block(depth - 1, may_loop)}" for head in heads) + "end"
        if depth and may_loop and chance < 0.4:
            head = f"for (k = {self.pick(['0', 'j % 2'])}; k < j % 3; k = k + 1)"
            return f"{head}\n{self.block(depth - 1, False)}end"
        if chance < 0.8:
            return f"{name} = {self.pick(['', f'{name} + '])}{self.value()}"
        connect = f"addmsg /A/cell/spike {self.channel()} SPIKE"
        return self.pick([connect, f"setfield {self.field()} {{{self.value()}}}"])

    def block(self, depth, may_loop):
        count = self.random.randint(1, 3)
        return "".join(f"{self.statement(depth, may_loop)}\n" for _ in range(count))

    def loop(self):
        start = "".join(f"{name} = j\n" for name in "auvk" if self.random.random() < 0.5)
        body = start + self.block(2, True)
        shown = "echo {k} {a} {count} {u} {v}"
        return f"a = 1; u = 0.5; v = 2; k = 0\n{COUNTING}\n{body}end\n{shown}\n"


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from([32, 1000]))
def test_tangled_loops_do_the_same_in_batches(seed, most):
    writer = TangledWriter(seed)
    batched_passes(SETUP + "".join(writer.loop() for _ in range(6)) + END, most)


def test_most_random_scripts_have_batches():
    counts = [batched_passes("".join(Writer(seed).statements())) for seed in range(10)]
    assert sum(count > 0 for count in counts) >= 7


def around(body, head=COUNTING, before=""):
    shown = "echo {j} {a} {count} {u} {x} {sum} {s}"
    return f"{SETUP}{before}\n{head}\n{body}\nend\n{shown}\n{END}"


CONNECT = "addmsg /A/cell[{j}]/spike {s} SPIKE"
CHANNEL = 's = "/B/cell[" @ {j % 3} @ "]/syn"'


@pytest.mark.parametrize(
    "body",
    [
        f"{CHANNEL}\nif ({{rand 0 1}} < {{exp {{-0.1 * {{getfield {{s}} x}}}}}})\n{CONNECT}\nend",
        f"{CHANNEL}\n{CONNECT}\na = {{getfield {{s}} nsynapses}} - 1\n"
        "setfield {s} synapse[{a}].weight {rand 1 2} synapse[{a}].delay {rand 0 1}",
        "addmsg /A/cell[{j}] /field CURRENT Im {sqrt {{pow {j} 2.0} + 0.1}}",
        "addmsg /A/cell[{j}] /amp PLUS Vm\naddmsg /B/cell[{j}] /amp MINUS Vm",
        "setfield /table table->table[{j}] {1 / (1 + {exp {x}})}\nx = x + 0.1",
        "if (j % 2)\ncount = count + 1\nsum = sum + 0.1 * count\nend",
        "if (j < 3)\nu = 1\nelif (j < 7)\nu = j / 2\nelse\nu = -j\nend\nsum = sum + u",
        "a = j * 1234567891",
        "for (k = 0; k < j % 3; k = k + 1)\ncount = count + k\nend\nsum = sum + count",
        f"{CHANNEL}\n{CONNECT}\nsum = sum + {{getfield /B/cell[1]/syn nsynapses}}",
        "for (k = 0; k < j; k = k + 1)\nlink /A/cell[{k}]/spike /B/cell[{k % 2}]/syn {j}\nend",
        "addmsg /A/cell[{j}] /amp PLUS Vm\nx = 0.1 * j\nfor (k = 3; k > 0; k = k - 1)\n"
        "x = x + 0.1\naddmsg /A/cell[{k}] /field CURRENT Im {x + {rand 0 1}}\nend\n"
        "addmsg /B/cell /amp PLUS Vm",
        "setfield plane table->table[1][{j}] {j} table->table[{j % 3}][4] {-j}",
        "setfield x {j}",
        f"{CHANNEL}\nif ({{strcmp {{s}} /B/cell[1]/syn}})\nlink /A/cell/spike {{s}} {{j}}\nend",
        "setfield /table table->table[{j}] {{rate {j * 0.13} {j % 4}} + {twice {j}}}",
        "setfield /B/cell[{j}] x {{getfield /B/cell[{j}] x} + 0.1} y {getfield /A/cell[{j}] y}",
        "setfield /table table->table[{j / 2}] {{getfield /table table->table[{j}]} + j}",
        "setfield /B/cell[{j * 1.0}]/syn synapse[{j * 0.0}].weight {j}",
    ],
)
def test_usual_loops_run_in_batches(body):
    assert batched_passes(around(body)) == 12


@pytest.mark.parametrize(
    "body",
    [
        "u = u * 2 + j",  # each pass needs the one before
        "if (j == 2)\nu = j\nend\nsum = sum + u",
        "if ({rand 0 1} < 0.5)\nu = {rand 0 1}\nend",  # the draws decide who draws
        "setfield /B/cell[{j}] x {getfield /B/cell[{11 - j}] x}",
        "setfield /table table->table[{j}] {{getfield /table table->table[{j / 2}]} + 1}",
        "setfield /B/cell[{j}] Rm {j}\nsum = sum + {getfield /B/cell[{j}] Rm}",
        "setfield /B/cell Rm {{getfield /B/cell Rm} + 1}",
        f"{CHANNEL}\nif ({{getfield {{s}} nsynapses}} < 3)\n{CONNECT}\nend",
        "if (j == 5)\nbreak\nend",
        "setfield {s} x {j}",  # an empty path
        "addmsg /A/cell[{j}] {s} VOLTAGE Vm",
        "sum = sum + {rate 1 {j}} / 2",  # the function returns now a float and now an int
        "a = 5 / (j - 7)",  # errors
        "u = {getfield /B/cell[{j + 5}] x}",
        "u = {rand 0 1}\naddmsg /A/cell[{j}]/spike /B/cell[{j}] SPIKE",
        "setfield /B/cell[{j}]/syn synapse[{j}].weight 2",
        "u = 1.0 / (j - 7)",  # not finite
        "u = {exp {j * 10}}",
        "u = {getfield /B/cell[{j}] Vm}",  # unknown
    ],
)
def test_other_loops_are_left_to_the_ordinary_code(body):
    assert batched_passes(around(body)) == 0


@pytest.mark.parametrize(
    "body",
    [
        "u = 1\nfor (k = 0; k < j; k = k + 1)\nu = k\nend\nsum = sum + u",
        "u = 1\nif (j)\nfor (k = 0; k < j; k = k + 1)\nu = k\nend\nend\nsum = sum + u",
        "for (k = 0; k < j; k = k + 1)\ncount = count + 1\nsum = sum + count\nend",
        "u = 1\nfor (k = 0; k < j; k = k + 1)\nu = u * 2\nend\nsum = sum + u",
    ],
)
def test_an_outer_pass_sees_what_its_inner_loop_has_set(body):
    assert outcome(around(body))[0] == outcome(around(body), sys.maxsize)[0]


def test_an_error_in_a_late_batch_leaves_the_earlier_ones_done():
    body = "u = {rand 0 1}\nsetfield /B/cell[{j + 2}]/syn gmax {u}"
    assert batched_passes(around(body), most=4) == 8


@pytest.mark.parametrize(
    "change",
    [
        "setfield /B/cell[3] x {i}",
        "position /B/cell[3] {i} 0 0",
        "delete /B/cell[3]\ncreate neutral /B/cell[3]",
        "floatformat %.1g",
        "rotcoord /B/cell[3] 1 -z -fixkids",
        "rotcoord /B/cell[{i}] {i} -z",
        "for (a = 0; a < 12; a = a + 1)\nsetfield /B/cell[{a}] x {a * i}\nend",
    ],
)
def test_positions_are_read_again_after_a_change(change):
    inner = "for (j = 0; j < 12; j = j + 1)\nsum = sum + {getfield /B/cell[{j}] x}\nend"
    body = f"{inner}\nif (i == 2)\n{change}\nend"
    assert batched_passes(around(body, "for (i = 0; i < 5; i = i + 1)")) >= 60


def test_a_function_that_is_defined_anew_is_not_run_as_it_was():
    define = "function f(v)\nreturn {{v * {}}}\nend\n".format
    caller = "function all\nfor (j = 0; j < 12; j = j + 1)\nsum = sum + {f {j}}\nend\nend\n"
    text = f"{SETUP}{define(1)}{caller}all\n{define(100)}all\necho {{sum}}\n"
    assert outcome(text) == ([["6666"]], 12)


@pytest.mark.parametrize("variables", [{"u": 7}, {"n": 3_000_000_000}])
def test_variables_that_the_user_has_set(variables):
    text = f"int j, n\nfloat u\n{COUNTING}\nu = j + 0.5 * n\nend\necho {{u}}\n"
    said, batched = outcome(text, variables=variables)
    assert (said[0], batched) == (["7" if "u" in variables else "1500000011"], 0)


def test_a_dropped_batch_has_not_used_the_random_stream():
    body = "if (j > 3)\nu = {rand 0 1}\nend\nu = 1 / j"  # the first pass fails before any draw
    text = f"int j\nfloat u\n{COUNTING}\n{body}\nend\nrandseed -5\necho {{rand 0 1}}\n"
    assert batched_passes(text) == 0


def test_a_width_in_the_format_is_left_to_the_ordinary_code():
    body = "addmsg /A/cell[{j}] /field CURRENT Im {j * 0.5}"
    assert batched_passes(around(body, before="floatformat %12.3f")) == 0


def test_min_and_max_give_the_second_of_two_equal_numbers_as_in_genesis():
    said = outcome("echo {min 0 -0.0} {min -0.0 0} {max 0 -0.0} {max -0.0 0} {max nan 1}\n")[0]
    assert said[0] == ["-0", "0", "-0", "0", "1"]


def test_a_negative_zero_and_a_declined_format_print_as_in_genesis():
    text = "echo {getfield /A/cell[2]/syn z} {getfield /A/cell[1]/syn z}\n"
    said = outcome(f"{SETUP}{text * 2}floatformat %e\necho {{x}}\n")[0]
    assert said[:3] == [["-0", "0"], ["-0", "0"], ["0.3"]]
    assert "'%e' is not of the type %f or %g" in said[3]


NEAR_A_TIE = st.builds(
    lambda digits, exponent, ulps: float(f"{digits}5e{exponent}") * (1 + ulps * 2.0**-52),
    st.integers(0, 10**15) | st.integers(10**9, 10**10) | st.sampled_from([999, 9999999999]),
    st.integers(-30, 5),
    st.integers(-2, 2),
)


@given(
    st.lists(st.floats(-1e300, 1e300) | st.floats(-1e3, 1e3, width=32) | NEAR_A_TIE, min_size=1),
    st.builds("%.{}{}".format, st.integers(0, 18) | st.just(10), st.sampled_from("ggf")),
)
@example([-0.0, 1e-3, math.nextafter(1e-3, 0), 0.99999999995, 1e10, 1e22, 5e-324], "%0.10g")
def test_floats_come_back_from_text_as_they_do_one_by_one(numbers, float_format):
    convert = Conversions(print)
    convert.set_format(float_format)
    expected = np.array([float(float_format % number) for number in numbers])
    assert ColumnConversions(convert).reread(np.array(numbers)).tobytes() == expected.tobytes()
