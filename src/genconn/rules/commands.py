"""The GENESIS commands, on arrays of positions and lists of synapses."""

from typing import Unpack

from numpy.typing import ArrayLike

from .._help import documented
from ..connections import Connections
from .catalogue import edit, pair_rule
from .options import (
    Connect3Options,
    ConnectOptions,
    Delay3Options,
    DelayOptions,
    NormalizeOptions,
    Number,
    SyndelayOptions,
    Weight3Options,
    WeightOptions,
)

_POSITIONS = """
sources, destinations
    The positions of the presynaptic and the postsynaptic cells in metres, as arrays of shape
    (N, 3) or (N, 2). The command returns their synapses as a connection list (`Connections`).
"""
_LIST = """
connections
    The connection list, which is changed in place. The options are plain numbers in SI units, or
    Brian2 quantities.
"""
DELAY = """\
delay
    The delay, in seconds.
"""
_CELLS = """
>>> import genconn as gc
>>> cells = gc.createmap(10, 10, delta=(40e-6, 40e-6))"""
_CONNECTED = """
>>> c = gc.volumeconnect3(cells, cells, probability=0.1, rng=1)"""

_on_positions = documented(_POSITIONS, _CELLS)
_on_a_list = documented(_LIST, _CELLS + _CONNECTED)


@_on_positions
def planarconnect(
    sources: ArrayLike, destinations: ArrayLike, **options: Unpack[ConnectOptions]
) -> Connections:
    """Connect cells according to their positions in the x-y plane.

    A mask is a region whose cells may be connected, and a hole is a region whose cells may not.
    Each is a 2-D `box` or an `ellipse`. The command pairs every selected source with every
    selected destination, and connects each pair with the given probability. New synapses have
    the weight 1 and the delay 0.

    >>> disc = gc.ellipse(0, 0, 1e-4, 1e-4)
    >>> c = gc.planarconnect(cells, cells, relative=True, destmask=disc, probability=0.3)
    """
    return pair_rule("planarconnect", sources, destinations, options).build()


@_on_positions
def volumeconnect(
    sources: ArrayLike, destinations: ArrayLike, **options: Unpack[ConnectOptions]
) -> Connections:
    """Connect cells according to their positions in three dimensions.

    A mask is a region whose cells may be connected, and a hole is a region whose cells may not.
    Each is a 3-D `box` or an `ellipsoid`. The command pairs every selected source with every
    selected destination, and connects each pair with the given probability. New synapses have
    the weight 1 and the delay 0.

    >>> disc = gc.ellipsoid(0, 0, 0, 1e-4, 1e-4, 1e-3)
    >>> c = gc.volumeconnect(cells, cells, relative=True, destmask=disc, probability=0.3)
    """
    return pair_rule("volumeconnect", sources, destinations, options).build()


@_on_positions
def volumeconnect3(
    sources: ArrayLike, destinations: ArrayLike, **options: Unpack[Connect3Options]
) -> Connections:
    """Connect cells in three dimensions, with a probability that may fall with distance.

    This is `volumeconnect` with two additions: ``decay`` makes the probability depend on
    distance, and ``pbc`` gives periodic boundaries. A mask is a region whose cells may be
    connected, and a hole is a region whose cells may not. Each is a 3-D `box` or an `ellipsoid`.
    New synapses have the weight 1 and the delay 0.

    >>> disc = gc.ellipsoid(0, 0, 0, 1e-4, 1e-4, 1e-3)
    >>> c = gc.volumeconnect3(cells, cells, relative=True, destmask=disc, decay=(25e3, 1, 0, 2))
    """
    return pair_rule("volumeconnect3", sources, destinations, options).build()


