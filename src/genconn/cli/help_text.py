"""Lay out the help of a subcommand: its examples first, and then its options grouped by task."""

import argparse
import textwrap
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from .arguments import Add

_WIDTH = 80
Groups = Mapping[str, Sequence[str]]  # the options under each heading, by their first flags


def add_subcommand(commands: Any, name: str, module: ModuleType) -> argparse.ArgumentParser:
    """Make the parser of a subcommand from what its module declares."""
    summary = module.SUMMARY
    examples = getattr(module, "EXAMPLES", None) or {module.EXAMPLE: ""}
    lines = ["Examples:" if len(examples) > 1 else "Example:"]
    for words, purpose in examples.items():
        lines += [f"  genconn {name} {words}", *([f"      {purpose}"] if purpose else [])]
    paragraphs = [f"{summary[0].upper()}{summary[1:]}.", "\n".join(lines)]
    if details := getattr(module, "DETAILS", ""):
        paragraphs.append(textwrap.fill(details, _WIDTH))
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        usage=getattr(module, "USAGE", None),
        description="\n\n".join(paragraphs),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.arguments(_grouping(parser, getattr(module, "GROUPS", {})))
    return parser


def _grouping(parser: argparse.ArgumentParser, groups: Groups) -> Add:
    """Return an ``add_argument`` that puts each option under its heading."""
    group_of: dict[str, Any] = {}
    for heading, flags in groups.items():
        group_of |= dict.fromkeys(flags, parser.add_argument_group(heading))

    def add(*flags: str, **settings: Any) -> Any:
        return group_of.get(flags[0], parser).add_argument(*flags, **settings)

    return add
