"""Lays out Python source code as a formatter would, and adds the imports that it needs.

Text from a GENESIS script must enter a port only through `string` or `remark`, which make it safe.
"""

import ast
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence

from ..brian import __all__ as OF_GENCONN
from ..equations import quantities

WIDTH = 88
_OPERATOR = re.compile(r" [-+] | and |(?<=,) |(?<=\))[*/]|(?<=\w)[*/](?=[\w(]{8})")
_OF_BRIAN = (
    *quantities.SIZES,
    "SpatialNeuron",
    *("EventMonitor", "Network", "NeuronGroup", "SpikeGeneratorGroup", "SpikeMonitor"),
    *("StateMonitor", "Synapses", "defaultclock", "set_device"),
)
# Where each name that a port may use comes from: a block of the imports, and a module.
_ORIGINS = {
    **{name: (0, name) for name in ("csv", "math", "sys")},
    "Path": (0, "pathlib"),
    "np": (1, "numpy as np"),
    **dict.fromkeys(_OF_BRIAN, (1, "brian2")),
    "gc": (1, "genconn as gc"),
    **dict.fromkeys(OF_GENCONN, (1, "genconn.brian")),
    "DATA": (2, "data"),
    "sizes": (2, "sizes"),
}


def string(text: str) -> str:
    """Return a string literal, in double quotes where possible."""
    spelled = ascii(text)
    return f'"{spelled[1:-1]}"' if spelled[0] == "'" and '"' not in text else spelled


def remark(text: str) -> str:
    """Return a short form of a text that is safe in a comment, a docstring or Markdown code."""
    return re.sub(r"[^A-Za-z0-9_/\[\].,:;()+ -]", "?", text)[:64]


def bracketed(head: str, items: Iterable[str], indent: int = 4, ends: str = "()") -> str:
    """Return a call, a list or a dictionary, on as few lines as it fits.

    ``ends`` is the opening bracket, followed by the closing one and anything after that.
    """
    items, space = list(items), " " * indent
    joined = ", ".join(items)
    if len(line := f"{space}{head}{ends[0]}{joined}{ends[1:]}") <= WIDTH and "\n" not in line:
        return line
    lines = [f"{space}    {joined}"]
    if len(lines[0]) > WIDTH or "\n" in joined or not ends.startswith("("):
        lines = [f"{space}    {item.lstrip()}," for item in items]
    return "\n".join([f"{space}{head}{ends[0]}", *lines, f"{space}{ends[1:]}"])


def filled(text: str, indent: int) -> str:
    """Break an expression inside its innermost list or call."""
    start = text.rfind("[")
    if ", " not in text[start:].partition("]")[0]:  # an index, and not a list
        start = text.rfind("(")
    end = text.find("]" if text[start] == "[" else ")", start)
    if start < 0 or '"' in text[start:end]:
        return text
    space = " " * (indent + 4)
    inner = textwrap.fill(
        text[start + 1 : end], WIDTH, initial_indent=space, subsequent_indent=space
    )
    return f"{text[: start + 1]}\n{inner},\n{' ' * indent}{text[end:]}"


def assigned(target: str, value: str) -> str:
    """Return an assignment in a function's body, broken over lines if it is long."""
    if len(line := f"    {target} = {value}") <= WIDTH:
        return line
    if (broken := filled(value, 4)) != value:
        return f"    {target} = {broken}"
    return f"    {target} = (\n        {value}\n    )"


def wrapped(equation: str, width: int = WIDTH) -> str:
    """Break a long Brian2 equation over lines, at the loosest operator that fits."""
    lines, rest = [], equation
    while len(rest) > width:
        breaks = []  # how tightly each operator binds, and its position from the right
        for match in _OPERATOR.finditer(rest.rpartition(" : ")[0][: width + 4]):
            k = match.start()
            if width // 4 < k <= width:
                depth = rest.count("(", 0, k) - rest.count(")", 0, k)
                breaks.append((depth if rest[k] == " " else depth + 1.5, -k))
        if not breaks:
            break
        k = -min(breaks)[1]
        lines.append(rest[:k])
        rest = "    " + rest[k:].lstrip()
    return "\n".join([*lines, rest])


def _import_order(name: str) -> tuple[int, str]:
    """Sort constants first, then classes, then the rest, as isort does."""
    if name.isupper() and len(name) > 1:
        return 0, name.lower()
    return 1 if name[0].isupper() else 2, name.lower()


def _imports(body: str, port_modules: Iterable[str]) -> str:
    """Return the imports of the names that some code uses and does not define."""
    nodes = list(ast.walk(ast.parse(body)))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    defined = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    defined |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    origins = _ORIGINS | {name: (2, name) for name in port_modules}
    blocks: dict[int, dict[str, list[str]]] = {}
    for name in ({node.id for node in names} - defined) & origins.keys():
        block, origin = origins[name]
        blocks.setdefault(block, {}).setdefault(origin, []).append(name)
    text = ""
    for _, modules in sorted(blocks.items()):
        imports, from_imports = [], []
        for origin in sorted(modules, key=str.lower):
            listed = sorted(modules[origin], key=_import_order)
            if origin.split()[-1] == listed[0]:  # the name is the module's
                imports.append(f"import {origin}")
            elif len(line := f"from {origin} import {', '.join(listed)}") <= WIDTH:
                from_imports.append(line)
            else:
                from_imports += [f"from {origin} import (", *(f"    {n}," for n in listed), ")"]
        text += "\n" + "\n".join(imports + from_imports) + "\n"
    return text


def module(summary: str, blocks: Sequence[str], port_modules: Iterable[str] = ()) -> str:
    """Return a whole file: ``summary`` as its docstring, its imports, and the blocks of code.

    ``port_modules`` are the other modules of the port that the blocks may use.
    """
    body = ""
    for previous, block in itertools.pairwise(["", *blocks]):
        is_apart = any(code.startswith(("def ", "if __")) for code in (previous, block))
        body += ("\n\n" if is_apart else "\n") + block.strip("\n") + "\n"
    docstring = "\n\n".join(textwrap.fill(part, WIDTH - 6) for part in summary.split("\n\n"))
    if "\n" in docstring:
        docstring += "\n"
    return f'"""{docstring}"""\n' + _imports(body, port_modules) + body


def with_unit(expression: str, unit: str) -> str:
    """Multiply an expression by a unit, unless that is "1"."""
    return expression if unit == "1" else f"{expression} * {quantities.spaced(unit)}"
