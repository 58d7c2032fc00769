"""GENESIS's random stream inside the state arrays, and the intrinsics that draw from it.

A run goes on with the stream that the script has used, and hands it back afterwards.
Numbers are made a batch at a time, which is faster and gives the same sequence. Each is rounded
to single precision (GENESIS: sim/sim_random.c, G_RNG). `genconn.random` has the same two
generators for the script's own draws. The functions that take the state arrays first are
`routines`.
"""

import re

import numpy as np

from .._compile import Array
from ..model import Stream
from ..random.genesis_kernels import BATCH, LONG_LAG, MOD_A, MOD_B, MOD_C, SHORT_LAG, TABLE_SIZE
from .intrinsics import STREAM
from .primitives import single, trunc
from .program import Program

NO_DRAW = 1e300  # is greater than any probability

# A stream's entries in int_state. The four in the middle are addresses in float_state.
_IS_SPRNG = 0
NEXT_NUMBER = 1  # the next number to hand out
END_OF_NUMBERS = 2  # the end of those that are ready
_BATCH = 3  # where a batch is made. Three more stretches of that length follow, as scratch space
_TABLE = 4  # the shuffling table of Numerical Recipes' generator
_STATE = 5  # from here on, that generator's three counters, or SPRNG's two registers

_REGISTER = LONG_LAG + 2 * BATCH  # its last words, oldest first, and space for those of a batch
_LEAST_CAPACITY = 1 << 16


class StreamSpace:
    """The space in the state arrays for one stream, of either generator.

    ``room`` is the most numbers that the script's side may have drawn ahead when it is written.
    """

    def __init__(self, program: Program, ahead: int) -> None:
        self.room = max(ahead, _LEAST_CAPACITY)
        self.start = program.int_state.leave(_STATE + 2 * _REGISTER)
        self._ahead = program.float_state.leave(self.room)
        self._batch = program.float_state.leave(4 * BATCH)
        self._table = program.float_state.leave(TABLE_SIZE)

    @property
    def spans(self) -> tuple[slice, slice]:
        """All of the stream's space, in float_state and in int_state."""
        end = self.start + _STATE + 2 * _REGISTER
        return slice(self._ahead, self._table + TABLE_SIZE), slice(self.start, end)

    def write(self, float_state: Array, int_state: Array, stream: Stream) -> None:
        """Let the run go on from the given state of the stream."""
        is_sprng, end = stream.generator == "sprng", self._ahead + len(stream.ahead)
        float_state[self._ahead : end] = stream.ahead
        entries = int_state[self.start :]
        entries[:_STATE] = is_sprng, self._ahead, end, self._batch, self._table
        if is_sprng:
            entries[_STATE:][: 2 * _REGISTER] = np.concatenate(stream.state).view(np.int32)
        else:
            counters, table = stream.state
            entries[_STATE:][:3] = counters
            float_state[self._table :][:TABLE_SIZE] = table

    def read(self, float_state: Array, int_state: Array) -> tuple[Array, list[Array]]:
        """Return the numbers that were made but not used, and the generator's state after them."""
        entries = int_state[self.start :]
        ahead = float_state[entries[NEXT_NUMBER] : entries[END_OF_NUMBERS]].astype(np.float32)
        if entries[_IS_SPRNG]:
            return ahead, np.split(entries[_STATE:][: 2 * _REGISTER].view(np.uint32).copy(), 2)
        table = float_state[self._table :][:TABLE_SIZE]
        return ahead, [entries[_STATE:][:3].astype(np.int64), table.astype(np.float32)]


def in_own_stream(statements: str) -> str:
    """Rewrite statements to draw from the stream at the address ``own_stream``."""
    return re.sub(r"\b(draw|chance)\(", r"\1_in(own_stream, ", statements)


def draw(float_state: Array, int_state: Array, is_drawing: bool) -> float:
    """Return the next number of the stream at STREAM if ``is_drawing``, and otherwise NO_DRAW."""
    if is_drawing:
        return _next(float_state, int_state)
    return NO_DRAW


def chance(
    float_state: Array, int_state: Array, is_drawing: bool, probability: float, is_varied: bool
) -> float:
    """Try for an event. Return -1 for none; otherwise 0, or a second number if ``is_varied``.

    An event that is certain takes no number from the stream.
    """
    if not is_drawing:
        return -1.0
    if not (probability >= 1 or probability >= _next(float_state, int_state)):
        return -1.0
    if is_varied:
        return _next(float_state, int_state)
    return 0.0


def draw_in(float_state: Array, int_state: Array, stream: float, is_drawing: bool) -> float:
    """Set STREAM and `draw`. Each node of a PGENESIS run has a stream."""
    float_state[STREAM] = stream
    return draw(float_state, int_state, is_drawing)


