"""Puts the bodies of a script's functions in place of their calls, within one loop.

Scripts often make each synapse, or compute each rate, in a small function. With its body in the
loop, the analysis and the evaluation need to know nothing of calls.
"""

import dataclasses
from dataclasses import dataclass

from .. import syntax as s

_MOST_NODES = 2000
_DEEPEST = 8

# What each local variable of a function, and each of its arguments, has become in the loop.
_Names = dict[int | str, s.Node]


class NotInlined(Exception):
    """A function is too large, or does something that cannot stand in a loop."""


@dataclass
class InlinedCall:
    """A call within an expression: some statements, after which a variable holds the result."""

    body: s.Block
    result: s.Local


class Inliner:
    """Copies statements, and expands the calls in them.

    A function's variables become new locals with negative slots. Each has only the type in its
    ``declared``, so a declaration that changes the type makes another one.

    Attributes
    ----------
    bodies
        The body that each expanded function had. A script can define a function anew.
    depth
        How deeply the calls were nested.
    """

    def __init__(self) -> None:
        self.bodies: dict[s.Function, s.Block] = {}
        self.depth = self._calls_open = self._locals = self._nodes = 0

    def block(self, block: s.Block, names: _Names | None = None) -> s.Block:
        """``names`` is None for the loop's own statements, whose variables stay as they are."""
        return [copy for node in block for copy in self._statement(node, names)]

    def _new_local(self, kind: str) -> s.Local:
        self._locals += 1
        return s.Local(-self._locals, kind, "")

    def _statement(self, node: s.Node, names: _Names | None) -> s.Block:
        if isinstance(node, s.Assign):
            target, value = self._copy(node.target, names), self._copy(node.value, names)
            return [s.Assign(node.place, target, value)]
        if isinstance(node, s.If):
            arms = [
                s.Arm(arm.place, self._copy(arm.condition, names), self.block(arm.body, names))
                for arm in node.arms
            ]
            return [s.If(arms, self.block(node.otherwise, names))]
        if isinstance(node, s.While):
            condition = self._copy(node.condition, names)
            return [s.While(node.place, condition, self.block(node.body, names))]
        if isinstance(node, s.Call):
            return self._expand(node, names).body if node.function else [self._copy(node, names)]
        if isinstance(node, s.Declare) and names is None:
            return [node]
        raise NotInlined

    def _copy(self, node: s.Node, names: _Names | None) -> s.Node:
        self._nodes += 1
        if self._nodes > _MOST_NODES:
            raise NotInlined
        if isinstance(node, s.Operator):
            return s.Operator(node.symbol, [self._copy(each, names) for each in node.operands])
        if isinstance(node, s.Call) and node.function:
            call = self._expand(node, names)
            assignments = (inner for inner in s.walk(call) if isinstance(inner, s.Assign))
            if any(isinstance(assignment.target, s.Global) for assignment in assignments):
                raise NotInlined
            return call
        if isinstance(node, s.Call):
            words = [[self._copy(piece, names) for piece in word] for word in node.words]
            return dataclasses.replace(node, words=words)
        if names is not None and isinstance(node, s.Local):
            if node.slot not in names:  # its declaration is in a branch that was not taken
                raise NotInlined
            return names[node.slot]
        if names is not None and isinstance(node, s.Argument):
            return names.get(f"${node.number}", s.Literal(""))
        return node

    def _expand(self, call: s.Call, outer: _Names | None) -> InlinedCall:
        function = call.function
        assert function is not None
        names: _Names = {"$0": s.Literal(function.name)}
        body: s.Block = []
        for number, word in enumerate(call.words, 1):
            text = self._copy(word[0], outer)
            for piece in word[1:]:
                text = s.Operator("@", [text, self._copy(piece, outer)])
            names[f"${number}"] = argument = self._new_local("str")
            body.append(s.Assign(call.place, argument, text))
        self.bodies[function] = function.body
        self._calls_open += 1
        self.depth = max(self.depth, self._calls_open)
        if self.depth > _DEEPEST:
            raise NotInlined
        result = self._new_local("any")
        body += self._to_the_end(function.body, names, s.Assign(call.place, result, s.Literal(0)))
        self._calls_open -= 1
        return InlinedCall(body, result)

    def _to_the_end(self, block: s.Block, names: _Names, default: s.Assign) -> s.Block:
        """Copy statements after which the function ends. Every way through them sets the result."""
        copies: s.Block = []
        for k, node in enumerate(block):
            if isinstance(node, s.Return):
                return [
                    *copies,
                    s.Assign(node.place, default.target, self._copy(node.value, names)),
                ]
            if isinstance(node, s.If) and any(isinstance(n, s.Return) for n in s.walk(node)):
                # The rest of the function moves into each arm, since only some of them return.
                rest = block[k + 1 :]
                arms = [
                    s.Arm(
                        arm.place,
                        self._copy(arm.condition, names),
                        self._to_the_end(arm.body + rest, dict(names), default),
                    )
                    for arm in node.arms
                ]
                return [
                    *copies,
                    s.If(arms, self._to_the_end(node.otherwise + rest, names, default)),
                ]
            if isinstance(node, s.Declare):
                # Until its declaration, a local is the text "0", as in `compiler.Compiler`.
                value = names.get(node.target.slot, s.Literal("0"))
                names[node.target.slot] = local = self._new_local(node.kind)
                copies.append(s.Assign(node.place, local, value))
                continue
            target = node.target if isinstance(node, s.Assign) else None
            is_new = isinstance(target, s.Local) and target.slot not in names
            if is_new and isinstance(node.value, s.Argument):  # a parameter
                names[node.target.slot] = self._new_local("str")
            copies += self._statement(node, names)
        return [*copies, default]
