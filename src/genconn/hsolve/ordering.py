"""The Hines order of a solver's compartments, and the constant terms of their linear system."""

from typing import NamedTuple

from ..elements.element import Element
from ..elements.reading import View, named
from ..scripting.outcomes import Stop
from ..scripting.scalars import divide, f32


class HinesOrder(NamedTuple):
    """A tree whose rows are numbered for elimination: children first, and the root last."""

    listed_as: list[int]  # each row's place in the solver's path
    parents: list[int]
    children: list[list[int]]
    is_symmetric: bool


def hines_order(compartments: list[Element]) -> HinesOrder:
    """Number the compartments as GENESIS does (hines/hines_init.c, do_hnum)."""
    mechanisms = {each.mechanism for each in compartments}
    if len(mechanisms) != 1 or not compartments[0].is_compartment:
        raise Stop("its path must list compartments of one type, and nothing else")
    place = {each: k for k, each in enumerate(compartments)}
    above: list[int] = []
    below: list[list[int]] = [[] for _ in compartments]
    for k, each in enumerate(compartments):
        found = [place[m.source] for m in named(each, "AXIAL") if m.source in place]
        if len(found) > 1:
            raise Stop(f"{each.path} has two parents, but an hsolve needs a tree")
        above.append(found[0] if found else -1)
        for parent in found:
            below[parent].append(k)
    order: list[int] = []
    waiting = [above.index(-1)] if -1 in above else []
    while waiting:  # from the root: a compartment, its leaves, and then its other branches
        order.append(k := waiting.pop())
        order += (child for child in below[k] if not below[child])
        waiting += (child for child in reversed(below[k]) if below[child])
    if len(order) != len(compartments):
        raise Stop("its compartments are not one tree; check its path, and their AXIAL messages")
    order.reverse()
    row = {k: number for number, k in enumerate(order)}
    children = [sorted(row[child] for child in below[k]) for k in order]
    is_symmetric = compartments[0].mechanism.is_symmetric
    if is_symmetric and max(map(len, children)) > 2:
        raise Stop("a symcompartment has more than two children, which GENESIS cannot solve either")
    return HinesOrder(order, [row.get(above[k], -1) for k in order], children, is_symmetric)


def matrix(order: HinesOrder, rows: list[View], step: float) -> list[dict[str, float]]:
    """Return, for each row, its diagonal and the terms that join it to its neighbours.

    ``in_parent`` is the row's term in its parent's row. ``of_parent`` and ``of_sibling`` are theirs
    in its own. GENESIS works out the parent's term twice: with a product in single precision for
    the elimination, and in double precision, as ``back``, for the back substitution (GENESIS:
    hines/hines_init.c, h_funcs_init).
    """
    cm, ra = [row["Cm"] for row in rows], [row["Ra"] for row in rows]
    near, far = _end_factors(order, ra)
    terms = [{"diagonal": 1 + divide(step, c * row["Rm"])} for c, row in zip(cm, rows, strict=True)]

    def couple(row: int, product: float) -> float:
        term = float(divide(-step, product))
        terms[row]["diagonal"] -= term
        return term

    for i, children in enumerate(order.children):
        parent = order.parents[i]
        if not order.is_symmetric:
            for k in children:
                terms[k]["in_parent"] = couple(i, cm[i] * ra[k])
                terms[k]["of_parent"] = couple(k, f32(cm[k] * ra[k]))
                terms[k]["back"] = divide(-step, cm[k] * ra[k])
            continue
        elder = order.children[parent][0] if parent >= 0 else i
        if elder != i:
            terms[i]["of_parent"] = couple(i, cm[i] * ra[parent] * near[i])
        for k in children:
            terms[k]["in_parent"] = couple(i, cm[i] * ra[k] * far[i])
            terms[k]["back"] = divide(-step, cm[k] * ra[i] * near[k])
        if len(children) == 1:
            terms[k]["of_parent"] = couple(k, f32(cm[k] * ra[i]) * near[k])
        if elder != i:
            terms[i]["of_sibling"] = couple(i, cm[i] * ra[elder] * near[i])
            terms[elder]["of_sibling"] = couple(elder, f32(cm[elder] * ra[i]) * near[elder])
            terms[elder]["of_parent"] = couple(elder, f32(cm[elder] * ra[parent]) * near[elder])
    return terms


def _end_factors(order: HinesOrder, ra: list[float]) -> tuple[list[float], list[float]]:
    """Return how the neighbours at each end of a symcompartment share its resistance."""

    def factor(row: int, neighbours: list[int]) -> float:
        total = 0.0
        for k in neighbours:
            if k != row:
                total += divide(ra[row], ra[k])
        return (1 + total) / 2

    if not order.is_symmetric:
        return [], []
    near = [
        factor(i, [p, *order.children[p]] if p >= 0 else []) for i, p in enumerate(order.parents)
    ]
    return near, [factor(i, children) for i, children in enumerate(order.children)]
