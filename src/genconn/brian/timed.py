"""Tables and timed changes, as the equations of a ported model need them."""

import hashlib
import itertools
from collections import Counter
from typing import Any

import brian2
import numpy as np

from ..equations import table_lookup
from ..errors import GenconnError
from . import internals

_COUNTS: Counter[str] = Counter()
_SET_BY_EVENTS = ("trig_time", "previous_input")  # the states of a pulsegen


def tabulated(values: Any, low: Any, high: Any, *, interpolate: bool = True) -> Any:
    """Return a Brian2 function that looks up ``values`` on an even grid from ``low`` to ``high``.

    Beyond the grid it keeps the value at its end, as GENESIS's tables do. For a table of two axes,
    ``low`` and ``high`` are pairs. It interpolates linearly between the points. With
    ``interpolate=False``, each value applies up to the next point.

    >>> from brian2 import Hz, NeuronGroup, mV
    >>> from genconn.brian import tabulated
    >>> rate = tabulated([0, 10, 40] * Hz, -80 * mV, 0 * mV)
    >>> cells = NeuronGroup(1, "v : volt\\ndn/dt = rate(v) : 1", namespace={"rate": rate})
    """
    numbers = np.asarray(values, float)
    lows, highs = (end if isinstance(end, tuple | list) else [end] for end in (low, high))
    is_even = numbers.ndim == len(lows) == len(highs) in (1, 2) and min(numbers.shape) > 1
    if not is_even or not all(float(a) < float(b) for a, b in zip(lows, highs, strict=True)):
        raise GenconnError("tabulated: needs at least two values, and low must be below high")
    axes = list(map(table_lookup.Axis, map(float, lows), map(float, highs), numbers.shape))
    padded = table_lookup.padded(numbers)
    digest = hashlib.sha256(numbers.tobytes() + repr((axes, interpolate)).encode()).hexdigest()
    _COUNTS[digest] += 1  # Brian2 writes equal tables twice, so they need different names
    name = f"table_{digest[:12]}_{_COUNTS[digest]}"

    def plain(*given: Any) -> Any:
        places = [
            np.clip(np.nan_to_num((np.asarray(x) - axis.low) * axis.density), 0, axis.size - 1)
            for x, axis in zip(given, axes, strict=True)
        ]
        total = 0.0
        for corner in itertools.product((0, 1) if interpolate else (0,), repeat=len(axes)):
            term = padded[tuple(p.astype(int) + k for p, k in zip(places, corner, strict=True))]
            for place, k in zip(places, corner, strict=True) if interpolate else ():
                term = term * (place % 1 if k else 1 - place % 1)
            total = total + term
        return total

    *arguments, unit = (brian2.get_unit(brian2.get_dimensions(each)) for each in (*highs, values))
    function = brian2.Function(plain, arg_units=arguments, return_unit=unit)
    function.implementations.add_implementation("numpy", plain)
    names = [f"x{k}" for k in range(len(axes))]
    head = f"inline double {name}({', '.join(f'double {x}' for x in names)})"
    key = f"_{name}_values"
    array, namespace = internals.name_in_code(key), {key: padded.ravel()}
    for target, language, start, end in (
        ("cpp", table_lookup.C, f"static {head} {{", ";\n}"),
        ("cython", table_lookup.CYTHON, f"cdef {head} noexcept:", ""),
    ):
        statements, value = table_lookup.printed(array, axes, names, interpolate, language)
        code = "\n    ".join([f"\n{start}", *statements, f"return {value}{end}\n"])
        function.implementations.add_implementation(target, code, namespace=namespace, name=name)
    return function


def single_precision() -> Any:
    """Return a Brian2 function that rounds a number to single precision, as GENESIS's fields do.

    >>> from brian2 import NeuronGroup
    >>> from genconn.brian import single_precision
    >>> cells = NeuronGroup(1, "x = single(t/second) : 1", namespace={"single": single_precision()})
    """

    def rounded(x: Any) -> Any:
        return np.asarray(x, np.float32).astype(float)

    function = brian2.Function(rounded, arg_units=[1], return_unit=1)
    function.implementations.add_implementation("numpy", rounded)
    for target, code in (
        ("cpp", "static inline double to_single(double x) { return (float)x; }"),
        ("cython", "cdef inline double to_single(double x) noexcept:\n    return <float>x"),
    ):
        function.implementations.add_implementation(target, f"\n{code}\n", name="to_single")
    return function


