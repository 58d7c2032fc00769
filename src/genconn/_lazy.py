"""Lets a package import each of its public names when it is first used."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def on_first_use(
    package: str, names_by_module: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a package's ``__getattr__`` and ``__dir__``. Modules are named relative to it.

    Submodules need not be listed: ``genconn.plot`` works after a plain ``import genconn``.
    """
    modules = {name: module for module, names in names_by_module.items() for name in names}
    namespace = vars(sys.modules[package])

    def get(name: str) -> Any:
        if name in modules:
            namespace[name] = getattr(importlib.import_module(modules[name], package), name)
            return namespace[name]
        is_public = name.isidentifier() and not name.startswith("_")
        if is_public and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    def listed() -> list[str]:
        return sorted({*namespace, *namespace["__all__"]})

    return get, listed
