"""What one ``readcell`` leaves to the next.

GENESIS keeps these in static variables, and sets only a few of them afresh for each file
(GENESIS: tools/new_parser.c, do_read_cell).
"""

from dataclasses import dataclass, field


@dataclass
class SpineOptions:
    """The values of ``*add_spines``, ``*rand_spines`` and ``*fixed_spines``, in SI units."""

    surface: float = 0.0  # of one spine
    # Random spines, on dendrites whose diameters are within the bounds.
    min_diameter: float = 0.0
    max_diameter: float = 0.0
    density: float = 0.0  # spines for each metre, whether they become compartments or not
    frequency: float = 0.0  # how many become compartments, on a dendrite of the mean length
    mean_length: float = 0.0
    prototype: str = ""
    # Fixed spines, one on every so many dendrites.
    fixed_min_diameter: float = 0.0
    fixed_max_diameter: float = 0.0
    fixed_count: int = 0  # how many are still to be placed
    spacing: float = 0.0  # in compartments
    since_last: float = 0.0
    fixed_prototype: str = ""


@dataclass
class ReadcellState:
    tail_weight: int = 1  # CONNECTTAIL: how many messages a child sends to its parent
    spine_count: int = 0  # the index of the next spine
    branch_name: str = ""  # of the last random branch
    branch_index: int = 0  # of the next compartment with that name
    spines: SpineOptions = field(default_factory=SpineOptions)
