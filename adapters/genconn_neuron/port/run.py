"""Writes a port's ``run.py``, which runs the network, and saves and draws its results."""

from collections.abc import Sequence

from genconn.port.formatting import SourceFile, bracketed, comment, printing, string

from .cells import CellClass

_SUMMARY = """{script}, ported from GENESIS to NEURON. README.md describes the model.

    python run.py [T] [--set NAME=VALUE ...] [--seed N] [--coreneuron]
    mpirun -n 4 python run.py

It writes {results}. T is how long to simulate. T and the values are in the script's units."""
_MOST_DRAWN = 12
_DRAW = """
def draw(results, dt, file_name):
    try:
        from matplotlib.figure import Figure
    except ImportError:
        print("matplotlib is not installed, so there is no figure")
        return
    has_raster = any(results.paths)
    figure = Figure(figsize=(10, 7 if has_raster else 4), layout="constrained")
    axes = figure.subplots(1 + has_raster, sharex=True, squeeze=False)[:, 0]
    if has_raster:
        sources, steps = results.spikes
        axes[0].plot(steps * dt, sources, ".", ms=1 if len(steps) > 500 else 6)
        axes[0].set(ylabel="Spike source")
        axes[0].yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    for name, voltage in results.voltages.items():
        axes[-1].plot(dt * np.arange(1, len(voltage) + 1), voltage, lw=1, label=name)
    if len(results.voltages) > 1:
        axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes[-1].set(xlabel="Time (ms)", ylabel="Membrane potential (mV)")
    figure.savefig(file_name, dpi=150)
"""
_MAIN = """
def main(arguments=None):
    p, options = read_command_line(arguments)
    model = network.build(
        p,
        substeps=SUBSTEPS,
        coreneuron=options.coreneuron,
        lengthen_delays=options.lengthen_delays,
    )
    results = model.run(VOLTAGES)
    if results is not None:  # only on MPI rank 0
        results.save(TRIAL_COLUMN)
        draw(results, p.GENESIS_DT * p.TIME_UNIT, "figure.png")
"""
_START = """
if __name__ == "__main__":
    with errors_in_one_line():
        main()
"""


def voltage_of(each: CellClass, index: int, compartment: str) -> tuple[str, int, str, str, str]:
    """Return how `PortedNetwork.run` is told of a cell's voltage."""
    return each.population.name, index, compartment, *each.voltage


def source(
    script: str, classes: Sequence[CellClass], has_traces: bool, substeps: int, closing_note: str
) -> SourceFile:
    voltages = []
    for each in [each for each in classes if each.voltage[1]][:_MOST_DRAWN]:
        where = (
            string(x) if isinstance(x, str) else str(x) for x in voltage_of(each, 0, each.soma)
        )
        voltages.append(f"{string(each.population.name)}: ({', '.join(where)})")
    constants = [
        f"SUBSTEPS = {substeps}  # NEURON's steps for each of GENESIS's",
        "TRIAL_COLUMN = False  # True adds each spike's trial to spikes.csv",
        comment(
            "The voltages to draw: a population, a cell's index, a compartment, the label of a "
            "mechanism in it, and that mechanism's variable"
        ),
        bracketed("VOLTAGES = ", voltages, 0, "{}"),
    ]
    results = f"spikes.csv{', traces.csv' if has_traces else ''} and figure.png"
    main = _MAIN + (printing(closing_note, 8) if closing_note else "")
    blocks = ["\n".join(constants), *(code.strip() for code in (_DRAW, main, _START))]
    return SourceFile(_SUMMARY.format(script=script, results=results), blocks, ["network"])
