"""Compiles statements so that their values carry formulas."""

from ..language import syntax as s
from ..language.compiler import Compiler, Executor, Typed


class TracingCompiler(Compiler):
    """Leaves every operator, cast and assignment to a `TracingInterpreter` and its conversions.

    Each loop is printed twice: traced, and as the usual fast code. The interpreter chooses the fast
    code for a loop whose formula it already knows, and for the rest of one that is too long.
    """

    def __init__(self, genesis: Executor, block: s.Block, slots: int) -> None:
        self._is_untraced = False  # while the fast code of a loop is printed
        super().__init__(genesis, block, slots)

    def _while_statement(self, node: s.While) -> None:
        if self._is_untraced:
            return super()._while_statement(node)
        slots = sorted({inner.slot for inner in s.walk(node) if isinstance(inner, s.Local)})
        loop = f"{self._constant(node)}, {self._constant(slots)}"
        names = f"[{', '.join(f'v{slot}' for slot in slots)}]"
        self._emit(f"if not genesis.summarize({loop}, {names}):")
        self._depth += 1
        super()._while_statement(node)
        self._depth -= 1
        self._emit("if genesis.has_unfinished_loop:")
        self._emit(f" with genesis.untraced({loop}, {names}) as variables:")
        self._depth += 2
        self._emit(f"{names} = variables.before")
        calls, self._calls, self._is_untraced = self._calls, {}, True
        super()._while_statement(node)
        self._calls, self._is_untraced = calls, False
        self._emit(f"{names} = variables.after({names})")
        self._depth -= 2
        return None

    def _in_batches(self, node: s.While | s.Foreach, items: str = "None") -> bool:
        return self._is_untraced and super()._in_batches(node, items)

    def _test(self, condition: s.Node, statement: s.If | s.While) -> str:
        test = super()._test(condition, statement)
        if self._is_untraced:
            return test
        name = self._constant(statement)
        if isinstance(statement, s.If):
            return f"genesis.decide({test}, {name})"
        return f"(genesis.may_trace({name}) and genesis.decide({test}, {name}))"

    def _store(self, target: s.Global | s.Local, value: Typed) -> None:
        if isinstance(target, s.Global) and not self._is_untraced:
            self._emit(f"genesis.assign({self._constant(target)}, {value[0]})")
        else:
            super()._store(target, value)

    def _value(self, node: s.Node) -> Typed:
        if isinstance(node, s.Global) and not self._is_untraced:
            return f"genesis.value_of({self._constant(node)})", self._kind_of(node)
        if isinstance(node, s.Operator) and not self._is_untraced:
            operands = ", ".join(self._value(operand)[0] for operand in node.operands)
            return f"c.operate({self._constant(node.symbol)}, {operands})", "any"
        return super()._value(node)

    def _texts(self, words: list[s.Word]) -> list[str] | None:
        """Without the texts, words are joined by the conversions, and no shortcut is taken."""
        return super()._texts(words) if self._is_untraced else None

    def _cast(self, kind: str, value: Typed) -> str:
        if self._is_untraced or kind == value[1]:
            return super()._cast(kind, value)
        return f"to_{kind}({value[0]})"
