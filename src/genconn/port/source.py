"""Write Python source. A script's text enters only through `string` and `remark`."""

import ast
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
# Each name's block of imports and its module. A name that is the module's is imported whole.
_HOMES = {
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
    spelled = ascii(text)
    return f'"{spelled[1:-1]}"' if spelled[0] == "'" and '"' not in text else spelled


def remark(text: str) -> str:
    """Return what is safe in a comment, a docstring and Markdown's code."""
    return re.sub(r"[^A-Za-z0-9_/\[\].,:;()+ -]", "?", text)[:64]


def bracketed(head: str, items: Iterable[str], indent: int = 4, ends: str = "()") -> str:
    """Return a call or a display, on as few lines as it fits."""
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
    start = (
        text.rfind("[") if ", " in text[text.rfind("[") :].partition("]")[0] else text.rfind("(")
    )
    end = text.find("]" if text[start] == "[" else ")", start)
    if start < 0 or '"' in text[start:end]:
        return text
    space = " " * (indent + 4)
    inner = textwrap.fill(
        text[start + 1 : end], WIDTH, initial_indent=space, subsequent_indent=space
    )
    return f"{text[: start + 1]}\n{inner},\n{' ' * indent}{text[end:]}"


def assigned(target: str, value: str) -> str:
    if len(line := f"    {target} = {value}") <= WIDTH:
        return line
    if (broken := filled(value, 4)) != value:
        return f"    {target} = {broken}"
    return f"    {target} = (\n        {value}\n    )"


def wrapped(equation: str, width: int = WIDTH) -> str:
    """Brian2 lets an equation go on over several lines. Break at the loosest operator that fits."""
    lines, rest = [], equation
    while len(rest) > width:
        breaks = [
            (rest.count("(", 0, k) - rest.count(")", 0, k) + 1.5 * (rest[k] != " "), -k)
            for match in _OPERATOR.finditer(rest.rpartition(" : ")[0][: width + 4])
            if width // 4 < (k := match.start()) <= width
        ]
        if not breaks:
            break
        k = -min(breaks)[1]
        lines.append(rest[:k])
        rest = "    " + rest[k:].lstrip()
    return "\n".join([*lines, rest])


def _by_kind(name: str) -> tuple[int, str]:
    return (0 if name.isupper() and len(name) > 1 else 1 if name[0].isupper() else 2), name.lower()


def module(summary: str, blocks: Sequence[str], own_modules: Iterable[str] = ()) -> str:
    """Return a whole file, with the imports that its blocks need."""
    body = ""
    for previous, block in zip(["", *blocks], blocks, strict=False):
        is_apart = any(each.startswith(("def ", "if __")) for each in (previous, block))
        body += "\n" * (1 + is_apart) + block.strip("\n") + "\n"
    nodes = list(ast.walk(ast.parse(body)))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    bound = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    bound |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    homes = _HOMES | {name: (2, name) for name in own_modules}
    needed: dict[int, dict[str, list[str]]] = {}
    for name in ({node.id for node in names} - bound) & homes.keys():
        needed.setdefault(homes[name][0], {}).setdefault(homes[name][1], []).append(name)
    sections = []
    for _, modules in sorted(needed.items()):
        whole, parts = [], []
        for home, own in sorted(modules.items(), key=lambda item: item[0].lower()):
            listed = sorted(own, key=_by_kind)
            if home.split()[-1] == own[0]:
                whole.append(f"import {home}")
            elif len(line := f"from {home} import {', '.join(listed)}") <= WIDTH:
                parts.append(line)
            else:
                parts += [f"from {home} import (", *(f"    {name}," for name in listed), ")"]
        sections.append("\n" + "\n".join(whole + parts) + "\n")
    first, *more = (textwrap.fill(part, WIDTH - 6) for part in summary.split("\n\n"))
    text = "\n\n".join([first, *more])
    return f'"""{text}{chr(10) * (chr(10) in text)}"""\n' + "".join(sections) + body
