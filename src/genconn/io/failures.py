"""Turn whatever goes wrong with a file into one line that names it."""

import contextlib
import csv
import os
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .. import _check
from ..errors import GenconnError, MissingExtraError

_DAMAGE = (
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
    csv.Error,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    RuntimeError,
    SyntaxError,
)
_options: ContextVar[Collection[str] | None] = ContextVar("options", default=None)


@contextlib.contextmanager
def advising(options: Collection[str]) -> Iterator[None]:
    """Let messages name a command's options, such as "--columns", and no Python keywords."""
    token = _options.set(options)
    try:
        yield
    finally:
        _options.reset(token)


def advice(in_python: str, with_option: str = "", otherwise: str = "") -> str:
    """Return the remedy that is open to the user. ``with_option`` names a command's option."""
    if (options := _options.get()) is None:
        return in_python
    option = re.search(r"--[a-z-]+", with_option)
    if not otherwise or (option and option[0] in options):
        return with_option
    return otherwise


@contextlib.contextmanager
def about(path: Any, action: str) -> Iterator[Path]:
    if not isinstance(path, str | os.PathLike):
        raise _check.fail(f"the file to {action}", "a path", path)
    try:
        yield Path(path)
    except MissingExtraError:
        raise
    except GenconnError as error:
        raise GenconnError(f"cannot {action} {path}: {error}") from None
    except OSError as error:
        raise GenconnError(f"cannot {action} {path}: {error.strerror or error}") from error
    except MemoryError:
        raise GenconnError(f"cannot {action} {path}: it does not fit in memory") from None
    except _DAMAGE as error:
        if action != "read":
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise GenconnError(f"cannot read {path}: it is truncated or damaged ({cause})") from error
