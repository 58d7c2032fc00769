"""Records field potentials and membrane currents, which are weighted sums of cells' variables."""

from collections.abc import Sequence
from typing import Any

import brian2
import numpy as np

# Places in Brian2's slot "groups". Messages between groups pass at -1, and cells step from 0 on.
_BEFORE_THE_STEP, _AFTER_THE_STEP = -0.5, 100


class SumRecord:
    """A monitor of some weighted sums, each of which gives one column of traces.csv.

    A sum starts from its offset, and is updated once in each of its periods, which counts GENESIS's
    steps. Call `add` for each term, and then put ``objects`` into the network.
    """

    def __init__(self, headings: Sequence[str], periods: Any = 1, offsets: Any = 0.0) -> None:
        self.headings = list(headings)
        self._periods = np.broadcast_to(periods, len(self.headings))
        self._offsets = np.broadcast_to(offsets, len(self.headings))
        self._monitors: list[tuple[Any, Any, bool]] = []
        self.objects: list[Any] = []

    def add(
        self, cells: Any, value: str, rows: Any, sums: Any, weights: Any, after_step: bool = False
    ) -> None:
        """Add ``weights[k]`` times a value of ``cells[rows[k]]`` to the sum ``sums[k]``.

        ``value`` is an expression without a unit, in which the cells' variables end in ``_pre``. It
        is taken as it drives the step, as GENESIS's currents are, or else ``after_step``.
        """
        targets, j = np.unique(np.broadcast_to(sums, len(rows)), return_inverse=True)
        order: Any = 1 + (_AFTER_THE_STEP if after_step else _BEFORE_THE_STEP)
        totals = brian2.NeuronGroup(len(targets), "weighted_sum : 1", order=order, namespace={})
        model = f"w : 1 (constant)\nweighted_sum_post = w*({value}) : 1 (summed)"
        summing = brian2.Synapses(cells, totals, model, namespace=cells.namespace)
        summing.connect(i=np.asarray(rows), j=j)
        summing.w = weights
        monitor = brian2.StateMonitor(totals, "weighted_sum", record=True, when="end")
        self._monitors.append((monitor, targets, after_step))
        self.objects += [totals, summing, monitor]

    def columns(self, steps_in_trial: Any, substeps: int) -> Any:
        """Return each sum in each of GENESIS's steps, whose numbers within a trial are given."""
        count = len(steps_in_trial)
        sums = np.tile(np.array(self._offsets, float)[:, None], count)
        for monitor, targets, after_step in self._monitors:
            first = substeps - 1 if after_step else 0
            sums[targets] += monitor.weighted_sum_[:, first::substeps][:, :count]
        last_ticks = np.arange(count) - steps_in_trial % self._periods[:, None]
        return np.take_along_axis(sums, last_ticks, axis=1)
