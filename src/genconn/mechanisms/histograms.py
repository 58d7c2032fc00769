"""interspike and peristim: counts of threshold crossings, by interval and by time.

Parameters: threshold, binwidth, num_bins, trigger_mode. Their bins are the table ``table``.
"""

from ..model.cells import Fields
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder

KINDS = dict.fromkeys(("interspike", "peristim"), Fields(is_device=True))


def _count(condition: str, place: str) -> str:
    """GENESIS would write outside its table for a bin below 0."""
    return f"""
        at = start + within({place}, x_last)
        done = put({condition} and {place} >= 0, at, held(at) + 1)
    """


def _interval(condition: str, time: str) -> str:
    return f"""
        moment = single({time})
        is_counted = choose({condition} and prev_time >= 0, 1, 0)
        output = choose(is_counted > 0, single(moment - prev_time), output)
        bin = choose(output / binwidth >= num_bins, num_bins - 1, trunc(output / binwidth))
        {_count("is_counted > 0", "bin")}
        prev_time = choose({condition}, moment, prev_time)
    """


def step(kernel: KernelBuilder) -> None:
    lookups.take_grid(kernel, "table")
    kernel.scratch("level", "event")
    if kernel.part.kind == "interspike":
        _intervals(kernel)
    else:
        _times(kernel)


def _intervals(kernel: KernelBuilder) -> None:
    kernel.add("level = 0")
    kernel.each(
        INPUT="level = single(m0)",
        TRIGGER="triggered = choose(m0 == 0, 1, triggered); "
        "prev_time = choose(m0 == 0, single(now), prev_time)",
        SPIKE=_interval("h > 0", "m0"),
    )
    kernel.add("event = choose(triggered != 0 and spiking == 0 and level >= threshold, 1, 0)")
    kernel.add("spiking = choose(triggered != 0 and level < threshold, 0, spiking + event)")
    kernel.add(_interval("event > 0", "now"))


def _times(kernel: KernelBuilder) -> None:
    kernel.add("level = single(threshold - 1); event = level")
    kernel.each(
        INVM="level = single(m0)",
        TRIGGER="; ".join(f"{n} = choose(m0 == 0, 0, {n})" for n in ("bin_index", "bin_steps")),
        READTIME="\n        bin = trunc(single(single(m0) / binwidth))"
        + _count("bin < num_bins", "bin"),
        INSPIKE="event = single(m0)",
    )
    kernel.add(f"""
        is_full = choose(bin_steps >= trunc(binwidth / h), 1, 0)
        wrapped = choose(trigger_mode != 0, -1, 0)
        bin_index = choose(is_full > 0 and bin_index + 1 >= num_bins, wrapped, bin_index + is_full)
        bin_steps = choose(is_full > 0, 1, bin_steps + 1)
        is_ready = choose(bin_index >= 0 and spiking == 0, 1, 0)
        {_count("is_ready > 0 and level >= threshold", "bin_index")}
        {_count("is_ready > 0 and event > threshold", "bin_index")}
        spiking = choose(bin_index >= 0, choose(level >= threshold, 1, 0), spiking)
        output = choose(bin_index >= 0, held(start + within(bin_index, x_last)), 0)
    """)
