"""The engine against Python's evaluation of random statements, to the last bit."""

import ast

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from programs import AWKWARD, bits, engine_of

from genconn.step_program import intrinsics, streams
from genconn.step_program.program import Domain, Gather, Program, Stage, own

SIZE = 11  # enough for a vectorised loop and a remainder
COLUMNS = st.lists(
    st.sampled_from(AWKWARD) | st.floats(-10, 10) | st.floats(), min_size=SIZE, max_size=SIZE
)
LEAVES = st.sampled_from(["x", "y", "z", "p", "shared", "0", "1", "2", "0.5", "3", "0.1", "1e-310"])


def filled(templates, *parts):
    return st.builds(str.format, st.sampled_from(templates), *parts)


def compound(numbers):
    comparisons = filled(
        [f"{{}} {sign} {{}}" for sign in ["<", "<=", ">", ">=", "==", "!="]], *[numbers] * 2
    )
    conditions = filled(["{}", "not {}", "{} and {}", "{} or {}"], comparisons, comparisons)
    unary = [
        f"{name}({{}})" for name in ["-", "abs", "exp", "log", "sin", "single", "sqrt", "trunc"]
    ]
    binary = [f"({{}} {sign} {{}})" for sign in "+-*/"]
    binary += [f"{name}({{}}, {{}})" for name in ("pow", "fmod", "within")]
    return st.one_of(
        filled(unary, numbers),
        filled(binary, numbers, numbers),
        filled(["({} * {} + {})", "({} + {} - {})"], numbers, numbers, numbers),
        filled(["choose({}, {}, {})"], conditions, numbers, numbers),
    )


EXPRESSIONS = st.recursive(LEAVES, compound, max_leaves=8)
STATEMENTS = st.lists(filled(["x = {}", "y += {}", "z *= {}"], EXPRESSIONS), min_size=1, max_size=5)


class AsNumpyNumbers(ast.NodeTransformer):
    """Python's own floats raise an error on a division by zero."""

    def visit_Constant(self, node):
        return ast.Call(ast.Name("number"), [node], [])


def in_python(text, columns, steps):
    code = compile(ast.unparse(AsNumpyNumbers().visit(ast.parse(text))), "statements", "exec")
    columns = {name: values.copy() for name, values in columns.items()}
    for index in range(SIZE):
        values = {name: column[index] for name, column in columns.items()}
        for _ in range(steps):
            exec(code, intrinsics.PURE | {"number": np.float64}, values)
        for name, column in columns.items():
            column[index] = values[name]
    return columns


@pytest.mark.parametrize(("is_wide", "width"), [(False, 1), (True, 1), (False, 8), (True, 4)])
@settings(max_examples=60)
@given(STATEMENTS, st.lists(COLUMNS, min_size=4, max_size=4), st.floats(0.1, 10))
@np.errstate(all="ignore")
def test_statements_give_pythons_bits(use_vectors, is_wide, width, lines, values, shared):
    use_vectors(width)
    text = "\n".join([f"local = {lines[0][4:].strip()}", *lines[1:], "x = x + local"])
    columns = dict(zip("xyzp", map(np.array, values), strict=True))
    program = Program()
    variables = {name: own(name, column) for name, column in columns.items()}
    program.add(Domain(SIZE, is_wide), Stage.CELLS, text, shared=np.array([shared]), **variables)
    addresses = {name: program.addresses(variable) for name, variable in variables.items()}
    expected = in_python(text, columns | {"shared": np.full(SIZE, shared)}, steps=2)
    with engine_of(program) as engine:
        engine.start(2, True)
        engine.wait()
    for name in columns:
        assert bits(engine.float_state[addresses[name]]) == bits(expected[name]), name


def test_indices_that_share_an_address_see_each_others_sums():
    rng = np.random.default_rng(1)
    terms, targets = rng.normal(size=1000), rng.integers(3, size=1000)
    program, totals = Program(), own("totals", np.zeros(3))
    bound = {"total": Gather.of(totals, targets), "term": own("term", terms)}
    program.add(Domain(1000), Stage.CELLS, "total += term", **bound)
    expected = np.zeros(3)
    np.add.at(expected, targets, terms)
    with engine_of(program) as engine:
        engine.start(1, True)
        engine.wait()
    assert engine.float_state[program.addresses(totals)].tolist() == expected.tolist()


def test_settling_follows_a_parameter_only_when_asked():
    program, rate, total = Program(), own("rate", np.full(2, 4.0)), own("total", np.zeros(2))
    program.add(Domain(2), Stage.CELLS, "root = sqrt(rate); total += root", rate=rate, total=total)
    with engine_of(program) as engine:
        for value, settles, expected in (4, True, 2), (9, False, 4), (9, True, 7):
            engine.float_state[program.addresses(rate)] = value
            engine.start(1, settles)
            engine.wait()
            assert engine.float_state[program.addresses(total)].tolist() == [expected] * 2


def test_what_the_step_program_cannot_contain_is_refused():
    program = Program()
    program.add(Domain(1), Stage.CELLS, "x = choose(0 < x < 1, 1, 0)", x=own("x", np.ones(1)))
    with pytest.raises(SyntaxError, match="cannot contain"), engine_of(program) as engine:
        engine.start(1, True)


def test_lanes_that_do_not_draw_leave_the_stream_alone(use_vectors):
    use_vectors()
    program, drawn = Program(), own("drawn", np.zeros(20))
    program.add(Domain(20), Stage.DRAWS, "drawn = draw(drawn < 0)", drawn=drawn)
    program.header.values[intrinsics.STREAM] = 2**31 - 9  # any use of it would end the process
    with engine_of(program) as engine:
        engine.start(1, True)
    assert (engine.float_state[program.addresses(drawn)] == streams.NO_DRAW).all()


@pytest.mark.parametrize("is_read_in_every_step", [False, True])
def test_a_slow_clock_is_skipped_only_where_nothing_shows_it(is_read_in_every_step):
    """A value passes through two scratch variables of a slow clock, which are never restored."""
    program, one = Program(), Domain(1)
    count, first, second, total = (own(name, np.zeros(1)) for name in "abcd")
    first.is_scratch = second.is_scratch = True
    program.add(one, Stage.CELLS, "count += 1", count=count)
    program.add(one, Stage.CELLS, "first = count", 3, first=first, count=count)
    program.add(one, Stage.CELLS, "second = 2 * first", 3, first=first, second=second)
    period = 1 if is_read_in_every_step else 3
    program.add(one, Stage.CELLS, "total += second", period, total=total, second=second)
    step = Gather.of(program.header, np.array([intrinsics.STEP]))
    program.add(one, Stage.CLOCK, "step += 1", step=step)
    address = program.pin(total)
    with engine_of(program) as engine:
        engine.start(7, True)
        engine.wait()
        periods = [loop.period for loop in engine._code.stepping]
    assert engine.float_state[address] == 2 * sum(range(1, 8, period))
    assert periods == [1, period, period, period, 1]
