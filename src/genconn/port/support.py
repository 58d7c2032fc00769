"""Writes a port's ``support.py``, by copying the definitions that its code needs from genconn's.

Each helper thus has one source, which is tested here. A definition brings along all that it uses.
A self-contained port also gets the functions that any other imports from `genconn.brian`.
"""

import ast
import functools
import importlib
import importlib.util
import inspect
import re
from types import ModuleType
from typing import NamedTuple

from .. import brian
from .runtime import building, electrodes, random_spikes, results, settings, stimuli

_HEAD = '''"""Helpers for this port, which genconn has copied from its own source.

The model is in the other files. Nothing here should need to be edited.
"""
'''
_EXAMPLES = re.compile(r"\n+ *(Examples\n *-+\n *)?>>> .*?(\n *\"\"\")", re.DOTALL)
_NEEDLESS = re.compile(r"  # type: ignore\S*|( *# .*\n)? *from \. import \w+\n+")


class _Import(NamedTuple):
    module: str
    name: str | None  # None if it is the module itself


class _ModuleSource:
    """The top-level definitions of one of genconn's modules, and what it imports."""

    def __init__(self, name: str) -> None:
        module = importlib.import_module(name)
        self._lines = inspect.getsource(module).splitlines()
        tree = ast.parse("\n".join(self._lines))
        self.definitions: dict[str, ast.stmt] = {}
        self.imports: dict[str, _Import] = {}
        for node in tree.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                self.definitions[node.name] = node
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                targets = (x for x in ast.walk(node) if isinstance(x, ast.Name))
                self.definitions |= {x.id: node for x in targets if isinstance(x.ctx, ast.Store)}
        for inner in ast.walk(tree):
            if isinstance(inner, ast.Import):
                self.imports |= {x.asname or x.name: _Import(x.name, None) for x in inner.names}
            elif isinstance(inner, ast.ImportFrom):
                relative = "." * inner.level + (inner.module or "")
                origin = importlib.util.resolve_name(relative, module.__package__)
                # What genconn imports from one of its own packages is a module.
                is_package = inner.level and hasattr(importlib.import_module(origin), "__path__")
                for alias in inner.names:
                    found = (f"{origin}.{alias.name}", None) if is_package else (origin, alias.name)
                    self.imports[alias.asname or alias.name] = _Import(*found)

    def text(self, node: ast.stmt) -> str:
        """Return a definition with the comments above it, and without its examples."""
        first = min(x.lineno for x in (node, *getattr(node, "decorator_list", ()))) - 1
        while self._lines[first - 1].startswith("#"):
            first -= 1
        text = "\n".join(self._lines[first : node.end_lineno])
        return _NEEDLESS.sub("", _EXAMPLES.sub(r"\2", text))


_source_of = functools.cache(_ModuleSource)


def _public_names(module: ModuleType) -> dict[str, str]:
    names = _source_of(module.__name__).definitions
    return {name: module.__name__ for name in names if not name.startswith("_")}


@functools.cache
def helpers() -> dict[str, str]:
    """Return the module of each helper that a port finds in its support.py."""
    modules = building, electrodes, random_spikes, results, settings, stimuli
    return {name: home for module in modules for name, home in _public_names(module).items()}


class _Collector:
    """Follows the names in definitions, to all the definitions and imports that they need."""

    def __init__(self, is_self_contained: bool) -> None:
        self._is_self_contained = is_self_contained
        self.nodes: dict[str, set[ast.stmt]] = {}  # by module; each after those that it uses
        self.members: dict[str, set[str]] = {}  # of the modules that are used by name
        self.imports: dict[str, _Import] = {}
        self._homes: dict[str, str] = {}

    def add(self, module: str, name: str) -> None:
        source = _source_of(module)
        if name in source.imports:
            origin, member = source.imports[name]
            if not origin.startswith("genconn"):
                self.imports[name] = source.imports[name]
            elif member in brian.__all__ and not self._is_self_contained:
                self.imports[name] = _Import(brian.__name__, member)
            elif member is not None:
                self.add(origin, member)
        elif name in source.definitions:
            is_new = name not in self._homes
            assert self._homes.setdefault(name, module) == module, f"two modules define {name}"
            if is_new:
                self._add_definition(module, source.definitions[name])

    def _add_definition(self, module: str, definition: ast.stmt) -> None:
        imports = _source_of(module).imports
        for node in ast.walk(definition):
            match node:
                case ast.Name(id=name):
                    self.add(module, name)
                case ast.Attribute(ast.Name(id=name), member) if name in imports:
                    origin, imported = imports[name]
                    if origin.startswith("genconn") and imported is None:
                        self.members.setdefault(origin, set()).add(member)
                        self.add(origin, member)
        self.nodes.setdefault(module, set()).add(definition)

    def in_order(self) -> list[str]:
        """Return the modules, each after those that it imports."""
        ordered: list[str] = []

        def visit(module: str) -> None:
            if module in self.nodes and module not in ordered:
                for origin, _ in _source_of(module).imports.values():
                    visit(origin)
                ordered.append(module)

        for module in sorted(self.nodes):
            visit(module)
        return ordered


def source(names: set[str], is_self_contained: bool) -> str:
    """Return the text of a support.py that defines some names."""
    collector = _Collector(is_self_contained)
    for name in sorted(names):
        collector.add(helpers().get(name) or getattr(brian, name).__module__, name)
    blocks: list[str] = []
    for module in collector.in_order():
        nodes = sorted(collector.nodes[module], key=lambda node: node.lineno)
        blocks += map(_source_of(module).text, nodes)
        if members := sorted(collector.members.get(module, ())):
            listed = "".join(f"    {member}={member},\n" for member in members)
            blocks.append(f"{module.rpartition('.')[2]} = SimpleNamespace(\n{listed})")
            collector.imports["SimpleNamespace"] = _Import("types", "SimpleNamespace")
    plain, by_module = [], dict[str, list[str]]()
    for name, (origin, member) in sorted(collector.imports.items()):
        if member is None:
            plain.append(f"import {origin}" + (f" as {name}" if name != origin else ""))
        else:
            by_module.setdefault(origin, []).append(member)
    lines = plain + [f"from {x} import {', '.join(by_module[x])}" for x in sorted(by_module)]
    return "\n\n\n".join([_HEAD + "\n" + "\n".join(lines), *blocks]) + "\n"
