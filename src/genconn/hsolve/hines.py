"""The Hines algorithm: one implicit step of a tree of compartments, in linear time.

The step solves a linear system with a row for each compartment. In the Hines order (`ordering`)
every child comes before its parent, so Gaussian elimination fills in nothing:

1. *Forward elimination* goes from the leaves to the root, and removes each child from its parent's
   row.
2. *Back substitution* solves for the root, and then for each compartment from its parent.

Each compartment's own step has set up ``right`` and ``pivot``, the right side and the diagonal of
its row. The terms off the diagonal are constants (`ordering.matrix`). Backward Euler solves for the
end of the step. Crank-Nicolson solves for its middle, and extrapolates.

For a compartment c with the parent p and the sibling s, its fields hold these entries of the
matrix:

==============  ================================================================================
``pivot``       (c, c)
``in_parent``   (p, c)
``of_parent``   (c, p), for the elimination; ``back`` is the same entry for the substitution
``of_sibling``  (c, s). Only symcompartments have it
``filled``      (p, c) of a younger sibling, once the elder has been eliminated
``joined``      (c, p) of a younger sibling, likewise
==============  ================================================================================

The operations and their order are those of GENESIS (hines/hines_solve.c, do_euler_hsolve and
do_crank_hsolve). tests/data/runs/solvers.g pins them.
"""

from collections.abc import Sequence

from ..model.cells import BACKWARD_EULER, CRANK_NICOLSON, Part
from ..step_program.kernel_builder import KernelBuilder, Move
from . import diffusion, outputs

# Removes the unknown of row j from row i. ``below`` is the entry (i, j), and ``above`` is (j, i).
_ELIMINATE = """
factor = below / its_pivot
pivot -= above * factor
right -= its_right * factor
"""
# Two symcompartments with one parent are joined to each other too, which fills in one term.
# ``across`` is the entry of row j in that column. A move without one writes to ``unused``.
_FILL = "filled = unfilled - across * factor"
_SUBSTITUTE = "right -= back * solved"
_SUBSTITUTE_SIBLING = "right -= sideways * beside"
_SOLVE = {
    BACKWARD_EULER: "right = right / pivot; Vm = right",
    CRANK_NICOLSON: "right = right / pivot; Vm = right + right - Vm",
}

FEWEST_ROWS_A_GROUP = 1000
_MOST_GROUPS = 16
_TRUNK = -1


def step(kernel: KernelBuilder) -> None:
    """Write the step of some solvers, once their members have written theirs."""
    trees = [_SolvedTree(cell, cell[place]) for cell, place in kernel.members]
    diffusion.substitute(kernel, [(tree.cell, tree.members) for tree in trees])
    has_siblings = any(tree.elder_of for tree in trees)
    solve = _SOLVE[int(kernel.common("method"))]

    branch_of = _branches(trees, kernel)
    eliminations = [move for tree in trees for move in tree.eliminations(has_siblings)]
    for moves in _in_sweeps(eliminations, branch_of, kernel, leaf_level=1):
        if has_siblings:
            kernel.sweep(_ELIMINATE + _FILL, moves, scratch=["filled"])
        else:
            kernel.sweep(_ELIMINATE, moves)

    # From chanmode 2, backward Euler on a single compartment subtracts the old voltage, as
    # Crank-Nicolson does (GENESIS: hines/hines_solve.c, do_euler_hsolve).
    has_root_bug = kernel.uses_solver_copies and kernel.common("method") == BACKWARD_EULER
    faulty = dict.fromkeys(tree for tree in trees if has_root_bug and len(tree.rows) == 1)
    kernel.sweep(solve, [_row(tree.rows[-1]) for tree in trees if tree not in faulty])
    kernel.sweep(f"{solve} - Vm", [_row(tree.rows[-1]) for tree in faulty])

    substitutions = [move for tree in trees for move in tree.substitutions(has_siblings)]
    substitute = f"{_SUBSTITUTE}; {_SUBSTITUTE_SIBLING}" if has_siblings else _SUBSTITUTE
    for moves in reversed(_in_sweeps(substitutions, branch_of, kernel, leaf_level=0)):
        kernel.sweep(f"{substitute}; {solve}", moves)

    outputs.write_back(kernel, [part for tree in trees for part in tree.members])
    outputs.add_up_totals(kernel)


def _row(compartment: Part) -> Move:
    return {name: (compartment, name) for name in ("right", "pivot", "Vm")}


