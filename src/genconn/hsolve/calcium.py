"""Works out how an hsolve in chanmodes 2 to 5 steps pools, shells, buffers and pumps.

SETUP sorts them into *systems*, which are the sets that diffusion joins, each from its innermost
shell outwards (GENESIS: hines/hines_child.c, h_sort_children, and hines/hines_conc_init.c). From
then on it goes by their places in that list and not by their messages, even where a pump lies
between two shells. tests/data/runs/solver_ions.g pins the results.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ..elements.element import Element, Message
from ..elements.reading import View, named
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Stop
from ..scripting.scalars import divide, f32
from .members import Child, Link

PUMPS = (Role.TAU_PUMP, Role.MM_PUMP, Role.HILL_PUMP)
BUFFERS = (Role.FIXED_BUFFER, Role.MOBILE_BUFFER)
# In the order in which the solver sorts those at one place.
ROLES = (Role.POOL, *PUMPS, *BUFFERS, Role.STORE, Role.SHELL)
_INSIDE, _OUTSIDE = -1, 1  # the places beside the membrane
_FAR, _OF_A_STORE = 1000, -2000  # the places of a shell that no current places, and of a store
_SIGNS = {"INFLUX": 1.0, "OUTFLUX": -1.0, "FINFLUX": 1.0, "FOUTFLUX": -1.0}
_PLACING = (
    Role.PLACEHOLDER,
    Role.GATED_CHANNEL,
    Role.GATED_2D_CHANNEL,
)  # whose currents put a shell at the membrane
_OF_A_ROW = ("partial", "share", "next", "lift", "drag", "uptake", "source")


@dataclass(eq=False)
class ShellChain:
    """Shells that diffusion joins, the innermost first, each after its buffers."""

    layers: list[list[Child]]
    gaps: dict[Child, tuple[float, float]] = field(default_factory=dict)  # inwards and outwards

    def terms(
        self, view: Callable[[Child], View], h: float, step: float
    ) -> dict[Child, dict[str, float]]:
        """Return the constants of each member's implicit step, which a reset works out.

        GENESIS gives every shell the binding rates of the innermost shell's buffers.
        """
        found: dict[Child, dict[str, float]] = {}
        for layer in self.layers:
            for child, innermost in zip(layer, map(view, self.layers[0]), strict=True):
                own, terms = view(child), found.setdefault(child, {})
                if child.role is not Role.SHELL:
                    terms |= {"on": step * innermost["kBf"], "off": step * innermost["kBb"]}
                    total, first = (h * each["kBb"] * each["Btot"] for each in (own, innermost))
                    if child.role is Role.MOBILE_BUFFER and abs(total - first) > 1e-10:
                        raise Stop(
                            f"{child.element.path} must have the same Btot as the buffer of the "
                            "innermost shell"
                        )
                    terms["total"] = total if child.role is Role.FIXED_BUFFER else first
                if child.role is not Role.FIXED_BUFFER:
                    speed = divide(2 * step * own["D"], own["vol"])
                    below, above = self.gaps[child]
                    terms["down"] = terms["up"] = 0.0
                    if layer is not self.layers[0]:
                        terms["down"] = divide(speed * own["surf_down"], below)
                    if layer is not self.layers[-1]:
                        terms["up"] = divide(speed * own["surf_up"], above)
        return found


class CalciumPlanner:
    """Plans the pools, shells, buffers and pumps of one solver.

    For each compartment, call `relate`, `ordered` and `link`, in that order. Call `settle_steps` at
    the end. Each child gets the number of its system, which counts through the whole cell, and its
    place within that system.
    """

    def __init__(self, view_of: Callable[[Element], View]) -> None:
        self._view_of, self._count = view_of, 0
        self.chains: list[ShellChain] = []
        self._system: dict[Child, int] = {}
        self._place: dict[Child, int] = {}
        self._sized_by: dict[
            Child, ShellChain | int
        ] = {}  # what decides whether it takes half steps
        self._children: dict[Element, Child] = {}

    def _view(self, child: Child) -> View:
        return self._view_of(child.element)

    def _beside(
        self, child: Child, elements: list[Element], what: str, *roles: Role
    ) -> list[Child]:
        found = [self._children.get(element) for element in elements]
        if len(found) > 1 or any(each is None or each.role not in roles for each in found):
            raise Stop(f"{child.element.path} must have one {what}, in its own compartment")
        return list(filter(None, found))

    def _senders(self, child: Child, name: str, *roles: Role) -> list[Child]:
        sources = [message.source for message in named(child.element, name)]
        return self._beside(child, sources, f"{roles[0]} that sends {name}", *roles)

    def relate(self, compartment: Element, children: dict[Element, Child]) -> None:
        """Find the system and the place of each child, and the siblings that it works with."""
        self._children = children
        for child in children.values():
            if child.role in (Role.POOL, Role.STORE):
                self._begin(child, _INSIDE if child.role is Role.POOL else _OF_A_STORE)
                self._check_store(child)
            elif child.role is Role.SHELL:
                self._place_shell(child, compartment)
        for child in children.values():
            if child.gives_potential:
                self._relate_ion(child)
        for child in children.values():
            if child.role in PUMPS:
                self._relate_pump(child)
            elif child.role in BUFFERS:
                self._relate_buffer(child)

    def count_pools(self, children: Iterable[Child]) -> None:
        """Count the systems of a compartment that has no shells, and was planned elsewhere."""
        self._count += sum([child.role is Role.POOL for child in children])

    def _begin(self, child: Child, place: int) -> None:
        self._count += 1
        self._system[child], self._place[child] = self._count, place

    def _check_store(self, child: Child) -> None:
        if child.role is Role.STORE and (
            self._view(child)["leak"] or any(named(child.element, "STOREINFLUX", "STOREOUTFLUX"))
        ):
            raise Stop(
                f"the concpool {child.element.path} has a leak or a flux message, which an hsolve "
                "does not compute"
            )

    def _place_shell(self, shell: Child, compartment: Element) -> None:
        view = self._view(shell)
        if view["shape_mode"] > 2 or any(named(shell.element, "STOREINFLUX", "STOREOUTFLUX")):
            raise Stop(
                f"{shell.element.path} has a USERDEF shape or a flux to a store, which is not "
                "supported"
            )
        inner, outer = (self._senders(shell, f"DIFF_{way}", Role.SHELL) for way in ("UP", "DOWN"))
        shell.inner, shell.outer = (next(iter(own), None) for own in (inner, outer))
        known = [(c, way) for c, way in ((shell.inner, 1), (shell.outer, -1)) if c in self._system]
        if known and (neighbour := known[0][0]):
            self._system[shell] = self._system[neighbour]
            self._place[shell] = self._place[neighbour] + known[0][1]
        else:
            self._begin(shell, _FAR if view["dia"] > self._view_of(compartment)["dia"] else -_FAR)
        if abs(view["leak"]) > 1e-12:
            shell.values["takes_flux"] = 1.0
        for name, sign in _SIGNS.items():
            for message in named(shell.element, name):
                self._feed(shell, message, name, sign)

    def _feed(self, shell: Child, message: Message, name: str, sign: float) -> None:
        source = self._children.get(message.source)
        if source is None or source.feeds or source.role in (Role.NERNST, *ROLES):
            raise Stop(
                f"each current into {shell.element.path} must come from a channel in its "
                "compartment that feeds no other pool"
            )
        if name == "OUTFLUX" and shell.is_lone:
            raise Stop(f"{shell.element.path} can receive OUTFLUX only if it has diffusion")
        source.feeds, shell.values["takes_flux"] = shell, 1.0
        if name != "INFLUX":
            source.share = sign * (f32(self._view(shell).slot(message, 1)) if name[0] == "F" else 1)
        if source.role in _PLACING and abs(self._place[shell]) != 1:
            self._place[shell] = _INSIDE if sign > 0 else _OUTSIDE
        elif source.role in _PLACING and self._place[shell] == _OUTSIDE and (source.share or 1) > 0:
            raise Stop(f"{shell.element.path} is outside the cell, but receives an inward flux")
        if source.role is Role.PLACEHOLDER and name == "INFLUX" and not shell.links:
            shell.links.append(("I_Ca", ((source.element, message.slots[0]),)))

    def _relate_ion(self, ion: Child) -> None:
        """Find the pools of a nernst or a ghk.

        The solver takes the outer concentration from right after the inner one, whatever lies
        there.
        """
        inside = next(iter(self._senders(ion, "CIN", Role.POOL, Role.SHELL)), None)
        outside = next(iter(self._senders(ion, "COUT", Role.SHELL)), None)
        if inside is None and outside is None:
            raise Stop(
                f"{ion.element.path} receives no concentration; it needs a CIN or COUT message"
            )
        ion.pool, ion.outside = inside, outside
        for pool, side in ((inside, _INSIDE), (outside, _OUTSIDE)):
            if pool is not None and self._place[pool] * side < 1:
                raise Stop(f"{pool.element.path} is on the wrong side of the membrane")
            if pool is not None:
                self._place[pool] = side
        if outside is None:
            is_garbled = inside is not None and inside.role is Role.SHELL and inside.is_lone
        elif inside is None:
            is_garbled = outside.is_lone or ion.role is Role.GHK
        else:
            is_garbled = inside.role is not Role.SHELL or not (inside.is_lone and outside.is_lone)
            self._system[outside] = self._system[inside]
        if is_garbled or (outside and any(named(outside.element, "BUFFER"))):
            raise Stop(
                f"GENESIS reads the wrong concentrations for {ion.element.path} with this "
                "arrangement of pools"
            )

    def _relate_pump(self, pump: Child) -> None:
        types = ("TAUPUMP", "EQTAUPUMP", "MMPUMP", "HILLPUMP")
        targets = [m.target for m in pump.element.outgoing if m.type in types]
        stores = [
            e
            for e in targets
            if e.mechanism.solver_role is Role.STORE and pump.role is Role.HILL_PUMP
        ]
        shells = self._beside(pump, [e for e in targets if e not in stores], "shell", Role.SHELL)
        if not shells or (pump.role is Role.HILL_PUMP and not 1 <= self._view(pump)["Hill"] <= 4):
            raise Stop(
                f"{pump.element.path} must pump from a shell, and a hillpump's Hill must be from "
                "1 to 4"
            )
        pump.serves, pump.outside = (
            shells[0],
            next(iter(self._beside(pump, stores, "store", Role.STORE)), None),
        )
        if pump.role is Role.HILL_PUMP and (pump.serves.is_lone or not pump.outside):
            raise Stop(f"{pump.element.path} needs a shell with diffusion, and a concpool")
        if pump.role is Role.MM_PUMP and self._view(pump)["val"]:
            pump.pool = pump.serves
        owner = pump.outside or pump.serves
        self._system[pump], self._place[pump] = self._system[owner], self._place[owner]

    def _relate_buffer(self, buffer: Child) -> None:
        pools = self._senders(buffer, "CONCEN", Role.SHELL, Role.STORE)
        if not pools or (
            pools[0].is_lone
            and (
                buffer.role is Role.MOBILE_BUFFER
                or (pools[0].role is Role.SHELL and pools[0].number > buffer.number)
            )
        ):
            raise Stop(
                f"{buffer.element.path} needs a shell with diffusion, or GENESIS computes it "
                "wrongly"
            )
        pool = buffer.serves = pools[0]
        self._system[buffer], self._place[buffer] = self._system[pool], self._place[pool]
        ways = [any(named(buffer.element, f"BDIFF_{way}")) for way in ("UP", "DOWN")]
        if buffer.role is Role.MOBILE_BUFFER and ways != [bool(pool.inner), bool(pool.outer)]:
            raise Stop(f"{buffer.element.path} must diffuse to the same neighbours as its shell")

    def _key(self, child: Child) -> tuple[float, ...]:
        """Return what the solver sorts a child by."""
        view, rank, size = self._view(child), float(ROLES.index(child.role)), 0
        if child.role in BUFFERS:
            size = int(f32(view["kBf"] + f32(11 * view["kBb"])))
        if child.role is Role.MOBILE_BUFFER:
            rank, size = rank + view["shape_mode"] / 10, size + int(13e11 * view["D"])
        return self._system[child], self._place[child], rank, -size, -child.number

    def ordered(self, children: list[Child]) -> list[Child]:
        """Return the pumps, and then the others."""
        listed = sorted(children, key=self._key)
        if shells := [c for c in listed if c.role is Role.SHELL and not c.is_lone]:
            self.chains.append(self._chain(shells, listed))
        for child in self._children.values():
            is_placed = child.role is Role.HILL_PUMP or child in shells
            if child.role in (*PUMPS, Role.SHELL):
                self._sized_by[child] = self.chains[-1] if is_placed else self._system[child]
        self._listed = listed
        return sorted(listed, key=lambda child: child.role not in PUMPS)

    def _chain(self, shells: list[Child], listed: list[Child]) -> ShellChain:
        is_one = len({self._system[shell] for shell in shells}) == 1
        is_in_order = all(
            a.outer is b and b.inner is a and self._place[a] < self._place[b]
            for a, b in pairwise(shells)
        )
        if not is_one or not is_in_order or shells[0].inner or shells[-1].outer:
            raise Stop(
                f"the shells of {shells[0].element.path} must form one chain, and be created in "
                "order from one end to the other"
            )
        layers = [[*(c for c in listed if c.serves is s and c.role in BUFFERS), s] for s in shells]
        if len({tuple(child.role for child in layer) for layer in layers}) > 1:
            raise Stop(
                f"every shell in the chain of {shells[0].element.path} needs the same buffers"
            )
        chain, width = ShellChain(layers), len(layers[0])
        thicks = [
            self._view(c)["thick"] if c.role in (Role.SHELL, Role.MOBILE_BUFFER) else 0.0
            for c in listed
        ]
        for depth, layer in enumerate(layers):
            for child in layer:
                at = listed.index(child)
                inner, outer = thicks[at - width], thicks[min(at + width, len(thicks) - 1)]
                # The thickness of the innermost shell counts twice.
                if depth == 1 and len(layers) > 2:
                    inner *= 2
                own = 2 * thicks[at] if depth == 0 else thicks[at]
                chain.gaps[child] = f32(inner + thicks[at]), f32(own + outer)
        return chain

    def link(self, compartment: Element, ordered: list[Child]) -> None:
        """Note what each child reads. It follows the currents, since a pool may lose those."""
        pumps = [c for c in ordered if c.role is Role.MM_PUMP and c.pool]
        for child in (*pumps, *self._listed):
            if child.role in PUMPS:
                self._link_pump(child, compartment)
            elif child.role is Role.FIXED_BUFFER and child.serves and child.serves.is_lone:
                child.links.append(("CONCEN", child.serves.slots("C")))
                child.values["change"] = 0.0
                child.serves.links.append(("BUFFER", child.slots("change")))
            elif child.role is Role.SHELL and "takes_flux" not in child.values:
                child.links[:] = (k for k in child.links if k[0] not in ("I_Ca", "fI_Ca", "fGk"))
        if self.chains and self.chains[-1].layers[0][0] in self._listed:
            layers: list[list[Child]] = [[], *self.chains[-1].layers, []]
            for inner, layer, outer in zip(layers, layers[1:], layers[2:], strict=False):
                for k, child in enumerate(layer):
                    child.links += _in_a_chain(k, inner, layer, outer)

    def _link_pump(self, pump: Child, compartment: Element) -> None:
        shell, view = pump.serves, self._view(pump)
        assert shell is not None
        pump.values |= {"loss": 0.0, "gain": 0.0}
        if pump.role is not Role.TAU_PUMP:
            pump.links.append(("CONCEN", shell.slots("C", "vol")))
        elif view["T_A"] > 0 or view["T_B"]:
            pump.links.append(("VOLTAGE", ((compartment, "Vm"),)))
        if pump.pool:
            pump.values["is_charged"] = 1.0
        shell.links.append(("PUMP", pump.slots("loss", "gain")))
        if (store := pump.outside) is not None:
            pump.values["stored"] = 0.0
            pump.links.append(("STORE", store.slots("vol")))
            store.links.append(("STORE", pump.slots("stored")))

    def settle_steps(self) -> bool:
        """Decide which pumps and shells take half steps. Return whether that is by chance.

        Crank-Nicolson takes half steps in a chain without buffers. A pump and a shell without
        diffusion ask the chain whose place in the list is the number of their own system. That can
        lie so far beyond the last chain that GENESIS reads memory which is not its own.
        """
        is_lost = False
        for child, which in self._sized_by.items():
            chain = (
                which
                if isinstance(which, ShellChain)
                else next(iter(self.chains[which:][:1]), None)
            )
            child.takes_half_steps = chain is not None and len(chain.layers[0]) == 1
            is_beyond = isinstance(which, int) and which > max(len(self.chains), 7)
            is_lost = is_lost or (is_beyond and bool(self.chains))
        return is_lost


def _in_a_chain(
    k: int, inner: list[Child], layer: list[Child], outer: list[Child]
) -> Iterator[Link]:
    """Yield what the ``k``-th member of a layer reads from its own layer and the two beside it."""
    child, shell = layer[k], layer[-1]
    if child is shell:
        child.values |= {"partial": 0.0, "pivot": 1.0, "next": 0.0, "one": 1.0}
        for buffer in layer[:-1]:
            yield "BUFFER", buffer.slots("uptake", "source")
            yield "BOUND", buffer.slots("drag", "share", "partial")
        yield from (("DIFF_UP", each.slots("C", "next", "partial")) for each in inner[-1:])
        yield from (("DIFF_DOWN", each.slots("C")) for each in outer[-1:])
        return
    child.values |= dict.fromkeys(_OF_A_ROW, 0.0)
    yield "CONCEN", shell.slots("C")
    if inner and child.role is Role.MOBILE_BUFFER:
        own = inner[k].slots("Bfree", "share", "next", "partial", "lift")
        yield "BDIFF_UP", (*own, *inner[-1].slots("partial", "pivot"), *shell.slots("down"))
    if outer and child.role is Role.MOBILE_BUFFER:
        yield "BDIFF_DOWN", outer[k].slots("Bfree")
