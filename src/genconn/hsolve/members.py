"""What an hsolve in chanmodes 2 to 5 knows of each child of a compartment."""

from dataclasses import dataclass, field

from ..elements.element import Element
from ..elements.reading import named
from ..elements.tables import GATES, InterpolationTable
from ..object_types.mechanism import SolverRole as Role

Link = tuple[str, tuple[tuple[Element, str] | float, ...]]  # a message's type, and its slots

_IONS = frozenset([Role.NERNST, Role.GHK])
_GATED = frozenset([Role.GATED_CHANNEL, Role.GATED_2D_CHANNEL, Role.TABULATED_CURRENT])


@dataclass(eq=False, slots=True)
class Child:
    """An element below a compartment, with the siblings that the solver joins it to.

    ``links``, ``values`` and ``tables`` are what SETUP has fixed for it: what it really reads,
    fields that no HPUT can change, and the solver's copies of its tables.
    """

    element: Element
    number: int  # in the order of creation
    pool: "Child | None" = None  # that it looks at
    second_pool: "Child | None" = None
    outside: "Child | None" = None  # the outer pool of a nernst or ghk; a hillpump's store
    feeds: "Child | None" = None  # the pool that takes its current
    share: float | None = None  # of that current, if not all
    driver: "Child | None" = None  # its nernst or ghk; for an Mg_block, its channel
    block: "Child | None" = None
    domain: "Child | None" = None  # the channel whose current its gates look at
    serves: "Child | None" = None  # the shell of a pump or a buffer
    inner: "Child | None" = None  # a shell's neighbours
    outer: "Child | None" = None
    takes_half_steps: bool = False  # under Crank-Nicolson
    links: list[Link] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    tables: dict[str, InterpolationTable] = field(default_factory=dict)

    role: Role = field(init=False)  # what the solver takes it for
    gives_potential: bool = field(init=False)  # a nernst or ghk, which reads two concentrations
    is_gated: bool = field(init=False)
    is_channel: bool = field(init=False)

    def __post_init__(self) -> None:
        mechanism = self.element.kind.mechanism
        role = mechanism.solver_role
        # A tabcurrent that channels multiply stands in for a ghk.
        if role is Role.TABULATED_CURRENT and named(self.element, "ADD_GBAR"):
            role = Role.TABULATED_GHK
        self.role, self.gives_potential, self.is_gated = role, role in _IONS, role in _GATED
        self.is_channel = self.is_gated or mechanism.takes_spikes

    @property
    def gates(self) -> list[str]:
        return [gate for gate in GATES if f"{gate}_A" in self.tables]

    @property
    def is_lone(self) -> bool:
        """Whether a pool, or a buffer's, has no diffusion."""
        pool = self.serves or self
        return pool.inner is None and pool.outer is None

    @property
    def level(self) -> str:
        """The field that has a pool's concentration."""
        return "Ca" if self.role is Role.POOL else "C"

    def slots(self, *names: str) -> tuple[tuple[Element, str], ...]:
        return tuple([(self.element, name) for name in names])
