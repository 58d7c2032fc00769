"""The actions CALC_ALPHA, CALC_BETA and CALC_MINF, with which scripts plot a channel's gates."""

from ....elements.element import Element
from ....elements.reading import UnknownValueError, View
from ....elements.tree import ElementTree
from ....scripting.outcomes import Value
from ....scripting.scalars import atof, divide, exp, f32

ACTIONS = ("CALC_ALPHA", "CALC_BETA", "CALC_MINF")
_EXPONENTIAL, _SIGMOID, _LINOID = 1, 2, 3  # the values of an hh_channel's FORM


def result_of(tree: ElementTree, channel: Element, action: str, words: list[str]) -> Value:
    """Return the text that ``call CHANNEL ACTION GATE VOLTAGE`` gives, or None if it is unknown.

    It has six decimals, or seven digits if the number is small (GENESIS: shell/shell_convert.c,
    ftoa).
    """
    if len(words) != 2 or action in channel.kind.actions:
        return None
    view, gate, voltage, mechanism = (
        View(tree, channel),
        words[0],
        atof(words[1]),
        channel.mechanism,
    )
    try:
        if mechanism.has_gate_tables and not mechanism.has_2d_tables:
            # The table B holds alpha + beta (GENESIS: olf/tabchannel.c, TabChannel_CALC_BETA).
            alpha, total = (view.table(f"{gate}_{name}").at(voltage) for name in "AB")
            beta = total - alpha
        elif f"{gate}_alpha_FORM" in channel.kind.fields:
            alpha, beta = (_rate(view, f"{gate}_{name}", voltage) for name in ("alpha", "beta"))
            total = f32(alpha + beta)
        else:
            return None
    except UnknownValueError as error:
        return error.unknown
    value = f32((alpha, beta, divide(alpha, total))[ACTIONS.index(action)])
    return f"{value:e}" if abs(value) < 1e-5 else f"{value:f}"


def _rate(view: View, rate: str, voltage: float) -> float:
    """Unlike the channel's step, this is in single precision (GENESIS: hh/channel.c, GateVal)."""
    form, a, b, v0 = (view[f"{rate}_{name}"] for name in ("FORM", "A", "B", "V0"))
    distance = f32(voltage - v0)
    growth = exp(f32(divide(distance, b)))
    if form == _LINOID:
        return f32(a * b if voltage == v0 else divide(f32(a * distance), growth - 1))
    if form == _SIGMOID:
        return f32(a / (growth + 1))
    return f32(a * growth) if form == _EXPONENTIAL else 0.0
