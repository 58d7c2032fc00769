"""What an hsolve in chanmodes 2 to 5 knows of each child of a compartment."""

from dataclasses import dataclass, field

from ..elements.element import Element
from ..elements.reading import named
from ..elements.tables import GATES, Table

Link = tuple[str, tuple[tuple[Element, str] | float, ...]]  # a message's type, and its slots


@dataclass(eq=False)
class Child:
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
    tables: dict[str, Table] = field(default_factory=dict)

    @property
    def base(self) -> str:
        """A tabcurrent that channels multiply stands in for a ghk."""
        base = self.element.kind.base
        return "tabghk" if base == "tabcurrent" and any(named(self.element, "ADD_GBAR")) else base

    @property
    def gates(self) -> list[str]:
        return [gate for gate in GATES if f"{gate}_A" in self.tables]

    @property
    def is_gated(self) -> bool:
        return self.base in ("tabchannel", "tab2Dchannel", "tabcurrent")

    @property
    def is_channel(self) -> bool:
        return self.is_gated or self.element.is_channel

    @property
    def is_lone(self) -> bool:
        """Whether a pool, or a buffer's, has no diffusion."""
        pool = self.serves or self
        return pool.inner is None and pool.outer is None

    @property
    def level(self) -> str:
        """The field that has a pool's concentration."""
        return "Ca" if self.base == "Ca_concen" else "C"

    def slots(self, *names: str) -> tuple[tuple[Element, str], ...]:
        return tuple((self.element, name) for name in names)
