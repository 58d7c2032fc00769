"""Run one network in several simulators, each in a process of its own."""

import math
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _check, adapters
from .._compile import Array
from .._display import counted
from ..connections import Connections
from ..errors import DelayWarning, GenconnError, did_you_mean, warn
from ..model.trains import SpikeTrains
from ..network import Network, as_network, delay_unit, not_in_seconds
from . import offsets
from .networks import NetworkDiff, compare_networks
from .spikes import SpikeReport, compare_spikes
from .trial import Cell, Numbering, Outcome, Trial, default_weight_scale, flattened

_COMMAND = "compare"
_ALIASES = {"neuron": "pynn:neuron", "brian": "brian2"}
_ON_NEURON = (("pynn", "neuron"), ("pynn", ""))
# Scaling a weight and scaling it back may move the last bit of a float32.
_READ_BACK_ERROR = 2.0**-22


@dataclass(frozen=True, repr=False)
class SimulatorReport:
    """This is the result of `compare_simulators`. Print it for a summary.

    Attributes
    ----------
    spikes
        The spikes of each simulator, by its name.
    wiring
        For each simulator, how the wiring that was read back from it differs from the wiring that
        was loaded into the first.
    against_first
        For each simulator after the first, how its spikes differ from the first one's.
    first_cells
        The number of each group's first cell. All cells are numbered in one sequence.
    weight_scale
        The synaptic current for a weight of 1, in amperes.
    cell_indices
        For each group whose indices have gaps, such as ``c[1]`` to ``c[100]``, the indices of its
        cells in order. Only these cells are simulated and numbered; `cell_name` names them.
    """

    spikes: dict[str, SpikeTrains]
    wiring: dict[str, NetworkDiff]
    against_first: dict[str, SpikeReport]
    first_cells: dict[str, int]
    weight_scale: float
    cell_indices: dict[str, Array] = field(default_factory=dict)

    @property
    def identical(self) -> bool:
        """Whether all wiring and all spikes are the same. Check `is_empty` too."""
        reports = [*self.wiring.values(), *self.against_first.values()]
        return all(report.identical for report in reports)  # type: ignore[attr-defined]

    @property
    def is_empty(self) -> bool:
        """Whether there was neither a synapse nor a spike to compare."""
        return all(diff.is_empty for diff in self.wiring.values()) and all(
            report.is_empty for report in self.against_first.values()
        )

    def cell_name(self, cell: int) -> str:
        """Return the name of a cell, given its number in ``spikes``."""
        start, name = max(
            (start, name) for name, start in self.first_cells.items() if start <= cell
        )
        index = self.cell_indices[name][cell - start] if name in self.cell_indices else cell - start
        return name.replace("[]", f"[{index}]") if name.count("[]") == 1 else f"{name}[{index}]"

    def to_json(self) -> dict[str, Any]:
        """Return the dict that ``genconn compare --json`` prints for a network."""

        def finite(value: float) -> float | None:
            return value if math.isfinite(value) else None

        comparisons = {}
        for name, report in self.against_first.items():
            first = report.first_divergence
            comparisons[name] = {
                "identical": None if report.is_empty else report.identical,
                "first_divergence": first
                and {**first._asdict(), "name": self.cell_name(first.cell)},
                "explanation": list(report.explanation),
                "rates_hz": [finite(rate) for rate in report.rates.means],
                "count_correlation": finite(report.count_correlation),
                "mean_intervals_s": [finite(mean) for mean in report.intervals.means],
                "interval_ks_distance": report.intervals.distance,
                "mean_cvs": [finite(mean) for mean in report.cvs.means],
            }
        return {
            "identical": None if self.is_empty else self.identical,
            "spikes": len(next(iter(self.spikes.values()))),
            "simulators": {
                name: {
                    "spikes": len(train),
                    "synapses": self.wiring[name].networks[1].synapse_count,
                    "wiring_identical": None
                    if self.wiring[name].is_empty
                    else self.wiring[name].identical,
                }
                for name, train in self.spikes.items()
            },
            "against_first": comparisons,
            "weight_scale_a": self.weight_scale,
        }

    def __repr__(self) -> str:
        lines = [
            "Each simulator ran the network with standard integrate-and-fire cells, and its "
            "wiring was read back."
        ]
        for name, diff in self.wiring.items():
            wiring = (
                "not compared, as there is no synapse"
                if diff.is_empty
                else "\n  ".join(diff.summary())
            )
            lines.append(f"{name}: {counted(len(self.spikes[name]), 'spike')}; wiring {wiring}")
        if not self.against_first:
            lines.append("No spikes were compared, as there is only one simulator.")
        for report in self.against_first.values():
            lines += ["", repr(report)]
            if report.first_divergence and (len(self.first_cells) > 1 or self.cell_indices):
                cell = report.first_divergence.cell
                lines.append(f"cell {cell} is {self.cell_name(cell)!r}")
        return "\n".join(lines)

    def plot(self, ax: Any = None) -> Any:
        """Overlay the simulators' rasters on the matplotlib axes ``ax`` or on new ones."""
        from ..plot import rasters

        marks = [r.first_divergence for r in self.against_first.values() if r.first_divergence]
        return rasters(self.spikes, ax=ax, mark=min(marks, default=None))


