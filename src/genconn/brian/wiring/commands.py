"""The 15 GENESIS commands, with a ``Synapses`` as their first argument."""

from collections.abc import Callable
from typing import Any, Unpack

from brian2 import Synapses

from ..._help import F, documented
from ...rules import commands as engine
from ...rules.options import Number
from .applying import run
from .options import (
    BrianConnect3Options,
    BrianConnectOptions,
    BrianDelay3Options,
    BrianDelayOptions,
    BrianNormalizeOptions,
    BrianSyndelayOptions,
    BrianWeight3Options,
    BrianWeightOptions,
)

_SYNAPSES = """
synapses
    The ``Synapses`` to change. The positions of the cells are the variables x, y and z of its
    source and target groups. The options are Brian2 quantities, whose dimensions are checked, or
    plain numbers in SI units.
"""
EXAMPLE_SETUP = """
>>> from brian2 import NeuronGroup, Synapses, mm, ms, nS, um
>>> import genconn.brian as gb
>>> cells = NeuronGroup(100, "g : siemens\\nx : meter\\ny : meter", threshold="g > 5*nS")
>>> gb.createmap(cells, 10, 10, delta=(40*um, 40*um))
>>> S = Synapses(cells, cells, "w : siemens", on_pre="g += w")"""
_CONNECTED = """
>>> gb.volumeconnect3(S, probability=0.1)"""


def _connecting(like: Callable[..., Any]) -> Callable[[F], F]:
    return documented(_SYNAPSES, EXAMPLE_SETUP, like)


def _editing(like: Callable[..., Any], more: str = "") -> Callable[[F], F]:
    return documented(_SYNAPSES + more, EXAMPLE_SETUP + _CONNECTED, like)


@_connecting(engine.planarconnect)
def planarconnect(synapses: Synapses, **options: Unpack[BrianConnectOptions]) -> None:
    """Run GENESIS's ``planarconnect`` on a Brian2 ``Synapses``.

    >>> disc = gb.ellipse(0*um, 0*um, 100*um, 100*um)
    >>> gb.planarconnect(S, relative=True, destmask=disc, probability=0.3)
    """
    run("planarconnect", synapses, options)


@_connecting(engine.volumeconnect)
def volumeconnect(synapses: Synapses, **options: Unpack[BrianConnectOptions]) -> None:
    """Run GENESIS's ``volumeconnect`` on a Brian2 ``Synapses``.

    >>> disc = gb.ellipsoid(0*um, 0*um, 0*um, 100*um, 100*um, 1*mm)
    >>> gb.volumeconnect(S, relative=True, destmask=disc, probability=0.3)
    """
    run("volumeconnect", synapses, options)


@_connecting(engine.volumeconnect3)
def volumeconnect3(synapses: Synapses, **options: Unpack[BrianConnect3Options]) -> None:
    """Run GENESIS's ``volumeconnect3`` on a Brian2 ``Synapses``.

    >>> disc = gb.ellipsoid(0*um, 0*um, 0*um, 100*um, 100*um, 1*mm)
    >>> gb.volumeconnect3(S, relative=True, destmask=disc, decay=(1/(40*um), 1, 0, 2))
    """
    run("volumeconnect3", synapses, options)


@_editing(engine.planarweight)
def planarweight(synapses: Synapses, **options: Unpack[BrianWeightOptions]) -> None:
    """Run GENESIS's ``planarweight`` on a Brian2 ``Synapses``.

    >>> gb.planarweight(S, decay=(1/(40*um), 10*nS, 0*nS), uniform=0.1)
    """
    run("planarweight", synapses, options)


@_editing(engine.volumeweight)
def volumeweight(synapses: Synapses, **options: Unpack[BrianWeightOptions]) -> None:
    """Run GENESIS's ``volumeweight`` on a Brian2 ``Synapses``.

    >>> gb.volumeweight(S, decay=(1/(40*um), 10*nS, 0*nS), uniform=0.1)
    """
    run("volumeweight", synapses, options)


