"""hsolve: one implicit step of a whole tree, by elimination from the leaves to the root.

Its compartments hold the terms: right and pivot of their own rows, and in_parent, of_parent,
of_sibling and back, which join a row to its neighbours.

From chanmode 2 it steps copies of its elements. What it writes back into one, on the ticks of its
outclock, is a field of the part whose name begins with ``shown_``.
"""

from collections.abc import Sequence

from ..equations.builder import EquationBuilder
from ..model.cells import Fields, Part
from ..step_program.kernel_builder import KernelBuilder, Move
from . import shell

KINDS = {"hsolve": Fields()}
SHOWN = "shown_"
TOTAL = "itotal"  # with a number, an entry of that array, and the type of the messages that it sums
_CRANK_NICOLSON = 11
_ELIMINATE = """
factor = below / its_pivot
pivot -= above * factor
right -= its_right * factor
"""
# Two symcompartments with one parent are joined to each other too, which fills in a term.
_FILL = "filled = unfilled - across * factor"
_SUBSTITUTE = "right -= back * solved"
_SUBSTITUTE_SIBLING = "right -= sideways * beside"


def written_back(kind: str, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
    """Return the fields that a solver gives an element, each with the solver's own value or 0."""
    if kind in ("compartment", "symcompartment"):
        return {"Vm": "Vm", "inject": "inject", "Im": "Im" if chanmode >= 4 else "0"}
    if kind == "Ca_concen":
        return {"Ca": "Ca", "C": "excess"}
    if kind in ("difshell", "concpool"):
        return {"C": "C"}
    if kind.endswith("buffer"):
        return {"Bfree": "Bfree", "Bbound": "bound"}
    if kind == "taupump":
        return {"kP": "0" if chanmode < 4 else "unknown"}
    given = {"Gk": "given_Gk", "Ik": "given_Ik", "Ek": "given_Ek"}
    if chanmode < 4:
        given = dict.fromkeys(("Gk", "Ik") if kind.endswith("channel") else given, "0")
    states = ("X", "Y") if kind.startswith("synchan") else gates
    is_channel = kind.startswith(("synchan", "tab"))
    return {**{name: name for name in states}, **given} if is_channel else {}


def whole_of(kind: str, chanmode: int) -> str:
    """In chanmode 5, a channel gives its conductance and its current as shares of this field."""
    if chanmode != 5 or kind == "Mg_block":
        return ""
    return "norm" if kind.startswith("synchan") else "Gbar"


def step(kernel: KernelBuilder) -> None:
    trees = [_Tree(cell, cell[place]) for cell, place in kernel.members]
    shell.substitute(kernel, [(tree.cell, tree.members) for tree in trees], _CRANK_NICOLSON)
    has_siblings = any(tree.elder_of for tree in trees)
    moves = _in_turn([move for tree in trees for move in tree.eliminations(has_siblings)], kernel)
    kernel.sweep(_ELIMINATE + _FILL * has_siblings, moves, ["filled"] * has_siblings)
    is_trapezoid = kernel.common("method") == _CRANK_NICOLSON
    solve = "right = right / pivot; Vm = " + ("right + right - Vm" if is_trapezoid else "right")
    # On one compartment, GENESIS's backward Euler is wrong in this way.
    is_broken = [
        len(tree.rows) == 1 and kernel.uses_solver_copies and not is_trapezoid for tree in trees
    ]
    for flaw in (False, True):
        roots = [t.own(t.rows[-1]) for t, own in zip(trees, is_broken, strict=True) if own == flaw]
        kernel.sweep(solve + " - Vm" * flaw, roots)
    moves = _in_turn([move for tree in trees for move in tree.substitutions(has_siblings)], kernel)
    kernel.sweep("; ".join([_SUBSTITUTE, *[_SUBSTITUTE_SIBLING] * has_siblings, solve]), moves)
    members = (part for tree in trees for part in tree.members if "shown_period" in part.fields)
    for member in dict.fromkeys(kernel.kernels.kernel(part.elements[0]) for part in members):
        _show(member)
    _add_up_totals(kernel, trees)


def _add_up_totals(kernel: KernelBuilder, trees: list["_Tree"]) -> None:
    entries = [name for name in kernel.part.fields if name.startswith(TOTAL)]
    kernel.add("; ".join(f"{name} = 0" for name in entries))
    kernel.end()
    moves = [move for tree in trees for move in tree.terms_of_totals()]
    kernel.sweep("total += term", moves)


def _in_turn(moves: list[tuple[int, Move]], kernel: KernelBuilder) -> list[Move]:
    """A processor overlaps the moves of one level, as they do not wait for each other."""
    return [
        move for _, move in (moves if kernel.domain.is_wide else sorted(moves, key=lambda m: m[0]))
    ]


def give(kernel: KernelBuilder) -> None:
    """Work out those of a member's given values that something reads."""
    for name in ("Gk", "Ik"):
        if f"given_{name}" in kernel.part.fields:
            whole = whole_of(kernel.part.kind, kernel.chanmode)
            kernel.add(f"given_{name} = {name}" + f" / {whole}" * bool(whole))
    if "given_Ek" in kernel.part.fields:
        blocked = kernel.messages("CHANNEL")
        kernel.add("given_Ek = sent", sent=blocked[-1].values[1] if blocked else kernel.last("EK"))


def _show(kernel: KernelBuilder) -> None:
    kind, mode = kernel.part.kind, kernel.chanmode
    for name, value in written_back(kind, mode, "XYZ").items():
        if SHOWN + name in kernel.part.fields:
            text = {"excess": f"Ca - {SHOWN}Ca_base", "bound": "Btot - Bfree"}.get(value, value)
            is_single = name in ("inject", "Im", "Ek")
            kernel.add(f"{SHOWN}{name} = " + (f"single({text})" if is_single else text))
    kernel.end(clock="shown_period")


class _Tree:
    """One cell's compartments, and the order in which the Hines algorithm solves for them."""

    def __init__(self, cell: Sequence[Part], solver: Part) -> None:
        self.rows = [cell[each.slots[0].part] for each in solver.inputs if each.message == "ROW"]
        end = first = cell.index(solver)
        while first and cell[first - 1].kind != "hsolve" and _is_solved(cell[first - 1]):
            first -= 1
        self.cell, self.members, self._solver = cell, cell[first:end], solver
        self._children: dict[Part, list[Part]] = {row: [] for row in self.rows}
        self._parent: dict[Part, Part] = {}
        for row in self.rows:
            for message in row.inputs:
                if message.message == "PARENT":
                    self._parent[row] = cell[message.slots[0].part]
                    self._children[self._parent[row]].append(row)
        pairs = (own for own in self._children.values() if own and "of_sibling" in own[0].fields)
        self.elder_of = {younger: elder for elder, younger in pairs}
        self._younger_of = {elder: younger for younger, elder in self.elder_of.items()}

    def own(self, row: Part) -> Move:
        return {name: (row, name) for name in ("right", "pivot", "Vm")}

    def terms_of_totals(self) -> list[Move]:
        return [
            {"total": (self._solver, message), "term": (self.cell[slots[0].part], slots[0].field)}
            for message, slots in self._solver.inputs
            if message.startswith(TOTAL)
        ]

    def eliminations(self, with_fill: bool) -> list[tuple[int, Move]]:
        """Return each move with its level: how many others it must wait for."""
        moves: list[tuple[int, Move]] = []
        levels = dict.fromkeys(self.rows, 0)

        def remove(
            row: Part, other: Part, below: tuple[Part, str], above: str, **fill: tuple[Part, str]
        ) -> None:
            levels[row] = max(levels[row], levels[other]) + 1
            move = {"pivot": (row, "pivot"), "right": (row, "right"), "below": below}
            move |= {"its_pivot": (other, "pivot"), "its_right": (other, "right")}
            move["above"] = other, above
            if with_fill:
                move |= fill or {"filled": (row, "unused"), "unfilled": below, "across": below}
            moves.append((levels[row], move))

        for row in self.rows:
            for child in self._children[row]:
                if child in self.elder_of:
                    remove(row, child, (child, "filled"), "joined")
                elif (younger := self._younger_of.get(child)) is not None:
                    ends = {"filled": (younger, "filled"), "unfilled": (younger, "in_parent")}
                    remove(
                        row,
                        child,
                        (child, "in_parent"),
                        "of_parent",
                        across=(child, "of_sibling"),
                        **ends,
                    )
                else:
                    remove(row, child, (child, "in_parent"), "of_parent")
            if (elder := self.elder_of.get(row)) is not None:
                ends = {"filled": (row, "joined"), "unfilled": (row, "of_parent")}
                remove(
                    row,
                    elder,
                    (row, "of_sibling"),
                    "of_sibling",
                    across=(elder, "of_parent"),
                    **ends,
                )
        return moves

    def substitutions(self, with_sibling: bool) -> list[tuple[int, Move]]:
        moves: list[tuple[int, Move]] = []
        levels = {self.rows[-1]: 0}
        for row in self.rows[-2::-1]:
            parent, younger = self._parent[row], self._younger_of.get(row)
            move = {**self.own(row), "solved": (parent, "right")}
            move["back"] = row, "joined" if row in self.elder_of else "back"
            if with_sibling:
                move["sideways"] = row, "of_sibling" if younger else "zero"
                move["beside"] = younger or parent, "right"
            levels[row] = levels[younger or parent] + 1
            moves.append((levels[row], move))
        return moves


def _is_solved(part: Part) -> bool:
    return "chanmode" in part.fields and part.fields["chanmode"].item(0) >= 0


def equations(builder: EquationBuilder) -> None:
    """A solver is a method, and has no equations."""
