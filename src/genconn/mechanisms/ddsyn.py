"""ddsyn: a dendrodendritic synapse, whose release is graded by the presynaptic voltage."""

from ..elements.tables import InterpolationTable, new_tables
from ._dual_exponential import DualExponentialChannel


class DendrodendriticSynapse(DualExponentialChannel):
    """Its table ``transf`` turns each V_PRESYN into activation (GENESIS: olf/dd_syn.c, DDSyn)."""

    name = "ddsyn"
    constant_fields = ("norm", "xconst1", "xconst2", "yconst1", "yconst2")
    single_table = "transf"
    table_actions = ("TABFILL",)

    def created_tables(self, words: list[str]) -> dict[str, InterpolationTable] | None:
        return new_tables(["transf"], words)
