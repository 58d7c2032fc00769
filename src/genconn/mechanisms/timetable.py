"""timetable: its activation is act_val for one step at each of its times.

Parameter: maxpos, the number of its times. State: tabpos, the number that have passed.
"""

from ..model.cells import Fields
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"timetable": Fields(hidden="activation tabpos maxpos", is_device=True)}


def step(kernel: KernelBuilder) -> None:
    if "timetable" in kernel.part.tables:
        kernel.add(
            """
            has_more = choose(tabpos < maxpos, 1, 0)
            is_due = choose(held(start + within(tabpos, x_last)) <= single(now), has_more, 0)
            activation = choose(is_due > 0, act_val, 0)
            tabpos += is_due
            """,
            maxpos=kernel.field("maxpos") if "maxpos" in kernel.part.fields else 1e300,
            **lookups.placed(kernel, "timetable"),
        )
