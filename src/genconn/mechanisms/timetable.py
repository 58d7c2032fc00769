"""timetable: a list of spike times, which usually drives a spikegen."""

from ..elements.obstacles import Untranslated
from ..elements.state import ResetView, Simulator
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder


class TimeTable(Mechanism):
    """Its ``activation`` is act_val for one step at each of its times.

    ``tabpos`` counts those that have passed, out of ``maxpos`` (GENESIS: device/timetable.c,
    TimetableFunc).
    """

    name = "timetable"
    hidden_fields = ("activation", "tabpos", "maxpos")
    idle_fields = (
        "meth_desc1",
        "meth_desc2",
        "maxtime",
        "seed",
        "method",
        "meth_desc3",
        "allocated",
    )
    constant_fields = ("maxpos",)
    is_device = True
    plays_spike_times = has_own_tables = True

    def reset(self, view: ResetView) -> None:
        view.set(tabpos=0)

    def describe(self, described: Described, simulator: Simulator) -> None:
        times = described.tables.get("timetable")
        if times and described.values["maxpos"] > times.xdivs:
            raise Untranslated("a timetable whose maxpos is beyond the end of its table")

    def step(self, kernel: KernelBuilder) -> None:
        if "timetable" in kernel.part.tables:
            kernel.add(
                """
                has_more = choose(tabpos < maxpos, 1, 0)
                is_due = choose(load(start + within(tabpos, x_last)) <= single(now), has_more, 0)
                activation = choose(is_due > 0, act_val, 0)
                tabpos += is_due
                """,
                maxpos=kernel.field("maxpos") if "maxpos" in kernel.part.fields else 1e300,
                **lookups.placed(kernel, "timetable"),
            )
