"""The engine inside Python's process: signals, forks, the processor's mode, and no compiler."""

import os
import platform
import signal
import subprocess
import sys

import pytest

SCRIPT = """setclock 0 2e-5
create compartment /c
setfield /c Rm 2e6 Cm 1e-11 Em 0 initVm 1
reset
step 800
"""
START = """
import os, sys, threading
from genconn.brian import run_script
def voltages():
    return run_script("m.g", record=["/c"]).traces["/c"]
"""
FOR_HOURS = """
from genconn.engine import ReferenceEngine
start, wait = ReferenceEngine.start, ReferenceEngine.wait
def for_hours(engine, steps, settles):
    start(engine, 10**15, False)
def announced(engine):
    print("stepping", flush=True)
    wait(engine)
ReferenceEngine.start, ReferenceEngine.wait = for_hours, announced
try:
    run_script("m.g")  # it records nothing, so no buffer can overflow
except KeyboardInterrupt:
    ReferenceEngine.start, ReferenceEngine.wait = start, wait
    print(threading.active_count(), len(voltages()))
"""
FORKING = """
expected = voltages()
assert threading.active_count() == 1
os.environ["GENCONN_CACHE"] = "another"
if os.fork() == 0:
    os._exit(0 if (voltages() == expected).all() else 1)
assert os.wait()[1] == 0
"""
FLUSHING = """
import ctypes
expected = voltages()
assert ((expected > 0) & (expected < sys.float_info.min)).sum() > 10
ctypes.CDLL("./mode.so").flush()
assert sys.float_info.min / 2 == 0
assert voltages().tobytes() == expected.tobytes()
assert run_script("m.g", until=2e-5).steps == 1
assert sys.float_info.min / 2 == 0
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "m.g").write_text(SCRIPT)
    processes = []

    def start(code, **variables):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command, environment = [sys.executable, "-c", START + code], os.environ | variables
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


def assert_succeeds(process):
    said = process.communicate(timeout=120)[0]
    assert process.returncode == 0, said


def test_it_needs_neither_a_compiler_nor_brian2(python):
    code = "assert len(voltages()) == 800 and 'brian2' not in sys.modules"
    assert_succeeds(python(code, PATH="/nonexistent", CXX="false", GENCONN_CACHE="empty"))


def test_ctrl_c_ends_the_steps_and_leaves_python_usable(python):
    process = python(FOR_HOURS)
    assert process.stdout.readline() == "stepping\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[0].split() == ["1", "800"]


def test_sigterm_ends_the_steps(python):
    process = python(FOR_HOURS)
    assert process.stdout.readline() == "stepping\n"
    process.terminate()
    assert process.wait(timeout=60) == -signal.SIGTERM


def test_a_fork_after_a_run_can_compile_and_step(python):
    assert_succeeds(python(FORKING))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it sets an x86 register")
def test_a_process_that_flushes_denormals_gets_exact_steps_and_keeps_its_mode(python, tmp_path):
    source = 'extern "C" void flush() { __builtin_ia32_ldmxcsr(0x9fc0); }\n'
    (tmp_path / "mode.cpp").write_text(source)
    subprocess.run(
        ["c++", "-shared", "-fPIC", "mode.cpp", "-o", "mode.so"], cwd=tmp_path, check=True
    )
    assert_succeeds(python(FLUSHING))