def _branches(trees: Sequence["_SolvedTree"], kernel: KernelBuilder) -> dict[Part, int]:
    """Divide the rows into a few groups of whole branches, which threads can solve side by side.

    Return the number of each row's group, or _TRUNK for a row that joins several. The Hines order
    keeps branches together, so equal stretches of it leave only a small trunk.
    """
    total = sum(len(tree.rows) * len(tree.rows[0].elements) for tree in trees)
    count = 1
    while (
        not kernel.domain.is_wide
        and count < _MOST_GROUPS
        and total >= 2 * count * FEWEST_ROWS_A_GROUP
    ):
        count *= 2
    branch_of: dict[Part, int] = {}
    before = 0
    for tree in trees:
        for row in tree.rows:
            group = before * count // total
            is_trunk = count > 1 and any(branch_of[each] != group for each in tree.awaited_by(row))
            branch_of[row] = _TRUNK if is_trunk else group
            before += len(row.elements)
    return branch_of


def _in_sweeps(
    moves: list[tuple[int, Move]],
    branch_of: dict[Part, int],
    kernel: KernelBuilder,
    leaf_level: int,
) -> list[list[Move]]:
    """Return the moves of the leaves, those of the branches group by group, and those of the trunk.

    The moves of each level stand together, so that the processor can overlap them. The leaves of a
    large tree, such as its spines, are set apart by their kernels, for the sake of vector code.
    """
    has_leaf_sweep = sum(level == leaf_level for level, _ in moves) >= FEWEST_ROWS_A_GROUP
    leaves: dict[KernelBuilder, list[Move]] = {}
    placed = []
    for level, move in moves:
        row = move["right"][0]
        if has_leaf_sweep and level == leaf_level:
            leaves.setdefault(kernel.kernels.kernel(row.elements[0]), []).append(move)
        else:
            placed.append((branch_of[row], level, move))
    placed.sort(key=lambda entry: entry[:2])
    return [
        [move for alike in leaves.values() for move in alike],
        [move for group, _, move in placed if group != _TRUNK],
        [move for group, _, move in placed if group == _TRUNK],
    ]


class _SolvedTree:
    """One solver's compartments, and the moves of the Hines algorithm on them.

    A move binds the names of some statements to fields of parts. Its *level* is the number of moves
    that it must wait for. Of two sibling symcompartments, the *elder* is eliminated first.
    """

    def __init__(self, cell: Sequence[Part], solver: Part) -> None:
        self.rows = [cell[each.slots[0].part] for each in solver.inputs if each.message == "ROW"]
        end = first = cell.index(solver)
        while first and _is_member(cell[first - 1]):
            first -= 1
        self.cell, self.members = cell, cell[first:end]
        self._children: dict[Part, list[Part]] = {row: [] for row in self.rows}
        self._heights = dict.fromkeys(self.rows, 0)  # the level of each row's last elimination
        self._parent: dict[Part, Part] = {}
        for row in self.rows:
            for message in row.inputs:
                if message.message == "PARENT":
                    self._parent[row] = cell[message.slots[0].part]
                    self._children[self._parent[row]].append(row)
        pairs = (own for own in self._children.values() if own and own[0].has_field("of_sibling"))
        self.elder_of = {younger: elder for elder, younger in pairs}
        self._younger_of = {elder: younger for younger, elder in self.elder_of.items()}

    def awaited_by(self, row: Part) -> list[Part]:
        """Return the rows that must be eliminated before a row is complete."""
        elder = self.elder_of.get(row)
        return self._children[row] if elder is None else [*self._children[row], elder]

    def eliminations(self, with_fill: bool) -> list[tuple[int, Move]]:
        """Return the moves of the forward elimination, as pairs of a level and a move."""
        moves: list[tuple[int, Move]] = []
        levels = self._heights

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
        """Return the moves of the back substitution, as pairs of a level and a move.

        Their levels mirror those of `eliminations`, which must be called first, and end at 0.
        """
        moves: list[tuple[int, Move]] = []
        for row in self.rows[:-1]:
            parent, younger = self._parent[row], self._younger_of.get(row)
            move = {**_row(row), "solved": (parent, "right")}
            move["back"] = row, "joined" if row in self.elder_of else "back"
            if with_sibling:
                move["sideways"] = row, "of_sibling" if younger else "zero"
                move["beside"] = younger or parent, "right"
            moves.append((-self._heights[row], move))
        return moves


def _is_member(part: Part) -> bool:
    return part.chanmode >= 0 and not part.mechanism.is_solver