def compare_simulators(
    network: Network | Connections,
    simulators: Sequence[str] = ("brian2", "nest"),
    *,
    instead: Mapping[str, Network | Connections] | None = None,
    duration: float = 0.5,
    dt: float = 1e-4,
    seed: int = 1,
    cell: Cell | None = None,
    drive: tuple[float, float] = (1.05, 1.5),
    weight_scale: float | None = None,
    inhibitory: Collection[str] | None = None,
    rounding: Any = "nearest",
) -> SimulatorReport:
    """Run one network in several simulators, and compare their wiring and their spikes.

    Each simulator gets the same integrate-and-fire cells, and runs in a process of its own. The
    result is a `SimulatorReport`.

    Parameters
    ----------
    network
        A `Network` or a `Connections`. Only the cells that it contains are simulated, even if their
        indices have gaps. The delays of a script that counts in ms are converted, with a warning.
    simulators
        Any of "brian2", "nest", "pynn:neuron", "pynn:nest" and "pynn:brian2". The others are
        compared with the first.
    instead
        A different network for some of the simulators, by their names. Use it to check wiring that
        you have ported.
    duration, dt
        The length of the run and the time step, in seconds.
    cell
        The parameters of the cells, as a `Cell`.
    drive, seed
        Each cell gets a random initial voltage, and a random constant current from the range
        ``drive``, in multiples of the rheobase. ``seed`` seeds both.
    weight_scale
        The synaptic current for a weight of 1, in amperes. By default it is chosen so that the
        synapses affect the firing.
    inhibitory
        The source populations or link types whose synapses inhibit. Negative weights always do. By
        default, so do synapses onto imported channels with an Ek below -50 mV.
    rounding
        How delays are rounded to whole time steps: "nearest", or "genesis" for GENESIS's rule.
    """
    network, cell = _in_seconds(network), cell or Cell()
    names = [simulators] if isinstance(simulators, str) else list(simulators)
    if not names:
        raise GenconnError(f"{_COMMAND}: needs at least one simulator")
    for name in names:
        _adapter_and_variant(name)
    for name in (instead or {}).keys() - set(names):
        raise GenconnError(
            f"{_COMMAND}: instead names {name!r}, which is not among the simulators; "
            f"{did_you_mean(str(name), names)}"
        )
    dt = _check.number(f"{_COMMAND}: dt", dt, _check.TIME)
    duration = _check.number(f"{_COMMAND}: duration", duration, _check.TIME)
    if not 0 < dt <= duration:
        raise GenconnError(f"{_COMMAND}: needs 0 < dt <= duration, got {dt} and {duration}")
    low, high = _check.numbers(
        f"{_COMMAND}: drive", drive, {"low": _check.PLAIN, "high": _check.PLAIN}
    )
    inhibitory = [inhibitory] if isinstance(inhibitory, str) else inhibitory

    ported = {name: _in_seconds(other) for name, other in (instead or {}).items()}
    if any(other.cell_groups() != network.cell_groups() for other in ported.values()):
        raise GenconnError(
            f"{_COMMAND}: the networks in instead must have the same cells as the first argument"
        )
    numbering = Numbering.of(network, ported.values())

    def on_grid(which: Network) -> Connections:
        wiring = flattened(which, numbering, inhibitory)
        wiring.delay = adapters.Conversion(1.0, rounding=rounding).steps(wiring.delay, dt, 1) * dt
        return wiring

    wiring = on_grid(network)
    if not wiring.shape[0]:
        raise GenconnError(f"{_COMMAND}: the network has no cells")
    scale = default_weight_scale(wiring, cell) if weight_scale is None else weight_scale
    random = np.random.default_rng(_check.whole(f"{_COMMAND}: seed", seed, 0, None))
    trial = Trial(
        wiring,
        adapters.Conversion(
            _check.number(f"{_COMMAND}: weight_scale", scale, _check.CURRENT)
        ).weight_scale,
        cell,
        (low + (high - low) * random.random(wiring.shape[0])) * cell.rheobase,
        random.uniform(cell.reset, cell.threshold, wiring.shape[0]),
        dt,
        round(duration / dt) * dt,
    )
    trials = {name: replace(trial, wiring=on_grid(other)) for name, other in ported.items()}

    spikes, diffs, runs = {}, {}, {}
    given = trials.get(names[0], trial).wiring
    tolerances = {
        "weight_tolerance": float(abs(given.weight).max(initial=0)) * _READ_BACK_ERROR,
        "delay_tolerance": dt * 1e-3,
    }
    for k, name in enumerate(names):
        label = f"{name} ({k + 1})" if name in spikes else name
        runs[label] = name, trials.get(name, trial)
        outcome = _run_apart(*runs[label])
        spikes[label] = SpikeTrains(outcome.cells, np.round(outcome.times, 12), trial.size)
        diffs[label] = compare_networks(given, outcome.wiring, **tolerances)
    first, *others = spikes
    reports = {
        name: compare_spikes(
            spikes[first],
            spikes[name],
            names=(first, name),
            duration=trial.duration,
            tolerance=dt * 1e-3,
        )
        for name in others
    }
    for name, report in reports.items():
        if not report.identical:
            lines = _explain(report, (runs[first], runs[name]), diffs[name])
            reports[name] = replace(report, explanation=tuple(lines))
    return SimulatorReport(
        spikes, diffs, reports, numbering.first_cells(), trial.weight_scale, numbering.indices
    )


