"""Saving, loading and drawing ten million synapses, and importing scripts."""

import warnings
from pathlib import Path

import numpy as np
from loading import local_list

import genconn as gc

SIDE = 310


def save(path):
    c = local_list(SIDE)
    return lambda: gc.save(c, path) or len(c)


def load(path):
    return lambda: gc.load(path).synapse_count


def draw(path):
    import matplotlib

    matplotlib.use("Agg")
    network = gc.load(path)
    picture = Path(path).with_suffix(".png")
    return lambda: gc.plot.overview(network).savefig(picture) or network.synapse_count


def import_model(script, include):
    warnings.simplefilter("ignore", gc.GenconnWarning)
    return lambda: gc.import_script(script, include).synapse_count


def loadtxt(path):
    return lambda: len(np.loadtxt(path, delimiter=",", skiprows=1))
