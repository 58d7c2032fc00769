"""GENESIS's random stream, drawn a batch at a time, so that its memory does not grow."""

import re

import numpy as np

from .._compile import Array
from ..model import Stream
from ..random import genesis_kernels as kernels
from .intrinsics import STREAM, Intrinsic
from .program import Program

# A stream's int_state. NEXT, END, BATCH and TABLE are places among the float_state.
_IS_SPRNG, _NEXT, _END, _BATCH, _TABLE, _STATE = range(6)
_REGISTER = kernels.LONG_LAG + 2 * kernels.BATCH
_LAG_GAP = kernels.LONG_LAG - kernels.SHORT_LAG
NO_DRAW = 1e300

_LANES = 32


def _congruential(name: str, place: int, factor: int, term: int, modulus: int) -> str:
    """Each value comes from one far enough back that a processor can work on many at once."""
    far_factor = pow(factor, _LANES, modulus)
    far_term = term * sum(pow(factor, k, modulus) for k in range(_LANES)) % modulus
    return f"""
        for (int k = 0, x = stream[{_STATE + place}]; k < {_LANES}; k++)
            {name}[k] = x = ({factor} * x + {term}) % {modulus};
        for (int k = {_LANES}; k < {kernels.BATCH}; k++) {{
            const double x = {far_factor}.0 * {name}[k - {_LANES}] + {far_term}.0;
            {name}[k] = x - {modulus}.0 * (int)((x + 0.5) * (1.0 / {modulus}));
        }}
        stream[{_STATE + place}] = (int){name}[{kernels.BATCH - 1}];"""


_DRAWING = f"""
#ifndef GENCONN_STREAM
#define GENCONN_STREAM
static void genconn_refill(double* float_state, int* stream) {{
    double* batch = float_state + stream[{_BATCH}];
    if (stream[{_IS_SPRNG}]) {{
        unsigned* first = (unsigned*)stream + {_STATE};
        unsigned* second = first + {_REGISTER};
        for (unsigned* lag = first; lag <= second; lag += {_REGISTER})
            for (int k = 0; k < {2 * kernels.BATCH}; k++)
                lag[k + {kernels.LONG_LAG}] = lag[k] + lag[k + {_LAG_GAP}];
        for (int k = 0; k < {kernels.BATCH}; k++) {{
            const int at = {kernels.LONG_LAG} + 2 * k;
            const double high = (second[at] & ~1u) ^ (first[at] >> 1);
            const double low = (second[at + 1] & ~1u) ^ (first[at + 1] >> 1);
            batch[k] = (float)((high + low / 4294967296.0) / 4294967296.0);
        }}
        for (unsigned* lag = first; lag <= second; lag += {_REGISTER})
            for (int k = 0; k < {kernels.LONG_LAG}; k++) lag[k] = lag[k + {2 * kernels.BATCH}];
    }} else {{
        double a[{kernels.BATCH}], b[{kernels.BATCH}], c[{kernels.BATCH}];
        {_congruential("a", 0, 7141, 54773, kernels.MOD_A)}
        {_congruential("b", 1, 8121, 28411, kernels.MOD_B)}
        {_congruential("c", 2, 4561, 51349, kernels.MOD_C)}
        int slots[{kernels.BATCH}];
        for (int k = 0; k < {kernels.BATCH}; k++) {{
            a[k] = (float)((a[k] + b[k] / {kernels.MOD_B}.0) / {kernels.MOD_A}.0);
            slots[k] = (int)(({kernels.TABLE_SIZE} * c[k] + 0.5) * (1.0 / {kernels.MOD_C}));
        }}
        double* table = float_state + stream[{_TABLE}];
        for (int k = 0; k < {kernels.BATCH}; k++)
            batch[k] = table[slots[k]], table[slots[k]] = a[k];
    }}
    stream[{_NEXT}] = stream[{_BATCH}];
    stream[{_END}] = stream[{_BATCH}] + {kernels.BATCH};
}}
static inline double genconn_next(double* float_state, int* int_state) {{
    int* stream = int_state + (int)float_state[{STREAM}];
    if (stream[{_NEXT}] == stream[{_END}]) genconn_refill(float_state, stream);
    return float_state[stream[{_NEXT}]++];
}}
#endif
"""


_MOST_AHEAD = 1 << 16


