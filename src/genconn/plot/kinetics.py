"""Draw the steady states and the time constants of a model's gates."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from .._display import listed
from ..model.gates import Axis, Gate
from ..model.survey import Channel, Survey
from ..model.units import Units
from . import canvas, panels
from .panels import Picture

_MOST_PAIRS = 24
_MOST_VARIANTS = 5
_LEVELS = 4  # of its second variable, at which a gate of two is drawn
_ROW_HEIGHT = 1.9
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))


class _Curve(NamedTuple):
    label: str
    axis: Axis
    steady_state: Array
    time_constant: Array | None
    style: dict[str, Any]


class _Pair(NamedTuple):
    """The two panels for those gates of a channel that share an axis."""

    title: str
    curves: list[_Curve]


def picture(survey: Survey, names: Sequence[str] | None = None) -> Picture | None:
    """Return the picture of the channels' gates, or None if they have none."""
    channels = survey.channels or survey.lone_channels
    if names is not None:
        channels = panels.chosen("gates", "channel", {each.name: each for each in channels}, names)
    pairs = _without_repeats([pair for channel in channels for pair in _pairs(channel)])
    title = "Gates: steady states and time constants"
    if names is None and len(pairs) > _MOST_PAIRS:
        pairs, title = pairs[:_MOST_PAIRS], f"{title} (the first {_MOST_PAIRS} of {len(pairs):,})"
    if not pairs:
        return None
    draw = partial(_draw, pairs, survey.members.units)
    return Picture(title, _ROW_HEIGHT * panels.rows_for(len(pairs), 2) + 0.2, draw)


def _pairs(channel: Channel) -> list[_Pair]:
    """Variants of a channel, which share its name but not its kinetics, differ in their dashes."""
    pairs: dict[str, _Pair] = {}
    count = len(channel.variants)
    name = channel.name if count == 1 else f"{channel.name} ({count:,} variants)"
    if count > _MOST_VARIANTS:
        name = f"{channel.name} ({_MOST_VARIANTS} of {count:,} variants)"
    for variant in range(min(count, _MOST_VARIANTS)):
        for k, gate in enumerate(channel.gates(variant)):
            is_apart = len(gate.axes) > 1 or not gate.axes[0].is_voltage or gate.remark
            key = gate.name if is_apart else ""
            pair = pairs.setdefault(key, _Pair(name, []))
            for curve in _curves(gate, f"C{k % 10}"):
                style = curve.style | {"linestyle": _DASHES[variant]}
                pair.curves.append(
                    curve._replace(style=style, label="" if variant else curve.label)
                )
    return list(pairs.values())


def _without_repeats(pairs: list[_Pair]) -> list[_Pair]:
    """Let channels with the same curves share their panels, as scripts often rename a copy."""
    alike: dict[tuple[Any, ...], list[_Pair]] = {}
    for pair in pairs:
        arrays = (
            np.asarray(values, float).tobytes()
            for curve in pair.curves
            for values in (curve.axis.values, curve.steady_state, curve.time_constant)
        )
        alike.setdefault((*(curve.label for curve in pair.curves), *arrays), []).append(pair)
    return [
        same[0]._replace(title=listed([pair.title for pair in same], 2)) for same in alike.values()
    ]


def _curves(gate: Gate, colour: str) -> list[_Curve]:
    label = gate.name if gate.power == 1 else f"{gate.name} (power {gate.power:g})"
    label += f", {gate.remark}" if gate.remark else ""
    if len(gate.axes) == 1:
        return [_Curve(label, gate.axes[0], gate.steady_state, gate.time_constant, {"c": colour})]
    # Concentrations matter by the decade, so the levels are spread evenly in their logarithm.
    along, levels = gate.axes
    last = len(levels.values) - 1
    columns = np.unique(np.geomspace(1, last, _LEVELS).round().astype(int)) if last else [0]
    colours = ("#440154", "#31688e", "#35b779", "#d8b800")
    return [
        _Curve(
            f"{label} at conc. {levels.values[column]:.3g}",
            along,
            gate.steady_state[:, column],
            None if gate.time_constant is None else gate.time_constant[:, column],
            {"c": colour},
        )
        for column, colour in zip(columns, colours, strict=False)
    ]


def _draw(pairs: list[_Pair], units: Units, figure: Any) -> None:
    axes = panels.grid(figure, 2 * len(pairs), 4 if len(pairs) > 1 else 2)
    for (title, curves), left, right in zip(pairs, axes[::2], axes[1::2], strict=True):
        is_voltage = curves[0].axis.is_voltage
        for curve in curves:
            x = curve.axis.values * (units.voltage * 1e3 if is_voltage else 1)
            label = canvas.as_text(curve.label)
            left.plot(x, curve.steady_state, lw=1.3, label=label, **curve.style)
            if curve.time_constant is not None:
                right.plot(x, curve.time_constant * units.time * 1e3, lw=1.3, **curve.style)
        for ax, what in ((left, "steady state"), (right, "time constant (ms)")):
            panels.set_title(ax, title)
            ax.set_ylabel(what, fontsize=8)
            ax.set_xlabel("Vm (mV)" if is_voltage else "concentration (script's unit)", fontsize=8)
            if not is_voltage and curves[0].axis.values.min() >= 0 and len(x) > 30:
                ax.set_xscale("log", nonpositive="mask")
        left.legend(fontsize=7, frameon=False, handlelength=1.2, labelspacing=0.2)
        _scale_states(left)
        _scale_times(right)


def _drawn_values(ax: Any) -> Array:
    values = np.concatenate([[], *(line.get_ydata() for line in ax.lines)])
    return values[np.isfinite(values)]


def _scale_states(ax: Any) -> None:
    values = _drawn_values(ax)
    if len(values) and values.min() >= -0.01 and 0.2 < values.max() <= 1.01:
        ax.set_ylim(-0.03, 1.03)


def _scale_times(ax: Any) -> None:
    if not ax.lines:
        ax.clear()
        ax.set_axis_off()
        ax.text(0.5, 0.5, "instantaneous", ha="center", color="0.4", transform=ax.transAxes)
        return
    values = _drawn_values(ax)
    peaks = [np.nanmax(line.get_ydata(), initial=0) for line in ax.lines]
    is_wide = len(values) and max(peaks) > 15 * min(*peaks, np.median(values) * 3)
    if is_wide and (values > 0).any():
        ax.set_yscale("log", nonpositive="mask")
    else:
        ax.set_ylim(bottom=min(0, values.min(initial=0)))
