"""The options of the commands: their types, and the one copy of their descriptions."""

from collections.abc import Callable, Sequence
from typing import Annotated, SupportsFloat, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from .._compile import Array
from .._help import Default
from ..random import Seed
from ..regions import Region

Regions: TypeAlias = Region | Sequence[Region] | None
Cells: TypeAlias = slice | ArrayLike | None
Number: TypeAlias = SupportsFloat | None  # a Brian2 quantity too
Numbers: TypeAlias = Sequence[SupportsFloat] | Array | None
# Takes dx, dy and dz, from source to destination, and returns one number for each pair.
OfDisplacement: TypeAlias = Callable[[Array, Array, Array], ArrayLike]


class _Seeded(TypedDict, total=False):
    rng: Seed
    """A `GenesisRNG` replays GENESIS's stream. An int, a numpy Generator or None gives
    keyed streams, which are drawn in parallel."""


class _Selecting(TypedDict, total=False):
    relative: bool
    """Measure ``destmask`` and ``desthole`` from each source, not from the origin."""
    sourcemask: Regions
    """Only the sources in this region (metres), or in any of a list. By default, all."""
    sourcehole: Regions
    """No source in this region (metres), or in any of a list."""
    destmask: Regions
    """Only the destinations in this region (metres), or in any of a list. By default, all."""
    desthole: Regions
    """No destination in this region (metres), or in any of a list."""
    probability: Number | OfDisplacement
    """Of each selected pair, by default 1; or a function of (dx, dy, dz) in metres."""
    indegree: ArrayLike | None
    """Give each destination exactly this many sources: one number, or one for each cell."""
    outdegree: ArrayLike | None
    """Give each source exactly this many destinations: one number, or one for each cell."""
    autapses: Annotated[bool, Default(True)]
    """False keeps a cell from connecting to itself."""
    targets: Cells
    """Build only the synapses onto these destinations: a slice, indices or a mask."""
    max_synapses: float | None
    """Refuse a larger result. By default, what fits in memory."""


class _Periodic(TypedDict, total=False):
    planar: bool
    """Leave z out of the distance r."""
    pbc: Sequence[Number] | Array | None
    """``(Lx, Ly, Lz)`` in metres: periodic boundaries, for r and any destination regions.
    An axis with None has no period. So has one with 0, but there, as in GENESIS, boxes have no
    bounds."""


class _Torus(TypedDict, total=False):
    torus: bool
    """Wrap the regions as on a true torus. GENESIS's test differs for a box that leaves out
    the origin, and for a period of 0."""


class _Fading(TypedDict, total=False):
    decay: Numbers
    """``(rate, max, min, power)``: in place of ``probability``, connect at a distance r with
    ``(max - min) * exp(-(rate * r)**power) + min``. The rate is in 1/metre."""


class _SubsetOptions(TypedDict, total=False):
    sources: Cells
    """Only the synapses from these cells: a slice, indices or a mask."""
    destinations: Cells
    """Only the synapses onto these cells: a slice, indices or a mask."""


class _NoiseOptions(TypedDict, total=False):
    uniform: Number
    """Noise n between ``-uniform`` and ``uniform``. With any one kind of noise, a value v
    becomes ``v + v * n``, or 0 if that is negative."""
    gaussian: Numbers
    """``(sd, maxdev)``: normal noise, redrawn until its size is at most maxdev."""
    exponential: Numbers
    """``(mid, max)``: noise with the mean mid, redrawn until it is at most max."""
    absoluterandom: bool
    """Make the value ``v + n``. The noise then has the unit of v; otherwise it has none."""


class _Weight(TypedDict, total=False):
    fixed: Number
    """One weight for all. Give one of ``fixed``, ``decay`` and ``function``."""
    function: OfDisplacement | None
    """Takes arrays dx, dy and dz in metres, from source to destination; returns weights."""


class _Decay(TypedDict, total=False):
    decay: Numbers
    """``(rate, max, min)``: the weight at a distance r is ``(max - min) * exp(-rate * r) + min``.
    The rate is in 1/metre; max and min have the unit of the weight."""


class _Decay3(TypedDict, total=False):
    decay: Numbers
    """``(rate, max, min, power)``: the weight at a distance r is
    ``(max - min) * exp(-(rate * r)**power) + min``.
    The rate is in 1/metre; max and min have the unit of the weight."""


class _Delay(TypedDict, total=False):
    fixed: Number
    """One delay for all, in seconds. Give one of ``fixed``, ``radial`` and ``function``."""
    radial: Number
    """A speed in metres/second: the delay at a distance r is ``r / radial``."""
    function: OfDisplacement | None
    """Takes arrays dx, dy and dz in metres, from source to destination; returns seconds."""


class _Adding(TypedDict, total=False):
    add: bool
    """Add to the present delay."""


class _Sum(TypedDict, total=False):
    fixed: Number
    """The sum, in the unit of the weight. Give one of ``fixed``, ``uniform`` and ``gaussian``."""
    uniform: Numbers
    """``(low, high)``: draw each destination's sum evenly between these weights."""
    gaussian: Numbers
    """``(mean, sd, min, max)``: draw it normally. As in GENESIS, min and max are ignored."""


class ConnectOptions(_Selecting, _Seeded, total=False): ...


class Connect3Options(_Selecting, _Fading, _Periodic, _Torus, _Seeded, total=False): ...


class WeightOptions(_Weight, _Decay, _NoiseOptions, _SubsetOptions, _Seeded, total=False): ...


class Weight3Options(
    _Weight, _Decay3, _Periodic, _NoiseOptions, _SubsetOptions, _Seeded, total=False
): ...


class DelayOptions(_Delay, _Adding, _NoiseOptions, _SubsetOptions, _Seeded, total=False): ...


class Delay3Options(
    _Delay, _Adding, _Periodic, _NoiseOptions, _SubsetOptions, _Seeded, total=False
): ...


class SyndelayOptions(_Adding, _NoiseOptions, _SubsetOptions, _Seeded, total=False): ...


class NormalizeOptions(_Sum, _SubsetOptions, _Seeded, total=False): ...
