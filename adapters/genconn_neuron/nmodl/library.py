"""Finds the components that are alike, and gives each kind one mechanism with a name and a file."""

import functools
import itertools
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from genconn.equations import naming

from . import continuous, exponential_euler, names, rules, stepwise
from .components import Component, Placement
from .files import ModFile, Written
from .ions import Gather

_ABOUT = {
    "gap_junction": "A current from another compartment, through a resistance.",
    "injection": "The current from an INJECT message.",
    "leak": "A leak whose reversal potential comes from an EREST message.",
    rules.KIND: "The plasticity of one synapse, which passes its spikes on to a synaptic channel.",
    exponential_euler.KIND: "Makes NEURON advance the voltage by exponential Euler.",
}
_MOST_LABELS = 6


@dataclass(eq=False)
class Mechanism:
    """One NMODL file, which serves all the components of one kind."""

    name: str
    kind: str  # GENESIS's object type, or a word such as "gap_junction"
    file: ModFile
    labels: list[str] = field(default_factory=list)  # of the script's elements that it stands for
    helpers: list[str] = field(default_factory=list)  # the types of their gates and the like
    # By a variable's place in a component: its name, and that of the parameter for its start.
    names: list[str] = field(default_factory=list)
    initial_names: dict[int, str] = field(default_factory=dict)
    # The start of its file's name. In a run it follows from the equations alone: names can depend
    # on how the cells are dealt out to ranks, and the order in which currents are summed must not.
    precedence: str = ""

    @property
    def file_name(self) -> str:
        """NEURON runs mechanisms in the order of their files, and a rule precedes its channel."""
        return f"{'0_' if self.kind == rules.KIND else self.precedence}{self.name}.mod"


class Bound:
    """A mechanism, with its names for the variables of one component."""

    def __init__(self, mechanism: Mechanism, component: Component) -> None:
        self.mechanism, variables = mechanism, list(component.dimensions)
        self.names = dict(zip(variables, mechanism.names, strict=True))
        self.initial_names = {variables[k]: x for k, x in mechanism.initial_names.items()}


@dataclass
class _Kind:
    """Components with the same equations: one of them, and the labels and outputs of them all."""

    component: Component
    labels: set[str]
    outputs: set[int]


