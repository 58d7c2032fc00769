"""Time genconn, rewrite the tables of docs/reference/performance.md, and judge the goals.

usage: python benchmarks/run.py [SECTION ...]

Without a name, all sections run. Each is a function that returns a `sections.Section`, and has a
place of the same name in the page. Sections that are named together share their measurements.

- whole_models.py, growth.py and neuron_ranks.py have the sections that run models. They take their
  scripts from scripts.py, and measure them with commands.py and genesis.py.
- wiring.py has those that only wire. They measure the builders in workloads.py, shapes.py,
  loading.py and files.py with measure.py.
- goals.py has the goals.
"""

import os
import platform
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

import goals
import whole_models
import wiring
from growth import growth
from neuron_ranks import neuron
from sections import Section, Unavailable

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "performance.md"


def machine():
    """Name the processor, and the versions of the packages."""
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = ", ".join(
        f"{p} {version(p)}" for p in ("numba", "numpy", "brian2", "nest-simulator", "neuron")
    )
    return Section(
        f"{os.cpu_count()} cores of {cpu[1] if cpu else platform.machine()}; "
        f"Python {platform.python_version()}, {packages}."
    )


SECTIONS = {
    section.__name__: section
    for section in (
        machine,
        whole_models.runs,
        whole_models.threads,
        whole_models.messages,
        whole_models.imports,
        whole_models.starts,
        whole_models.turns,
        growth,
        whole_models.coreneuron,
        neuron,
        wiring.peers,
        wiring.scale,
        wiring.shapes,
        wiring.degrees,
        wiring.loading,
        wiring.ranks,
        wiring.files,
        whole_models.models,
        wiring.startup,
    )
}


def rewrite(name, text):
    """Put a section's text in its place in the page."""
    before, rest = PAGE.read_text(encoding="utf-8").split(f"<!-- {name} -->\n")
    after = rest.split("<!-- end -->", 1)[1]
    PAGE.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", encoding="utf-8")


def main(names):
    if unknown := set(names) - SECTIONS.keys():
        sys.exit(f"no section {min(unknown)!r}; the sections are {', '.join(SECTIONS)}")
    verdicts = []
    try:
        for name in names or SECTIONS:
            began = time.perf_counter()
            try:
                section = SECTIONS[name]()
            except Unavailable as reason:
                print(f"{name}: skipped, as {reason}", file=sys.stderr)
                verdicts += goals.verdicts(name, {})
                continue
            seconds = time.perf_counter() - began
            print(f"\n{name}, measured in {seconds:.0f} s:\n\n{section.text}\n", flush=True)
            rewrite(name, section.text)
            verdicts += goals.verdicts(name, section.figures)
    finally:  # a section that fails must not lose the verdicts on those before it
        print(*verdicts, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
