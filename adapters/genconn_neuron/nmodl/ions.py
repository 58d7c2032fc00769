"""Connects calcium pools and channels, through NEURON's ions where that means the same thing.

A concentration that a channel reads becomes an ion's, such as ``cai``. The currents that fill a
pool become that ion's current, such as ``ica``, if the pool takes only their sum. Whatever else
crosses between two mechanisms, such as a fraction of a synapse's current, is read by a POINTER.

Every pool writes at least one concentration, because NEURON then advances it before the channels.
"""

import ast
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from genconn.equations import derivatives
from genconn.equations.builder import EquationBuilder
from genconn.equations.dimensions import OF_UNIT, PLAIN
from genconn.step_program import assignments

from . import names
from .components import NONSPECIFIC, Placement
from .expressions import MILLIMOLAR, TO_DENSITY, parsed

CALCIUM = "ca"
# Given something of this rank's, it returns that of every rank.
Gather = Callable[[Any], list[Any]]
_ION_CURRENT = "ion__current"
_NAMED_CALCIUM = re.compile(r"ca(?![a-z])|cal?c|caco|capo", re.IGNORECASE)


def connect(groups: Sequence[list[Placement]], gather: Gather) -> None:
    """Give every foreign variable an ion or a pointer. ``groups`` has each group's placements."""
    shared = [_concentrations(placements) for placements in groups]
    together = {tuple(sorted(set(own.values()))) for own in shared}
    ion_of = _ions(set().union(*gather(together)))
    for placements, own in zip(groups, shared, strict=True):
        for (pool, variable), name in own.items():
            pool.component.writes_ions[variable] = ion_of[name]
        for placement in placements:
            if placement.component.is_pool:
                _read_current(placement)
        for placement in placements:
            _read_the_rest(placement)
        _drop_unread_outputs(placements)
    _carry_alike(groups, gather)


def _owner(placement: Placement, variable: str) -> EquationBuilder:
    return next(builder for builder in placement.group.builders if variable in builder.lines)


def _concentrations(placements: list[Placement]) -> dict[tuple[Placement, str], tuple[bool, str]]:
    """Return the pools' variables that become concentrations of ions.

    Each comes with whether it is free calcium, and with a name that is the same in all groups.
    """
    read = [source for placement in placements for source in placement.foreign.values()]
    found: dict[tuple[Placement, str], tuple[bool, str]] = {}
    for pool in (placement for placement in placements if placement.component.is_pool):
        component = pool.component
        variables = [x for other, x in read if other is pool and component.dimensions[x] == PLAIN]
        filled = _filled_state(pool)
        if filled and all(_owner(pool, x) is not _owner(pool, filled) for x in variables):
            variables.insert(0, filled)
        labels: set[str] = set()
        for variable in dict.fromkeys(variables):
            owner = _owner(pool, variable)
            name = variable if owner.label in labels else owner.label
            labels.add(owner.label)
            mechanism = owner.part.mechanism
            is_calcium = mechanism.density_is_per_volume and bool(_NAMED_CALCIUM.search(name))
            if mechanism.is_fitted_as_shell and "val" in owner.values:
                is_calcium = bool(owner.values["val"][0] == 2)
            is_filled = bool(filled) and owner is _owner(pool, filled)
            found[pool, variable] = is_calcium and is_filled and name == owner.label, name
    return found


def _filled_state(pool: Placement) -> str:
    """Return the state into which currents flow, or else the pool's first, if it has any."""
    component = pool.component
    for name, state in component.states.items():
        if not component.depends_on(state.change).isdisjoint(pool.foreign):
            return name
    own = (name for name in component.states if name in pool.builder.lines)
    return next(itertools.chain(own, component.states), "")


def _ions(together: set[tuple[tuple[bool, str], ...]]) -> dict[tuple[bool, str], str]:
    """Name the ions. ``together`` has the concentrations that occur in one compartment.

    A compartment has only one ``cai``. Any further pool of calcium gets an ion of its own name.
    """
    ion_of: dict[tuple[bool, str], str] = {}
    for key in sorted(set().union(*together), key=lambda key: (len(key[1]), key)):
        beside = {ion_of.get(other) for own in together if key in own for other in own}
        ion = CALCIUM if key[0] else names.of_mechanism(key[1])
        while ion in beside or (ion in (CALCIUM, "na", "k") and not key[0]):
            ion = names.of_mechanism(f"{key[1]}_pool" if ion == CALCIUM else f"{ion}_pool")
        ion_of[key] = ion
    return ion_of


def _expressions(pool: Placement) -> list[str]:
    component = pool.component
    changes = (state.change for state in component.states.values())
    return [*changes, *component.definitions.values(), *(x.expression for x in component.currents)]


def _summed_currents(pool: Placement) -> list[str]:
    """Return the largest set of membrane currents that a pool uses only through their sum.

    That is so if each of its equations has the same derivative by all of them.
    """
    candidates = []
    for variable, (source, _) in pool.foreign.items():
        currents = [x for x in source.component.currents if x.expression == variable]
        if len(currents) == 1 and currents[0].carrier == NONSPECIFIC:
            candidates.append(variable)
    if len(candidates) < 2:
        return candidates
    alike: dict[tuple[str, ...], list[str]] = {}
    for variable in candidates:
        slopes = []
        for expression in _expressions(pool):
            if variable not in assignments.words_in(expression):
                slopes.append("")
            elif variable in _words_without_slope(parsed(expression)):
                slopes.append(variable)
            else:
                slopes.append(derivatives.slope(expression, variable, {}))
        alike.setdefault(tuple(slopes), []).append(variable)
    return max(alike.values(), key=len)


