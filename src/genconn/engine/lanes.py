"""Prints the loads and stores of vector code.

A vector holds one value for each of several consecutive indices, in its *lanes*. A *mask* says
which lanes are in use. It switches off those past the end of a loop, so that no loop needs a scalar
remainder, and it keeps them from touching memory.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from llvmlite import ir

from .calls import call_named
from .expressions import BOOL, DOUBLE, INT, INT32, Value

_SHORT_NAMES = {DOUBLE: "f64", INT32: "i32"}


@dataclass(frozen=True)
class Lanes:
    """The lanes that are in use at one place in a function, and the instructions on them."""

    builder: ir.IRBuilder
    width: int
    mask: Value

    @classmethod
    def up_to(cls, builder: ir.IRBuilder, width: int, count: Value) -> "Lanes":
        """Use the first ``count`` lanes, or all of them if that is more than there are."""
        unmasked = cls(builder, width, None)
        limit = unmasked.spread(builder.trunc(count, INT32))
        return replace(unmasked, mask=builder.icmp_signed("<", unmasked.numbers(), limit))

    def where(self, condition: Value) -> "Lanes":
        """Return those of these lanes in which a condition holds."""
        # In a lane that is not in use, the condition may be undefined. An "and" would pass that on.
        mask = self.builder.select(self.mask, self.spread(condition), self.of(BOOL)(None))
        return replace(self, mask=mask)

    def of(self, kind: ir.Type) -> ir.VectorType:
        return ir.VectorType(kind, self.width)

    def numbers(self) -> Value:
        return self.of(INT32)(list(range(self.width)))

    def spread(self, value: Value) -> Value:
        """Return a vector as it is, and a scalar as a vector that has it in every lane."""
        if isinstance(value.type, ir.VectorType):
            return value
        if isinstance(value, ir.Constant):
            return self.of(value.type)([value] * self.width)
        nothing = self.of(value.type)(ir.Undefined)
        first = self.builder.insert_element(nothing, value, INT32(0))
        return self.builder.shuffle_vector(first, nothing, self.of(INT32)([0] * self.width))

    def bits(self) -> Value:
        """Return the mask as an integer, with a bit for each lane."""
        return self.builder.zext(self.builder.bitcast(self.mask, ir.IntType(self.width)), INT)

    def are_none(self) -> Value:
        return self.builder.icmp_unsigned("==", self.bits(), INT(0))

    def count(self) -> Value:
        return self.builder.ctpop(self.bits())

    def either(
        self,
        condition: Value,
        first: Callable[[], Value | None],
        otherwise: Callable[[], Value | None],
        is_likely: bool = True,
    ) -> Value:
        """Print a branch on a scalar condition, and return what the chosen side gives."""
        builder, outcomes = self.builder, []
        with builder.if_else(condition, likely=is_likely) as branches:
            for branch, side in zip(branches, (first, otherwise), strict=True):
                with branch:
                    outcomes.append((side(), builder.block))
        if outcomes[0][0] is None:
            return None
        chosen = builder.phi(outcomes[0][0].type)
        for value, block in outcomes:
            chosen.add_incoming(value, block)
        return chosen

    def load(self, pointer: Value, kind: ir.Type = DOUBLE) -> Value:
        """Load consecutive values. Lanes that are not in use get 0."""
        vector, name = self.of(kind), self._name(kind)
        whole = self.builder.bitcast(pointer, vector.as_pointer())
        return self._call(f"load.{name}.p0{name}", vector, whole, INT32(4), self.mask, vector(None))

    def store(self, values: Value, pointer: Value) -> None:
        name = self._name(DOUBLE)
        whole = self.builder.bitcast(pointer, self.of(DOUBLE).as_pointer())
        arguments = self.spread(values), whole, INT32(4), self.mask
        self._call(f"store.{name}.p0{name}", ir.VoidType(), *arguments)

    def deal(self, pointer: Value, otherwise: Value) -> Value:
        """Deal consecutive values out to the lanes in use, and give the others ``otherwise``."""
        arguments = pointer, self.mask, self.spread(otherwise)
        return self.either(
            self.builder.icmp_unsigned("==", self.bits(), INT(2**self.width - 1)),
            lambda: self.load(pointer),
            lambda: self._call(f"expandload.{self._name(DOUBLE)}", self.of(DOUBLE), *arguments),
        )

    def gather(self, array: Value, addresses: Value) -> Value:
        """Load the doubles at any addresses of an array."""
        vector = self.of(DOUBLE)
        arguments = self._pointers(array, addresses), INT32(8), self.mask, vector(None)
        return self._call(f"gather.{self._name(DOUBLE)}.v{self.width}p0f64", vector, *arguments)

    def scatter(self, values: Value, array: Value, addresses: Value) -> None:
        arguments = self.spread(values), self._pointers(array, addresses), INT32(8), self.mask
        self._call(f"scatter.{self._name(DOUBLE)}.v{self.width}p0f64", ir.VoidType(), *arguments)

    def load_from(self, array: Value, addresses: Value) -> Value:
        """Load as `gather` does, but faster where the 32-bit addresses are consecutive."""
        are_consecutive, first = self._consecutive(array, addresses)
        return self.either(
            are_consecutive, lambda: self.load(first), lambda: self.gather(array, addresses)
        )

    def store_to(self, values: Value, array: Value, addresses: Value) -> None:
        are_consecutive, first = self._consecutive(array, addresses)
        self.either(
            are_consecutive,
            lambda: self.store(values, first),
            lambda: self.scatter(values, array, addresses),
        )

    def _table_pointers(self, table: Value, places: Value) -> list[Value]:
        """Return a pointer for each lane. Those that are not in use point to the first entry."""
        builder = self.builder
        safe = builder.select(self.mask, places, self.of(INT32)(None))
        # Taking two places out of the vector at once halves the slowest part.
        doubled = builder.bitcast(safe, ir.VectorType(INT, self.width // 2))
        pointers = []
        for k in range(self.width // 2):
            both = builder.extract_element(doubled, INT32(k))
            for place in (builder.and_(both, INT(2**32 - 1)), builder.lshr(both, INT(32))):
                pointers.append(builder.gep(table, [place]))
        return pointers

    def load_entries(self, table: Value, places: Value) -> Value:
        """Load the entries at some places in a table, one by one, which is faster than a gather."""
        entries = self.of(DOUBLE)(ir.Undefined)
        for lane, pointer in enumerate(self._table_pointers(table, places)):
            entries = self.builder.insert_element(entries, self.builder.load(pointer), INT32(lane))
        return entries

    def load_pairs(self, table: Value, places: Value) -> tuple[Value, Value]:
        """Load the entry at each of some places in a table, and the entry after it."""
        builder, pair = self.builder, ir.VectorType(DOUBLE, 2).as_pointer()
        pointers = self._table_pointers(table, places)
        pairs = [builder.load(builder.bitcast(pointer, pair), align=8) for pointer in pointers]
        even, odd = self._joined(pairs[::2]), self._joined(pairs[1::2])
        firsts = [lane // 2 * 2 + lane % 2 * self.width for lane in range(self.width)]
        return (
            builder.shuffle_vector(even, odd, self.of(INT32)(firsts)),
            builder.shuffle_vector(even, odd, self.of(INT32)([place + 1 for place in firsts])),
        )

    def _joined(self, vectors: list[Value]) -> Value:
        if len(vectors) == 1:
            return vectors[0]
        half = len(vectors) // 2
        first, second = self._joined(vectors[:half]), self._joined(vectors[half:])
        count = 2 * first.type.count
        return self.builder.shuffle_vector(
            first, second, ir.VectorType(INT32, count)(list(range(count)))
        )

    def _consecutive(self, array: Value, addresses: Value) -> tuple[Value, Value]:
        """Return whether the addresses in use count up from that of lane 0, and a pointer to it."""
        builder = self.builder
        first = builder.extract_element(addresses, INT32(0))
        expected = builder.add(self.spread(first), self.numbers())
        astray = self.where(builder.icmp_signed("!=", addresses, expected))
        return astray.are_none(), builder.gep(array, [builder.sext(first, INT)])

    def _pointers(self, array: Value, addresses: Value) -> Value:
        builder = self.builder
        offsets = builder.mul(builder.sext(addresses, self.of(INT)), self.spread(INT(8)))
        numbers = builder.add(self.spread(builder.ptrtoint(array, INT)), offsets)
        return builder.inttoptr(numbers, self.of(array.type))

    def _name(self, kind: ir.Type) -> str:
        return f"v{self.width}{_SHORT_NAMES[kind]}"

    def _call(self, name: str, result: ir.Type, *arguments: Value) -> Value:
        return call_named(self.builder, f"llvm.masked.{name}", result, *arguments)
