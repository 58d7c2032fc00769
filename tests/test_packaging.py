"""Install the package as a user would, and use it from outside the checkout."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, python_blocks

pytestmark = pytest.mark.packaging
IGNORED = shutil.ignore_patterns(".*", "__pycache__", "dist", "build", "data")


def run(*command, cwd, status=0):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository with the files as they are now, committed or not."""
    folder = shutil.copytree(ROOT, tmp_path_factory.mktemp("source") / "genconn", ignore=IGNORED)
    identity = (
        "-c",
        "user.name=tests",
        "-c",
        "user.email=tests@example.invalid",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "Snapshot")):
        run("git", *arguments, cwd=folder)
    return folder


def install(requirement, folder):
    """Install into a new environment, and run the README's first snippet there."""
    run(sys.executable, "-m", "venv", "environment", cwd=folder)
    tools = folder / "environment" / "bin"
    run(tools / "python", "-m", "pip", "install", requirement, cwd=folder)
    (folder / "readme.py").write_text(python_blocks(ROOT / "README.md")[0], encoding="utf-8")
    assert "synapses" in run(tools / "python", "readme.py", cwd=folder)
    shutil.copytree(ROOT / "examples", folder / "examples")
    return tools


def assert_runs_ports_and_reports(tools, folder):
    def genconn(line):
        return run(tools / "genconn", *line.split(), cwd=folder)

    assert "identical spikes" in genconn("run examples/cortex.g --against examples/cortex.spikes")
    assert "8 spikes, as GENESIS does" in genconn("port examples/ball_and_stick.g -o cell")
    assert "wrote 8 spikes" in run(tools / "python", "run.py", cwd=folder / "cell")
    genconn("report examples --script ball_and_stick.g -o cell.html")
    assert "gave 8 spikes" in (folder / "cell.html").read_text(encoding="utf-8")


def test_a_plain_install_from_a_git_url(source, tmp_path):
    tools = install(f"git+{source.as_uri()}", tmp_path)
    run(tools / "genconn", "import", "examples/sheet.g", "-o", "net.npz", cwd=tmp_path)
    for arguments, extra in (
        ("plot net.npz -o a.png", "plot"),
        ("convert net.npz c", "sonata"),
        ("compare net.npz --simulators nest", "nest"),
    ):
        assert f'pip install ".[{extra}]"' in run(
            tools / "genconn", *arguments.split(), cwd=tmp_path, status=2
        )
    with_plot = f"genconn[plot] @ git+file://localhost{source}"  # pip 23 needs a host in this form
    run(tools / "python", "-m", "pip", "install", with_plot, cwd=tmp_path)
    assert_runs_ports_and_reports(tools, tmp_path)


def test_every_subcommand_from_the_wheel(source, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    tools = install(f"{wheel}[plot,sonata,nest,pynn]", tmp_path)

    def genconn(line, *more, status=0):
        return run(tools / "genconn", *line.split(), *more, cwd=tmp_path, status=status)

    (tmp_path / "cells.csv").write_text("x,y\n" + "".join(f"{k}e-5,0\n" for k in range(30)))
    assert genconn("--version").startswith("genconn ")
    genconn("import examples/sheet.g -o sheet.npz")
    genconn(
        "connect --sources cells.csv --seed 1 -o line.csv",
        "volumeconnect3 -probability 0.2",
        "syndelay 1e-3",
    )
    genconn("convert sheet.npz circuit --format sonata")
    assert "synapses" in genconn("info circuit")
    genconn("diff sheet.npz circuit")
    (tmp_path / "net.in").write_text("addNet n 2 3\n")
    assert "9 synapses" in genconn("import net.in --seed 1 -o lens.npz")
    assert "it can run" in genconn("run examples/cortex.g --set side=4 --check")
    genconn("port examples/cortex.g --set side=4 --no-report -o ported")
    genconn("report examples --script cortex.g --set side=4 --time 0.02 -o cortex.html")
    assert_runs_ports_and_reports(tools, tmp_path)
    genconn("diff sheet.npz line.csv", status=1)
    genconn("plot circuit -o sheet.png")
    assert json.loads(genconn("compare line.csv --simulators brian2 nest --json"))["identical"]
    probe = "import genconn_nest, genconn_neuron, genconn_pynn, genconn, os; "
    probe += "print(*os.walk(*genconn.__path__))"
    listed = run(tools / "python", "-c", probe, cwd=tmp_path)
    sources = "arithmetic.cpp end_with_parent.cpp progress.cpp checking.cpp no_fast_math.h"
    for name in ("py.typed", "standalone.mk", "calling_cpp.pyx.in", *sources.split()):
        assert name in listed
