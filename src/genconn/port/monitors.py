"""Writes a port's ``monitors.py``, which records, saves and draws its results."""

import numpy as np

from ..equations.builder import EquationBuilder
from ..equations.groups import EquationGroup, RecordedVariable
from ..equations.quantities import number
from ..equations.system import EquationSystem
from ..object_types.registry import FIRING
from .data import PortData
from .formatting import WIDTH, bracketed, module, string
from .sizes import PopulationSizes, cell_count

# The part of the module that is the same in every port.
_FUNCTIONS = '''
def make(groups):
    spikes = {key: EventMonitor(groups[key[0]], key[1]) for key in SPIKE_SOURCES}
    voltages = {
        name: StateMonitor(groups[name], variable, record=row, when="end")
        for name, (variable, row) in VOLTAGES.items()
    }
    traces = [
        StateMonitor(groups[name], variable, record=rows, when="end")
        for name, variable, rows, _, _ in TRACES
    ]
    return spikes, voltages, traces


def check(groups):
    for name, (variable, _) in VOLTAGES.items():
        if not np.isfinite(getattr(groups[name], variable)[:]).all():
            raise FloatingPointError(f"{variable} of {name} is no longer a number")
        # A table gives a number even for NaN, so a voltage need not show it.
        for state in sorted(groups[name].equations.diff_eq_names):
            if not np.isfinite(getattr(groups[name], state)[:]).all():
                said = f"{state} of {name} is no longer a number"
                print(f"warning: {said}", file=sys.stderr)


def in_script_time(steps, step, time_unit):
    """Return the trial of each step, and its time on GENESIS's clock in that trial."""
    starts = np.round(np.array(TRIAL_STARTS) / float(step))
    trials = np.searchsorted(starts, steps, "right") - 1
    return trials, (steps - starts[trials]) * float(step / time_unit)


def write(file_name, header, rows):
    """The file of an earlier run is replaced only by a whole new one."""
    unfinished = Path(f"{file_name}.unfinished")
    with open(unfinished, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\\n")
        writer.writerow(header)
        writer.writerows(rows)
    unfinished.replace(file_name)


def save(spikes, file_name, step, time_unit):
    """Write each spike with GENESIS's name for its source, and the start of its step."""
    found = []
    for key, monitor in spikes.items():
        rows, compartments, paths = SPIKE_SOURCES[key]
        cells, within = np.divmod(monitor.i[:], compartments)
        places = cells * len(rows) + np.searchsorted(rows, within)
        names = (paths[k] if k < len(paths) else f"/{key[0]}[{k}]" for k in places)
        found += zip(np.floor(monitor.t[:] / step + 1e-3), names, strict=True)
    found.sort()
    trials, times = in_script_time(np.array([k for k, _ in found]), step, time_unit)
    columns = {
        "cell": [path.replace("[0]", "") for _, path in found],
        "time": [f"{time:.12g}" for time in times],
    }
    if TRIAL_COLUMN:
        columns["trial"] = trials + 1
    write(file_name, list(columns), zip(*columns.values(), strict=True))
    print(f"wrote {len(found):,} spikes to {file_name}")
    if len(TRIAL_STARTS) > 1 and not TRIAL_COLUMN:
        print("it pools all trials; TRIAL_COLUMN in monitors.py adds a column for them")


def save_traces(traces, file_name, step, time_unit):
    """Write a row for the end of each of GENESIS's steps, in the script's units."""
    header, columns = ["time"], []
    for monitor, (_, variable, _, unit, names) in zip(traces, TRACES, strict=True):
        every = round(float(step / monitor.clock.dt))
        header += list(names)
        columns += list(getattr(monitor, f"{variable}_")[:, every - 1 :: every] / unit)
    if columns:
        _, starts = in_script_time(np.arange(len(columns[0])), step, time_unit)
        times = (f"{time:.12g}" for time in starts + float(step / time_unit))
        write(file_name, header, zip(times, *columns, strict=True))


def draw(spikes, voltages, file_name):
    try:
        from matplotlib.figure import Figure
    except ImportError:
        print("for a raster: pip install matplotlib")
        return
    figure = Figure(figsize=(10, 7), layout="constrained")
    raster, traces = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    first, size = 0, 1 if sum(len(each.i) for each in spikes.values()) > 500 else 6
    for key, monitor in spikes.items():
        compartments = SPIKE_SOURCES[key][1]
        cells = first + monitor.i[:] // compartments
        raster.plot(monitor.t / ms, cells, ".", ms=size, label=key[0])
        first += len(monitor.source) // compartments
    for name, monitor in voltages.items():
        voltage = getattr(monitor, VOLTAGES[name][0])[0]
        traces.plot(monitor.t / ms, voltage / mV, label=name)
    raster.set(ylabel="spike source")
    traces.set(xlabel="time (ms)", ylabel="Vm of the first cell (mV)")
    for axes in (raster, traces):
        if 0 < len(axes.lines) < 20:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=6 / size)
    figure.savefig(file_name, dpi=120)
'''


