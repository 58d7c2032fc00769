"""Choose from a whole population with one low probability."""

import numpy as np

from ..._compile import Array, Int, kernel
from ...random.keyed_kernels import branch
from .search_kernels import skip


@kernel
def scatter(
    key: np.uint64,
    p: float,
    members: Array,
    askers: Array,
    barred_counts: Array,
    barred: Array,
    own_offset: Int,
    waits: Array,
    out: Array,
    counts: Array,
) -> tuple[Int, Int]:
    """List partners that are not barred while ``out`` has room; return (askers done, listed)."""
    done = end = bar = np.int64(0)
    while done < len(askers) and end + len(members) <= len(out):
        asker, first = np.int64(askers[done]), end
        _, end, _ = skip(
            branch(key, asker), p, np.int64(0), len(members), out, end, waits, len(waits)
        )
        last_bar, kept = bar + barred_counts[done], np.uint64(first)
        next_barred = barred[bar] if bar < last_bar else 1 << 31
        for k in range(np.uint64(first), np.uint64(end)):
            out[kept] = cell = members[np.uint32(out[k])]
            while next_barred < cell:
                bar += 1
                next_barred = barred[bar] if bar < last_bar else 1 << 31
            kept += np.uint64((cell != next_barred) & (cell != asker + own_offset))
        end, bar = np.int64(kept), last_bar
        counts[done] = end - first
        done += 1
    return done, end
