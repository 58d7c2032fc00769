"""The text in which mechanisms write their steps."""

from genconn.step_program import assignments


def texts(statements):
    return [f"{statement.target} = {statement.expression}" for statement in statements]


def test_pieces_of_text_may_be_indented_differently():
    parsed = assignments.parse("\n        a = 1; a += b\n    c = exp(a)\n")
    assert texts(parsed) == ["a = 1.0", "a = a + b", "c = exp(a)"]


def test_only_what_is_constant_for_a_whole_run_is_set_apart():
    parsed = assignments.parse("rate = 1 / tau; late = rate * now; x = x * rate; k = tau; k = x")
    early, late = assignments.split(parsed, frozenset(["tau"]), frozenset(["tau", "x"]))
    assert texts(early) == ["rate = 1.0 / tau"]
    assert [statement.target for statement in late] == ["late", "x", "k", "k"]
