"""The pictures take a Brian2 Synapses, and a returned figure appears once in a notebook."""

import json
import pickle
import subprocess
import sys

import brian2
import matplotlib.pyplot as plt
import numpy as np
import pytest

import genconn as gc
import genconn.brian as gb

POINTS = gc.createmap(12, 12, delta=(4e-5, 4e-5))
RULE = {"relative": True, "destmask": gc.ellipsoid(0, 0, 0, 1.3e-4, 1.3e-4, 1), "rng": 1}

NOTEBOOK = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
shell.enable_gui = lambda gui=None: None  # the inline backend needs no event loop
shell.display_formatter.active_types = shell.display_formatter.format_types
shown, counts = [], []
shell.display_pub.publish = lambda data, **_: shown.append(data)
shell.displayhook.write_format_data = lambda data, metadata=None: shown.append(data)
for cell in sys.argv[1:]:
    shown.clear()
    shell.run_cell(cell).raise_error()
    counts.append(sum("image/png" in data for data in shown))
print("\\n" + json.dumps(counts))
"""


@pytest.fixture(autouse=True)
def closing():
    yield
    plt.close("all")


def pixels(drawn):
    canvas = drawn.figure.canvas
    canvas.draw()
    return np.array(canvas.buffer_rgba())


@pytest.fixture(scope="module")
def synapses_and_list():
    cells = brian2.NeuronGroup(144, "v : 1\nx : meter\ny : meter", threshold="v > 1")
    gb.place(cells, POINTS)
    synapses = brian2.Synapses(cells, cells, "w : 1", on_pre="v += w")
    gb.volumeconnect3(synapses, probability=0.5, **RULE)
    c = gc.volumeconnect3(POINTS, POINTS, probability=0.5, **RULE)
    for commands, subject in ((gb, synapses), (gc, c)):
        commands.volumeweight3(subject, decay=(1e4, 2, 0, 1))
        commands.volumedelay3(subject, radial=0.1)
    return synapses, c


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        pytest.param("overview", (), marks=pytest.mark.slow),
        ("matrix", ()),
        ("degrees", ()),
        ("weight", ()),
        ("delay", ()),
        ("probability", ()),
        ("sources_of", (70,)),
        ("targets_of", (70,)),
    ],
)
def test_a_synapses_is_drawn_exactly_as_its_list(name, arguments, synapses_and_list):
    pictures = [pixels(getattr(gc.plot, name)(each, *arguments)) for each in synapses_and_list]
    np.testing.assert_array_equal(*pictures)


def test_a_synapses_that_brian_connected_needs_no_positions():
    cells = brian2.NeuronGroup(5, "v : 1")
    synapses = brian2.Synapses(cells, cells, "w : 1")
    synapses.connect(i=[0, 1, 2], j=[1, 2, 2])
    assert gc.plot.overview(synapses).axes[0].get_title() == "3 synapses"
    with pytest.raises(gc.GenconnError, match="or a Brian2 Synapses"):
        gc.plot.overview(cells)


def test_in_a_script_the_figure_stays_open_for_show():
    figure = gc.plot.overview(gc.Connections([0], [1]))
    figure._repr_mimebundle_()  # as IPython does in a terminal, where figures have windows
    assert plt.gcf() is figure
    assert len(pickle.loads(pickle.dumps(figure)).axes) == len(figure.axes)


@pytest.mark.slow
def test_a_notebook_shows_the_figure_once(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    cells = {
        "%matplotlib inline\nimport genconn as gc, matplotlib.pyplot as plt": 0,
        "c = gc.Connections([0], [1]); plt.subplots()[0]": 2,  # what a plain figure does
        "gc.plot.overview(c)": 1,
        "figure = gc.plot.overview(c)": 1,
        "figure": 1,
        "gc.plot.overview(c); plt.show()": 1,
        "for _ in range(2): gc.plot.overview(c)": 2,
        "gc.plot.matrix(c)": 1,
    }
    done = subprocess.run([sys.executable, "-c", NOTEBOOK, *cells], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == list(cells.values())
