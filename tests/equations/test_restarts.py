"""A back end restores every state at a reset, so GENESIS's reset must have set each of them."""

from types import SimpleNamespace

import numpy as np
import pytest

from genconn.equations.builder import CellEquations, EquationBuilder, NotPorted
from genconn.equations.protocols import require_restarts
from genconn.model import Part
from genconn.model.protocol import Changes, Protocol


def check(resets, left_out=()):
    """Check the elements 7 and 3, whose x is set at each reset except for the pairs left out."""
    part = Part("RC", np.array([7, -1, 3]), {"x": np.zeros(3)}, {}, ())
    cell = CellEquations(None, SimpleNamespace(factor=lambda unit: 1.0), 3, None)
    builder = EquationBuilder(cell, part, "", {"x": "1"})
    builder.add("dx/dt = -x/second")
    # Element 5 belongs to another part, and step 1 is no reset.
    pairs = [(step, k) for step in (1, *resets) for k in (3, 5, 7) if (step, k) not in left_out]
    changes = Changes(*np.transpose(pairs), np.zeros(len(pairs)))
    require_restarts(builder, Protocol(1e-3, resets[-1] + 1, {"x": changes}, (), resets))


def test_states_that_every_reset_sets_are_accepted():
    check((10, 20, 30), left_out=[(1, 3), (20, 5)])


def test_the_refusal_names_the_element_that_is_left_at_the_earliest_reset():
    with pytest.raises(NotPorted, match="leaves x of a RC unchanged") as refusal:
        check((10, 20, 30), left_out=[(20, 7), (30, 3)])
    assert refusal.value.element == 7
