"""Build the spatial index: a k-d tree that halves the widest side of each node's tight box.

Keyed draws follow the tree, so its shape is part of what a seed means and may not change.
"""

import numpy as np

from ..._compile import Array, Int, helper, kernel
from ..distance_kernels import enclose

# Columns of ``nodes``. The second child follows the first; a leaf has child 0.
START, STOP, CHILD, DEPTH = range(4)


@helper
def _move(points: Array, cells: Array, k: Int, to_points: Array, to_cells: Array, to: Int) -> None:
    to_points[to, 0], to_points[to, 1], to_points[to, 2] = points[k, 0], points[k, 1], points[k, 2]
    to_cells[to] = cells[k]


@kernel
def build(
    points: Array,
    cells: Array,
    leaf_size: Int,
    nodes: Array,
    boxes: Array,
    spare_points: Array,
    spare_cells: Array,
) -> Int:
    """Reorder ``points`` and ``cells`` in place, and return the number of nodes."""
    nodes[0, START], nodes[0, STOP], nodes[0, DEPTH] = 0, len(cells), 0
    node, count = np.int64(0), 1
    while node < count:
        start, stop = np.int64(nodes[node, START]), np.int64(nodes[node, STOP])
        enclose(points, start, stop, boxes, node)
        axis, widest = 0, 0.0
        for other in range(3):
            width = np.float64(boxes[node, 3 + other]) - boxes[node, other]
            if width > widest:
                axis, widest = other, width
        nodes[node, CHILD] = 0
        if stop - start > leaf_size and widest > 0:
            middle = boxes[node, axis] + widest / 2
            lower, upper = np.uint64(start), np.uint64(0)
            for k in range(np.uint64(start), np.uint64(stop)):
                is_upper = points[k, axis] > middle
                # Writing to both sides costs less than a branch that cannot be predicted.
                _move(points, cells, k, spare_points, spare_cells, upper)
                _move(points, cells, k, points, cells, lower)
                upper += np.uint64(is_upper)
                lower += np.uint64(not is_upper)
            for k in range(upper):
                _move(spare_points, spare_cells, k, points, cells, lower + k)
            nodes[node, CHILD] = count
            nodes[count, START], nodes[count, STOP] = start, lower
            nodes[count + 1, START], nodes[count + 1, STOP] = lower, stop
            nodes[count, DEPTH] = nodes[count + 1, DEPTH] = nodes[node, DEPTH] + 1
            count += 2
        node += 1
    return count
