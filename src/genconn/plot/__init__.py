"""This package draws networks, models and the results of runs with matplotlib.

A function with the argument ``ax`` draws on those matplotlib axes, or on new ones if you give none,
and returns the axes. The other functions return a matplotlib Figure.

The ``subject`` of a picture of wiring can be a `Network`, a `Projection`, a `Connections` or a
Brian2 ``Synapses``. Pictures that show distances or positions need a single projection.
"""

from .cells import sources_of, targets_of
from .models import figures, gates, model, morphology, network
from .profiles import delay, probability, weight
from .results import results
from .script_graphs import script_graphs
from .summaries import degrees, matrix, overview, rasters, spikes, traces

__all__ = [
    "degrees",
    "delay",
    "figures",
    "gates",
    "matrix",
    "model",
    "morphology",
    "network",
    "overview",
    "probability",
    "rasters",
    "results",
    "script_graphs",
    "sources_of",
    "spikes",
    "targets_of",
    "traces",
    "weight",
]