@_editing(engine.planarweight2)
def planarweight2(synapses: Synapses, **options: Unpack[BrianWeightOptions]) -> None:
    """Run GENESIS's ``planarweight2`` on a Brian2 ``Synapses``.

    >>> gb.planarweight2(S, fixed=2*nS, gaussian=(0.1, 0.3))
    """
    run("planarweight2", synapses, options)


@_editing(engine.volumeweight2)
def volumeweight2(synapses: Synapses, **options: Unpack[BrianWeightOptions]) -> None:
    """Run GENESIS's ``volumeweight2`` on a Brian2 ``Synapses``.

    >>> gb.volumeweight2(S, fixed=2*nS, gaussian=(0.1, 0.3))
    """
    run("volumeweight2", synapses, options)


@_editing(engine.volumeweight3)
def volumeweight3(synapses: Synapses, **options: Unpack[BrianWeight3Options]) -> None:
    """Run GENESIS's ``volumeweight3`` on a Brian2 ``Synapses``.

    >>> gb.volumeweight3(S, decay=(1/(40*um), 10*nS, 0*nS, 2), pbc=(400*um, 400*um, 1*mm))
    """
    run("volumeweight3", synapses, options)


@_editing(engine.planardelay)
def planardelay(synapses: Synapses, **options: Unpack[BrianDelayOptions]) -> None:
    """Run GENESIS's ``planardelay`` on a Brian2 ``Synapses``.

    >>> gb.planardelay(S, radial=0.5*mm/ms)
    """
    run("planardelay", synapses, options)


@_editing(engine.volumedelay)
def volumedelay(synapses: Synapses, **options: Unpack[BrianDelayOptions]) -> None:
    """Run GENESIS's ``volumedelay`` on a Brian2 ``Synapses``.

    >>> gb.volumedelay(S, radial=0.5*mm/ms)
    """
    run("volumedelay", synapses, options)


@_editing(engine.planardelay2)
def planardelay2(synapses: Synapses, **options: Unpack[BrianDelayOptions]) -> None:
    """Run GENESIS's ``planardelay2`` on a Brian2 ``Synapses``.

    >>> gb.planardelay2(S, fixed=2*ms, uniform=0.25)
    """
    run("planardelay2", synapses, options)


@_editing(engine.volumedelay2)
def volumedelay2(synapses: Synapses, **options: Unpack[BrianDelayOptions]) -> None:
    """Run GENESIS's ``volumedelay2`` on a Brian2 ``Synapses``.

    >>> gb.volumedelay2(S, fixed=2*ms, uniform=0.25)
    """
    run("volumedelay2", synapses, options)


@_editing(engine.volumedelay3)
def volumedelay3(synapses: Synapses, **options: Unpack[BrianDelay3Options]) -> None:
    """Run GENESIS's ``volumedelay3`` on a Brian2 ``Synapses``.

    >>> gb.volumedelay3(S, radial=0.5*mm/ms, pbc=(400*um, 400*um, 1*mm))
    """
    run("volumedelay3", synapses, options)


@_editing(engine.syndelay, engine.DELAY)
def syndelay(
    synapses: Synapses, delay: Number = None, **options: Unpack[BrianSyndelayOptions]
) -> None:
    """Run GENESIS's ``syndelay`` on a Brian2 ``Synapses``.

    >>> gb.syndelay(S, 1*ms, add=True)
    """
    run("syndelay", synapses, {"delay": delay, **options})


@_editing(engine.normalizeweights)
def normalizeweights(synapses: Synapses, **options: Unpack[BrianNormalizeOptions]) -> None:
    """Run GENESIS's ``normalizeweights`` on a Brian2 ``Synapses``.

    >>> gb.volumeweight3(S, fixed=1*nS)
    >>> gb.normalizeweights(S, fixed=20*nS)
    """
    run("normalizeweights", synapses, options)