def _entry(head: str, items: list[str]) -> str:
    """Return a tuple for a table of the module. Its last item, a list, may be long."""
    if len(items[-1]) > WIDTH - 9 and items[-1].startswith("["):
        items[-1] = f"[\n            {items[-1][1:-1]}\n        ]"
    return bracketed(head, items).lstrip()


def _sources(
    system: EquationSystem,
    group: EquationGroup,
    builder: EquationBuilder,
    data: PortData,
    sizes: PopulationSizes,
) -> str:
    """Return the entry of SPIKE_SOURCES for one part that fires."""
    elements, key = builder.part.elements, f"{group.name}_{builder.event}"
    rows = np.flatnonzero(elements[: group.compartments] >= 0)
    paths = [system.model.paths[k] for k in elements[elements >= 0].tolist()]
    size = sizes.of(group) if len(paths) == cell_count(group) else str(len(paths))
    listed = data.listed(f"{key}_rows", rows), data.element_paths(f"{key}_paths", paths, size)
    head = f'("{group.name}", "{builder.event}"): '
    return _entry(head, [listed[0], str(group.compartments), listed[1]])


def _traces(
    recorded: dict[tuple[str, str], RecordedVariable], data: PortData, sizes: PopulationSizes
) -> list[str]:
    """Return the entries of TRACES: one for each recorded variable of each group."""
    columns: dict[tuple[EquationGroup, str, float], dict[str, int]] = {}
    for (path, field), (group, name, row, scale) in recorded.items():
        heading = path if field == "Vm" else f"{path}:{field}"
        columns.setdefault((group, name, scale), {})[heading] = row
    entries = []
    for (group, name, scale), row_of in columns.items():
        key = f"{group.name}_{name}_recorded"
        rows = sizes.same_cells(group, np.array(list(row_of.values())), data, key)
        names = f"[{', '.join(map(string, row_of))}]"
        if len(names) >= WIDTH - 12:
            names = data.stored(f"{key}_names", np.array(list(row_of)))
        entries.append(_entry("", [f'"{group.name}"', f'"{name}"', rows, number(scale), names]))
    return entries


def source(
    system: EquationSystem,
    data: PortData,
    sizes: PopulationSizes,
    recorded: dict[tuple[str, str], RecordedVariable],
) -> str:
    spikes, voltages = [], []
    for group in system.groups:
        for builder in group.builders:
            if builder.part.kind in FIRING and builder.event:
                spikes.append(_sources(system, group, builder, data, sizes))
    for group, builder, row in filter(None, map(system.locate, system.first_somas())):
        voltages.append(f'"{group.name}": ("{builder.variable("Vm")}", {row})')
    starts = data.listed("trial_starts", np.append(0.0, system.trial_starts))
    blocks = [
        "# A group and its event: the compartments that have it, how many a cell has, and\n"
        "# GENESIS's names\n" + bracketed("SPIKE_SOURCES = ", spikes, 0, "{}"),
        "# For the picture: a variable and a row\n" + bracketed("VOLTAGES = ", voltages, 0, "{}"),
        "# For traces.csv: a group, a variable, rows, the script's unit in SI, and headings\n"
        + bracketed("TRACES = ", _traces(recorded, data, sizes), 0, "[]"),
        f"TRIAL_STARTS = {starts}  # seconds\n"
        "TRIAL_COLUMN = False  # whether spikes.csv gives each spike's trial",
    ]
    return module("What is recorded, saved and drawn.", blocks + _FUNCTIONS.strip().split("\n\n\n"))
