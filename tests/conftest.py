import os
import re
import shutil
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import genconn as gc

CHECKOUT = Path(__file__).parent.parent
AT_THE_START = pytest.StashKey[set]()
TOOLS_OWN = re.compile(r"\.git|__pycache__|\.\w+_cache|\.hypothesis")

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("PYNEST_QUIET", "1")
# Simulators look for their own tools, such as nrnivmodl, on PATH.
os.environ["PATH"] = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("GENCONN_EXAMPLES", "80")),
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def paths_in_the_checkout():
    """Those that git ignores count too, but not virtual environments and the tools' caches."""
    found = set()
    for parent, folders, files in os.walk(CHECKOUT):
        folders[:] = [
            name
            for name in folders
            if not TOOLS_OWN.fullmatch(name) and not Path(parent, name, "pyvenv.cfg").exists()
        ]
        found.update(Path(parent, name).relative_to(CHECKOUT) for name in folders + files)
    return found


def pytest_configure(config):
    if "PYTEST_XDIST_WORKER" not in os.environ:
        config.stash[AT_THE_START] = paths_in_the_checkout()


def pytest_sessionfinish(session):
    """Fail the run if a test has left a file in the checkout."""
    before = session.config.stash.get(AT_THE_START, None)
    if before is not None and (left := paths_in_the_checkout() - before):
        names = ", ".join(sorted(str(path) for path in left if path.parent not in left))
        print(f"\nFAILED: the tests have left files in the checkout: {names}")
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The workers of one run share it, and the user's own is left alone."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ["GENCONN_CACHE"] = str(base / "cache")
    os.environ["NEURON_PORT_CACHE"] = str(base / "neuron-ports")


@pytest.fixture
def quiet():
    """For tests whose input falls into GENESIS's traps on purpose."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gc.GenconnWarning)
        yield


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = "chromium", "chromium-browser", "google-chrome"
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("needs Chromium or Chrome on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--disable-background-networking"]
        )
