"""The search for conflicts against a test of every pair, and random programs against Python."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from programs import engine_of

from genconn.engine.dependences import Footprint, LinkConflicts
from genconn.step_program import assignments
from genconn.step_program.program import Domain, Gather, Program, Stage, own


@st.composite
def links(draw):
    size, span = draw(st.integers(1, 14)), draw(st.integers(1, 60))
    link = st.lists(st.integers(0, span), min_size=size, max_size=size)
    link |= st.integers(0, span).map(lambda first: list(range(first, first + size)))
    return size, draw(st.lists(link, max_size=2)), draw(st.lists(link, max_size=2))


@settings(max_examples=400)
@given(links())
@example((3, [[7, 1, 2]], [[0, 7, 7]]))  # two reads of one write do not conflict with each other
def test_runs_and_cuts_are_those_of_a_test_of_every_pair(case):
    size, written, read = case

    def conflict(i, k):
        return any(
            write[a] == other[b]
            for write, other in itertools.product(written, written + read)
            for a, b in ((i, k), (k, i))
        )

    pairs = [(i, k) for i, k in itertools.combinations(range(size), 2) if conflict(i, k)]
    bounds = [0]
    for k in range(size):
        if any(i >= bounds[-1] and later == k for i, later in pairs):
            bounds.append(k)
    cuts = [cut for cut in range(size + 1) if not any(i < cut <= k for i, k in pairs)]

    found = LinkConflicts(
        Footprint(size, [], [], [], *([*map(np.array, x)] for x in (read, written)))
    )
    assert found.runs(shortest=1) == [*bounds, size]
    assert found.cuts().tolist() == cuts


STATEMENTS = ["a = a + b * c", "a = b - a / 3; c = c * 0.5 + a", "a = exp(-abs(b)) + c", "a = b"]


def random_program(rng):
    """Return a program whose operations reach a few variables directly and through links."""
    program, size = Program(), int(rng.choice([5, 40, 300]))
    variables = [own(f"v{k}", rng.normal(size=size)) for k in range(5)]

    def bound(count, variable):
        kind = rng.integers(5)
        if kind == 0 and count == size:
            return variable
        if kind <= 1:
            return Gather.of(variable, np.arange(count) + rng.integers(size - count + 1))
        if kind == 2:
            return Gather.of(variable, rng.permutation(size)[:count])
        places = rng.integers(size, size=count)
        return Gather.of(variable, np.sort(places) if kind == 3 else places)

    for stage in rng.choice([Stage.INIT, Stage.CELLS, Stage.DEVICES], rng.integers(1, 7)):
        count, text = int(rng.choice([size, rng.integers(1, size + 1)])), rng.choice(STATEMENTS)
        # One index must not write an address under two names, which no mechanism does.
        first, second, _ = picked = rng.permutation(5)[:3]
        sources = first, rng.choice(picked), second
        names = assignments.names_in(assignments.parse(text))
        values = {
            n: bound(count, variables[k]) for n, k in zip("abc", sources, strict=True) if n in names
        }
        program.add(Domain(count), Stage(stage), str(text), **values)
    return program, variables


def in_python(program, state):
    for operation in sorted(program.operations, key=lambda each: each.stage):
        places = {name: program.addresses(value) for name, value in operation.bound.items()}
        for index in range(operation.domain.size):
            values = {name: state[at[index]] for name, at in places.items()}
            for statement in operation.statements:
                values[statement.target] = assignments.evaluate(statement, values)
            for name in operation.written:
                state[places[name][index]] = values[name]


@pytest.mark.parametrize(
    "seed", [*range(25), *(pytest.param(k, marks=pytest.mark.slow) for k in range(25, 200))]
)
def test_random_programs_give_pythons_bits_on_any_threads(seed, use_vectors, shared_segments):
    use_vectors()
    for threads in (1, 2, 3):
        program, variables = random_program(np.random.default_rng(seed))
        for variable in variables:
            variable.varies = True
        with engine_of(program, threads) as engine:
            if threads == 1:
                used = [variable for variable in variables if variable.address is not None]
                places, expected = (
                    np.concatenate([*map(program.addresses, used)]),
                    engine.float_state.copy(),
                )
                for _ in range(3):
                    in_python(program, expected)
            engine.start(3, True)
            engine.wait()
        assert engine.float_state[places].tolist() == expected[places].tolist(), threads
