"""All that genconn needs from Brian2 beyond its documentation: private names and inner workings.

This was tested with Brian2 2.9 and 2.10. If another release breaks genconn, look here first.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import brian2
import numpy as np
from brian2.codegen.runtime.cython_rt.extension_manager import get_cython_cache_dir
from brian2.core.variables import VariableView

from .._compile import Array

# Names in the code that Brian2 generates.
PREVIOUS_VOLTAGE = "_v_previous"  # of a SpatialNeuron, before its cable equation was solved
CPP_RESULTS_FOLDER = "brian::results_dir"
CPP_STOP_RUN = "Network::_globally_stopped = true;"

# The default of the preference extra_make_args_unix, in Brian2 2.9 and in 2.10.
DEFAULT_MAKE_ARGUMENTS = (["-j"], [f"-j{os.cpu_count()}"])


def name_in_code(key: str) -> str:
    """Return what C++ and Cython code call an array from the namespace of a function."""
    return f"_namespace{key}"


def cython_cache_folder() -> Path:
    return Path(get_cython_cache_dir())


def runtime_target() -> str:
    """Return the target that Brian2 would use. It may compile a test module to find out."""
    return str(brian2.get_device().code_object_class().class_name)


# Networks and their objects.


def is_running() -> bool:
    return bool(brian2.Network._globally_running)


def note_that_run_has_ended() -> None:
    """Do what Brian2 omits if a run ends with an exception."""
    brian2.Network._globally_running = False


def adopt_objects(network: Any) -> None:
    """Count a network's objects as used, or Brian2 warns of each if the network is never run."""
    for member in network.sorted_objects:
        member._network = network.id


def make_time_a_number(network: Any) -> None:
    """After a stop, Brian2 leaves a view of a clock's variable as the network's time."""
    if isinstance(network.t_, VariableView):
        network.t_ = float(network.t_.variable.get_value()[0])


def span_of_run(clock: Any) -> tuple[float, float]:
    """Return the times, in seconds, at which the run that is being prepared starts and ends."""
    return float(clock.variables["t"].get_value()[0]), float(clock._i_end * clock.dt_)


def promise_distinct_targets(synapses: Any) -> None:
    """Tell Brian2 that no two of these synapses act on one target in the same step."""
    synapses.variables["_synaptic_post"].unique = True


def cable_solver_order(neuron: Any) -> int:
    """Return the place in the schedule at which a SpatialNeuron solves its cable equation."""
    return int(neuron.diffusion_state_updater.order)


def add_cable_time_step(neuron: Any) -> Any:
    """Return a new variable that a SpatialNeuron's cable solver takes for its ``dt``."""
    variables = neuron.diffusion_state_updater.variables
    variables.add_array("dt", 1, dimensions=brian2.second.dim, scalar=True, constant=True)
    return variables["dt"]


class RunOnce(brian2.CodeRunner):  # type: ignore[misc]
    """Statements that run once before each run, and not in its steps."""

    def before_run(self, run_namespace: Any) -> None:
        super().before_run(run_namespace)
        self.apply_arguments()
        self.codeobj.run()
        self.code_objects[:] = []

    def apply_arguments(self) -> None:
        """Let the statements see the values that ``run_args`` gives to a standalone program."""
        device = brian2.get_device()
        if not getattr(device, "run_args_applied", True):
            device.apply_run_args()


class ArrayGroup(brian2.NeuronGroup):  # type: ignore[misc]
    """A NeuronGroup without equations, to which variables are added one by one.

    A variable is an array of the group's own, or a *link*: for each neuron, any entry of the array
    ``value`` of another group.
    """

    def __init__(self, size: int, clock: Any, name: str, **options: Any) -> None:
        super().__init__(size, "", clock=clock, name=name, namespace={}, **options)
        self.state_updater.active = False

    def add_array(
        self, name: str, *, size: int | None = None, dtype: type = np.float64, **options: Any
    ) -> Any:
        """Add an array, by default with one double for each neuron, and return its variable."""
        self.variables.add_array(name, len(self) if size is None else size, dtype=dtype, **options)
        return self.variables[name]

    def add_local(self, name: str) -> None:
        """Declare a temporary variable of the group's statements as a double."""
        self.variables.add_auxiliary_variable(name, dtype=np.float64)

    def add_link(self, name: str, owner: Any) -> Any:
        """Add a link, and return the variable ``{name}_at``, which holds its indices."""
        indices = self.add_array(f"{name}_at", dtype=np.int32, constant=True)
        self.variables.add_reference(name, owner, "value", index=indices.name)
        # Neurons may share an entry on purpose, but only on targets that run them one by one.
        indices.unique = True
        return indices

    def add_alias(self, alias: str, name: str) -> None:
        self.variables.add_reference(alias, self, name, index=self.variables.indices[name])

    def __getattr__(self, name: str) -> Any:
        """Name the view of an alias after its variable, since ``run_args`` goes by that name."""
        found = super().__getattr__(name)
        if isinstance(found, VariableView) and found.variable.name in self.variables:
            found.name = found.variable.name
        return found

    def __getitem__(self, item: Any) -> Any:
        """Slice the group. Brian2 refuses that if there are links, though it can follow them."""
        indices = self.variables.indices
        links = {name: index for name, index in indices.items() if index not in ("0", "_idx")}
        indices.update(dict.fromkeys(links, "_idx"))
        try:
            subgroup = super().__getitem__(item)
        finally:
            indices.update(links)
        subgroup.variables.indices.update(links)
        return subgroup


