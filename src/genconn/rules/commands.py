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
    Positions in metres, of shape (N, 3) or (N, 2). The result is a `Connections`.
"""
_LIST = """
connections
    The list to change, in place. Numbers are SI, or Brian2 quantities.
"""
DELAY = """\
delay
    In seconds.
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
    """Connect cells by their places in the x-y plane.

    A pair is selected if each cell is in a mask and in no hole. A region is a 2-D `box`
    or an `ellipse`. New synapses have the weight 1 and the delay 0.

    >>> disc = gc.ellipse(0, 0, 1e-4, 1e-4)
    >>> c = gc.planarconnect(cells, cells, relative=True, destmask=disc, probability=0.3)
    """
    return pair_rule("planarconnect", sources, destinations, options).build()


@_on_positions
def volumeconnect(
    sources: ArrayLike, destinations: ArrayLike, **options: Unpack[ConnectOptions]
) -> Connections:
    """Connect cells by their places in space.

    A pair is selected if each cell is in a mask and in no hole. A region is a 3-D `box`
    or an `ellipsoid`. New synapses have the weight 1 and the delay 0.

    >>> disc = gc.ellipsoid(0, 0, 0, 1e-4, 1e-4, 1e-3)
    >>> c = gc.volumeconnect(cells, cells, relative=True, destmask=disc, probability=0.3)
    """
    return pair_rule("volumeconnect", sources, destinations, options).build()


@_on_positions
def volumeconnect3(
    sources: ArrayLike, destinations: ArrayLike, **options: Unpack[Connect3Options]
) -> Connections:
    """Connect cells in space, with a probability that may fall with distance, also on a torus.

    A pair is selected if each cell is in a mask and in no hole. A region is a 3-D `box`
    or an `ellipsoid`. New synapses have the weight 1 and the delay 0.

    >>> disc = gc.ellipsoid(0, 0, 0, 1e-4, 1e-4, 1e-3)
    >>> c = gc.volumeconnect3(cells, cells, relative=True, destmask=disc, decay=(25e3, 1, 0, 2))
    """
    return pair_rule("volumeconnect3", sources, destinations, options).build()


@_on_a_list
def planarweight(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set weights by distance in the x-y plane.

    Arithmetic is in double precision, and replayed noise is drawn source by source.

    >>> gc.planarweight(c, decay=(25e3, 10, 0), uniform=0.1)
    """
    edit("planarweight", connections, options)


@_on_a_list
def volumeweight(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set weights by distance in space.

    Arithmetic is in double precision, and replayed noise is drawn source by source.

    >>> gc.volumeweight(c, decay=(25e3, 10, 0), uniform=0.1)
    """
    edit("volumeweight", connections, options)


@_on_a_list
def planarweight2(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set weights by distance in the x-y plane.

    Arithmetic is in single precision, and replayed noise is drawn destination by destination.

    >>> gc.planarweight2(c, fixed=2, gaussian=(0.1, 0.3))
    """
    edit("planarweight2", connections, options)


@_on_a_list
def volumeweight2(connections: Connections, **options: Unpack[WeightOptions]) -> None:
    """Set weights by distance in space.

    Arithmetic is in single precision, and replayed noise is drawn destination by destination.

    >>> gc.volumeweight2(c, fixed=2, gaussian=(0.1, 0.3))
    """
    edit("volumeweight2", connections, options)


@_on_a_list
def volumeweight3(connections: Connections, **options: Unpack[Weight3Options]) -> None:
    """Set weights that fall with any power of the distance, also on a torus.

    Arithmetic is in single precision, and replayed noise is drawn destination by destination.

    >>> gc.volumeweight3(c, decay=(25e3, 10, 0, 2), pbc=(4e-4, 4e-4, 1))
    """
    edit("volumeweight3", connections, options)


@_on_a_list
def planardelay(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set delays by distance in the x-y plane.

    Arithmetic is in double precision, and replayed noise is drawn source by source.

    >>> gc.planardelay(c, radial=0.5)
    """
    edit("planardelay", connections, options)


@_on_a_list
def volumedelay(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set delays by distance in space.

    Arithmetic is in double precision, and replayed noise is drawn source by source.

    >>> gc.volumedelay(c, radial=0.5)
    """
    edit("volumedelay", connections, options)


@_on_a_list
def planardelay2(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set delays by distance in the x-y plane.

    Arithmetic is in single precision, and replayed noise is drawn destination by destination.

    >>> gc.planardelay2(c, fixed=2e-3, uniform=0.25)
    """
    edit("planardelay2", connections, options)


@_on_a_list
def volumedelay2(connections: Connections, **options: Unpack[DelayOptions]) -> None:
    """Set delays by distance in space.

    Arithmetic is in single precision, and replayed noise is drawn destination by destination.

    >>> gc.volumedelay2(c, fixed=2e-3, uniform=0.25)
    """
    edit("volumedelay2", connections, options)


@_on_a_list
def volumedelay3(connections: Connections, **options: Unpack[Delay3Options]) -> None:
    """Set delays by distance, also on a torus.

    Arithmetic is in single precision, and replayed noise is drawn destination by destination.
    This follows GENESIS's manual; its binary ignores z, ``pbc`` and ``add``.

    >>> gc.volumedelay3(c, radial=0.5, pbc=(4e-4, 4e-4, 1))
    """
    edit("volumedelay3", connections, options)


@documented(_LIST + DELAY, _CELLS + _CONNECTED)
def syndelay(
    connections: Connections, delay: Number = None, **options: Unpack[SyndelayOptions]
) -> None:
    """Give synapses one delay, or add it to theirs.

    Arithmetic is in single precision, and replayed noise is drawn destination by destination.

    >>> gc.syndelay(c, 1e-3, add=True)
    """
    edit("syndelay", connections, {"delay": delay, **options})


@_on_a_list
def normalizeweights(connections: Connections, **options: Unpack[NormalizeOptions]) -> None:
    """Scale the weights onto each destination so that they have a given sum.

    >>> gc.normalizeweights(c, fixed=20)
    """
    edit("normalizeweights", connections, options)
