"""``genconn convert``."""

import argparse
from dataclasses import replace
from pathlib import Path

from .._display import counted, printable
from ..errors import GenconnError, warn
from ..io import atomic, failures
from ..io.runs import swc_files
from ..sli.importer import import_cell_file
from .arguments import NETWORK, TABLE_GROUPS, Add, reads_networks, writes
from .results import SAME, check_output, guarding, load_network, save_network
from .subjects import is_cell_file

SUMMARY = "save a network in another format, or a cell file as SWC"
DETAILS = "If IN is a GENESIS cell file (.p), OUT must be an .swc file."
EXAMPLE = "net.npz circuit --format sonata"
USAGE, GROUPS = "%(prog)s IN OUT [options]", TABLE_GROUPS


def arguments(add: Add) -> None:
    reads_networks(add)
    add("input", metavar="IN", help=f"the network to read, which is {NETWORK}; or a cell file (.p)")
    writes(add, "output")


def run(given: argparse.Namespace) -> int:
    wants_swc = Path(given.output).suffix.lower() == ".swc"
    if is_cell_file(given.input):
        if given.format or not wants_swc:
            raise GenconnError(
                "a cell file converts only to SWC; give an output name that ends in .swc, "
                "without --format"
            )
        return _to_swc(given.input, given.output)
    if wants_swc and not given.format:
        raise GenconnError(f"only a cell file (.p) converts to SWC, and {given.input} is not one")
    check_output(given)
    with guarding([given.input], {"the output": given.output}):
        return save_network(load_network(given.input, given), given)


def _to_swc(name: str, output: str) -> int:
    with guarding([name], {"the output": output}) as batch:
        file = import_cell_file(name)
        cell = max(file.cells, key=len)
        if len(file.cells) > 1:
            warn(
                f"{name} has {len(file.cells):,} separate trees, and an SWC file can contain only "
                f"one. Only the largest is written, whose root is {cell.name}"
            )
        for sentence in file.omissions:
            warn(sentence)
        with failures.about(output, "write") as path, atomic.new_file(path, batch) as temporary:
            points = swc_files.write(replace(cell, name=file.name), temporary)
    sizes = f"{counted(len(cell), 'compartment')} as {counted(points, 'point')}"
    print(printable(f"wrote {sizes} to {output}"))
    return SAME
