"""The two generators of the GNU C library that LENS draws from, and what it draws links with."""

import numpy as np

from .._compile import Array, Int, helper, kernel

LAGS, SHORT_LAG = 31, 3  # of random(), whose state is so many words and then a place among them


@helper
def _real(congruence: Array) -> float:
    """drand48()."""
    word = congruence[0] * np.uint64(0x5DEECE66D) + np.uint64(11)
    congruence[0] = word & np.uint64(2**48 - 1)
    return float(congruence[0]) / 2.0**48


@helper
def _whole(register: Array) -> Int:
    """random()."""
    rear = register[LAGS]
    front = (rear + SHORT_LAG) % LAGS
    register[front] = (register[front] + register[rear]) & 0xFFFFFFFF
    register[LAGS] = (rear + 1) % LAGS
    return register[front] >> 1


@helper
def _shuffle(register: Array, items: Array, start: Int, stop: Int) -> None:
    for k in range(start, stop - 1):
        other = k + _whole(register) % (stop - k)
        items[k], items[other] = items[other], items[k]


@kernel
def reals(congruence: Array, out: Array) -> None:
    for k in range(len(out)):
        out[k] = _real(congruence)


@kernel
def wholes(register: Array, out: Array) -> None:
    for k in range(len(out)):
        out[k] = _whole(register)


@kernel
def shuffled_heads(register: Array, items: Array, out: Array) -> None:
    """Shuffle the items anew for each row, which takes the first of them."""
    for row in range(out.shape[0]):
        _shuffle(register, items, np.int64(0), len(items))
        for k in range(out.shape[1]):
            out[row, k] = items[k]


@kernel
def dealt(register: Array, deck: Array, out: Array) -> None:
    """Deal each row a hand. When the deck runs out, the cards in that hand go to its bottom."""
    top = np.int64(0)
    for row in range(out.shape[0]):
        held = top
        for k in range(out.shape[1]):
            if top == len(deck):
                _shuffle(register, deck, np.int64(0), held)
                _shuffle(register, deck, held, top)
                top = np.int64(0)
            out[row, k] = deck[top]
            top += 1


@kernel
def successes(
    congruence: Array, start: Int, stop: Int, chance: float, trials: Array, draws: Array
) -> Int:
    """List the trials that succeed, each with the draw that follows it. Return their number."""
    count = 0
    for trial in range(start, stop):
        if np.float32(_real(congruence)) < chance:
            trials[count], draws[count] = trial, _real(congruence)
            count += 1
    return count


@kernel
def select(congruence: Array, count: Int, among: Int) -> None:
    """Draw as for a sample of so many, taken in one pass."""
    while count and among:
        count -= np.float32(_real(congruence)) < np.float32(count) / np.float32(among)
        among -= 1
