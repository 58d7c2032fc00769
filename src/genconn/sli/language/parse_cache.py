"""Let the nodes of PGENESIS parse a piece of script once between them.

A parse depends only on the text, and on what sort of thing each name is to the node. Its tree names
that node's own variables and functions, so another node takes a copy with its own in their place.
"""

import copy
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from . import syntax as s
from .parser import Parser, ParserContext
from .scanner import Mark, Scanner

Symbol = s.Global | s.Function


class _Parsed(NamedTuple):
    result: Any
    end: Mark
    symbols: dict[str, Symbol | None]
    scripts: dict[str, bool]
    named: set[int]  # the nodes of the tree that have a symbol below them


Pieces = dict[Hashable, _Parsed]


def _below(node: s.Node) -> Any:
    if type(node) in (list, tuple):
        return node
    return vars(node).values() if hasattr(node, "__dataclass_fields__") else ()


def _note_named(node: s.Node, named: set[int]) -> bool:
    if any([_note_named(each, named) for each in _below(node)]) or isinstance(node, Symbol):  # noqa: C419
        named.add(id(node))
    return id(node) in named


def _with_own(node: s.Node, named: set[int], own: dict[int, Any]) -> s.Node:
    if id(node) not in named or id(node) in own:
        return own.get(id(node), node)
    if type(node) in (list, tuple):
        return type(node)(_with_own(each, named, own) for each in node)
    twin = copy.copy(node)
    vars(twin).update((key, _with_own(each, named, own)) for key, each in vars(node).items())
    return twin


class SharingParser(Parser):
    """A parser that reuses another node's tree, if the names in it mean the same on both nodes."""

    def __init__(self, scanner: Scanner, genesis: ParserContext, pieces: Pieces) -> None:
        super().__init__(scanner, genesis)
        self._pieces = pieces
        self._symbols: dict[str, Symbol | None] = {}
        self._scripts: dict[str, bool] = {}
        self._effects = 0

    def next_statement(self) -> s.Block | None:
        return self._shared(super().next_statement)  # type: ignore[no-any-return]

    def _definition(self, place: Any) -> tuple[s.Block, int]:
        return self._shared(lambda: Parser._definition(self, place))  # type: ignore[no-any-return]

    def _shared(self, parse: Callable[[], Any]) -> Any:
        genesis, scanner = self._genesis, self._scanner
        known = self._pieces.get(key := (scanner.whole, scanner.mark()))
        if known is not None:
            own = {name: genesis.symbols.get(name) for name in known.symbols}
            is_alike = all(type(own[name]) is type(old) for name, old in known.symbols.items())
            if is_alike and all(
                genesis.is_script(name) == was for name, was in known.scripts.items()
            ):
                scanner.back_to(known.end)
                by_id = {id(old): own[name] for name, old in known.symbols.items() if old}
                return _with_own(known.result, known.named, by_id)
        self._symbols, self._scripts, effects = {}, {}, self._effects
        result = parse()
        if effects == self._effects:
            named: set[int] = set()
            _note_named(result, named)
            self._pieces[key] = _Parsed(result, scanner.mark(), self._symbols, self._scripts, named)
        return result

    def _global(self, name: str) -> Symbol | None:
        self._symbols[name] = found = super()._global(name)
        return found

    def _is_script(self, name: str) -> bool:
        self._scripts[name] = found = super()._is_script(name)
        return found

    def _note_effect(self) -> None:
        self._effects += 1