class Slot:
    """Room in the pools for a stream of either generator."""

    def __init__(self, program: Program, ahead: int) -> None:
        self.room = max(ahead, _MOST_AHEAD)
        self.start = program.int_state.leave(_STATE + 2 * _REGISTER)
        sizes = self.room, kernels.BATCH, kernels.TABLE_SIZE
        self._ahead, self._batch, self._table = map(program.float_state.leave, sizes)

    def write(self, float_state: Array, int_state: Array, stream: Stream) -> None:
        is_sprng, end = stream.generator == "sprng", self._ahead + len(stream.ahead)
        float_state[self._ahead : end], own = stream.ahead, int_state[self.start :]
        own[:_STATE] = is_sprng, self._ahead, end, self._batch, self._table
        if is_sprng:
            own[_STATE:][: 2 * _REGISTER] = np.concatenate(stream.state).view(np.int32)
        else:
            own[_STATE:][:3], float_state[self._table :][: kernels.TABLE_SIZE] = stream.state

    def read(self, float_state: Array, int_state: Array) -> tuple[Array, list[Array]]:
        """Return the draws that were made ahead, and the generator's state after them."""
        own = int_state[self.start :]
        ahead = float_state[own[_NEXT] : own[_END]].astype(np.float32)
        if own[_IS_SPRNG]:
            return ahead, np.split(own[_STATE:][: 2 * _REGISTER].view(np.uint32).copy(), 2)
        table = float_state[self._table :][: kernels.TABLE_SIZE]
        return ahead, [own[_STATE:][:3].astype(np.int64), table.astype(np.float32)]


def _next(float_state: Array, int_state: Array) -> float:
    stream = int_state[int(float_state[STREAM]) :]
    if stream[_NEXT] == stream[_END]:
        batch, state = np.empty(kernels.BATCH, np.float32), stream[_STATE:]
        if stream[_IS_SPRNG]:
            first, second = np.split(state[: 2 * _REGISTER].view(np.uint32), 2)
            kernels.sprng_fill(first, second, batch)
        else:
            table = float_state[stream[_TABLE] :][: kernels.TABLE_SIZE]
            counters, singles = state[:3].astype(np.int64), table.astype(np.float32)
            kernels.nr_fill(counters, singles, batch)
            state[:3], table[:] = counters, singles
        stream[_NEXT], stream[_END] = stream[_BATCH], stream[_BATCH] + kernels.BATCH
        float_state[stream[_NEXT] : stream[_END]] = batch
    stream[_NEXT] += 1
    return float(float_state[stream[_NEXT] - 1])


def _draw(float_state: Array, int_state: Array, is_drawing: Array) -> Array:
    return np.array([_next(float_state, int_state) if each else NO_DRAW for each in is_drawing])


def _chance(float_state: Array, int_state: Array, *columns: Array) -> Array:
    def one(is_drawing: bool, p: float, is_varied: bool) -> float:
        if not (is_drawing and (p >= 1 or p >= _next(float_state, int_state))):
            return -1.0
        return _next(float_state, int_state) if is_varied else 0.0

    return np.array(list(map(one, *columns)))


INTRINSICS = {
    "draw": Intrinsic(
        "is_drawing",
        f"return is_drawing ? genconn_next(float_state, int_state) : {NO_DRAW};",
        _draw,
        True,
        _DRAWING,
        counts_rows=True,
    ),
    # -1 for a miss. For a hit 0, or a second draw.
    "chance": Intrinsic(
        "is_drawing p is_varied",
        """
        if (!(is_drawing && (p >= 1 || p >= genconn_next(float_state, int_state)))) return -1;
        return is_varied ? genconn_next(float_state, int_state) : 0;
        """,
        _chance,
        True,
        _DRAWING,
        counts_rows=True,
    ),
}


def _in_stream(native: Intrinsic) -> Intrinsic:
    """Return a twin whose first argument says which node's stream it draws from."""

    def by_rows(float_state: Array, int_state: Array, starts: Array, *columns: Array) -> Array:
        found = np.zeros(len(starts))
        for k, start in enumerate(starts):
            float_state[STREAM] = start
            found[k] = native.python(
                float_state, int_state, *(column[k : k + 1] for column in columns)
            )[0]
        return found

    code = f"float_state[{STREAM}] = start;\n{native.cpp}"
    return native._replace(arguments=f"start {native.arguments}", cpp=code, python=by_rows)


INTRINSICS |= {f"{name}_in": _in_stream(native) for name, native in INTRINSICS.items()}


def in_own_stream(rule: str) -> str:
    return re.sub(r"\b(draw|chance)\(", r"\1_in(own_stream, ", rule)
