"""build() under compilers that take liberties with arithmetic.

Each such compiler is a shell script around the real one. Flags before "$@" are its defaults, which
genconn's flags undo. Flags after "$@" cannot be undone, so the run must be refused.
"""

import ctypes
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import brian2 as b2
import numpy as np
import pytest
from helpers import ROOT

import genconn as gc
from genconn.brian import arithmetic, build, compiling, run_script, toolchain

REAL = os.environ.get("CXX", "c++")
RECKLESS = "-Ofast -ffast-math -fno-finite-math-only -ffp-contract=fast"
# The first cell has a channel. The second decays through the denormal numbers.
SCRIPT = """setclock 0 2e-5
create compartment /a
setfield /a Rm 3e8 Cm 1e-11 Em -0.06 initVm -0.07 inject 2e-10
create hh_channel /a/K
setfield /a/K Ek -0.08 Gbar 3e-7 Xpower 4 \\
    X_alpha_FORM 3 X_alpha_A -1e4 X_alpha_B -0.01 X_alpha_V0 -0.061 \\
    X_beta_FORM 1 X_beta_A 125 X_beta_B -0.08 X_beta_V0 -0.07
addmsg /a /a/K VOLTAGE Vm
addmsg /a/K /a CHANNEL Gk Ek
create compartment /b
setfield /b Rm 2e6 Cm 1e-11 Em 0 initVm 1
reset
step 800
"""
CELLS = ["/a", "/b"]
# In place of <math.h>, which would not compile with some of the macros below.
MATH = 'extern "C" double exp(double), log(double), sin(double), pow(double, double);'


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    (path := tmp_path_factory.mktemp("model") / "m.g").write_text(SCRIPT)
    return path


@pytest.fixture(scope="module")
def exact(script):
    traces = run_script(script, record=CELLS).traces
    assert ((traces["/b"] > 0) & (traces["/b"] < sys.float_info.min)).sum() > 10
    return np.array([traces[cell] for cell in CELLS])


@pytest.fixture
def use_compiler(tmp_path, monkeypatch):
    """It always has the same name, so a cache must tell compilers apart by more than that."""
    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path / "cache"))

    def use(before="", after=""):
        (path := tmp_path / "compiler").write_text(
            f'#!/bin/sh\nexec {REAL} {before} "$@" {after}\n'
        )
        path.chmod(0o755)
        monkeypatch.setenv("CXX", str(path))
        monkeypatch.setenv("CC", str(path))

    return use


def by_build(script, target):
    simulation = build(gc.import_model(script), target=target)
    for cell in CELLS:
        simulation.record(cell)
    simulation.run()
    return np.array([simulation.traces[cell] for cell in CELLS])


@pytest.fixture
def flaw_with(use_compiler, tmp_path):
    """Compile the check alone with genconn's flags, which takes a fraction of a build's time."""

    def flaw(**flags):
        use_compiler(**flags)
        source = f"{MATH}\n{arithmetic.source()}int main() {{ return genconn_flaw(); }}"
        (tmp_path / "check.cpp").write_text(source)
        usual = ["-w", "-O3", "-march=native"] if platform.machine() == "x86_64" else ["-w", "-O3"]
        for words in (
            ["-c", *usual, *toolchain.EXACT_FLAGS, "check.cpp"],
            ["check.o", *toolchain.EXACT_LINK_FLAGS, "-o", "check"],
        ):
            subprocess.run([os.environ["CXX"], *words], cwd=tmp_path, check=True)
        return subprocess.run([tmp_path / "check"]).returncode

    return flaw


def test_our_flags_undo_a_compilers_defaults(flaw_with):
    assert flaw_with(before=RECKLESS) == 0


def has_fused_arithmetic():
    if platform.machine() != "x86_64":
        return True
    return sys.platform == "linux" and " fma " in Path("/proc/cpuinfo").read_text()