# Devices.


def is_standalone() -> bool:
    return hasattr(brian2.get_device(), "main_queue")


def new_standalone_device() -> Any:
    return type(brian2.all_devices["cpp_standalone"])()


def has_run(device: Any) -> bool:
    """Return whether a device is a standalone one whose program has run."""
    return bool(getattr(device, "has_been_run", False))


def builds_on_run(device: Any) -> bool:
    return bool(getattr(device, "build_on_run", True))


def build_now(device: Any) -> None:
    """Compile and run a standalone program, with the options that ``set_device`` was given."""
    device.build(**device.build_options)


def results_folder() -> Path | None:
    folder = getattr(brian2.get_device(), "results_dir", None)
    return Path(folder) if folder else None


def include_headers(headers: Iterable[str]) -> None:
    brian2.get_device().headers += headers


def names_on_device() -> set[str]:
    """Return the names of all objects that have arrays on the standalone device."""
    return {getattr(variable.owner, "name", "") for variable in brian2.get_device().arrays}


def register_synapses(synapses: Any) -> None:
    """Tell the standalone device of Synapses that another object holds, which it overlooks."""
    getattr(brian2.get_device(), "synapses", set()).add(synapses)


def cpp_name(variable: Any) -> str:
    """Return what a standalone program calls a variable's array."""
    return f"brian::{variable.device.get_array_name(variable)}"


def fill(variable: Any, values: Array, start: int = 0) -> None:
    """Set a stretch of an array on the standalone device."""
    if not len(values):
        return
    device = variable.device
    source = f"brian::{device.static_array(device.get_array_name(variable), values)}"
    copying = f"std::copy({source}, {source} + {len(values)}, {cpp_name(variable)} + {start});"
    device.insert_code("main", copying)
    device.array_cache[variable][start : start + len(values)] = values


def make_view(variable: Any, whole: Any, start: int, values: Array) -> None:
    """Let a variable share its memory with a stretch of ``whole``, which has the given values."""
    device, stretch = variable.device, slice(start, start + variable.size)
    if is_standalone():
        name = cpp_name(variable)
        device.insert_code("main", f"delete[] {name}; {name} = {cpp_name(whole)} + {start};")
        device.array_cache[variable] = values[stretch].copy()
    else:
        device.arrays[variable] = whole.get_value()[stretch]


def forget(variables: Iterable[Any]) -> None:
    """Have the standalone device read these variables from the results of its run."""
    for variable in variables:
        variable.device.array_cache[variable] = None


def last_seed_call() -> tuple[str, int | None] | None:
    """Return the standalone device's note of the last ``brian2.seed()``, which ends in the seed."""
    queue = brian2.get_device().main_queue if is_standalone() else ()
    return next((entry for entry in reversed(queue) if entry[0] == "seed"), None)


def queued_values(synapses: Any, variable: Any) -> Array:
    """Follow the queued assignments to a synaptic variable. NaN marks what only a run can tell."""
    device = brian2.get_device()
    name = device.get_array_name(variable, access_data=False)
    values = np.zeros(0)
    for action, arguments in device.main_queue:
        if action == "run_code_object":
            code = arguments[0]
            if code.template_name == "synapses_create_array":
                if code.variables["_synaptic_pre"] is synapses.variables["_synaptic_pre"]:
                    values = np.append(values, np.zeros(code.variables["sources"].size))
            elif any(used is variable for used in code.variables.values()):
                values[:] = np.nan
        elif action == "run_network":
            values[:] = np.nan
        elif not (isinstance(arguments, tuple) and arguments and arguments[0] == name):
            continue
        elif action == "set_by_constant":
            values[:] = arguments[1]
        elif action == "set_by_array":
            values[:] = device.static_arrays[arguments[1]]
        elif action == "set_array_by_array":
            values[device.static_arrays[arguments[1]]] = device.static_arrays[arguments[2]]
        elif action == "set_by_single_value":
            values[arguments[1]] = float(arguments[2])
        else:
            values[:] = np.nan
    return values


# The wiring commands fill ``Synapses`` that the user has made.


def is_in_a_network(brian_object: Any) -> bool:
    return brian_object._network is not None


def expect_to_be_run(brian_object: Any, is_expected: bool) -> None:
    """Say whether Brian2 should warn if the object is dropped without having been run."""
    brian_object._network = None if is_expected else "checked"


def was_connected(synapses: Any) -> bool:
    return bool(synapses._connect_called)


def pathways_of(synapses: Any) -> list[Any]:
    return list(synapses._pathways)


def resize(synapses: Any, count: int) -> None:
    """Make room for synapses whose ends the caller fills in. `count_synapses` must follow."""
    synapses._resize(count)


def count_synapses(synapses: Any, first_new: int) -> None:
    """Bring the numbers of incoming and outgoing synapses up to date."""
    synapses._update_synapse_numbers(first_new)
