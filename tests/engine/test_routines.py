"""Each routine in machine code against its own execution by Python, on the same state arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genconn.engine import call_for_each_index
from genconn.model import Stream
from genconn.random.genesis_kernels import BATCH, LONG_LAG, MOD_A, MOD_B, MOD_C, TABLE_SIZE
from genconn.step_program import delivery, intrinsics, library, queues, rings, streams
from genconn.step_program.program import Program

seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)
SEEDS = st.integers(0, 2**32)


class Twins:
    """Two copies of the state arrays: one for machine code, and one for Python."""

    def __init__(self, float_state, int_state):
        self.floats, self.ints = float_state, int_state
        self._floats, self._ints = float_state.copy(), int_state.tolist()

    def set(self, address, value):
        self.floats[address] = self._floats[address] = value

    def call(self, name, *arguments):
        """Call an intrinsic for each index in both ways, compare all, and return the results."""
        intrinsic = library.INTRINSICS[name]
        columns = np.array(np.broadcast_arrays(*map(np.atleast_1d, arguments)), float)
        expected = [intrinsic(self._floats, self._ints, *column) for column in columns.T.tolist()]
        results = call_for_each_index(intrinsic, self.floats, self.ints, columns)
        assert results.tolist() == expected
        assert self.floats.tobytes() == self._floats.tobytes()
        assert self.ints.tolist() == self._ints
        return results


def zeros_of(program):
    float_state = program.float_state.fill(np.zeros(program.float_state.size))
    return float_state, program.int_state.fill(np.zeros(program.int_state.size, np.int32))


@seeded
@given(SEEDS, st.sampled_from([1, 3]), st.booleans(), st.sampled_from([4, 400]))
def test_queues(seed, period, drifts, nodes):
    rng, program, channels, synapses = np.random.default_rng(seed), Program(), 3, 12
    floats, ints = program.float_state, program.int_state
    due = floats.reserve(np.full(channels, queues.NEVER)) + np.arange(channels)
    record = np.zeros(queues.RECORD)
    record[[queues.H, queues.PERIOD, queues.DRIFTS]] = period * 1e-4, period, drifts
    first_record = floats.reserve(np.tile(record, channels))
    program.header.values[intrinsics.QUEUE_RECORDS] = first_record - queues.RECORD * due[0]
    program.header.values[[intrinsics.FIRST_QUEUE, intrinsics.QUEUE_COUNT]] = due[0], channels
    program.header.values[intrinsics.MARK_STRIDE] = synapses
    delays = floats.reserve(rng.integers(6, size=synapses)) + np.arange(synapses)
    weights = floats.reserve(rng.normal(size=synapses)) + np.arange(synapses)
    floats.leave(synapses)
    routes = ints.reserve(np.column_stack([rng.choice(due, synapses), delays, weights]).ravel())
    starts = routes + queues.ROUTE * np.arange(0, synapses, 2)
    first_node = ints.leave(queues.NODE * nodes)
    program.counters[[intrinsics.FRESH, intrinsics.END]] = first_node, ints.size

    twins, delivered = Twins(*zeros_of(program)), 0
    for step in [*range(40), *range(10)]:
        twins.set(intrinsics.STEP, step)
        twins.set(intrinsics.NOW, step * 1e-4)
        twins.call("clear", due)
        twins.call("send", rng.random(6) < 0.3, starts, starts + 2 * queues.ROUTE, 0)
        delivered += np.count_nonzero(twins.call("take", due))
        twins.call("send", rng.random(6) < 0.1, starts, starts + 2 * queues.ROUTE, 1)
    assert delivered or drifts
    assert twins.floats[intrinsics.OVERFLOWED] == (nodes == 4)


@seeded
@given(SEEDS, st.booleans(), st.sampled_from([30, 4000]))
def test_groups_of_queues_get_the_events_that_send_gives(seed, drifts, nodes):
    rng, sources, synapses = np.random.default_rng(seed), 6, 90
    channels = 2 * delivery.GROUPS
    keys = np.sort(rng.integers(sources * channels, size=synapses))  # by source, then by channel
    delays, weights = rng.integers(6, size=synapses), rng.normal(size=synapses)
    firing = rng.random((60, sources)) < 0.3

    def activations(is_grouped):
        program = Program()
        floats, ints, header = program.float_state, program.int_state, program.header.values
        due = floats.reserve(np.full(channels, queues.NEVER)) + np.arange(channels)
        record = np.zeros(queues.RECORD)
        record[[queues.H, queues.PERIOD, queues.DRIFTS]] = 1e-4, 1, drifts
        header[intrinsics.QUEUE_RECORDS] = (
            floats.reserve(np.tile(record, channels)) - queues.RECORD * due[0]
        )
        header[[intrinsics.FIRST_QUEUE, intrinsics.QUEUE_COUNT]] = due[0], channels
        places = [floats.reserve(each) + np.arange(synapses) for each in (delays, weights)]
        routes = ints.reserve(np.column_stack([due[keys % channels], *places]).ravel())
        bounds = routes + queues.ROUTE * np.searchsorted(
            keys // 2, np.arange(sources * delivery.GROUPS + 1)
        )
        own_bounds = ints.reserve(bounds) + delivery.GROUPS * np.arange(sources)
        sizes = queues.NODE * np.bincount(keys % channels // 2, minlength=delivery.GROUPS)
        table = np.zeros((delivery.GROUPS, delivery.POOL), int)
        table[:, intrinsics.END] = ints.leave(sizes.sum()) + np.cumsum(sizes)
        table[:, intrinsics.FRESH] = table[:, intrinsics.END] - sizes
        pools, listed = ints.reserve(table.ravel()), ints.leave(sources + 1)
        program.counters[[intrinsics.FRESH, intrinsics.END]] = (
            ints.leave(queues.NODE * nodes),
            ints.size,
        )

        twins, taken = Twins(*zeros_of(program)), []
        for step, fired in enumerate(firing):
            twins.set(intrinsics.STEP, step)
            twins.set(intrinsics.NOW, step * 1e-4)
            if is_grouped:
                twins.call("enlist", fired, listed, own_bounds)
                twins.call("deliver", rng.permutation(delivery.GROUPS), listed, pools, 0)
            else:
                ends = bounds[:: delivery.GROUPS]
                twins.call("send", fired, ends[:-1], ends[1:], 0)
            taken.append(twins.call("take", due).tolist())
            twins.call("finish_delivery", listed, listed, pools)
        return taken, twins.floats[intrinsics.LOST], twins.floats[intrinsics.OVERFLOWED]

    *grouped, has_overflowed = activations(is_grouped=True)
    *plain, must_overflow = activations(is_grouped=False)
    assert has_overflowed == must_overflow == (nodes == 30)
    assert has_overflowed or (grouped == plain and np.count_nonzero(plain[0]) > 50)


@pytest.mark.parametrize("generator", ["sprng", "nr"])
@settings(seeded, max_examples=3)
@given(SEEDS)
def test_random_streams(generator, seed):
    rng, program = np.random.default_rng(seed), Program()
    if generator == "sprng":
        state = tuple(rng.integers(2**32, size=(2, LONG_LAG + 2 * BATCH), dtype=np.uint32))
    else:
        state = rng.integers([MOD_A, MOD_B, MOD_C]), rng.random(TABLE_SIZE, np.float32)
    space = streams.StreamSpace(program, 5)
    arrays = zeros_of(program)
    space.write(*arrays, Stream(0, generator, rng.random(5, np.float32), state, 0, 0))

    twins, count = Twins(*arrays), BATCH + 100
    numbers = twins.call("draw_in", space.start, np.ones(count))
    assert 0 <= numbers.min() < 0.1 and 0.9 < numbers.max() <= 1
    twins.call("draw", rng.random(50) < 0.5)
    trials = rng.random(200) < 0.9, 1.2 * rng.random(200), rng.random(200) < 0.5
    twins.call("chance", *trials)
    twins.call("chance_in", space.start, *trials)


@seeded
@given(SEEDS, st.integers(0, 20), st.integers(0, 7), st.sampled_from([0.0, -30.0]))
def test_rings(seed, oldest, count, rate):
    rng, program, capacity, newest = np.random.default_rng(seed), Program(), 8, oldest + count
    ring = np.zeros((capacity, 2))
    ring[np.arange(oldest + 1, newest + 1) % capacity, 0] = np.sort(rng.random(count)) / 10
    ring[:, 1] = rng.random(capacity)
    start = program.float_state.reserve(ring.ravel())
    values = program.float_state.reserve(rng.random(12) / 50) + np.arange(12)
    first = program.int_state.reserve(values)
    program.header.values[intrinsics.NOW] = 0.1

    twins, events = Twins(*zeros_of(program)), (start, capacity, oldest, newest)
    twins.call("recent", *events, rng.random(5) / 10, rate)
    times = rng.random(5) / 50, 0.03, 0.08, 1e-5
    twins.call("relay", rng.random(5) < 0.8, *events, *times, first, first + 4 * rings.LINK)


@seeded
@given(SEEDS, st.integers(0, 12))
def test_tables_probes_and_spikes(seed, step):
    rng, program = np.random.default_rng(seed), Program()
    table = program.float_state.reserve(rng.normal(size=11))
    probed = program.int_state.reserve(table + rng.integers(11, size=4))
    cursor = program.float_state.leave(8)
    program.counters[intrinsics.NOTED] = program.int_state.leave(20)
    program.header.values[intrinsics.STEP] = step

    twins, places = Twins(*zeros_of(program)), 10 * rng.random(10)
    twins.call("between", table, places)
    twins.call("entry", table, places)
    twins.call("load", table + np.arange(11))
    twins.call("phase", [1, 2, 5])
    twins.call("put", places < 5, table + np.arange(10), places)
    twins.call("sample", [1, 3], probed, 4, [cursor, cursor + 4])
    twins.call("note", places < 5, np.arange(10))