@pytest.mark.parametrize(
    ("flags", "flaw"),
    [
        ("-ffast-math -fno-finite-math-only", "reorders sums"),
        ("-freciprocal-math", "reciprocal"),
        pytest.param(
            "-ffp-contract=fast",
            "fuses",
            marks=pytest.mark.skipif(not has_fused_arithmetic(), reason="the processor cannot"),
        ),
        ("-Dfloat=double", "single and double"),
        ("-ffinite-math-only", "NaN"),
        ("-fno-signed-zeros", "sign of zero"),
        pytest.param(
            "-Dexp=expm1",
            "C library",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="it is checked on Linux"),
        ),
    ],
)
def test_the_check_finds_what_flags_cannot_undo(flaw_with, flags, flaw):
    message = str(arithmetic.refusal(flaw_with(after=flags)))
    assert re.search(f"would not be exact.*{flaw}.*CXX", message)


@pytest.mark.slow
def test_a_standalone_project_follows_a_change_of_compiler(script, exact, use_compiler, tmp_path):
    b2.set_device("cpp_standalone", directory=str(tmp_path / "project"))
    use_compiler(after="-ffast-math -fno-finite-math-only")
    with pytest.raises(gc.GenconnError, match="would not be exact.*reorders"):
        by_build(script, "cpp_standalone")
    b2.device.reinit()
    b2.device.activate(directory=str(tmp_path / "project"))
    use_compiler(before=RECKLESS)
    assert np.array_equal(by_build(script, "cpp_standalone"), exact)


# A module that is linked with -ffast-math changes the process that loads it, so this has its own.
ON_CYTHON = """
import sys, brian2, numpy, genconn
from genconn.brian import build
brian2.prefs.codegen.runtime.cython.cache_dir = "modules"
brian2.prefs.codegen.cpp.extra_compile_args = ["-w", "-O3", "-march=native", "-freciprocal-math"]
brian2.prefs.codegen.cpp.extra_link_args = ["-ffast-math"]
simulation = build(genconn.import_model(sys.argv[1]), target="cython")
simulation.record("/a"), simulation.record("/b")
simulation.run()
numpy.save("voltages", [simulation.traces["/a"], simulation.traces["/b"]])
"""


def python(folder, *words):
    command = [sys.executable, "-c", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_cython_refuses_one_compiler_and_undoes_the_settings_of_the_next(
    script, exact, use_compiler, tmp_path, monkeypatch
):
    use_compiler(after="-freciprocal-math")
    said = python(tmp_path, ON_CYTHON, script).stderr
    assert re.search(r"GenconnError: the run would not be exact.*reciprocal", said), said
    use_compiler(before=RECKLESS)
    monkeypatch.setenv("CXXFLAGS", "-funsafe-math-optimizations")
    done = python(tmp_path, ON_CYTHON, script)
    assert done.returncode == 0 and "exact" not in done.stderr, done.stderr
    assert np.array_equal(np.load(tmp_path / "voltages.npy"), exact)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it sets an x86 register")
def test_a_process_that_flushes_denormals_is_warned(script, tmp_path):
    (tmp_path / "mode.cpp").write_text(
        'extern "C" void flush(int is_on) {\n'
        "    __builtin_ia32_ldmxcsr(is_on ? 0x9fc0 : 0x1f80);\n}\n"
    )
    subprocess.run(
        f"{REAL} -shared -fPIC mode.cpp -o mode.so", shell=True, cwd=tmp_path, check=True
    )
    library, simulation = ctypes.CDLL(tmp_path / "mode.so"), build(gc.import_model(script))
    library.flush(1)
    try:
        with pytest.warns(gc.GenconnWarning, match="flushes denormal numbers"):
            simulation.run(2e-5)
    finally:
        library.flush(0)


def test_our_makefile_is_added_to_brian2s_default_arguments():
    with compiling.preferences():
        assert "standalone.mk" in b2.prefs["devices.cpp_standalone.extra_make_args_unix"][-1]


def test_the_makefile_has_nothing_newer_than_make_3_81():
    text = re.sub("#.*", "", (ROOT / "src" / "genconn" / "brian" / "standalone.mk").read_text())
    newer = r"\b(private|undefine|ONESHELL|RECIPEPREFIX)\b|::=|!=|&:|\$\((file|let|intcmp) "
    assert "CXXFLAGS" in text and not re.search(newer, text)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("clang++"), reason="needs clang")
def test_build_works_with_clang(script, exact, standalone, tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", "clang++")
    assert np.array_equal(by_build(script, "cpp_standalone"), exact)
    assert b"clang version" in (tmp_path / "build" / "objects.o").read_bytes()
