"""The interface between an object type and the rest of genconn.

Each module of `genconn.mechanisms` defines a subclass of `Mechanism` for each of its object types.
All other code reaches it through `registry`, and asks for the attributes and methods below. Every
one has a default, so a simple type needs only `name`, `reset`, `step`, `units` and `equations`.

The defaults refuse what they do not know: an hsolve cannot hold the type, and ``save`` skips it.
For a new type, check these four things against GENESIS's C:

- Does a step change a field that objects.toml does not list under "states"? Then that is one of
  the `hidden_fields`.
- Does a message overwrite a parameter? Then it belongs in `overwritten_by`.
- Is it of the class "device" (`is_device`), or does it call IntegrateMethod (`is_integrated`)?
- Does it have the action SAVE2? Then give `saved_fields`, or clear `can_be_saved`.
"""

from __future__ import annotations

import enum
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, TypeAlias

if TYPE_CHECKING:  # These come from the layers that call the methods.
    from .._compile import Array
    from ..elements.element import Element
    from ..elements.reading import View
    from ..elements.state import ResetView, Simulator
    from ..elements.tables import InterpolationTable
    from ..equations.builder import EquationBuilder, PlasticityRule
    from ..extraction.described import Described
    from ..hsolve.solver import Solver
    from ..model.cells import Part
    from ..model.gates import Gate
    from ..model.members import Member
    from ..model.units import Units
    from ..scripting.outcomes import Value
    from ..simulation.writers import FileWriter
    from ..step_program.events import Events
    from ..step_program.kernel_builder import KernelBuilder

Names: TypeAlias = tuple[str, ...]


class SolverRole(enum.StrEnum):
    """What an hsolve in chanmodes 2 to 5 takes an element below a compartment for.

    The solver knows only this closed list (GENESIS: hines/hines_defs.h, the codes that end in _T).
    Each value is the word for the role in error messages.
    """

    NONE = ""  # the solver cannot hold it
    PLACEHOLDER = "neutral"
    SPIKE_GENERATOR = "spikegen"
    GATED_CHANNEL = "tabchannel"
    GATED_2D_CHANNEL = "tab2Dchannel"
    TABULATED_CURRENT = "tabcurrent"
    TABULATED_GHK = "tabghk"  # a tabulated current that the conductances of channels multiply
    SYNAPTIC_CHANNEL = "synchan"
    BLOCK = "Mg_block"
    NERNST = "nernst"
    GHK = "ghk"
    POOL = "Ca_concen"
    SHELL = "difshell"
    STORE = "concpool"
    FIXED_BUFFER = "fixbuffer"
    MOBILE_BUFFER = "difbuffer"
    TAU_PUMP = "taupump"
    MM_PUMP = "mmpump"
    HILL_PUMP = "hillpump"


