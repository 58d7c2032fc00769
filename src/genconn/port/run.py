"""Writes a port's ``run.py``, which builds and runs the network, and saves and draws results."""

from collections.abc import Mapping

import numpy as np

from ..equations.builder import EquationBuilder
from ..equations.groups import EquationGroup, RecordedVariable
from ..equations.quantities import number
from ..object_types.registry import FIRING
from . import streams
from .context import PortContext
from .formatting import WIDTH, SourceFile, bracketed, comment, printing, remark, string
from .streams import Position

_SUMMARY = """{script}, ported from GENESIS to Brian2. README.md describes the model.

    python run.py [T] [--set NAME=VALUE ...] [--seed N]

It writes {results}. T is how long to simulate. T and the values are in the script's units."""
_DRAW_HEAD = """
def draw(spikes, voltages, file_name):
    try:
        from matplotlib.figure import Figure
    except ImportError:
        print("matplotlib is not installed, so there is no figure")
        return
"""
_RASTER = """\
    first = 0
    size = 1 if sum(record.monitor.num_events for record in spikes.values()) > 500 else 6
    for name, record in spikes.items():
        raster.plot(record.monitor.t / ms, first + record.sources, ".", ms=size, label=name)
        first += record.size
    raster.set(ylabel="Spike source", ylim=(-0.5, first - 0.5))
    raster.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    raster.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=6 / size)
"""
_VOLTAGES = """\
    for name, monitor in voltages.items():
        voltage = getattr(monitor, VOLTAGES[name][0])[0]
        axes.plot(monitor.t / ms, voltage / mV, linewidth=1, label=name)
    axes.set(ylabel="Membrane potential (mV)")
    if 1 < len(voltages) < 20:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
"""
_START = """
if __name__ == "__main__":
    main()
"""


def _spike_record(context: PortContext, group: EquationGroup, builder: EquationBuilder) -> str:
    """Return the entry for one part that fires, in the dictionary of what is recorded."""
    elements, key = builder.part.elements, f"{group.name}_{builder.event}"
    paths = [context.system.model.paths[k] for k in elements[elements >= 0].tolist()]
    listed = context.data.element_paths(f"{key}_paths", paths)
    arguments = [f'groups["{group.name}"]', *listed]
    if builder.event != "spike":
        arguments.append(f'event="{builder.event}"')
    if group.compartments > 1:
        rows = np.flatnonzero(elements[: group.compartments] >= 0)
        arguments += [
            f"compartments={group.compartments}",
            f"rows={context.sizes.rows(group, rows, context.data, f'{key}_rows')}",
        ]
    name = group.name if builder.event == "spike" else key
    return bracketed(f'"{name}": SpikeRecord', arguments, 8).lstrip()


def _traces(
    context: PortContext, recorded: Mapping[tuple[str, str], RecordedVariable]
) -> list[str]:
    """Return a monitor, a unit and headings for each recorded variable of each group."""
    columns: dict[tuple[EquationGroup, str, float], dict[str, int]] = {}
    for (path, field), (group, name, row, scale) in recorded.items():
        heading = path if field == "Vm" else f"{path}:{field}"
        columns.setdefault((group, name, scale), {})[heading] = row
    entries = []
    for (group, name, scale), row_of in columns.items():
        key = f"{group.name}_{name}_recorded"
        rows = context.sizes.same_cells(group, np.array(list(row_of.values())), context.data, key)
        names = f"[{', '.join(map(string, row_of))}]"
        if len(names) >= WIDTH - 14:
            names = context.data.stored(f"{key}_names", np.array(list(row_of)))
        arguments = [f'groups["{group.name}"]', f'"{name}"', f"record={rows}", 'when="end"']
        monitor = bracketed("StateMonitor", arguments, 12).lstrip()
        entries.append(bracketed("", [monitor, number(scale), names], 8).lstrip())
    return entries


def _draw(has_spikes: bool, has_voltages: bool) -> str:
    if has_spikes and has_voltages:
        panels = '    figure = Figure(figsize=(10, 7), layout="constrained")\n'
        panels += "    raster, axes = figure.subplots(2, sharex=True)\n"
    else:
        panels = '    figure = Figure(figsize=(10, 4), layout="constrained")\n'
        panels += f"    {'raster' if has_spikes else 'axes'} = figure.subplots()\n"
    body = (_RASTER if has_spikes else "") + (_VOLTAGES if has_voltages or not has_spikes else "")
    ending = '    figure.axes[-1].set(xlabel="Time (ms)")\n    figure.savefig(file_name, dpi=150)'
    return _DRAW_HEAD.lstrip() + panels + body + ending


