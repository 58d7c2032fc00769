"""disk_in: it plays a file, of text a frame a step, or of a disk_out by the time.

Each ``val_X_Y`` is a place of its array that a message reads. State: frame.
"""

from ..equations.builder import EquationBuilder, NotPorted
from ..model.cells import Fields, Table
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"disk_in": Fields(hidden="frame")}
VALUE = "val_"


def step(kernel: KernelBuilder) -> None:
    if not (names := [name for name in kernel.part.fields if name.startswith(VALUE)]):
        return
    lookups.take_grid(kernel, "frames")
    if "frame_step" in kernel.part.fields:
        kernel.add("row = trunc((now - time_offset) / frame_step)")
    else:
        kernel.add("row = frame; frame = choose(row + 1 < frame_count, row + 1, again)")
    for k, name in enumerate(names):
        found = f"held(start + within(row * {len(names)} + {k}, x_last))"
        kernel.add(f"{name} = choose(row < frame_count, {found}, {name})")


def equations(builder: EquationBuilder) -> None:
    names = [name for name in builder.part.fields if name.startswith(VALUE)]
    if not names:
        return
    count, is_timed = int(builder.common("frame_count")), "frame_step" in builder.part.fields
    step = builder.literal(builder.common("frame_step"), "second") if is_timed else builder.tick()
    if builder.cell.model.protocol.resets and not (is_timed or builder.values["leave_open"].all()):
        raise NotPorted("a reset after the first step, after which a disk_in reads on")
    start = (
        -builder.common("time_offset") / builder.common("frame_step")
        if is_timed
        else builder.common("frame")
    )
    row = f"({builder.sampled_now()}/({step}) + {start + 1e-6:.12g})"
    if not is_timed and (again := int(builder.common("again"))) < count:
        row = f"clip({row}, 0, {again}) + clip({row} - {again}, 0, inf) % {count - again}"
    frames = builder.table_of("frames").values[: count * len(names)].reshape(count, len(names))
    for name, column in zip(names, frames.T, strict=True):
        builder.parameter(name, "1", builder.values[name])
        table = Table(column, (0.0,), (1.0,), False)
        builder.add(f"{name} = found", found=builder.looked_up(name, "1", (row, "1"), table=table))
