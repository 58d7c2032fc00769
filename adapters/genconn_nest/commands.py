"""The 15 GENESIS commands, on NEST's NodeCollections."""

from collections.abc import Callable
from typing import Any, Unpack

from genconn._help import F, documented
from genconn.rules import commands as engine
from genconn.rules.options import Number

from .applying import connect, edit
from .options import (
    NestConnect3Options,
    NestConnectOptions,
    NestDelay3Options,
    NestDelayOptions,
    NestNormalizeOptions,
    NestSyndelayOptions,
    NestWeight3Options,
    NestWeightOptions,
)
from .projections import Projection

_NODES = """
source, target
    The NodeCollections to connect. The command makes the synapses at once, and returns them as a
    `Projection`. Its options are in metres and seconds, not in NEST's units. Without ``rng``, the
    random numbers follow ``nest.rng_seed``. Each synapse has the shortest delay that NEST allows,
    until a delay command sets it.
"""
_SYNAPSES = """
source, target
    Pass the `Projection` that a connect command returned, and no target. To change all the
    projections between two NodeCollections, pass those instead. The options are in metres and
    seconds, and weights are multiples of the connect command's ``weight_scale``.
"""
_CELLS = """
>>> import nest
>>> import genconn as gc
>>> import genconn_nest as gn
>>> nest.ResetKernel()
>>> cells = nest.Create("iaf_psc_exp", positions=nest.spatial.grid([10, 10], extent=[400, 400]))"""
_CONNECTED = """
>>> made = gn.volumeconnect3(cells, cells, length_unit=1e-6, probability=0.1, autapses=False)"""


def _connecting(like: Callable[..., Any]) -> Callable[[F], F]:
    return documented(_NODES, _CELLS, like)


def _editing(like: Callable[..., Any], more: str = "") -> Callable[[F], F]:
    return documented(_SYNAPSES + more, _CELLS + _CONNECTED, like)


@_connecting(engine.planarconnect)
def planarconnect(source: Any, target: Any, **options: Unpack[NestConnectOptions]) -> Projection:
    """Run GENESIS's ``planarconnect`` on NEST's nodes.

    >>> disc = gc.ellipse(0, 0, 100e-6, 100e-6)
    >>> made = gn.planarconnect(cells, cells, length_unit=1e-6, relative=True, destmask=disc)
    """
    return connect("planarconnect", source, target, options)


@_connecting(engine.volumeconnect)
def volumeconnect(source: Any, target: Any, **options: Unpack[NestConnectOptions]) -> Projection:
    """Run GENESIS's ``volumeconnect`` on NEST's nodes.

    >>> disc = gc.ellipsoid(0, 0, 0, 100e-6, 100e-6, 1e-3)
    >>> made = gn.volumeconnect(cells, cells, length_unit=1e-6, relative=True, destmask=disc)
    """
    return connect("volumeconnect", source, target, options)


@_connecting(engine.volumeconnect3)
def volumeconnect3(source: Any, target: Any, **options: Unpack[NestConnect3Options]) -> Projection:
    """Run GENESIS's ``volumeconnect3`` on NEST's nodes.

    >>> made = gn.volumeconnect3(cells, cells, length_unit=1e-6, decay=(25e3, 1, 0, 2))
    """
    return connect("volumeconnect3", source, target, options)


@_editing(engine.planarweight)
def planarweight(source: Any, target: Any = None, **options: Unpack[NestWeightOptions]) -> None:
    """Run GENESIS's ``planarweight`` on NEST's synapses.

    >>> gn.planarweight(made, decay=(25e3, 10, 0), uniform=0.1)
    """
    edit("planarweight", source, target, options)


@_editing(engine.volumeweight)
def volumeweight(source: Any, target: Any = None, **options: Unpack[NestWeightOptions]) -> None:
    """Run GENESIS's ``volumeweight`` on NEST's synapses.

    >>> gn.volumeweight(made, decay=(25e3, 10, 0), uniform=0.1)
    """
    edit("volumeweight", source, target, options)


@_editing(engine.planarweight2)
def planarweight2(source: Any, target: Any = None, **options: Unpack[NestWeightOptions]) -> None:
    """Run GENESIS's ``planarweight2`` on NEST's synapses.

    >>> gn.planarweight2(made, fixed=2, gaussian=(0.1, 0.3))
    """
    edit("planarweight2", source, target, options)


@_editing(engine.volumeweight2)
def volumeweight2(source: Any, target: Any = None, **options: Unpack[NestWeightOptions]) -> None:
    """Run GENESIS's ``volumeweight2`` on NEST's synapses.

    >>> gn.volumeweight2(made, fixed=2, gaussian=(0.1, 0.3))
    """
    edit("volumeweight2", source, target, options)


@_editing(engine.volumeweight3)
def volumeweight3(source: Any, target: Any = None, **options: Unpack[NestWeight3Options]) -> None:
    """Run GENESIS's ``volumeweight3`` on NEST's synapses.

    >>> gn.volumeweight3(made, decay=(25e3, 10, 0, 2), pbc=(400e-6, 400e-6, 1))
    """
    edit("volumeweight3", source, target, options)


@_editing(engine.planardelay)
def planardelay(source: Any, target: Any = None, **options: Unpack[NestDelayOptions]) -> None:
    """Run GENESIS's ``planardelay`` on NEST's synapses.

    >>> gn.planardelay(made, radial=0.1)
    """
    edit("planardelay", source, target, options)


@_editing(engine.volumedelay)
def volumedelay(source: Any, target: Any = None, **options: Unpack[NestDelayOptions]) -> None:
    """Run GENESIS's ``volumedelay`` on NEST's synapses.

    >>> gn.volumedelay(made, radial=0.1)
    """
    edit("volumedelay", source, target, options)


@_editing(engine.planardelay2)
def planardelay2(source: Any, target: Any = None, **options: Unpack[NestDelayOptions]) -> None:
    """Run GENESIS's ``planardelay2`` on NEST's synapses.

    >>> gn.planardelay2(made, fixed=2e-3, uniform=0.25)
    """
    edit("planardelay2", source, target, options)


@_editing(engine.volumedelay2)
def volumedelay2(source: Any, target: Any = None, **options: Unpack[NestDelayOptions]) -> None:
    """Run GENESIS's ``volumedelay2`` on NEST's synapses.

    >>> gn.volumedelay2(made, fixed=2e-3, uniform=0.25)
    """
    edit("volumedelay2", source, target, options)


@_editing(engine.volumedelay3)
def volumedelay3(source: Any, target: Any = None, **options: Unpack[NestDelay3Options]) -> None:
    """Run GENESIS's ``volumedelay3`` on NEST's synapses.

    >>> gn.volumedelay3(made, radial=0.1, pbc=(400e-6, 400e-6, 1))
    """
    edit("volumedelay3", source, target, options)


@_editing(engine.syndelay, engine.DELAY)
def syndelay(
    source: Any, target: Any = None, delay: Number = None, **options: Unpack[NestSyndelayOptions]
) -> None:
    """Run GENESIS's ``syndelay`` on NEST's synapses.

    >>> gn.syndelay(made, 1e-3, add=True)
    """
    if isinstance(source, Projection) and delay is None:
        target, delay = None, target
    edit("syndelay", source, target, {"delay": delay, **options})


@_editing(engine.normalizeweights)
def normalizeweights(
    source: Any, target: Any = None, **options: Unpack[NestNormalizeOptions]
) -> None:
    """Run GENESIS's ``normalizeweights`` on NEST's synapses.

    >>> gn.normalizeweights(made, fixed=20)
    """
    edit("normalizeweights", source, target, options)
