"""The section that finds how time and memory grow when a run is made ten times as large."""

from typing import NamedTuple

import commands
import scripts
from sections import Section, in_megabytes, in_seconds, table

# A difference from start-up that is a smaller share of it than this cannot be told from noise.
_LEAST_EXCESS = 0.1


class Dimension(NamedTuple):
    """One way in which a run can grow."""

    label: str
    tiny: scripts.Script  # it costs no more than the start-up does
    small: scripts.Script
    large: scripts.Script
    options: tuple[str, ...] = ()


_DIMENSIONS = [
    Dimension("Cells: 5,120 and 51,005", *(scripts.cortex(side) for side in (4, 64, 202))),
    Dimension(
        "Messages by a wildcard: 200,000 and 2 million",
        *(scripts.messages(count, by_wildcard=True) for count in (10, 200_000, 2_000_000)),
    ),
    Dimension(
        "Messages in a loop: 500,000 and 5 million",
        *(scripts.messages(count, by_wildcard=False) for count in (10, 500_000, 5_000_000)),
    ),
    Dimension(
        "Trials: 2,000 and 20,000", *(scripts.trials(count, 2_500) for count in (2, 2_000, 20_000))
    ),
    Dimension(
        "Duration: 10 s and 100 s",
        *(scripts.cortex(simulated=seconds) for seconds in (0.003, 10, 100)),
        options=("-o", "spikes.csv", "--record", "/E/cell[0-3]/soma", "--traces", "traces.csv"),
    ),
]


def _compared(name, tiny, small, large, printed):
    """Return the cells of a row for one quantity at the three sizes, and its ratios as figures."""
    figures = {name: large / small}
    cells = [printed(tiny), printed(small), printed(large), f"{large / small:.1f}"]
    if small - tiny < _LEAST_EXCESS * tiny:
        return [*cells, "-"], figures
    beyond = figures[f"{name} beyond start-up"] = (large - tiny) / (small - tiny)
    return [*cells, f"{beyond:.1f}"], figures


def growth():
    """Run each dimension at two sizes, and at one so tiny that it shows the start-up alone."""
    rows, figures = [], {}
    for label, *sizes, options in _DIMENSIONS:
        costs = [commands.with_kernels(script, "run", *options) for script in sizes]
        for quantity, values, printed in (
            ("time", [cost.seconds for cost in costs], in_seconds),
            ("memory", [cost.peak_bytes for cost in costs], in_megabytes),
        ):
            cells, ratios = _compared(f"{label}: {quantity}", *values, printed)
            rows.append([label if quantity == "time" else "", quantity, *cells])
            figures |= ratios
    header = [
        "What grows",
        "Quantity",
        "Start-up",
        "Small",
        "Large",
        "Ratio",
        "Ratio without start-up",
    ]
    return Section(table(header, rows), figures)