def restart(group: Any, times: Any) -> list[Any]:
    """Return Brian2 objects that begin a new trial at each of some times, as GENESIS's reset does.

    At each of the ``times``, the state variables and refractory periods of ``group`` return to the
    values that they have at this call. A variable ``trial_start``, if there is one, is set to that
    time. Add the objects to your network.

    >>> from brian2 import NeuronGroup, ms
    >>> from genconn.brian import restart
    >>> cells = NeuronGroup(2, "dx/dt = 1/ms : 1")
    >>> objects = restart(cells, [10, 20] * ms)
    """
    lines = group.user_equations
    names = ["v"] if isinstance(group, brian2.SpatialNeuron) else []
    names += [n for n in lines if n in lines.diff_eq_names or n.endswith(_SET_BY_EVENTS)]
    code = [f"{n}_post = first_{n}*unit_{n}" for n in names]
    last_spikes = [n for n in group.variables if n == "lastspike" or n.endswith("_fired_last")]
    code += [f"{n}_post = t + first_{n}*unit_{n}" for n in last_spikes]
    names += last_spikes
    if "trial_start" in lines:
        code.append("trial_start_post = t")
    if not code:  # the group has no state, as an amplifier has none
        return []
    timer = _timer(group, np.zeros(len(times), int), times, f"{group.name}_trials", -4)
    writes = brian2.Synapses(
        timer,
        group,
        "\n".join(f"first_{name} : 1" for name in names),
        on_pre="\n".join(code),
        namespace={f"unit_{n}": brian2.get_unit(group.variables[n].dim) for n in names},
        clock=group.clock,
        name=f"{group.name}_restarts",
    )
    writes.pre.when, writes.pre.order = "before_start", -3
    internals.promise_distinct_targets(writes)
    writes.connect(i=np.zeros(len(group), int), j=np.arange(len(group)))
    for name in names:
        setattr(writes, f"first_{name}", np.array(group.variables[name].get_value()))
    internals.register_synapses(writes)
    return [timer, writes]


def _timer(group: Any, rows: Any, times: Any, name: str, order: int) -> Any:
    return brian2.SpikeGeneratorGroup(
        int(rows.max()) + 1,
        rows,
        times,
        clock=group.clock,
        when="before_start",
        order=order,
        name=name,
    )


def timed_changes(group: Any, variable: str, times: Any, cells: Any, values: Any) -> list[Any]:
    """Return Brian2 objects that set a variable of ``cells[k]`` to ``values[k]`` at ``times[k]``.

    Add them to your network. Unlike assignments between runs, they need only one run.

    >>> from brian2 import NeuronGroup, ms, nA
    >>> from genconn.brian import timed_changes
    >>> cells = NeuronGroup(2, "inject : amp")
    >>> objects = timed_changes(cells, "inject", [10, 30] * ms, [1, 1], [0.5, 0] * nA)
    """
    if variable not in group.variables or not len(times) == len(cells) == len(values) > 0:
        raise GenconnError(
            f"timed_changes: needs a group that has the variable {variable!r}, and times, cells "
            "and values of the same length, which is not 0"
        )
    moments, which = np.unique(np.asarray(times), return_inverse=True)
    name = f"{group.name}_{variable}_moments"
    timer = _timer(group, np.arange(len(moments)), moments * brian2.second, name, -2)
    unit = brian2.get_unit(group.variables[variable].dim)
    rule = f"{variable}_post = given * given_unit"
    writes = brian2.Synapses(
        timer,
        group,
        "given : 1",
        on_pre=rule,
        namespace={"given_unit": unit},
        clock=group.clock,
        name=f"{group.name}_{variable}_changes",
    )
    writes.pre.when, writes.pre.order = "before_start", -1
    internals.promise_distinct_targets(writes)
    writes.connect(i=which, j=np.asarray(cells))
    writes.given = np.asarray(values)
    internals.register_synapses(writes)
    return [timer, writes]
