"""exp, log and pow in vector code, against the C library and against exact arithmetic."""

import decimal
import math
from fractions import Fraction

import numpy as np
import pytest
from programs import AWKWARD, bits, engine_of

from genconn.engine import elementary, machine_code
from genconn.step_program import intrinsics
from genconn.step_program.program import Domain, Program, Stage, own

EDGES = [*AWKWARD, -1.0, 2.0, 0.5, 699.9, 700.1, 709.7, 709.8, -708.5, -745.1, 2.0**-25, 2.0**25]


def near(rng, centres, count):
    """Return numbers at all relative distances from some centres."""
    return rng.choice(centres, count) * (
        1 + rng.normal(size=count) * 10 ** rng.uniform(-16, 0, count)
    )


def arguments(name, count):
    rng = np.random.default_rng(len(name))
    if name == "exp":
        tiny = rng.normal(size=count) * 10 ** rng.uniform(-20, 0, count)
        halves = near(rng, np.arange(-40, 40) * math.log(2) / 2, count)
        x = [tiny, halves, rng.uniform(-3, 3, count), rng.uniform(-750, 750, count)]
    elif name == "log":
        turns = near(rng, 2.0 ** (np.arange(-6, 7) / 2), count)
        x = [
            turns,
            near(rng, [1.0], count),
            rng.uniform(0, 4, count),
            10 ** rng.uniform(-310, 308, count),
        ]
    else:
        wide = rng.normal(size=count) * 10 ** rng.uniform(-12, 12, count)
        x = [wide, near(rng, [0.5, 1.0, 2.0], count), rng.random(count), rng.uniform(-3, 3, count)]
    x = np.concatenate([EDGES, *x])
    return [x, rng.choice([1, 2, 3, 3, 3, 4, 4, 4, 5, 0.5], len(x))] if name == "pow" else [x]


@pytest.mark.parametrize("count", [50_000, pytest.param(2_000_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("width", [8, 4])
@pytest.mark.parametrize("name", ["exp", "log", "pow"])
@np.errstate(all="ignore")
def test_vector_code_has_the_c_librarys_bits(name, width, count, use_vectors):
    use_vectors(width)
    columns = dict(zip("xy", arguments(name, count), strict=False))
    program, variables = Program(), {key: own(key, values) for key, values in columns.items()}
    text = f"x = {name}({', '.join(columns)})"
    program.add(Domain(len(columns["x"])), Stage.CELLS, text, **variables)
    addresses = program.addresses(variables["x"])
    with engine_of(program) as engine:
        engine.start(1, True)
    assert bits(engine.float_state[addresses]) == bits(intrinsics.PURE[name](*columns.values()))


def test_another_c_library_is_asked_for_every_number(monkeypatch):
    other = machine_code.processor()._replace(has_bounded_c_library=False)
    monkeypatch.setattr(machine_code, "processor", lambda: other)
    monkeypatch.setattr(elementary, "FORMS", dict.fromkeys(elementary.FORMS))  # none can be printed
    program, values = Program(), np.linspace(-2, 2, 300)
    program.add(Domain(300), Stage.CELLS, "x = pow(exp(x), 3)", x=(x := own("x", values)))
    with engine_of(program) as engine:
        engine.start(1, True)
    assert engine.float_state[program.addresses(x)].tolist() == [math.exp(v) ** 3.0 for v in values]


@pytest.mark.parametrize("name", ["exp", "log", "pow"])
def test_the_bounds_on_the_errors_hold_and_leave_few_numbers_over(name, monkeypatch):
    """Whether a result is certain depends on these bounds, and not on any C library's luck."""
    sums, rounded = [], elementary.rounded_if_certain
    monkeypatch.setattr(
        elementary, "rounded_if_certain", lambda *given: (sums.append(given), rounded(*given))[1]
    )
    context, left_over = decimal.Context(prec=45), 0
    for x, *y in zip(*(column.tolist() for column in arguments(name, 600)), strict=True):
        lowest, highest = {"exp": (-700, 700), "log": (1e-300, 1e300), "pow": (1e-7, 1e7)}[name]
        if not lowest < x < highest or x in (0, 1) or y not in ([], [2], [3], [4]):
            continue
        left_over += math.isnan(getattr(elementary, f"{name}_if_certain")(x, *y))
        if name == "pow":
            exact = Fraction(x) ** int(y[0])
        elif name == "log":
            exact = Fraction(context.ln(decimal.Decimal(x)))
        else:  # the sum is that before the scaling by a power of two
            exact = Fraction(context.exp(decimal.Decimal(x))) / Fraction(2) ** round(
                x * elementary.LOG2_E
            )
        high, low, error, _ = map(float, sums[-1])
        assert abs(Fraction(high) + Fraction(low) - exact) <= error + elementary.NEGLIGIBLE * abs(
            high
        ), x
    assert len(sums) > 1000 and 0.005 < left_over / len(sums) < 0.15
