"""Writes a port's ``run.py``, which builds the network and runs it."""

import re

from ..equations.quantities import quantity
from ..equations.system import EquationSystem
from .formatting import bracketed, module, remark, string

_MAIN = """
def main(duration):
{warning}    set_device("cpp_standalone", directory=build_folder({name}))
    compile_faster()
    end_with_parent()
    defaultclock.dt = GENESIS_DT / SUBSTEPS
{groups}
    spikes, voltages, traces = monitors.make(groups)
    network = Network(groups.values(), spikes.values(), voltages.values(), traces)
{wiring}    network.run(duration, report="text", namespace={{}})
    monitors.check(groups)
    monitors.save(spikes, "spikes.csv", GENESIS_DT, TIME_UNIT)
    monitors.save_traces(traces, "traces.csv", GENESIS_DT, TIME_UNIT)
    monitors.draw(spikes, voltages, "raster.png")
"""
_WARNING = """\
    if duration > KNOWN_UNTIL + GENESIS_DT / 2:
        said = f"what the script sets is known only until {KNOWN_UNTIL}"
        print(f"warning: {said}; see README.md", file=sys.stderr)
"""
_NO_BYTECODE = """\
# Keep __pycache__ out of this folder, before its modules are imported.
# ruff: noqa: E402
sys.dont_write_bytecode = True

"""
_START = """
if __name__ == "__main__":
    main(float(sys.argv[1]) * TIME_UNIT if len(sys.argv) > 1 else DURATION)
"""


def source(
    system: EquationSystem, time: float, substeps: int, makers: dict[str, str], written: set[str]
) -> str:
    """Return its text. ``makers`` has the call for each group; ``written`` the other files."""
    groups = [f'"{name}": {call}' for name, call in makers.items()]
    if "inputs.py" in written:
        groups.append("**inputs.make(duration)")
    known, unit = system.model.protocol.known_steps, system.units.time
    script = remark(system.model.notes.get("script", "A GENESIS model"))
    main = _MAIN.format(
        name=string(script),
        warning="" if known is None else _WARNING,
        groups=bracketed("groups = ", groups, ends="{}"),
        wiring="    network.add(wiring.connect(groups))\n" if "wiring.py" in written else "",
    )
    named = {1.0: "second", 1e-3: "ms"}.get(unit) or quantity(unit, "second")
    constants = [
        f"TIME_UNIT = {named}  # the script's",
        f"DURATION = {quantity(time * unit, 'second')}",
        f"GENESIS_DT = {quantity(system.dt, 'second')}",
        f"SUBSTEPS = {substeps}  # for each of GENESIS's steps",
    ]
    if known is not None:
        constants.append(f"KNOWN_UNTIL = {quantity(known * system.dt, 'second')}")
    summary = (
        f"{script}, in Brian2.\n\nusage: python run.py [T], with T in the script's unit of time"
    )
    modules = [name.removesuffix(".py") for name in written]
    text = module(summary, ["\n".join(constants), main.strip(), _START.strip()], modules)
    first_own_import = rf"(?m)^(?=(import|from) ({'|'.join(modules)}|data)\b)"
    return re.sub(first_own_import, _NO_BYTECODE, text, count=1)
