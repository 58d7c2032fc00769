"""The errors and warnings of genconn."""

import contextlib
import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from types import FrameType, ModuleType

# What each extra of pyproject.toml installs, for users who have no checkout.
_PACKAGES_OF_EXTRAS = {
    "plot": "matplotlib",
    "nest": "nest-simulator",
    "pynn": "PyNN",
    "neuron": "neuron PyNN",
    "sonata": "h5py",
    "pandas": "pandas",
    "neo": "neo",
    "nwb": "pynwb",
    "mpi": "mpi4py",
}


class GenconnError(ValueError):
    """genconn raises this error when it refuses an input. The message names the cause.

    It is a ``ValueError``. The objects that you passed to the command are left unchanged.
    """


class UnknownOptionError(GenconnError, TypeError):
    """A keyword that the command does not have."""


class MissingExtraError(GenconnError, ImportError):
    """A feature needs an optional package that is not installed."""


class GenconnWarning(UserWarning):
    """genconn gives this warning when a result is well defined, but probably not what you meant.

    It is the base class of all genconn's warnings, so one filter for it covers them all.
    """


class EdgeWarning(GenconnWarning):
    """This warns that rounding to single precision decides whether some cells are in a region."""


class EmptyWarning(GenconnWarning):
    """This warns that a rule selected nothing, or that a comparison had nothing to compare."""


class ClampWarning(GenconnWarning):
    """This warns that noise made some weights negative, so that they were set to 0."""


class PeriodWarning(GenconnWarning):
    """This warns that GENESIS's periodic boundaries (``pbc``) do not form a torus for a rule."""


class DelayWarning(GenconnWarning):
    """This warns that delays were raised to a simulator's minimum, or seem not to be in seconds."""


class ScriptWarning(GenconnWarning):
    """This warns that a script did something that GENESIS objects to, or that genconn skips."""


Held = list[tuple[str, type[GenconnWarning]]]
_held: ContextVar[Held | None] = ContextVar("held_warnings", default=None)


@contextlib.contextmanager
def holding_warnings() -> Iterator[Held]:
    """Collect this thread's genconn warnings. ``catch_warnings`` would change every thread's."""
    held: Held = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str, category: type[GenconnWarning] = GenconnWarning) -> None:
    """Warn at the user's line, however deep in genconn the cause was found."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    inner = "genconn.", "genconn_", "contextlib"  # the last runs genconn's context managers
    while frame and frame.f_globals.get("__name__", "").startswith(inner):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return the tail of a message about an unknown word."""
    names = sorted(choices)
    close = difflib.get_close_matches(word, names, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return f"the choices are {listed}" if names else "there are none"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        advice = f'pip install ".[{extra}]" in a checkout of genconn'
        if extra in _PACKAGES_OF_EXTRAS:
            advice = f"pip install {_PACKAGES_OF_EXTRAS[extra]}, or {advice}"
        raise MissingExtraError(f"{error.name} is not installed; run {advice}") from error