class MechanismLibrary:
    """The mechanisms of a model.

    ``groups`` has the placements of each group, and ``of_rules`` the rules of plasticity. Ranks
    that translate their own cells get the same library, since they `gather` their components.
    ``is_free`` says whether hoc can take a name.
    """

    def __init__(
        self,
        groups: Sequence[list[Placement]],
        of_rules: Iterable[Component],
        has_axial_lag: bool,
        gather: Gather,
        is_free: Callable[[str], bool],
    ) -> None:
        self._keys: dict[Component, tuple[str, int]] = {}
        own: dict[tuple[str, int], _Kind] = {}
        for placements in groups:
            counts: Counter[str] = Counter()
            for placement in placements:
                component, key = placement.component, placement.component.key()
                # A segment has a density mechanism only once, and NEURON's transfers read only
                # the first point process of a kind.
                counts[key] += not component.is_point or component.is_link_source
                self._add(own, (key, counts[key]), component, placement.label)
        for component in of_rules:
            self._add(own, (component.key(), 0), component, component.kind)
        kinds = _of_all_ranks(own, gather)
        self._mechanisms = {key: _written(kind) for key, kind in kinds.items()}
        for (digest, count), mechanism in self._mechanisms.items():
            if not kinds[digest, count].component.is_for_port:
                mechanism.precedence = f"1{digest[:10]}{count}_"
        self.all = [self._mechanisms[key] for key in sorted(kinds, key=self._order)]
        self.exponential_euler: Mechanism | None = None
        if any(gather(has_axial_lag)):
            kind_name = exponential_euler.KIND
            self.exponential_euler = Mechanism(kind_name, kind_name, exponential_euler.file())
            self.all.append(self.exponential_euler)
        self._choose_names(is_free)

    def _add(
        self, kinds: dict[tuple[str, int], _Kind], key: tuple[str, int], own: Component, label: str
    ) -> None:
        self._keys[own] = key
        kind = kinds.setdefault(key, _Kind(own, set(), set()))
        kind.labels.add(label)
        kind.outputs.update(k for k, name in enumerate(own.dimensions) if name in own.outputs)

    def _order(self, key: tuple[str, int]) -> tuple[str, int, str]:
        return self._mechanisms[key].name, key[1], key[0]

    def _choose_names(self, is_free: Callable[[str], bool]) -> None:
        """Where variants have one name, add the helpers in which they differ, such as a nernst."""
        unique, common = naming.UniqueNames(), dict[str, set[str]]()
        for mechanism in self.all:
            common.setdefault(mechanism.name, {*mechanism.helpers}).intersection_update(
                mechanism.helpers
            )
        for mechanism in self.all:
            special = [kind for kind in mechanism.helpers if kind not in common[mechanism.name]]
            wanted = names.of_mechanism("_".join([mechanism.name, *special[:2]]))
            is_usable = functools.partial(_is_usable, mechanism, is_free)
            mechanism.name = unique.new(wanted if is_usable(wanted) else f"{wanted}_mechanism")
            while not is_usable(mechanism.name):
                mechanism.name = unique.new(wanted)
            shown = ", ".join(mechanism.labels[:_MOST_LABELS])
            shown += ", ..." if len(mechanism.labels) > _MOST_LABELS else ""
            helped = f", with {' and '.join(mechanism.helpers)}" if mechanism.helpers else ""
            about = f"The script's {shown}: a {mechanism.kind} in GENESIS{helped}."
            mechanism.file.about = _ABOUT.get(mechanism.kind, about)

    def bound(self, component: Component) -> Bound:
        return Bound(self._mechanisms[self._keys[component]], component)

    def texts(self) -> dict[str, str]:
        """Return each file by its name. It has no value of the model, so few changes alter it."""
        return {each.file_name: each.file.text(each.name, {}, {}) for each in self.all}

    def add_suffix(self, suffix: str) -> None:
        for mechanism in self.all:
            mechanism.name += suffix


def _is_usable(mechanism: Mechanism, is_free: Callable[[str], bool], name: str) -> bool:
    """hoc cannot load a point process that has a variable or a function of its own name."""
    file = mechanism.file
    own = {*mechanism.names, *file.parameters, *file.ranges, *file.assigned}
    return is_free(name) and not (file.is_point and name in own)


def _of_all_ranks(
    own: dict[tuple[str, int], _Kind], gather: Gather
) -> dict[tuple[str, int], _Kind]:
    """Return the kinds that any rank has. Tables are large, so one rank sends each component."""
    token = uuid.uuid4().int  # tells this rank's part from the others'
    of_ranks = gather((token, {key: (kind.labels, kind.outputs) for key, kind in own.items()}))
    senders = {key: sender for sender, found in reversed(of_ranks) for key in found}
    sent = gather({key: kind for key, kind in own.items() if senders[key] == token})
    kinds = {key: kind for found in sent for key, kind in found.items()}
    for key, (labels, outputs) in (item for _, found in of_ranks for item in found.items()):
        kinds[key].labels |= labels
        kinds[key].outputs |= outputs
    return kinds


def _written(kind: _Kind) -> Mechanism:
    component, labels = kind.component, sorted(kind.labels, key=lambda x: (len(x), x))
    variables = list(component.dimensions)
    component.outputs = [variables[k] for k in sorted(kind.outputs)]
    write: Callable[[Component], Written] = stepwise.written
    if component.kind == rules.KIND:
        write = rules.written
    elif continuous.fits(component):
        write = continuous.written
    file, own_names, initial_names = write(component)
    name = component.kind if component.kind in _ABOUT else labels[0]
    if len(labels) > 1:
        columns = itertools.takewhile(lambda x: len(set(x)) == 1, zip(*labels, strict=False))
        shared = labels[0][: len(list(columns))].rstrip("0123456789_")
        is_general = component.is_point and not (component.tables and component.currents)
        name = component.kind if is_general else shared if len(shared) > 1 else name
    return Mechanism(
        name,
        component.kind,
        file,
        labels,
        component.helpers,
        [own_names[variable] for variable in variables],
        {variables.index(variable): own for variable, own in initial_names.items()},
    )