class RunWriter:
    """Writes run.py. Only its number of substeps is left open, since the report chooses that."""

    def __init__(
        self,
        context: PortContext,
        makers: Mapping[str, str],
        files: Mapping[str, SourceFile],
        shared_stream: Position | None,
        recorded: Mapping[tuple[str, str], RecordedVariable],
        summing: str = "",
        closing_note: str = "",
    ) -> None:
        """``summing`` is the function ``record_sums``, if the port records any."""
        self._context, self._system, self._modules = context, context.system, list(files)
        self._script = remark(self._system.model.notes.get("script", "A GENESIS model"))
        functions = "\n".join(block for file in files.values() for block in file.blocks)
        firing = [
            _spike_record(context, group, builder)
            for group in self._system.groups
            for builder in group.builders
            if builder.part.kind in FIRING and builder.event
        ]
        somas = filter(None, map(self._system.locate, self._system.first_somas()))
        self._voltages = []
        for group, builder, row in somas:
            rows = context.sizes.rows(group, np.array([row]), context.data, "soma")
            self._voltages.append(f'"{group.name}": ("{builder.variable("Vm")}", {rows})')
        self._has_traces = bool(recorded or summing)
        self._functions = [
            self._build(makers, functions, shared_stream),
            *([summing] if summing else []),
            _draw(bool(firing), bool(self._voltages)),
            self._main(firing, _traces(context, recorded), bool(summing), closing_note),
        ]

    def _build(self, makers: Mapping[str, str], functions: str, shared: Position | None) -> str:
        """Return the function that makes the network. ``functions`` is the other modules' code."""
        lines = [
            "def build(p):",
            '    """Return the groups by name, and the whole model as a Network."""',
            bracketed("groups = ", makers.values(), ends="{}"),
        ]
        if start := shared or streams.of_inputs(self._system):
            lines.append(
                streams.new_generator(self._system, start, self._context.is_self_contained)
            )
            lines += streams.skipping(start.draws)
        if "def spike_sources(" in functions:
            lines.append(f"    groups |= inputs.spike_sources({'p, rng' if start else ''})")
        lines.append("    network = Network(groups.values())")
        if "def connect(" in functions:
            lines.append(
                f"    network.add(wiring.connect(groups, p{', rng' if shared else ''}).values())"
            )
        if "def protocol(" in functions:
            lines.append("    network.add(inputs.protocol(groups, p))")
        return "\n".join([*lines, "    return groups, network"])

    def _main(self, firing: list[str], traces: list[str], has_sums: bool, note: str) -> str:
        lines = ["def main(arguments=None):", "    p = read_command_line(__file__, arguments)"]
        if self._context.is_self_contained:
            lines.append('    set_device("cpp_standalone", directory=temporary_folder())')
        else:
            lines.append(
                f'    set_device("cpp_standalone", directory=build_folder({string(self._script)}))'
            )
            lines += ["    compile_faster()", "    end_with_parent()"]
        lines += [
            '    seed(getattr(p, "NOISE_SEED", None))',
            "    defaultclock.dt = p.GENESIS_DT / SUBSTEPS",
            "    groups, network = build(p)",
            "",
            bracketed("spikes = ", firing, ends="{}"),
            "    voltages = {",
            '        name: StateMonitor(groups[name], variable, record=row, when="end")',
            "        for name, (variable, row) in VOLTAGES.items()",
            "    }",
            "    network.add([record.monitor for record in spikes.values()], voltages.values())",
        ]
        if traces:
            lines.append(
                comment(
                    "For traces.csv: each monitor, the size of the script's unit in SI, and the "
                    "column headings",
                    4,
                )
            )
            lines += [
                bracketed("traces = ", traces, ends="[]"),
                "    network.add([trace[0] for trace in traces])",
            ]
        if has_sums:
            lines += ["    sums = record_sums(groups)", "    network.add(sums.objects)"]
        saved = f'{"traces" if traces else "[]"}, "traces.csv", p{", sums" if has_sums else ""}'
        trial_column = ", TRIAL_COLUMN" if len(self._system.trial_starts) else ""
        lines += [
            '    network.run(p.DURATION, report="text", namespace={})',
            "",
            "    check_finite(groups, VOLTAGES)",
            f'    save_spikes(spikes.values(), "spikes.csv", p{trial_column})',
            *([f"    save_traces({saved})"] if self._has_traces else []),
            '    draw(spikes, voltages, "figure.png")',
            *([printing(note, 4)] if note else []),
        ]
        return "\n".join(lines)

    def source(self, substeps: int) -> SourceFile:
        constants = [f"SUBSTEPS = {substeps}  # Brian2's steps for each of GENESIS's"]
        if len(self._system.trial_starts):
            constants.append("TRIAL_COLUMN = False  # True adds each spike's trial to spikes.csv")
        constants.append(comment("The voltage to draw for each group: a variable, and its index"))
        constants.append(bracketed("VOLTAGES = ", self._voltages, 0, "{}"))
        results = f"spikes.csv{', traces.csv' if self._has_traces else ''} and figure.png"
        summary = _SUMMARY.format(script=self._script, results=results)
        return SourceFile(
            summary, ["\n".join(constants), *self._functions, _START.strip()], self._modules
        )
