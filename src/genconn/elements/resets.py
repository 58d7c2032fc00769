"""What ``reset`` makes of each translated type, in GENESIS's own precision."""

import math
from collections.abc import Callable

from ..mechanisms.ghk import ZERO_CELSIUS
from ..mechanisms.synchan import WITHOUT_EVENTS, kinetics, peak_factor
from ..model.cells import BUFFERS
from ..object_types import catalogue, kinds
from ..scripting.outcomes import Unknown
from ..scripting.scalars import divide, exp, f32, log
from ..scripting.values import power
from ..step_program.rings import GROWTH
from . import calcium_resets
from .element import Element, is_constant
from .reading import UnknownValueError, View, named
from .state import ResetView, Simulator
from .tables import CURRENT_TABLES, GATES, MOST_ENTRIES, Table

_VOLTS_A_KELVIN, _KELVINS_A_VOLT = 8.6171458e-5, 1.1605364e4
# A tab2Dchannel's index: the two values with which a gate looks into its tables.
AXES = {
    0: ("", "v"),
    1: ("", "c1"),
    2: ("", "c2"),
    3: ("", "c1"),
    -1: ("v", "c1"),
    -2: ("v", "c2"),
    -3: ("v", "c1"),
    -4: ("c1", "c2"),
    -5: ("c1", "c2"),
}


def _compartment(e: View) -> None:
    e.set(Vm=e["initVm"])


def _symcompartment(e: View) -> None:
    for name, types in (("coeff", ["RAXIAL"]), ("coeff2", ["AXIAL", "CONNECTCROSS"])):
        total = 0.0
        for message in named(e.element, *types):
            total += divide(e["Ra"], e.slot(message))
        e.set(**{name: f32((1 + total) / 2)})
    _compartment(e)


def _hh_rate(e: View, rate: str, v: float) -> float:
    form, a, b, v0 = (e[f"{rate}_{name}"] for name in ("FORM", "A", "B", "V0"))
    growth = exp(divide(v - v0, b))
    if form == 3:
        return f32(a * b) if v == v0 else float(divide(a * (v - v0), growth - 1))
    return a * growth if form == 1 else a / (growth + 1) if form == 2 else 0.0


def _hh_channel(e: View) -> None:
    v, conductance = e.last("VOLTAGE"), e["Gbar"]
    for gate in "XY":
        if e[f"{gate}power"]:
            alpha, beta = _hh_rate(e, f"{gate}_alpha", v), _hh_rate(e, f"{gate}_beta", v)
            e.set(**{gate: divide(alpha, alpha + beta)})
            if e["Xpower"]:
                conductance *= power(e[gate], e[f"{gate}power"])
    e.set(Gk=conductance)


def _tabchannel(e: ResetView) -> None:
    at = {"": 0.0, "v": e.last("VOLTAGE", math.nan), "c1": 0.0, "c2": e.last("CONCEN2")}
    if not any(named(e.element, "VOLTAGE")):
        at["v"] = _resting(e)
    for message in named(e.element, "CONCEN", "DOMAINCONC"):
        at["c1"] = e.slot(message)
        if message.type == "DOMAINCONC":
            at["c1"] = divide(at["c1"] * e.slot(message, 1), e["surface"])
    conductance, is_flat = e["Gbar"], e.element.kind.base == "tabchannel"
    for message in named(e.element, "ADD_GBAR"):
        conductance += e.slot(message)
    for gate in GATES:
        exponent, factor = e[f"{gate}power"], 1.0
        if not exponent or (gate == "Z" and exponent < 0 and not (is_flat and e["Z_conc"])):
            continue
        if not is_flat:
            place = [at[axis] for axis in AXES.get(int(e[f"{gate}index"]), ("", ""))]
        elif gate == "Z" and exponent < 0:
            place, factor, exponent = [at["v"]], at["c1"], -exponent
        else:
            place = [at["c1" if gate == "Z" and e["Z_conc"] else "v"]]
        state = divide(factor * e.table(f"{gate}_A").at(*place), e.table(f"{gate}_B").at(*place))
        e.element.fields[gate] = state
        conductance *= power(state, exponent)
    e.set(Gk=conductance, Ik=(e["Ek"] - at["v"]) * conductance)


