"""What genconn knows of the object types that it does not run.

Scripts can create these, and cell files can place them. A run leaves one out if nothing reads it,
and otherwise refuses the model. To translate one, move it to a module of its own.
"""

from ..object_types.mechanism import Mechanism, SolverRole


class _NotRun(Mechanism):
    is_translated = False


class Neutral(_NotRun):
    """A plain container, which does nothing unless a script adds actions to it."""

    name = "neutral"
    is_container = True
    solver_role = SolverRole.PLACEHOLDER


class ScriptOutput(_NotRun):
    """The run loop calls its ``command`` between steps (GENESIS: out/out_script.c)."""

    name = "script_out"
    calls_script = True


class DiskIO(_NotRun):
    name = "diskio"
    has_unwritten_file = True


class ViewData(_NotRun):
    name = "xviewdata"
    has_unwritten_file = True


class AxonLink(_NotRun):
    name = "axonlink"
    is_axon = True


class GradedBuffer(_NotRun):
    name = "graded"
    voltage_message = "INPUT"


class _Conductance(_NotRun):
    sends_conductance = True
    voltage_message = "VOLTAGE"


class ChannelA(_Conductance):
    name = "channelA"


class ChannelB(_Conductance):
    name = "channelB"


class OdorChannel(_Conductance):
    name = "receptor2"
    density_field = "gmax"
    can_be_saved = False


class ManuelConductance(_NotRun):
    name = "manuelconduct"
    density_field = "gmax"


class OdorReceptor(_NotRun):
    name = "receptor"
    can_be_saved = False


class ReactionPool(_NotRun):
    name = "rxnpool"
    can_be_saved = False


class _Stochastic(_NotRun):
    always_draws = True


class SodiumPores(_Stochastic):
    name = "Napores"


class PotassiumPores(_Stochastic):
    name = "Kpores"


class GillespieSolver(_Stochastic):
    name = "gsolve"
