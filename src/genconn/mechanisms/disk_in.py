"""disk_in: a player of recorded data."""

import re

from ..elements.state import ResetView, Simulator
from ..equations.builder import EquationBuilder, NotPorted
from ..extraction import input_files
from ..extraction.described import Described
from ..model import cells
from ..object_types import kinds
from ..object_types.mechanism import Mechanism
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder

_ENTRY = re.compile(r"val\[(\d{1,9})\]\[(\d{1,9})\]", re.ASCII)
_VALUE = "val_"  # a run has a field val_X_Y for each entry val[X][Y] that a message reads


class FilePlayer(Mechanism):
    """It reads a frame of a text file at each step, or a disk_out's frames by their times.

    (GENESIS: olf/disk_in.c, DiskIn)
    """

    name = "disk_in"
    hidden_fields = ("frame",)
    counts_steps = has_own_tables = True

    def array_field(self, name: str) -> str | None:
        match = _ENTRY.fullmatch(name)
        return f"{_VALUE}{int(match[1])}_{int(match[2])}" if match else None

    def reset(self, view: ResetView) -> None:
        view.set(frame=0.0 if view["leave_open"] else view["frame"])

    def describe(self, described: Described, simulator: Simulator) -> None:
        """Read the file, and keep the entries that messages read as the table ``frames``."""
        element, entries = described.element, set[tuple[int, int]]()
        for message in element.outgoing:
            if message.target.kind.base not in kinds.GRAPHICS:
                matches = filter(None, map(_ENTRY.fullmatch, message.slots))
                entries.update((int(match[1]), int(match[2])) for match in matches)
        if places := sorted(entries):
            described.tables["frames"], values = input_files.frames(simulator, element, places)
            names = (f"{_VALUE}{x}_{y}" for x, y in places)
            described.values |= values | {name: element.fields.get(name, 0.0) for name in names}

    def step(self, kernel: KernelBuilder) -> None:
        if not (names := [name for name in kernel.part.fields if name.startswith(_VALUE)]):
            return
        lookups.take_grid(kernel, "frames")
        if "frame_step" in kernel.part.fields:
            kernel.add("row = trunc((now - time_offset) / frame_step)")
        else:
            kernel.add("row = frame; frame = choose(row + 1 < frame_count, row + 1, again)")
        for k, name in enumerate(names):
            found = f"load(start + within(row * {len(names)} + {k}, x_last))"
            kernel.add(f"{name} = choose(row < frame_count, {found}, {name})")

    def equations(self, builder: EquationBuilder) -> None:
        names = [name for name in builder.part.fields if name.startswith(_VALUE)]
        if not names:
            return
        count, is_timed = int(builder.common("frame_count")), "frame_step" in builder.part.fields
        step = (
            builder.literal(builder.common("frame_step"), "second") if is_timed else builder.tick()
        )
        if builder.cell.model.protocol.resets and not (
            is_timed or builder.values["leave_open"].all()
        ):
            raise NotPorted(
                "a disk_in that continues through its file across a reset after the first step"
            )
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
            table = cells.Table(column, (0.0,), (1.0,), False)
            builder.add(
                f"{name} = found", found=builder.tabulated(name, "1", (row, "1"), table=table)
            )
