"""What an hsolve in chanmodes 2 to 5 knows of each child of a compartment."""

from dataclasses import dataclass, field

from ..elements.element import Element
from ..elements.reading import named
from ..elements.tables import GATES, InterpolationTable
from ..object_types.mechanism import SolverRole as Role

Link = tuple[str, tuple[tuple[Element, str] | float, ...]]  # a message's type, and its slots


@dataclass(eq=False)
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

    @property
    def role(self) -> Role:
        """What the solver takes it for. A tabcurrent that channels multiply stands in for a ghk."""
        role = self.element.mechanism.solver_role
        if role is Role.TABULATED_CURRENT and any(named(self.element, "ADD_GBAR")):
            return Role.TABULATED_GHK
        return role

    @property
    def gives_potential(self) -> bool:
        """Whether it is a nernst or a ghk, which work from two concentrations."""
        return self.role in (Role.NERNST, Role.GHK)

    @property
    def gates(self) -> list[str]:
        return [gate for gate in GATES if f"{gate}_A" in self.tables]

    @property
    def is_gated(self) -> bool:
        return self.role in (Role.GATED_CHANNEL, Role.GATED_2D_CHANNEL, Role.TABULATED_CURRENT)

    @property
    def is_channel(self) -> bool:
        return self.is_gated or self.element.has_synapses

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
        return tuple((self.element, name) for name in names)