@_on_a_list
def planarweight(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set the weights of synapses to one value, or by distance in the x-y plane.

    It computes in double precision, and a `GenesisRNG` draws its noise source by source. That is
    the only difference from `planarweight2`, and matters if you reproduce a GENESIS script.

    >>> gc.planarweight(c, decay=(25e3, 10, 0), uniform=0.1)
    """
    edit("planarweight", connections, options)


@_on_a_list
def volumeweight(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set the weights of synapses to one value, or by distance in three dimensions.

    It computes in double precision, and a `GenesisRNG` draws its noise source by source. That is
    the only difference from `volumeweight2`, and matters if you reproduce a GENESIS script.

    >>> gc.volumeweight(c, decay=(25e3, 10, 0), uniform=0.1)
    """
    edit("volumeweight", connections, options)


@_on_a_list
def planarweight2(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set the weights of synapses to one value, or by distance in the x-y plane.

    It computes in single precision, and a `GenesisRNG` draws its noise destination by
    destination. That is the only difference from `planarweight`, and matters if you reproduce a
    GENESIS script.

    >>> gc.planarweight2(c, fixed=2, gaussian=(0.1, 0.3))
    """
    edit("planarweight2", connections, options)


@_on_a_list
def volumeweight2(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set the weights of synapses to one value, or by distance in three dimensions.

    It computes in single precision, and a `GenesisRNG` draws its noise destination by
    destination. That is the only difference from `volumeweight`, and matters if you reproduce a
    GENESIS script.

    >>> gc.volumeweight2(c, fixed=2, gaussian=(0.1, 0.3))
    """
    edit("volumeweight2", connections, options)


@_on_a_list
def volumeweight3(connections: Connections, **options: Unpack[Weight3Options]) -> None:
    """Set the weights of synapses to one value, or by distance, optionally on a torus.

    This is `volumeweight2` with a power in ``decay``, and with the options ``planar`` and
    ``pbc``. It does not inherit those two from the connect command, so repeat them. It computes
    in single precision, and a `GenesisRNG` draws its noise destination by destination.

    >>> gc.volumeweight3(c, decay=(25e3, 10, 0, 2), pbc=(4e-4, 4e-4, 1))
    """
    edit("volumeweight3", connections, options)


@_on_a_list
def planardelay(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set the delays of synapses to one value, or by distance in the x-y plane.

    It computes in double precision, and a `GenesisRNG` draws its noise source by source. That is
    the only difference from `planardelay2`, and matters if you reproduce a GENESIS script.

    >>> gc.planardelay(c, radial=0.5)
    """
    edit("planardelay", connections, options)


@_on_a_list
def volumedelay(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set the delays of synapses to one value, or by distance in three dimensions.

    It computes in double precision, and a `GenesisRNG` draws its noise source by source. That is
    the only difference from `volumedelay2`, and matters if you reproduce a GENESIS script.

    >>> gc.volumedelay(c, radial=0.5)
    """
    edit("volumedelay", connections, options)


@_on_a_list
def planardelay2(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set the delays of synapses to one value, or by distance in the x-y plane.

    It computes in single precision, and a `GenesisRNG` draws its noise destination by
    destination. That is the only difference from `planardelay`, and matters if you reproduce a
    GENESIS script.

    >>> gc.planardelay2(c, fixed=2e-3, uniform=0.25)
    """
    edit("planardelay2", connections, options)


@_on_a_list
def volumedelay2(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set the delays of synapses to one value, or by distance in three dimensions.

    It computes in single precision, and a `GenesisRNG` draws its noise destination by
    destination. That is the only difference from `volumedelay`, and matters if you reproduce a
    GENESIS script.

    >>> gc.volumedelay2(c, fixed=2e-3, uniform=0.25)
    """
    edit("volumedelay2", connections, options)


@_on_a_list
def volumedelay3(connections: Connections, **options: Unpack[Delay3Options]) -> None:
    """Set the delays of synapses to one value, or by distance, optionally on a torus.

    This is `volumedelay2` with the options ``planar`` and ``pbc``. It does not inherit those two
    from the connect command, so repeat them. It computes in single precision, and a `GenesisRNG`
    draws its noise destination by destination.

    The command follows GENESIS's manual. The GENESIS program itself ignores z, ``pbc`` and
    ``add``.

    >>> gc.volumedelay3(c, radial=0.5, pbc=(4e-4, 4e-4, 1))
    """
    edit("volumedelay3", connections, options)


@documented(_LIST + DELAY, _CELLS + _CONNECTED)
def syndelay(
    connections: Connections, delay: Number = None, **options: Unpack[SyndelayOptions]
) -> None:
    """Give all synapses the same delay, or add the same time to their delays.

    It computes in single precision, and a `GenesisRNG` draws its noise destination by
    destination.

    >>> gc.syndelay(c, 1e-3, add=True)
    """
    edit("syndelay", connections, {"delay": delay, **options})


@_on_a_list
def normalizeweights(connections: Connections, **options: Unpack[NormalizeOptions]) -> None:
    """Scale the weights onto each destination so that they have a given sum.

    If the weights onto a destination sum to 0, they are left unchanged, with a warning.

    >>> gc.normalizeweights(c, fixed=20)
    """
    edit("normalizeweights", connections, options)