def _tabcurrent(e: ResetView) -> None:
    at = {"": 0.0, "v": e.last("VOLTAGE"), "c1": e.last("CONCEN"), "c2": e.last("CONCEN2")}
    size, place = e["Gbar"], [at[axis] for axis in AXES.get(int(e["Gindex"]), ("", ""))]
    for message in named(e.element, "ADD_GBAR"):
        size += e.slot(message)
    slope, current = (e.table(name).at(*place) for name in CURRENT_TABLES)
    e.set(Gk=size * slope, Ik=size * current)
    if abs(slope) > 1e-29:
        e.set(Ek=f32((current + slope * at["v"]) / slope))


def _resting(e: ResetView) -> float:
    """A channel that hears of no voltage is reset at the script's own EREST_ACT."""
    value = e.simulator.global_value("EREST_ACT")
    if isinstance(value, Unknown):
        raise UnknownValueError(value)
    return float(value) if isinstance(value, int | float) else 0.0


def _tabgate(e: View) -> None:
    if any(named(e.element, "VOLTAGE", "EREST")):
        heard = "EREST" if any(named(e.element, "EREST")) else "VOLTAGE"
        e.set(activation=f32(e.last(heard)))
    e.set(m=0.0)
    if len(e.element.tables) == 2:
        alpha, beta = (e.table(name).at(e["activation"]) for name in ("alpha", "beta"))
        e.set(m=divide(alpha, alpha + beta))


def _vdep_channel(e: View) -> None:
    products = {"MULTGATE": 1.0, "ADDGATE": float(any(named(e.element, "ADDGATE")))}
    e.set(offset=products["ADDGATE"])
    for message in e.element.incoming:
        if message.type in products:
            products[message.type] *= power(e.slot(message), e.slot(message, 1))
        else:
            name = {"VOLTAGE": "activation", "GMAX": "gbar", "EK": "Ek"}.get(message.type, "Gk")
            e.set(**{name: f32(e.slot(message))})
    e.set(Gk=(products["MULTGATE"] + products["ADDGATE"]) * e["gbar"])
    e.set(Ik=f32(e["Ek"] - e["activation"]) * e["Gk"])


def _recalculate(e: View) -> None:
    base, h = e.element.kind.base, e.h
    e.set(**kinetics(h, e["tau1"], e["tau2"], e["gmax"]))
    if base.startswith("synchan") and e.element.received and e["normalize_weights"]:
        e.set(norm=f32(e["norm"] / len(e.element.received)))
    elif base == "facsynchan" and e["fac_depr_on"]:
        for name in ("fac", "depr"):
            tau = e[f"{name}_tau"]
            e.set(**{f"{name}_const": f32(exp(-h / tau)) if tau > 0 else 0.0})
    elif base == "hebbsynchan":
        tau1, tau2, post_tau = e["pre_tau1"], e["pre_tau2"], e["post_tau"]
        e.set(pre_xconst=exp(divide(-h, tau1)), pre_yconst1=exp(divide(-h, tau2)))
        e.set(post_const=exp(-h / post_tau) if post_tau else 0.0)
        if tau1 == tau2:
            e.set(pre_yconst2=e["pre_yconst1"] * h, pre_norm=f32(divide(math.e, tau1)))
        else:
            gap = divide(1.0, tau1) - divide(1.0, tau2)
            e.set(pre_yconst2=e["pre_yconst1"] * divide(1.0, gap) * (1 - exp(-gap * h)))
            e.set(pre_norm=peak_factor(tau1, tau2, 1.0, float))


def _synchan(e: View) -> None:
    e.set(Gk=0.0, X=0.0, Y=0.0, activation=0.0)
    if e.element.kind.base == "hebbsynchan":
        for message in named(e.element, "VOLTAGE"):
            e.set(avg_Vm=View(e.tree, message.source)["initVm"])
    _recalculate(e)


