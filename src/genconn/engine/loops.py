"""Prints loops as LLVM IR."""

import contextlib
from collections.abc import Iterator

from llvmlite import ir

from .expressions import BOOL, INT, Value


@contextlib.contextmanager
def counting(builder: ir.IRBuilder, begin: Value, end: Value, step: int = 1) -> Iterator[Value]:
    """Print a loop over a range around the body of the ``with``, and yield its index."""
    before = builder.block
    start, inside, after = map(builder.append_basic_block, ("for", "do", "done"))
    builder.branch(start)
    builder.position_at_end(start)
    index = builder.phi(INT)
    index.add_incoming(begin, before)
    builder.cbranch(builder.icmp_signed("<", index, end), inside, after)
    builder.position_at_end(inside)
    yield index
    following = builder.add(index, INT(step), flags=["nsw"])
    index.add_incoming(following, builder.block)
    builder.branch(start)
    builder.position_at_end(after)


@contextlib.contextmanager
def repeating(builder: ir.IRBuilder) -> Iterator[tuple[ir.Block, ir.Block]]:
    """Print an endless loop. Yield the blocks to branch to for ``continue`` and for ``break``."""
    start, after = map(builder.append_basic_block, ("repeat", "done"))
    builder.branch(start)
    builder.position_at_end(start)
    yield start, after
    builder.branch(start)
    builder.position_at_end(after)


def branch_if(builder: ir.IRBuilder, condition: Value, target: ir.Block) -> None:
    """Print a jump to a block if a condition holds, and go on printing for the other case."""
    otherwise = builder.append_basic_block("otherwise")
    builder.cbranch(condition, target, otherwise)
    builder.position_at_end(otherwise)


@contextlib.contextmanager
def each_set_bit(builder: ir.IRBuilder, bits: Value) -> Iterator[Value]:
    """Print a loop over the bits of an integer that are 1, lowest first, and yield their places."""
    before = builder.block
    with repeating(builder) as (_, done):
        left = builder.phi(INT)
        left.add_incoming(bits, before)
        branch_if(builder, builder.icmp_unsigned("==", left, INT(0)), done)
        yield builder.cttz(left, BOOL(True))
        left.add_incoming(builder.and_(left, builder.sub(left, INT(1))), builder.block)
