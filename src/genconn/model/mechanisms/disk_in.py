"""disk_in: it plays a file, of text a frame a step, or of a disk_out by the time.

Each ``val_X_Y`` is a place of its array that a message reads. State: frame.
"""

from ..cells import Fields, Table
from ..formulas.terms import NotPorted, Term
from ..stepping import lookups
from ..stepping.sites import Site

KINDS = {"disk_in": Fields(hidden="frame")}
VALUE = "val_"


def step(site: Site) -> None:
    if not (names := [name for name in site.part.fields if name.startswith(VALUE)]):
        return
    lookups.take_grid(site, "frames")
    if "frame_step" in site.part.fields:
        site.add("row = trunc((now - time_offset) / frame_step)")
    else:
        site.add("row = frame; frame = choose(row + 1 < frame_count, row + 1, again)")
    for k, name in enumerate(names):
        found = f"held(start + within(row * {len(names)} + {k}, x_last))"
        site.add(f"{name} = choose(row < frame_count, {found}, {name})")


def equations(term: Term) -> None:
    names = [name for name in term.part.fields if name.startswith(VALUE)]
    if not names:
        return
    count, is_timed = int(term.common("frame_count")), "frame_step" in term.part.fields
    step = term.literal(term.common("frame_step"), "second") if is_timed else term.tick()
    if term.cell.model.protocol.resets and not (is_timed or term.values["leave_open"].all()):
        raise NotPorted("a reset after the first step, after which a disk_in reads on")
    start = (
        -term.common("time_offset") / term.common("frame_step")
        if is_timed
        else term.common("frame")
    )
    row = f"({term.sampled_now()}/({step}) + {start + 1e-6:.12g})"
    if not is_timed and (again := int(term.common("again"))) < count:
        row = f"clip({row}, 0, {again}) + clip({row} - {again}, 0, inf) % {count - again}"
    frames = term.table_of("frames").values[: count * len(names)].reshape(count, len(names))
    for name, column in zip(names, frames.T, strict=True):
        term.parameter(name, "1", term.values[name])
        table = Table(column, (0.0,), (1.0,), False)
        term.add(f"{name} = found", found=term.looked_up(name, "1", (row, "1"), table=table))
