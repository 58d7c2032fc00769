"""Lays out Python source code as a formatter would, and adds the imports that it needs.

Text from a GENESIS script must enter a port only through `string`, `comment` or `remark`, which
make it safe.
"""

import ast
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..brian import __all__ as OF_GENCONN
from ..equations import quantities
from . import support

WIDTH = 88
_OPERATOR = re.compile(r" [-+] | and |(?<=,) |(?<=\))[*/]|(?<=\w)[*/](?=\(|[\w(]{8})")
_OF_BRIAN = (
    *quantities.SIZES,
    *("EventMonitor", "Network", "NeuronGroup", "SpatialNeuron", "SpikeGeneratorGroup"),
    *("StateMonitor", "Synapses", "defaultclock", "seed", "set_device", "inf"),
    *("exp", "log", "sqrt", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "clip"),
)
# Where each name that a port may use comes from: a block of the imports, and a module.
_ORIGINS = {
    "sys": (0, "sys"),
    "prod": (0, "math"),
    "np": (1, "numpy as np"),
    **dict.fromkeys(_OF_BRIAN, (1, "brian2")),
    "gc": (1, "genconn as gc"),
}
_NO_BYTECODE = "sys.dont_write_bytecode = True  # keep __pycache__ out of this folder\n\n"


class SourceFile(NamedTuple):
    """One module of a port, before its imports are added."""

    summary: str
    blocks: Sequence[str]
    port_modules: Sequence[str] = ()  # the other modules of the port that the blocks may use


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
    is_plain = re.fullmatch(r'([^"]|"\w*")*', text[start:end])  # no string has a comma in it
    if start < 0 or not is_plain:
        return text
    space = " " * (indent + 4)
    inner = textwrap.fill(
        re.sub(r"(?<!,) ", "\0", text[start + 1 : end]),
        WIDTH,
        initial_indent=space,
        subsequent_indent=space,
        break_on_hyphens=False,
    )
    return f"{text[: start + 1]}\n{inner},\n{' ' * indent}{text[end:]}".replace("\0", " ")


