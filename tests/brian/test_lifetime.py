"""The standalone program of build() ends with Python, and hears Ctrl-C from it."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest

SCRIPT = "setclock 0 1e-4\ncreate compartment /c\ncreatemap /c /sheet 30 30\nreset\nstep 1\n"
# This says "stepping" once its program has begun a run that would take hours.
BUILD = """
import brian2, genconn
from genconn.brian import build
brian2.set_device("cpp_standalone", directory="project")
simulation = build(genconn.import_model("m.g"), METHOD)
said = 'if (completed > 0) std::cout << "stepping" << std::endl;'
genconn.brian.network.progress = lambda _: {"report": said, "report_period": 0.1 * brian2.second}
try:
    simulation.run(2e5)
except KeyboardInterrupt:
    print("interrupted after", simulation.steps)
"""
WITHOUT_PROC = """
from pathlib import Path
from genconn.brian import standalone
standalone.Path = lambda name: Path("nowhere", name.lstrip("/"))
"""


@contextlib.contextmanager
def stepping(folder, code):
    (folder / "m.g").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes) as process:
        try:
            said = ""
            while not said.endswith("stepping\n"):
                line = process.stdout.readline()
                assert line, said
                said += line
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.slow
def test_the_program_ends_with_python(tmp_path):
    # The program would also die of writing to a closed pipe, but this one stays open.
    with stepping(tmp_path, BUILD.replace("METHOD", "'euler'")) as process:
        process.kill()
        process.communicate(timeout=60)  # the pipe ends only when the program has let go of it too
        assert process.returncode == -signal.SIGKILL


@pytest.mark.slow
@pytest.mark.parametrize("prelude", ["", WITHOUT_PROC], ids=["with /proc", "without"])
def test_ctrl_c_to_python_alone_stops_the_run_and_keeps_its_results(tmp_path, prelude):
    with stepping(tmp_path, prelude + BUILD.replace("METHOD", "None")) as process:
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[0]
    assert int(said.partition("interrupted after")[2]) > 0