def chance_in(
    float_state: Array,
    int_state: Array,
    stream: float,
    is_drawing: bool,
    probability: float,
    is_varied: bool,
) -> float:
    """Set STREAM and call `chance`."""
    float_state[STREAM] = stream
    return chance(float_state, int_state, is_drawing, probability, is_varied)


def _next(float_state: Array, int_state: Array) -> float:
    stream = int(float_state[STREAM])
    address = int_state[stream + NEXT_NUMBER]
    if address == int_state[stream + END_OF_NUMBERS]:
        if int_state[stream + _IS_SPRNG] != 0:
            _sprng_batch(float_state, int_state, stream)
        else:
            _recipes_batch(float_state, int_state, stream)
        address = int_state[stream + _BATCH]
        int_state[stream + END_OF_NUMBERS] = address + BATCH
    int_state[stream + NEXT_NUMBER] = address + 1
    return float_state[address]


def _recipes_batch(float_state: Array, int_state: Array, stream: int) -> None:
    """Make a batch with Numerical Recipes' generator (GENESIS: sim/sim_random.c, ran1).

    Two congruential sequences give the high and the low part of each number, and a third shuffles.
    """
    batch = int_state[stream + _BATCH]
    table = int_state[stream + _TABLE]
    highs = batch + BATCH
    lows = highs + BATCH
    slots = lows + BATCH
    _congruential(float_state, int_state, stream + _STATE, highs, 7141, 54773, MOD_A)
    _congruential(float_state, int_state, stream + _STATE + 1, lows, 8121, 28411, MOD_B)
    _congruential(float_state, int_state, stream + _STATE + 2, slots, 4561, 51349, MOD_C)
    for k in range(BATCH):  # a loop of its own, since it can be vectorised and the next cannot
        low = float_state[lows + k] / MOD_B
        float_state[highs + k] = single((float_state[highs + k] + low) / MOD_A)
        float_state[slots + k] = _quotient(TABLE_SIZE * float_state[slots + k], MOD_C)
    for k in range(BATCH):
        slot = table + int(float_state[slots + k])
        float_state[batch + k] = float_state[slot]
        float_state[slot] = float_state[highs + k]


def _quotient(dividend: float, divisor: int) -> float:
    """Divide whole numbers without a division. The half keeps rounding from changing the result."""
    return trunc((dividend + 0.5) * (1.0 / divisor))


def _congruential(
    float_state: Array,
    int_state: Array,
    counter: int,
    start: int,
    factor: int,
    term: int,
    modulus: int,
) -> None:
    """Write a batch of the sequence x = (factor * x + term) % modulus, and advance its counter.

    Each round doubles the number of values: it takes each of them as many steps further as there
    are values. So the processor can work on many at once. All products are exact in doubles.
    """
    float_state[start] = (factor * int_state[counter] + term) % modulus
    leap_factor = factor
    leap_term = term
    count = 1
    while count < BATCH:
        for k in range(start, start + count):
            product = leap_factor * float_state[k] + leap_term
            float_state[k + count] = product - modulus * _quotient(product, modulus)
        leap_term = (leap_factor * leap_term + leap_term) % modulus
        leap_factor = leap_factor * leap_factor % modulus
        count *= 2
    int_state[counter] = int(float_state[start + BATCH - 1])


def _sprng_batch(float_state: Array, int_state: Array, stream: int) -> None:
    """Make a batch with SPRNG's lagged Fibonacci generator.

    Each number takes two steps of two registers (GENESIS: sprng/SRC/lfg/lfg.c, get_rn_dbl).
    """
    batch = int_state[stream + _BATCH]
    first = stream + _STATE
    second = first + _REGISTER
    for start in range(first, second + 1, _REGISTER):
        for word in range(start, start + 2 * BATCH):
            total = int_state[word] + int_state[word + LONG_LAG - SHORT_LAG]
            int_state[word + LONG_LAG] = _wrapped(total)
    for k in range(BATCH):
        step = LONG_LAG + 2 * k
        high = _combined(int_state[first + step], int_state[second + step])
        low = _combined(int_state[first + step + 1], int_state[second + step + 1])
        float_state[batch + k] = single((high + low / 4294967296.0) / 4294967296.0)
    for start in range(first, second + 1, _REGISTER):
        for word in range(start, start + LONG_LAG):
            int_state[word] = int_state[word + 2 * BATCH]


def _wrapped(number: int) -> int:
    """Return the low 32 bits as a signed number, which is how int_state holds a word."""
    return ((number + 0x80000000) & 0xFFFFFFFF) - 0x80000000


def _combined(first: int, second: int) -> int:
    return (second & 0xFFFFFFFE) ^ ((first & 0xFFFFFFFF) >> 1)