def assigned(target: str, value: str, indent: int = 4) -> str:
    """Return an assignment, broken over lines if it is long. A key keeps its own colon."""
    space = " " * indent
    head = f"{space}{target}" if target.endswith(":") else f"{space}{target} ="
    if len(line := f"{head} {value}") < WIDTH or "\n" in value:
        return line
    if re.search(r"\[[^]]*, ", value) and (broken := filled(value, indent)) != value:
        return f"{head} {broken}"
    # A line of an expression begins with an operator, so the space after one is no place to break.
    inner = textwrap.fill(
        re.sub(r"(?<= [-+*/]) ", "\0", value),
        WIDTH,
        initial_indent=f"{space}    ",
        subsequent_indent=f"{space}    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return f"{head} (\n{inner}\n{space})".replace("\0", " ")


def wrapped(equation: str, width: int = WIDTH) -> str:
    """Break a long Brian2 equation over lines, at the loosest operator that fits."""
    lines, rest = [], equation
    while len(rest) > width:
        breaks = []  # how tightly each operator binds, and its position from the right
        for match in _OPERATOR.finditer(rest.rpartition(" : ")[0][: width + 4]):
            k = match.start()
            if width // 4 < k <= width:
                depth = rest.count("(", 0, k) - rest.count(")", 0, k)
                breaks.append((depth if rest[k] == " " else depth + 0.9, -k))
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


def _free_names(body: str) -> set[str]:
    """Return the names that some code uses and does not define."""
    nodes = list(ast.walk(ast.parse(body)))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    defined = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    defined |= {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return {node.id for node in names} - defined


def _imports(origins: dict[str, tuple[int, str]], is_main: bool) -> str:
    """Return the imports of some names, each of which has a block and a module."""
    blocks: dict[int, dict[str, list[str]]] = {}
    for name, (block, origin) in origins.items():
        blocks.setdefault(block, {}).setdefault(origin, []).append(name)
    text = ""
    for block, modules in sorted(blocks.items()):
        imports, from_imports = [], []
        for origin in sorted(modules, key=str.lower):
            listed = sorted(modules[origin], key=_import_order)
            if origin.split()[-1] == listed[0]:  # the name is the module's
                imports.append(f"import {origin}")
            elif len(line := f"from {origin} import {', '.join(listed)}") <= WIDTH:
                from_imports.append(line)
            else:
                from_imports += [f"from {origin} import (", *(f"    {n}," for n in listed), ")"]
        text += "\n" + (_NO_BYTECODE if is_main and block == 2 else "")
        text += "\n".join(imports + from_imports) + "\n"
    return "# ruff: noqa: E402\n" + text if is_main else text


def module(
    file: SourceFile, is_self_contained: bool, is_main: bool = False
) -> tuple[str, set[str]]:
    """Return a file of a Brian2 port, and the names that it needs from support.py."""
    of_genconn = (2, "support") if is_self_contained else (1, "genconn.brian")
    origins = _ORIGINS | dict.fromkeys(OF_GENCONN, of_genconn)
    return with_imports(file, origins | dict.fromkeys(support.helpers(), (2, "support")), is_main)


def with_imports(
    file: SourceFile, origins: dict[str, tuple[int, str]], is_main: bool
) -> tuple[str, set[str]]:
    """Return a whole file, and the names that it imports from ``support``.

    ``origins`` has a block of the imports, and a module, for each name that the file may use.
    """
    blocks = list(file.blocks)
    if "DATA" in _free_names("\n".join(blocks)):
        blocks.insert(0, "DATA = load_data(__file__)")
    body = ""
    for previous, block in itertools.pairwise(["", *blocks]):
        is_apart = any(code.startswith(("def ", "class ", "if __")) for code in (previous, block))
        body += ("\n\n" if is_apart else "\n") + block.strip("\n") + "\n"
    origins = origins | {name: (2, name) for name in file.port_modules}
    names = _free_names(body) | ({"sys"} if is_main else set())
    origins = {name: origins[name] for name in names & origins.keys()}
    text = f"{docstring(file.summary)}\n{_imports(origins, is_main)}{body}"
    return text, {name for name, (_, origin) in origins.items() if origin == "support"}


def docstring(text: str, indent: int = 0) -> str:
    """Return a docstring of some paragraphs. One that is indented is kept as it is."""
    space, paragraphs = " " * indent, []
    for part in f'"""{text}'.split("\n\n"):
        if part.startswith(" "):
            paragraphs.append(textwrap.indent(part, space))
        else:
            paragraphs.append(
                textwrap.fill(part, WIDTH - 3, initial_indent=space, subsequent_indent=space)
            )
    joined = "\n\n".join(paragraphs)
    return f'{joined}\n{space}"""' if "\n" in joined else f'{joined}"""'


def comment(text: str, indent: int = 0) -> str:
    """Return the lines of a comment. A script's text is safe in it."""
    start = " " * indent + "# "
    return textwrap.fill(printable(text), WIDTH, initial_indent=start, subsequent_indent=start)


def printing(text: str, indent: int) -> str:
    """Return a statement that prints a long text."""
    space, width = " " * indent, WIDTH - indent - len('    ""')
    pieces = textwrap.wrap(text, width, drop_whitespace=False)
    return "\n".join([f"{space}print(", *(f"{space}    {string(x)}" for x in pieces), f"{space})"])


def printable(text: str) -> str:
    return re.sub(r"[^ -~]", "?", text)


def with_unit(expression: str, unit: str) -> str:
    """Multiply an expression by a unit, unless that is "1"."""
    if unit.endswith("**-1"):
        return f"{expression} / {unit.removesuffix('**-1')}"
    return expression if unit == "1" else f"{expression} * {quantities.spaced(unit)}"


def entry(key: str, value: str, indent: int) -> str:
    """Return an entry of a dictionary, broken over lines if it is long."""
    return assigned(f"{string(key)}:", value, indent) + ","