def _words_without_slope(tree: ast.expr) -> Iterator[str]:
    """Yield the names in calls and powers, which `derivatives.slope` takes for constants."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) or isinstance(getattr(node, "op", None), ast.Pow | ast.Mod):
            yield from assignments.words_in(ast.unparse(node))


def _without(node: ast.expr, dropped: set[str]) -> ast.expr | None:
    """Return an expression without the terms that some variables multiply; None if that is 0."""
    match node:
        case ast.Name(id=name) if name in dropped:
            return None
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return ast.UnaryOp(node.op, inner) if (inner := _without(operand, dropped)) else None
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as operator):
            left, right = _without(node.left, dropped), _without(node.right, dropped)
            if left and right:
                return ast.BinOp(left, operator, right)
            if isinstance(operator, ast.Mult | ast.Div):
                return None
            is_negated = right and isinstance(operator, ast.Sub)
            return ast.UnaryOp(ast.USub(), right) if right and is_negated else left or right
    return node


def _read_current(pool: Placement) -> None:
    """Let a pool read the sum of its currents as an ion's current, and the channels write that."""
    component, filled = pool.component, _filled_state(pool)
    if not filled or not (summed := _summed_currents(pool)):
        return
    ions = component.writes_ions.items()
    ion = next(ion for name, ion in ions if _owner(pool, name) is _owner(pool, filled))
    inward = f"(-{_ION_CURRENT}/{TO_DENSITY})" if component.is_point else f"(-{_ION_CURRENT})"

    def rewritten(expression: str) -> str:
        if set(summed).isdisjoint(assignments.words_in(expression)):
            return expression
        kept = _without(parsed(expression), set(summed[1:])) or ast.Constant(0)
        return assignments.renamed(ast.unparse(kept), {summed[0]: inward})

    for name, state in component.states.items():
        component.states[name] = state._replace(change=rewritten(state.change))
    component.definitions = {name: rewritten(x) for name, x in component.definitions.items()}
    component.currents = [x._replace(expression=rewritten(x[0])) for x in component.currents]
    for variable in summed:
        channel = pool.foreign.pop(variable)[0].component
        del component.dimensions[variable]
        channel.currents = [
            x._replace(carrier=ion) if x.expression == variable else x for x in channel.currents
        ]
    component.dimensions[_ION_CURRENT] = OF_UNIT["amp"]
    component.reads_current[_ION_CURRENT] = ion
    if component.is_point:
        component.in_other_units.append(_ION_CURRENT)


def _read_the_rest(placement: Placement) -> None:
    """Define each foreign variable by an ion's concentration, or by a pointer."""
    component = placement.component
    for variable, (source, _) in list(placement.foreign.items()):
        del placement.foreign[variable]
        dimension, name = component.dimensions[variable], f"{variable}__foreign"
        component.dimensions[name] = dimension
        if ion := source.component.writes_ions.get(variable):
            component.reads_ions[name] = ion
            component.definitions[variable] = f"{name}/{MILLIMOLAR}"
            field = _owner(source, variable).used[variable]
            component.wanted_names[variable] = field
            clipped = (x for x in component.wanted_names if x.startswith(f"{variable}_clipped"))
            component.wanted_names |= dict.fromkeys(clipped, f"{field}_clipped")
            continue
        power = dimension.siemens * (source.component.is_point - component.is_point)
        conversion = f"{'*' if power > 0 else '/'}{TO_DENSITY}" * abs(power)
        component.definitions[variable] = name + conversion
        component.wanted_names[name] = f"{component.wanted_names[variable]}_source"
        component.pointers.append(name)
        if power:
            component.in_other_units.append(name)
        placement.foreign[name] = source, variable


def _drop_unread_outputs(placements: list[Placement]) -> None:
    """A current that goes through an ion need not be kept in a variable, unless it is recorded."""
    pointed_at = {source for placement in placements for source in placement.foreign.values()}
    for placement in placements:
        component = placement.component
        component.outputs = [
            name
            for name in component.outputs
            if (placement, name) in pointed_at
            or name in placement.group.exposed
            or name in component.writes_ions
            or name.endswith("__total")
        ]


def _carry_alike(groups: Sequence[list[Placement]], gather: Gather) -> None:
    """Let a channel that carries an ion into some pool carry it also where there is no pool.

    One mechanism then serves for both places.
    """
    plain_keys: dict[Placement, str] = {}
    carriers: set[tuple[str, str]] = set()
    for placement in itertools.chain(*groups):
        component = placement.component
        if len(component.currents) == 1 and not component.is_pool:
            (current,) = component.currents
            is_ion = current.carrier.isidentifier()
            component.currents = [current._replace(carrier=NONSPECIFIC) if is_ion else current]
            plain_keys[placement] = component.key()
            component.currents = [current]
            if is_ion:
                carriers.add((plain_keys[placement], current.carrier))
    usual = dict(sorted(set().union(*gather(carriers)), reverse=True))
    for placements in groups:
        read = {ion for each in placements for ion in each.component.reads_current.values()}
        for placement in placements:
            ion = usual.get(plain_keys.get(placement, ""))
            if ion and ion not in read and placement.component.currents[0].carrier == NONSPECIFIC:
                placement.component.currents[0] = placement.component.currents[0]._replace(
                    carrier=ion
                )
