"""Pictures of networks, runs and models.

Most functions take matplotlib axes, or make them, and return them. Those for whole models, in
`models`, return figures.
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