def _nernst(e: View) -> None:
    for message, name in (("CIN", "Cin"), ("COUT", "Cout"), ("TEMP", "T")):
        if any(named(e.element, message)):
            e.set(**{name: f32(e.last(message))})
    kelvins = e["T"] + ZERO_CELSIUS
    e.set(constant=f32(divide(e["scale"] * _VOLTS_A_KELVIN * kelvins, e["valency"])))
    e.set(E=f32(e["constant"] * log(f32(divide(e["Cout"], e["Cin"])))))


def _ghk(e: View) -> None:
    e.set(constant=f32(divide(_KELVINS_A_VOLT * e["valency"], e["T"] + ZERO_CELSIUS)))


def _randomspike(e: ResetView) -> None:
    e.set(state=e["reset_value"], lastevent=0.0)
    if e["rate"] > 0:
        draw = e.simulator.stream.above_zero()
        if isinstance(draw, Unknown):
            raise UnknownValueError(draw)
        e.set(lastevent=f32(f32(1 / e["rate"]) * math.log(draw)))


def _measure_distances(e: View) -> None:
    """An efield2 leaves alone those that come with a message from an hsolve."""
    own = e.element
    for message in named(own, "CURRENT"):
        source = message.source
        if (own.kind.base, source.kind.base) != ("efield2", "hsolve"):
            x, y, z = own.offset_to(source.x, source.y, source.z)
            distance = math.sqrt(x * x + y * y + z * z) or 1e-30
            if is_constant(message.slots[1]) and distance != message.distance:
                message.distance = distance
                e.tree.changed_distances += 1


def _efield(e: View) -> None:
    e.set(field=0.0)
    _measure_distances(e)


def _histogram(e: View) -> None:
    element, count, mode = e.element, int(e["num_bins"]), e["reset_mode"]
    is_peristim, is_free = element.kind.base == "peristim", e["trigger_mode"] == 0
    is_kept = mode != 1 and not (mode == 2 and is_peristim)
    if "table" in element.tables and not is_kept and element.tables["table"].is_whole:
        element.tables["table"].values[:] = 0
    if count > 0 and ("table" not in element.tables or (mode == 2 and is_peristim)):
        element.add_tables({"table": Table(count - 1, 0.0, 1.0)})
    if is_peristim:
        e.set(output=0, spiking=0, bin_steps=0, bin_index=0 if is_free else -1)
    else:
        e.set(output=0.0, spiking=0, prev_time=-1.0, triggered=int(is_free))


def room_for_events(e: View) -> int:
    return int(min(max(divide(e["tmin"], e.h), e["size"], 0), MOST_ENTRIES)) + 2 * GROWTH


def _make_room(e: View) -> None:
    e.element.add_tables({"events": Table(2 * (room_for_events(e) + GROWTH) - 1, 0.0, 1.0)})


def _buffer(e: View) -> None:
    e.set(oldest=0.0, newest=0.0)
    if e.element.kind.base == "freq_monitor":
        e.set(frequency=0.0)
    elif e.element.kind.base == "random":
        e.set(state=e["reset_value"])
    _make_room(e)


def _axon(e: ResetView) -> None:
    """It has its buffer keep events for as long as they may be on their way."""
    e.set(tmax=max([0.0, *(e.tree.synapses.delay[row] for row in e.element.sent)]))
    span = f32(f32(f32(e["tmax"] + e["latency"]) + e["duration"]) + e.h * (e["duration"] == 0))
    for message in list(named(e.element, "BUFFER"))[-1:]:
        buffer = View(e.tree, message.source)
        if message.source.kind.base in BUFFERS and buffer["tmin"] < span:
            buffer.set(tmin=span)
            if not e.simulator.steps_since_reset:
                _make_room(buffer)


def _vdep_gate(e: View) -> None:
    if any(named(e.element, "EREST")):
        e.set(activation=f32(e.last("EREST")))
    rates, v = [], e["activation"]
    for rate in ("alpha", "beta"):
        a, b, c, d, f = (e[f"{rate}_{name}"] for name in "ABCDF")
        below = exp(divide(v + d, f)) + c
        rates.append(divide(a + b * v, below) if below else f32(divide(f32(-b * f), c)))
    e.set(m=divide(rates[0], sum(rates)))


