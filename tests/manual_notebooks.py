"""Execute the tutorials' notebooks, and compare their outputs with those that they store."""

import math
import os
import re

import nbformat
from manual_pages import ROOT, link_examples
from nbclient import NotebookClient

NOTEBOOKS = sorted((ROOT / "docs" / "tutorials").glob("*.ipynb"))

_NUMBER = re.compile(r"[-+]?\d[\d,]*\.?\d*(?:e[-+]?\d+)?")


def read(path):
    return nbformat.read(path, as_version=4)


def executed(path, folder):
    """Return a notebook with fresh outputs, after running it in an empty folder."""
    link_examples(folder)
    notebook = read(path)
    client = NotebookClient(
        notebook,
        timeout=600,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": folder}},
    )
    # The kernel must choose its own back end for matplotlib, or the pictures would be lost.
    client.execute(env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"})
    return notebook


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def shown_by(cell):
    """Return what a cell has printed, and how many pictures it has drawn."""
    outputs = cell.get("outputs", [])
    streams = sorted((output.name, output.text) for output in outputs if "text" in output)
    results = [output.data for output in outputs if "data" in output]
    texts = [text for _, text in streams] + [data["text/plain"] for data in results]
    return "".join(texts), sum("image/png" in data for data in results)


def says_the_same(stored, fresh):
    """Compare two outputs. A figure may differ by 2%, as ports do between processors."""
    if _NUMBER.sub("0", stored).split() != _NUMBER.sub("0", fresh).split():
        return False
    numbers = ([float(n.replace(",", "")) for n in _NUMBER.findall(t)] for t in (stored, fresh))
    return all(
        math.isclose(a, b, rel_tol=0.02, abs_tol=1e-3) for a, b in zip(*numbers, strict=True)
    )
