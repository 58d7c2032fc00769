"""The loops in which a run spends its time are vector code, as their assembly shows."""

import re

import pytest
from helpers import ROOT
from llvmlite import binding

import genconn as gc
from genconn.engine import blocks, machine_code

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
REGISTERS = {8: "zmm", 4: "ymm"}
SOLVED_CELLS = """
setclock 0 2e-5
create neutral /cell
int k
for (k = 0; k < {rows}; k = k + 1)
    create compartment /cell/c[{{k}}]
    setfield ^ Rm 1e8 Cm 1e-11 Ra 1e7 inject {{k * 1e-12}}
    if (k > 0)
        addmsg /cell/c[{{k / 2}}] /cell/c[{{k}}] AXIAL Vm
        addmsg /cell/c[{{k}}] /cell/c[{{k / 2}}] RAXIAL Ra Vm
    end
end
createmap /cell /net 16 1
disable /cell
for (k = 0; k < 16; k = k + 1)
    create hsolve /net/cell[{{k}}]/solver
    setfield ^ path ../c[] chanmode 3
    setmethod ^ 11
    call ^ SETUP
end
reset
step 2
"""


@pytest.fixture(params=REGISTERS)
def kernels_of(request, use_vectors, monkeypatch, tmp_path):
    """Return a function that runs a script, and counts the vector divisions of its kernels."""
    use_vectors(request.param, wherever_possible=False)
    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path / "cache"))
    kernels, print_block = [], blocks.print_block
    host = machine_code.processor()
    machine = binding.Target.from_triple(host.triple).create_target_machine(
        host.name, host.features
    )

    def noted(block, names, codes):
        module = print_block(block, names, codes)
        assembly = machine.emit_assembly(binding.parse_assembly(str(module)))
        for name, kernel in zip(names, block.kernels(), strict=True):
            if kernel.stage is not None and block.size >= 16:
                text = re.search(rf"(?s)^_?{name}:.*?(?=\.Lfunc_end|\Z)", assembly, re.M)[0]
                packed = re.findall(rf"vdivpd.*%{REGISTERS[request.param]}", text)
                kernels.append((str(kernel.assignments), len(packed)))
        return module

    def run(script):
        monkeypatch.setattr(blocks, "print_block", noted)
        gc.run_script(script, until=1e-4)
        return kernels

    return run


def assert_vectorised(kernels, *words):
    """Divisions stand for all arithmetic, since every gate and every row of a solver has one."""
    for word in words:
        found = [(text, packed) for text, packed in kernels if word in text and "/" in text]
        assert found, word
        for text, packed in found:
            assert packed >= text.count(" / ") - text.count("1.0 / h_") > 0, text


def test_the_gates_and_voltages_of_a_network(kernels_of):
    assert_vectorised(kernels_of(ROOT / "examples" / "cortex.g"), "between(", "take(", "Cm_")


@pytest.mark.parametrize("rows", [7, 200], ids=["small cells", "large cells"])
def test_the_hines_solves_of_identical_cells(kernels_of, rows, tmp_path):
    (script := tmp_path / "cells.g").write_text(SOLVED_CELLS.format(rows=rows))
    assert_vectorised(kernels_of(script), "pivot_")
