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
    """The source of random numbers. An integer seed gives a repeatable keyed stream, which is
    drawn in parallel. A numpy Generator supplies such a seed, and None takes a new one (in
    Brian2 and NEST, from the simulator's seed). A `GenesisRNG` replays GENESIS's own random
    numbers."""


class _Selecting(TypedDict, total=False):
    relative: bool
    """If True, ``destmask`` and ``desthole`` move with each source, so that a mask around the
    origin selects the source's neighbours. Otherwise they are fixed in space."""
    sourcemask: Regions
    """Only the sources inside this region are connected. Give a region in metres, or a list of
    regions of which any will do. The default is all sources."""
    sourcehole: Regions
    """The sources inside this region, or inside any of a list of regions, are left out."""
    destmask: Regions
    """Only the destinations inside this region are connected. Give a region in metres, or a list
    of regions of which any will do. The default is all destinations."""
    desthole: Regions
    """The destinations inside this region, or inside any of a list of regions, are left out."""
    probability: Number | OfDisplacement
    """The probability that a selected pair is connected; the default is 1. It may also be a
    function ``f(dx, dy, dz)``, which takes arrays of displacements from source to destination in
    metres, and returns a probability for each."""
    indegree: ArrayLike | None
    """Each destination gets exactly this many different sources, drawn from within the masks.
    Give one number, or one for each destination."""
    outdegree: ArrayLike | None
    """Each source gets exactly this many different destinations, drawn from within the masks.
    Give one number, or one for each source."""
    autapses: Annotated[bool, Default(True)]
    """If False, no cell is connected to itself. On arrays of positions, this applies only if the
    sources and the destinations are equal arrays."""
    targets: Cells
    """Only the synapses onto these destinations are built, for example those of one MPI rank.
    Give a slice, indices or a boolean array. The cells keep their indices."""
    max_synapses: float | None
    """The command refuses to make more synapses than this. The default is as many as fit in
    memory."""


class _Periodic(TypedDict, total=False):
    planar: bool
    """If True, the distance r is measured in the x-y plane, and ignores z."""
    pbc: Sequence[Number] | Array | None
    """The periods ``(Lx, Ly, Lz)`` of periodic boundaries, in metres. They wrap the distance r
    and any destination regions. Give None for an axis without a period. A period of 0 does not
    wrap either, but as in GENESIS, a box then has no bounds on that axis."""


class _Torus(TypedDict, total=False):
    torus: bool
    """If True, ``pbc`` wraps the regions as on a true torus. GENESIS wraps them differently if a
    box does not contain the origin, or if a period is 0."""


class _Fading(TypedDict, total=False):
    decay: Numbers
    """With ``(rate, max, min, power)``, a pair at a distance r is connected with the probability
    ``(max - min) * exp(-(rate * r)**power) + min``. The rate is in 1/metre, and a power of 2
    gives a Gaussian. This replaces ``probability``."""


class _SubsetOptions(TypedDict, total=False):
    sources: Cells
    """Only the synapses from these cells are changed. Give a slice, indices or a boolean array."""
    destinations: Cells
    """Only the synapses onto these cells are changed. Give a slice, indices or a boolean array."""


class _NoiseOptions(TypedDict, total=False):
    uniform: Number
    """Adds noise n, which is uniform between ``-uniform`` and ``uniform``. You may give one kind
    of noise. With any kind, a value v becomes ``v + v * n``, or 0 if that is negative."""
    gaussian: Numbers
    """With ``(sd, maxdev)``, the noise n is normal with the standard deviation sd. It is redrawn
    until its size is at most maxdev."""
    exponential: Numbers
    """With ``(mid, max)``, the noise n is exponential with the mean mid. It is redrawn until it
    is at most max."""
    absoluterandom: bool
    """If True, a value v becomes ``v + n``, and the noise has the unit of v. Otherwise the noise
    is a fraction of v, and has no unit."""


class _Weight(TypedDict, total=False):
    fixed: Number
    """Every synapse gets this weight. Give exactly one of ``fixed``, ``decay`` and ``function``."""
    function: OfDisplacement | None
    """A function ``f(dx, dy, dz)`` that computes the weights. It takes arrays of displacements
    from source to destination in metres, and returns a weight for each."""


class _Decay(TypedDict, total=False):
    decay: Numbers
    """With ``(rate, max, min)``, the weight at a distance r is
    ``(max - min) * exp(-rate * r) + min``. The rate is in 1/metre, and max and min have the unit
    of the weight."""


class _Decay3(TypedDict, total=False):
    decay: Numbers
    """With ``(rate, max, min, power)``, the weight at a distance r is
    ``(max - min) * exp(-(rate * r)**power) + min``. The rate is in 1/metre, and max and min have
    the unit of the weight."""


class _Delay(TypedDict, total=False):
    fixed: Number
    """Every synapse gets this delay, in seconds. Give exactly one of ``fixed``, ``radial`` and
    ``function``."""
    radial: Number
    """The conduction velocity, in metres per second. The delay at a distance r is
    ``r / radial``."""
    function: OfDisplacement | None
    """A function ``f(dx, dy, dz)`` that computes the delays. It takes arrays of displacements
    from source to destination in metres, and returns a delay in seconds for each."""


class _Adding(TypedDict, total=False):
    add: bool
    """If True, the new delay is added to each synapse's present delay instead of replacing it."""


class _Sum(TypedDict, total=False):
    fixed: Number
    """The weights onto each destination get this sum, in the unit of the weight. Give exactly
    one of ``fixed``, ``uniform`` and ``gaussian``. A negative sum counts as 0."""
    uniform: Numbers
    """With ``(low, high)``, each destination's sum is drawn uniformly between low and high."""
    gaussian: Numbers
    """With ``(mean, sd, min, max)``, each destination's sum is drawn from a normal distribution.
    As in GENESIS, min and max are ignored."""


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