class Mechanism:
    """All that genconn knows about one of GENESIS's object types, beyond objects.toml.

    objects.toml lists the fields and messages that a script can use. A mechanism says what they
    mean: how an element is reset, how it takes a step, what its differential equations are, how an
    hsolve treats it, and what ``save`` stores. It has no state, and one instance serves all the
    elements of its type. The base class itself stands for a type about which nothing is known.
    """

    name = ""  # GENESIS's name for the type. A class without one is only a base for others
    is_translated = True  # it has a `step`. If not, a run refuses a model that depends on it

    # Fields. A run starts from the numeric fields in objects.toml, apart from those in
    # `catalogue.NOT_KEPT`, such as ``activation``, and with these exceptions.

    hidden_fields: Names = ()  # that a run needs too, and that its steps may change
    idle_fields: Names = ()  # that no step reads, so that their values need not be known
    constant_fields: Names = ()  # that a reset works out, and that no step changes
    structural_fields: Names = ()  # that choose the code, and so are alike within a cell type
    units: ClassVar[Mapping[str, str]] = {}  # of each name in its equations, as Brian2 spells it
    network_fields: Names = ()  # that an import of the wiring copies into the Network
    synapse_fields: Names = ()  # that may follow ``synapse[n].``

    # Messages.

    overwritten_by: ClassVar[Mapping[str, Names]] = {}  # for a message, the fields that it sets
    unsupported_messages: Names = ()
    pump_slots: Names = ()  # that a pump sends its shell, in the message that has its name

    # What it is. Most code asks these, through the sets in `registry`.

    is_container = False  # it only holds other elements
    is_membrane = False  # it has a voltage Vm, and makes a cell
    is_compartment = False  # a membrane that axial messages join to others
    is_symmetric = False  # a compartment with half of its axial resistance at each end
    is_solver = False
    is_spike_source = False  # it sends SPIKE messages
    is_event_buffer = False  # it keeps its spikes, for an axon of GENESIS 1 to relay
    is_axon = False
    takes_spikes = False  # it has synapses, which SPIKE messages make
    takes_axons = False
    is_plasticity_rule = False  # it changes the weights of other elements
    changes_weights = False  # its own or those of others
    marks_arrivals = False  # it must know at which of its synapses each event arrives
    is_coupling = False  # a synapse that receives voltages, and never spikes
    is_gap_junction = False
    is_channel = False  # descriptions of a cell list it among the channels
    has_conductance = False  # of its own, in proportion to its `density_field`
    computes_current = False  # its Ik is Gk * (Ek - V)
    computes_potential = False  # it works out a reversal potential in every step
    handles_ions = False  # a pool, a buffer or a pump
    is_signal = False  # a device that makes or filters a waveform
    is_stimulus = False  # the user is warned if it is never stepped
    is_meter = False  # it only measures, and is left out unless something reads it
    is_harmless_if_left_out = False  # so no warning is given if nothing reads it
    is_costly = False  # a meter that is left out even of a script-driven run, unless it is read
    is_electrode = False  # a meter that sums its CURRENT messages, each over its distance
    is_read_by_scripts = False  # a meter on whose result scripts commonly act
    # If its ``output`` is a running total: the numpy function by which each message changes that.
    total_operations: ClassVar[Mapping[str, str]] = {}
    calls_script = False  # each of its steps runs a command of the script's

    # When and how it is stepped.

    is_device = False  # it is stepped after the cells
    is_integrated = False  # by the method that ``setmethod`` gives
    has_visible_init = False  # others can see what its INIT does; see `KernelBuilder.remember`
    needs_init = False  # before each PROCESS, although it is not of the class "segment"
    counts_steps = False  # it would do something else on a finer clock, and not only better
    always_draws = False  # from the random stream, even if nothing reads it
    draws_at_reset = False
    has_background = False  # it draws events of its own at the rate ``frequency``
    plays_spike_times = False  # from a table
    keeps_activation = False  # its `finish` keeps ``activation`` if something reads that
    runs_in_pgenesis = True  # if not, PGENESIS schedules it otherwise, or gives it no stream

    # Output files. The run loop writes them between run segments, from sampled fields.

    writer: type[FileWriter] | None = None
    file_field = "filename"
    has_indexed_columns = False  # each message says in which column it belongs
    lists_spikes = False  # it is told of spikes, and samples nothing
    has_unwritten_file = False  # GENESIS writes a file that genconn does not

    # Cell files, for ``readcell``.

    density_field = ""  # that the number after its name sets
    density_is_per_volume = False  # of a shell. If not, it is per area of the membrane
    has_threshold_in_cell_files = False  # the number after its name is its ``thresh``
    is_fitted_as_shell = False  # its sizes are scaled to each compartment
    voltage_message = ""  # by which it is sent its compartment's Vm
    sends_conductance = False  # to its compartment, in a CHANNEL message

    # Tables.

    single_table = ""  # the name of its table, if it has only one
    has_gate_tables = False  # A and B, for each of the gates X, Y and Z
    has_rate_tables = False  # alpha and beta, for one gate
    has_2d_tables = False
    has_own_tables = False  # they usually differ from element to element
    allocation_table = ""  # whose existence its field ``alloced`` shows; {} stands for a gate
    table_actions: Names = ()  # which of TABFILL, TABREAD, TABSAVE and TABDELETE are followed
    table_file_code = 0  # GENESIS's number for the type, in the files of TABSAVE

    def created_tables(self, words: list[str]) -> dict[str, InterpolationTable] | None:
        """Return the tables that the action TABCREATE makes, or None if that is not followed."""
        return None

    def needed_tables(self, element: Element, values: Mapping[str, Value]) -> Iterable[str]:
        """Return the tables that its step reads. By default they are all that it has."""
        return [name for name in element.tables if f"{name} is not allocated" not in element.fields]

    def writes_tables(self, element: Element) -> bool:
        """Return whether an element writes into its tables as it steps."""
        return False

    def array_field(self, name: str) -> str | None:
        """Return the run's name for an entry of an array, such as ``val[0][1]``, if it has one."""
        return None

    # Actions, on one element of the tree.

    def reset(self, view: ResetView) -> None:
        """Carry out the action RESET, in GENESIS's own precision.

        ``view["tau"]`` reads a field, and ``view.last_message("VOLTAGE")`` a message. ``view.set``
        stores values as they are, so round with ``f32`` wherever GENESIS has a ``float``.

        Like copies share one reset's result (`elements.resets`). So read another element only with
        ``view.slot`` or ``view.last_message``, or else through ``view.tree``, which turns the
        sharing off. A read of ``message.source`` itself would go unnoticed.
        """
        view.element.forget_states()

    def recalculate(self, view: ResetView) -> None:
        """Carry out the action RECALC."""

    # ``save`` and ``restore``.

    saved_fields: Names | None = None  # in the order of the file; None if GENESIS saves nothing
    can_be_saved = True  # if not, GENESIS saves something that genconn does not know
    can_be_restored = True

    def saved_numbers(self, view: View, time: float) -> list[float]:
        """Return what ``save`` stores for an element, apart from pending events."""
        return [view[name] for name in self.saved_fields or ()]

    def restore(self, view: View, numbers: Sequence[float], time: float) -> None:
        """Set an element's fields from the numbers that ``save`` has stored."""
        for name, number in zip(self.saved_fields or (), numbers, strict=False):
            view.store(name, number)

    # From the element tree to a Model.

    # If `describe` and `writes_tables` look only at an element's tables and structural fields, set
    # this. Copies of the element are then described together, which is much quicker.
    is_described_alike = False

    def describe(self, described: Described, simulator: Simulator) -> None:
        """Add what its step needs to an element's description, or raise `Untranslated`.

        The description already has the element's fields and tables. Its ``links`` show one message
        of each sort; assign a new list to them to read other links in place of all messages. Such
        a link may be a like element's, so do not count them, or use their sources and numbers.
        """

    def obstacle_to_reading(
        self, reader: Described, message: str, source: Described, field: str, is_earlier: bool
    ) -> str:
        """Return why the ``reader``, of this type, cannot be sent a field; "" if it can.

        ``is_earlier`` says whether the source is stepped before the reader. The answer serves for
        all like pairs, so it must depend only on their types and phases, as for the next method.
        """
        return ""

    def obstacle_to_sending(self, reader: Described, source: Described, field: str) -> str:
        """Return why the ``source``, of this type, cannot send a field; "" if it can."""
        return ""

    # The step program, which repeats GENESIS's arithmetic.

    def begin(self, kernel: KernelBuilder) -> None:
        """Write what must happen before any element of its stage is stepped."""

    def step(self, kernel: KernelBuilder) -> None:
        """Write the action PROCESS, with each of GENESIS's roundings."""

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        """Write the step that an hsolve in chanmodes 2 to 5 takes in its place."""
        self.step(kernel)

    def finish(self, kernel: KernelBuilder) -> None:
        """End the operations of its step."""
        kernel.end()

    def step_synapses(self, kernel: KernelBuilder, events: Events) -> None:
        """Write what runs once for each synapse. All steps have been written by then."""

    def obstacle_to_editing(self, part: Part, field: str) -> str:
        """Return why a user cannot change a field of a Model by itself; "" if that is possible."""
        return ""

    kinetic_fields: Names = ()  # from which a reset works out the constants that the step reads

    def keeps_its_clock(self, part: Part) -> bool:
        """Return whether a part must stay on its clock when the model's step is made shorter."""
        return self.counts_steps

    def with_new_constants(self, part: Part, old: Mapping[str, Array]) -> Part:
        """Follow an edit of `kinetic_fields`. ``old`` has the earlier values of edited fields."""
        return part

    # Descriptions and pictures.

    def gates(self, member: Member) -> list[Gate]:
        """Return the steady state and the time constant of each gate of one element of a Model."""
        return []

    # Differential equations, for ports and for NEURON.

    def equations(self, builder: EquationBuilder) -> None:
        """Write its differential equations, in `units`. A type that has none cannot be ported."""

    def synapse_equations(self, fields: Mapping[str, Array], units: Units) -> PlasticityRule:
        """Return the equations that one element with rules of plasticity gives its synapses."""
        raise NotImplementedError

    @property
    def has_equations(self) -> bool:
        return type(self).equations is not Mechanism.equations

    # Under an hsolve in chanmodes 2 to 5, which steps its own copies of the element's fields.

    solver_role = SolverRole.NONE
    solver_fields: Names = ()  # that ``findsolvefield`` finds
    solver_fields_from_chanmode_4: Names = ()
    solver_scale = ""  # chanmode 5 gives its conductance and current as shares of this field
    is_updated_by_solver = False  # at each tick of outclock, if it sends a message out
    diffusing_state = ""  # that is written back likewise, but only in a chain of shells
    has_unknown_outputs = False  # the solver writes back something that genconn does not know

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        """Return the fields that a solver writes back, each with the name of its value, or "0"."""
        return {}

    def copied_out(self, solver: Solver, element: Element) -> dict[str, Value]:
        """Return the values that the actions HGET and HSAVE give an element's fields."""
        outputs = solver.written_back(element)
        return {field: solver.value(element, name) for field, name in outputs.items()}

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        """Complete the solver's copies, after a reset or an HPUT has copied the fields in."""
