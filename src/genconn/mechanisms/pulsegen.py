"""pulsegen: a generator of two rectangular pulses in each cycle."""

from typing import ClassVar

from ..elements.obstacles import Untranslated
from ..elements.state import ResetView, Simulator
from ..equations.builder import EquationBuilder, Event, NotPorted, PulseTrain
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder

_FREE, _TRIGGERED, _GATED = range(3)  # trig_mode
_TIMES, _LEVELS = ("delay1", "width1", "delay2", "width2"), ("level1", "level2", "baselevel")
_IN_PULSES = """
    in_first = int(since >= delay1 and since < delay1 + width1)
    in_second = int(since >= delay1 + width1 and since >= delay1 + delay2 and since < cycle)
"""


class PulseGenerator(Mechanism):
    """It runs freely, or an INPUT message triggers or gates it.

    The edges are compared in single precision, which decides the step of one that falls on a round
    time (GENESIS: user/pulsegen.c, PulseGen).
    """

    name = "pulsegen"
    structural_fields = ("trig_mode",)
    is_described_alike = True
    overwritten_by: ClassVar = {
        "LEVEL": ("level1", "level2"),
        "WIDTH": ("width1", "width2"),
        "DELAY": ("delay1", "delay2"),
    }
    is_device = True
    units: ClassVar = {
        "output": "1",
        "baselevel": "1",
        "level1": "1",
        "level2": "1",
        "width1": "second",
        "width2": "second",
        "delay1": "second",
        "delay2": "second",
        "since": "second",
        "cycle": "second",
        "is_on": "1",
        "in_first": "1",
        "in_second": "1",
        **dict.fromkeys(("first_end", "second_start", "period_end", "elapsed"), "1"),
    }
    is_signal = is_stimulus = True

    def reset(self, view: ResetView) -> None:
        view.set(previous_input=0.0, trig_time=-1.0, output=view["baselevel"])

    def describe(self, described: Described, simulator: Simulator) -> None:
        if (mode := described.values["trig_mode"]) not in (_FREE, _TRIGGERED, _GATED):
            raise Untranslated(f"a pulsegen in trig_mode {mode}")

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("is_on")
        kernel.add("is_on = 0")
        settings = {
            name.upper(): "; ".join(
                f"{name}{k} = choose(trunc(m0) == {k}, single(m1), {name}{k})" for k in (1, 2)
            )
            for name in ("level", "width", "delay")
        }
        kernel.for_each_message(INPUT="is_on = choose(m0 != 0, 1, is_on)", **settings)
        kernel.add("""
            first_end = single(delay1 + width1)
            second_start = single(delay1 + delay2)
            second_end = single(second_start + width2)
            cycle = choose(width1 > single(delay2 + width2), first_end, second_end)
        """)
        if (mode := kernel.common("trig_mode")) == _FREE:
            kernel.add("since = single(fmod(now, cycle))")
        else:
            kernel.add("trig_time = choose(is_on > previous_input, single(now), trig_time)")
            kernel.add("previous_input = is_on")
            if mode == _TRIGGERED:
                kernel.add(
                    "since = choose(is_on == 0 and trig_time < 0, cycle, single(now - trig_time))"
                )
            else:
                kernel.add(
                    "since = choose(is_on == 0, cycle, single(fmod(now - trig_time, cycle)))"
                )
        kernel.add("""
            second = choose(since < second_start, baselevel, level2)
            later = choose(since < first_end, level1, second)
            output = choose(since < delay1 or since >= cycle, baselevel, later)
        """)

    def equations(self, builder: EquationBuilder) -> None:
        for message in builder.messages("LEVEL", "WIDTH", "DELAY"):
            if (pulse := builder.sent(message, "1")) not in ("1", "2"):
                raise NotPorted(
                    f"a pulsegen with a {message.message} message whose pulse number is not a "
                    "constant 1 or 2"
                )
            name = message.message.lower() + pulse
            builder.add(f"{name} = sent", sent=builder.sent(message, builder.unit_of(name), 1))
        # On a slower clock, an edge that rounding moves is a whole tick off, so a port repeats it
        # too.
        repeats_rounding = builder.cell.repeats_details or builder.common("period") > 1
        if (mode := builder.common("trig_mode")) == _FREE and repeats_rounding:
            _in_single_precision(builder)
        else:
            builder.add("cycle = delay1 + clip(delay2 + width2, width1, inf*second)")
            if mode == _FREE:
                builder.add("since = now % cycle", now=builder.now())
            else:
                _follow_trigger(builder, mode == _TRIGGERED)
            builder.add(_IN_PULSES)
        builder.add(
            "output = baselevel + (level1 - baselevel)*in_first + (level2 - baselevel)*in_second"
        )
        if mode == _FREE and not (repeats_rounding or builder.part.inputs):
            times, levels = ({name: builder.formula(name) for name in x} for x in (_TIMES, _LEVELS))
            builder.pulses = PulseTrain(times, levels)


def _in_single_precision(builder: EquationBuilder) -> None:
    """Write the edges with GENESIS's roundings. Times are in the script's unit."""
    times = {name: f"single({builder.variable(name)}/{builder.one('second')})" for name in _TIMES}
    builder.add(
        """
        first_end = single(delay1 + width1)
        second_start = single(delay1 + delay2)
        period_end = clip(single(second_start + width2), first_end, inf)
        elapsed = single(now % period_end)
        in_first = int(elapsed >= delay1 and elapsed < first_end)
        in_second = int(elapsed >= first_end and elapsed >= second_start and elapsed < period_end)
        """,
        now=f"({builder.sampled_now()}/{builder.one('second')})",
        **times,
    )


def _follow_trigger(builder: EquationBuilder, runs_once: bool) -> None:
    """Write ``since``, the time since the input has started the cycle."""
    gate = " or ".join(f"{sent} != 0" for sent in builder.all_messages("INPUT", "1"))
    builder.add("is_on = gate", gate=f"int({gate})" if gate else "0")
    builder.changes.refuse("trig_time")
    builder.event_state("previous_input", "1", builder.values["previous_input"])
    builder.event_state("trig_time", "second", builder.values["trig_time"])
    code = "trig_time += is_on*(now - trig_time); previous_input = is_on"
    condition = builder.expand("is_on != previous_input")
    builder.cell.events[builder.variable("is_on") + "_changed"] = Event(
        condition, builder.expand(code, now=builder.now())
    )
    once = "now - trig_time + int(trig_time < 0*second)*cycle"
    gated = "previous_input*((now - trig_time) % cycle) + (1 - previous_input)*cycle"
    builder.add(f"since = {once if runs_once else gated}", now=builder.now())
