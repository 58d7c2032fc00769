"""interspike and peristim: histograms of threshold crossings. The bins are their ``table``."""

from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import View
from ..elements.state import ResetView, Simulator
from ..elements.tables import InterpolationTable
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder

_CLEARS, _REALLOCATES = 1, 2  # reset_mode


class _Histogram(Mechanism):
    is_meter = has_own_tables = True

    def writes_tables(self, element: Element) -> bool:
        return True

    def describe(self, described: Described, simulator: Simulator) -> None:
        bins = described.tables.get("table")
        if bins is None or described.values["num_bins"] > bins.xdivs + 1:
            raise Untranslated(f"a {self.name} whose num_bins was not set before a reset")


class IntervalHistogram(_Histogram):
    """It counts spikes by the interval before each (GENESIS: device/interspike.c)."""

    name = "interspike"
    is_device = True

    def reset(self, view: ResetView) -> None:
        is_free = view["trigger_mode"] == 0
        _reset_bins(view, clears=view["reset_mode"] == _CLEARS, reallocates=False)
        view.set(output=0.0, spiking=0, prev_time=-1.0, triggered=int(is_free))

    def step(self, kernel: KernelBuilder) -> None:
        lookups.take_grid(kernel, "table")
        kernel.scratch("level", "event")
        kernel.add("level = 0")
        kernel.for_each_message(
            INPUT="level = single(m0)",
            TRIGGER="triggered = choose(m0 == 0, 1, triggered); "
            "prev_time = choose(m0 == 0, single(now), prev_time)",
            SPIKE=_interval("h > 0", "m0"),
        )
        kernel.add("event = choose(triggered != 0 and spiking == 0 and level >= threshold, 1, 0)")
        kernel.add("spiking = choose(triggered != 0 and level < threshold, 0, spiking + event)")
        kernel.add(_interval("event > 0", "now"))


class TimeHistogram(_Histogram):
    """It counts spikes by the time since a trigger (GENESIS: device/peristim.c)."""

    name = "peristim"
    is_device = True

    def reset(self, view: ResetView) -> None:
        mode, is_free = view["reset_mode"], view["trigger_mode"] == 0
        _reset_bins(view, mode in (_CLEARS, _REALLOCATES), reallocates=mode == _REALLOCATES)
        view.set(output=0, spiking=0, bin_steps=0, bin_index=0 if is_free else -1)

    def step(self, kernel: KernelBuilder) -> None:
        lookups.take_grid(kernel, "table")
        kernel.scratch("level", "event")
        kernel.add("level = single(threshold - 1); event = level")
        kernel.for_each_message(
            INVM="level = single(m0)",
            TRIGGER="; ".join(f"{n} = choose(m0 == 0, 0, {n})" for n in ("bin_index", "bin_steps")),
            READTIME="\n        bin = trunc(single(single(m0) / binwidth))"
            + _count("bin < num_bins", "bin"),
            INSPIKE="event = single(m0)",
        )
        kernel.add(f"""
            is_full = choose(bin_steps >= trunc(binwidth / h), 1, 0)
            wrapped = choose(trigger_mode != 0, -1, 0)
            advanced = bin_index + is_full
            bin_index = choose(is_full > 0 and bin_index + 1 >= num_bins, wrapped, advanced)
            bin_steps = choose(is_full > 0, 1, bin_steps + 1)
            is_ready = choose(bin_index >= 0 and spiking == 0, 1, 0)
            {_count("is_ready > 0 and level >= threshold", "bin_index")}
            {_count("is_ready > 0 and event > threshold", "bin_index")}
            spiking = choose(bin_index >= 0, choose(level >= threshold, 1, 0), spiking)
            output = choose(bin_index >= 0, load(start + within(bin_index, x_last)), 0)
        """)


def _reset_bins(view: View, clears: bool, reallocates: bool) -> None:
    count, bins = int(view["num_bins"]), view.element.tables.get("table")
    if bins is not None and clears and bins.is_complete:
        bins.values[:] = 0
    if count > 0 and (bins is None or reallocates):
        view.element.add_tables({"table": InterpolationTable(count - 1, 0.0, 1.0)})


def _count(condition: str, place: str) -> str:
    """Return statements that add 1 to a bin. GENESIS would write outside its table below 0."""
    return f"""
        at = start + within({place}, x_last)
        done = put({condition} and {place} >= 0, at, load(at) + 1)
    """


def _interval(condition: str, time: str) -> str:
    """Return statements that count the interval from the last spike to ``time``."""
    return f"""
        moment = single({time})
        is_counted = choose({condition} and prev_time >= 0, 1, 0)
        output = choose(is_counted > 0, single(moment - prev_time), output)
        bin = choose(output / binwidth >= num_bins, num_bins - 1, trunc(output / binwidth))
        {_count("is_counted > 0", "bin")}
        prev_time = choose({condition}, moment, prev_time)
    """