def _zeros(*names: str) -> Callable[[ResetView], None]:
    return lambda e: e.set(**dict.fromkeys(names, 0.0))


_RESETS: dict[str, Callable[[ResetView], None]] = {
    "compartment": _compartment,
    "symcompartment": _symcompartment,
    "izcell": lambda e: e.set(Vm=e["C"], u=e["B"] * e["C"]),
    "hh_channel": _hh_channel,
    "tabchannel": _tabchannel,
    "tab2Dchannel": _tabchannel,
    "tabcurrent": _tabcurrent,
    "tabgate": _tabgate,
    "vdep_channel": _vdep_channel,
    "leakage": _zeros("Ik"),
    "Mg_block": _zeros("Gk"),
    "nernst": _nernst,
    "ghk": _ghk,
    "Ca_concen": lambda e: e.set(C=0.0, Ca=e["Ca_base"]),
    **calcium_resets.RESETS,
    **dict.fromkeys((*kinds.CHANNELS, *WITHOUT_EVENTS), _synchan),
    "SynE_object": _zeros("Ik"),
    "SynG_object": _zeros("Gk", "Ik", "A", "P", "R"),
    "SynS_object": _zeros("m_SynS"),
    "spikegen": lambda e: e.set(lastevent=-e["abs_refract"]),
    "randomspike": _randomspike,
    "disk_in": lambda e: e.set(frame=0.0 if e["leave_open"] else e["frame"]),
    "timetable": lambda e: e.set(tabpos=0),
    **dict.fromkeys(("efield", "efield2"), _efield),
    **dict.fromkeys(("interspike", "peristim"), _histogram),
    **dict.fromkeys(("freq_monitor", *BUFFERS), _buffer),
    "axon": _axon,
    "vdep_gate": _vdep_gate,
    "calculator": lambda e: e.set(output=e["output_init"], next_init=e["output_init"]),
    "pulsegen": lambda e: e.set(previous_input=0.0, trig_time=-1.0, output=e["baselevel"]),
    "funcgen": _zeros("output"),
    "diffamp": _zeros("output"),
    "wgtavg": _zeros("totValue", "totwgt", "meanValue"),
    "PID": _zeros("output", "e_previous", "e_integral"),
    "RC": lambda e: e.set(state=e["V0"]),
    "table": _zeros("output"),
}


def _apply(simulator: Simulator, element: Element, work: Callable[[ResetView], None]) -> None:
    try:
        work(ResetView(simulator, element))
    except UnknownValueError as doubt:
        names = element.kind.states.union(catalogue.TRANSLATED[element.kind.base].hidden.split())
        own = names.intersection(catalogue.fields_of(element.kind.base))
        if "Xpower" in element.kind.fields:  # a gate that it does not have stays as it is
            powers = {gate: element.fields.get(f"{gate}power", 0.0) for gate in GATES}
            own -= {gate for gate, power in powers.items() if type(power) is float and not power}
        element.fields.update(
            dict.fromkeys(sorted(own), doubt.unknown)
        )  # a protocol keeps the order


def reset(simulator: Simulator, element: Element) -> None:
    if element.is_channel:
        simulator.reset_events(element)
        simulator.factors.pop(element, None)
    if (work := _RESETS.get(element.kind.base)) is None:
        element.forget_states()
    else:
        _apply(simulator, element, work)


def recalculate(simulator: Simulator, element: Element) -> None:
    if element.is_channel or element.kind.base in WITHOUT_EVENTS:
        _apply(simulator, element, _recalculate)
    elif element.kind.base == "axon":
        _apply(simulator, element, _axon)
    elif element.kind.base in calcium_resets.SIZED:
        _apply(simulator, element, calcium_resets.measure)
    elif element.kind.base in ("efield", "efield2"):
        _apply(simulator, element, _measure_distances)