def _in_seconds(given: Network | Connections) -> Network:
    network = as_network(_COMMAND, given)
    if (unit := delay_unit(network)) == 1:
        return network
    warn(f"{_COMMAND}: {not_in_seconds(unit)}, so they were converted to seconds", DelayWarning)
    return network.in_seconds()


def _explain(
    report: SpikeReport, runs: Sequence[tuple[str, Trial]], wiring: NetworkDiff
) -> list[str]:
    """Say why two simulators' spikes part by one step, if they do.

    ``runs`` has each side's simulator and trial. Where the spikes point to Brian2's conventions,
    that side is run again without them, which shows whether they are the whole cause.
    """
    names, step = report.names, runs[0][1].dt
    offset = offsets.find(report.trains, step)
    if offset is None:
        return []
    seen = offsets.describe(offset, names, step)
    if not wiring.identical:
        return [seen, "the likely cause is the wiring, which differs too"]
    if offset.lag and offsets.is_brian_before_nest(offset, names):
        simulator, trial = runs[offset.early]
        held_longer = replace(trial.cell, refractory=trial.cell.refractory + step)
        again = _run_apart(simulator, replace(trial, cell=held_longer))
        shifted = SpikeTrains(again.cells, again.times + step, trial.size)
        late = report.trains[1 - offset.early]
        if compare_spikes(shifted, late, tolerance=step * 1e-3).identical:
            return [seen, offsets.confirmed_cause(names[offset.early])]
    if any(_adapter_and_variant(name) in _ON_NEURON for name, _ in runs):
        return [
            seen,
            "the wiring is identical. NEURON integrates this cell only approximately, so it can "
            "reach the threshold in a neighbouring step",
        ]
    return offsets.explain(report.trains, names, step=step)


def _adapter_and_variant(name: str) -> tuple[str, str]:
    adapter, _, variant = _ALIASES.get(name, str(name)).replace("pynn.", "pynn:").partition(":")
    if adapter not in adapters.available():
        hint = did_you_mean(adapter, adapters.available())
        raise GenconnError(f"{_COMMAND}: no simulator {name!r}; {hint}")
    return adapter, variant


def _run_apart(name: str, trial: Trial) -> Outcome:
    """A new interpreter keeps the simulator's global state, and its chatter, from the caller."""
    adapter, variant = _adapter_and_variant(name)
    environment = {
        **os.environ,
        "PYNEST_QUIET": "1",
        "PYTHONPATH": os.pathsep.join(
            os.path.abspath(folder) for folder in sys.path[1:] + sys.path[:1]
        ),
        # PyNN looks for NEURON's compiler on PATH.
        "PATH": str(Path(sys.executable).parent) + os.pathsep + os.environ.get("PATH", ""),
    }
    with tempfile.TemporaryDirectory(prefix="genconn-") as folder:
        Path(folder, "trial").write_bytes(pickle.dumps(replace(trial, variant=variant)))
        done = subprocess.run(
            [sys.executable, "-m", "genconn.compare.worker", adapter],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        result = Path(folder, "outcome")
        outcome = pickle.loads(result.read_bytes()) if result.exists() else None
    if isinstance(outcome, Outcome):
        return outcome
    last_words = done.stderr.decode(errors="replace").strip().splitlines()[-1:]
    cause = outcome or (last_words or [f"exit status {done.returncode}"])[0]
    raise GenconnError(f"{_COMMAND}: {name} failed: {cause}")
