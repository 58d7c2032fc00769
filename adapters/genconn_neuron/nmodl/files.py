"""Lays out an NMODL file: its declarations, its INITIAL block, and the functions that it calls."""

import ast
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from genconn.equations import derivatives
from genconn.equations.advancing import Steps
from genconn.equations.dimensions import OF_UNIT, PLAIN, Dimension

from . import tables, units
from .components import ELECTRODE, NONSPECIFIC, Component
from .expressions import MILLIMOLAR, RANDOM_STREAM, TO_DENSITY, Printer, number, parsed
from .ions import CALCIUM
from .names import VariableNames

_WIDTH = 96
# Before an operator or after a comma, but never within a unit such as (S/cm2).
_BREAKS = re.compile(r" (?=[-+] |&& |\|\| )|(?<=,) |\*|(?<=\))/|/(?![\w-]+\))")
AT_REST = -1.0  # the initial value of a gate that is to start at its steady state
OWN_AREA = "own_area"
_OF_NEURON = {"v": OF_UNIT["volt"], "t": OF_UNIT["second"], "dt": OF_UNIT["second"]}
_OVERWRITTEN = "Python overwrites this"


class Declared(NamedTuple):
    unit: str = ""  # with a space before it
    remark: str = ""


@dataclass
class ModFile:
    """An NMODL file, but for the mechanism's name and the default values of its parameters."""

    is_point: bool
    about: str = ""  # the comment at its top
    interface: list[str] = field(default_factory=list)  # further lines of the NEURON block
    parameters: dict[str, Declared] = field(default_factory=dict)
    defaults: dict[str, float] = field(default_factory=dict)  # those that are not 0
    ranges: dict[str, Declared] = field(default_factory=dict)  # ASSIGNED, and visible
    assigned: dict[str, Declared] = field(default_factory=dict)  # the other ASSIGNED variables
    states: dict[str, Declared] = field(default_factory=dict)
    can_pause: bool = False  # whether it has the GLOBAL `paused`
    blocks: list[str] = field(default_factory=list)

    def text(self, name: str, constants: Mapping[str, float], examples: Mapping[str, float]) -> str:
        """Return the file. ``examples`` are default values that the port's Python overrides."""
        values = {**self.defaults, **constants, **examples}
        head = [f"{'POINT_PROCESS' if self.is_point else 'SUFFIX'} {name}", "THREADSAFE"]
        head += self.interface
        # NEURON and CoreNEURON lay the variables out alike only if a current is listed here too.
        currents = [line.split()[1] for line in self.interface if "_CURRENT " in line]
        head += listed("RANGE", self.parameters) + listed("RANGE", [*currents, *self.ranges])
        parameters = {}
        for parameter, (unit, remark) in self.parameters.items():
            remarks = filter(None, (remark, _OVERWRITTEN if parameter in examples else ""))
            parameters[f"{parameter} = {number(values.get(parameter, 0))}"] = Declared(
                unit, "; ".join(remarks)
            )
        if self.can_pause:
            head.append("GLOBAL paused")
            parameters["paused = 0"] = Declared("", "above 0, fcurrent() takes no step")
        declared = (
            ("PARAMETER", parameters),
            ("ASSIGNED", self.assigned | self.ranges),
            ("STATE", self.states),
        )
        blocks = [block(word, _declarations(own)) for word, own in declared if own] + self.blocks
        body = "\n\n".join(blocks)
        in_brackets = " ".join(re.findall(r"\([\w/-]+\)", body))
        used = (x for x in units.DECLARATIONS if re.search(rf"\b{x}\d?\b", in_brackets))
        named = [f"({unit}) = ({units.DECLARATIONS[unit]})" for unit in used]
        parts = [comment(self.about), block("NEURON", head)]
        return "\n\n".join([*parts, *[block("UNITS", named)] * bool(named), body]) + "\n"


def comment(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=": ", subsequent_indent=": ")


def _declarations(declared: Mapping[str, Declared]) -> list[str]:
    return [
        f"{name}{unit}  : {remark}" if remark else name + unit
        for name, (unit, remark) in declared.items()
    ]


def listed(word: str, names: Iterable[str]) -> list[str]:
    """Return lines that list names after a keyword such as RANGE."""
    lines = textwrap.wrap(", ".join(names), _WIDTH - 12, break_long_words=False)
    return [f"{word} {line.rstrip(',')}" for line in lines]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _wrapped(line: str) -> Iterator[str]:
    """Break a statement at its loosest operators, since NEURON reads 512 characters at most."""
    deeper = " " * (len(line) - len(line.lstrip()) + 4)
    while len(line) > _WIDTH and ":" not in line:
        places = [match.start() for match in _BREAKS.finditer(line, _WIDTH // 4)]
        if not places:
            break

        def tightness(k: int, text: str = line) -> tuple[float, int]:
            return text.count("(", 0, k) - text.count(")", 0, k) + 0.9 * (text[k] != " "), -k

        place = min([k for k in places if k <= _WIDTH] or places[:1], key=tightness)
        yield line[:place]
        line = deeper + line[place:].lstrip()
    yield line


def block(head: str, lines: Iterable[str]) -> str:
    return "\n".join([f"{head} {{", *(x for line in indented(lines) for x in _wrapped(line)), "}"])


class StepsInPlace(Steps):
    """Steps that keep each definition in its own variable, where it can be recorded."""

    def __init__(self, definitions: Mapping[str, str]) -> None:
        super().__init__(definitions, "")

    def local(self, name: str, value: str) -> str:
        self.assignments.append((name, value))
        return name


class Written(NamedTuple):
    """A component's file, and what the file calls its variables."""

    file: ModFile
    names: dict[str, str]
    initial_names: dict[str, str]  # of the parameter that has a variable's initial value


class ComponentWriter:
    """The base of the writers of NMODL files. It names and declares a component's variables.

    The subclasses in `continuous` and `stepwise` add the blocks that advance them.
    """

    has_step_blocks = False  # BEFORE BREAKPOINT and AFTER SOLVE

    def __init__(self, component: Component) -> None:
        self.component, self.file = component, ModFile(component.is_point)
        of_ions = self._declare_ions()
        self._taken = VariableNames(
            name
            for ion in of_ions.values()
            for name in (f"{ion}i", f"{ion}o", f"i{ion}", f"e{ion}")
        )
        names = {name: f"{ion}i" for name, ion in component.reads_ions.items()}
        names |= {name: f"i{ion}" for name, ion in component.reads_current.items()}
        for name in (x for x in component.dimensions if x not in names):
            names[name] = self._taken.new(component.wanted_names[name], name in component.states)
        self.printer = Printer(names, component.dimensions | _OF_NEURON, not component.is_point)
        self._initial_names: dict[str, str] = {}
        fixed = {*component.fixed, *units.OF_NAME, "pi", "inf", TO_DENSITY}
        self.constants = {
            name: expression
            for name, expression in component.definitions.items()
            if component.depends_on(expression) - component.definitions.keys() <= fixed
            and "rand(" not in expression
        }
        self.varying = {n: x for n, x in component.definitions.items() if n not in self.constants}

    def _declare_ions(self) -> dict[str, str]:
        component = self.component
        carried = [current.carrier for current in component.currents]
        carried = [ion for ion in carried if ion not in (NONSPECIFIC, ELECTRODE)]
        read = [*(f"{x}i" for x in component.reads_ions.values())]
        read += (f"i{x}" for x in component.reads_current.values())
        if self.has_step_blocks and len(read) == 1 and component.reads_ions:
            # NEURON 9.0 forgets to fetch an ion's variable in a BEFORE or AFTER block if it is the
            # only one that the mechanism reads. The block would see the value of the step before.
            read.append(f"{read[0][:-1]}o")
        written = [*(f"{x}i" for x in component.writes_ions.values()), *(f"i{x}" for x in carried)]
        of_ions = component.reads_ions | component.reads_current | component.writes_ions
        of_ions |= {ion: ion for ion in carried}
        for ion in dict.fromkeys(of_ions.values()):
            line = f"USEION {ion}"
            own = {f"{ion}{side}": Declared(f" ({MILLIMOLAR})") for side in "io"}
            own[f"i{ion}"] = Declared(" (mA/cm2)")
            if ion in carried and component.is_point:
                own[f"i{ion}"] = Declared(" (nA)")
            for word, names in (("READ", read), ("WRITE", written)):
                if used := [name for name in own if name in names]:
                    line += f" {word} {', '.join(used)}"
                    self.file.assigned |= {name: own[name] for name in used}
            self.file.interface.append(line if ion == CALCIUM else f"{line} VALENCE 2")
        return of_ions

    # Declarations

    def declared(self, variable: str, remark: str = "") -> Declared:
        component = self.component
        unit = units.text(self.printer.dimensions[variable], component.is_per_area(variable))
        return Declared(f" {unit}".rstrip(), remark or component.remarks.get(variable, ""))

    def add_variable(self, name: str, dimension: Dimension = PLAIN, remark: str = "") -> None:
        """Declare a variable of the writer's own. Its name must be one that `names` reserves."""
        self.printer.dimensions[name] = dimension
        self.file.ranges[name] = self.declared(name, remark)

    def new_variable(self, wanted: str, dimension: Dimension) -> str:
        """Give the printer a variable whose name is not yet taken, and return its key."""
        key = f"own__{len(self.printer.names)}"
        self.printer.names[key], self.printer.dimensions[key] = self._taken.new(wanted), dimension
        return key

    def _declare(self) -> None:
        component, file, names = self.component, self.file, self.printer.names
        parameters = {names[x]: self.declared(x) for x in component.parameters}
        parameters |= {names[x]: self.declared(x, "set by a message") for x in component.inputs}
        file.parameters = parameters | file.parameters
        file.states = {names[x]: self.declared(x) for x, own in component.states.items() if own[0]}
        text = "\n".join(file.blocks)
        set_by_events = (name for name, state in component.states.items() if not state.change)
        own = (*set_by_events, *component.definitions, *component.previous_values)
        used = (
            x for x in (*own, *(slot.pending for slot in component.slots)) if _has(text, names[x])
        )
        file.ranges = {names[x]: self.declared(x) for x in used} | file.ranges
        file.interface += listed("POINTER", map(names.__getitem__, component.pointers))
        file.assigned |= {names[x]: self.declared(x) for x in component.pointers}
        of_neuron = {x: self.declared(x) for x in ("v", "dt") if _has(text, x)}
        file.assigned = of_neuron | file.assigned
        if self.printer.draws:
            file.interface.append(f"RANDOM {RANDOM_STREAM}")

    def carriers(self) -> dict[str, str]:
        """Return the inward current that each carrier has."""
        terms: dict[str, list[str]] = {}
        for expression, carrier in self.component.currents:
            terms.setdefault(carrier, []).append(expression)
        return {carrier: " + ".join(own) for carrier, own in terms.items()}

    def declare_current(self, carrier: str) -> str:
        """Return the variable for a carrier's current, which is declared if it is no ion's."""
        if carrier not in (NONSPECIFIC, ELECTRODE):
            return f"i{carrier}"
        is_shared = carrier == ELECTRODE and set(self.carriers()) != {ELECTRODE}
        name = "i_electrode" if is_shared else "i"
        if name not in self.file.assigned:
            word = "ELECTRODE_CURRENT" if carrier else "NONSPECIFIC_CURRENT"
            self.file.interface.append(f"{word} {name}")
            self.file.assigned[name] = Declared(self.printer.unit(OF_UNIT["amp"]))
        return name

    def ohmic(self, inward: str) -> tuple[str, str] | None:
        """Return the conductance and the reversal potential of a current that is G*(E - v)."""
        match parsed(self.component.definitions.get(inward, inward)):
            case ast.BinOp(
                left=ast.Name(id=conductance),
                op=ast.Mult(),
                right=ast.BinOp(left=ast.Name(id=potential), op=ast.Sub(), right=ast.Name(id="v")),
            ):
                return conductance, potential
        return None

    # Statements

    def statements(self, assignments: Iterable[tuple[str, str]]) -> list[str]:
        printer, lines = self.printer, []
        for name, value in assignments:
            dimension = printer.dimensions.setdefault(name, printer.dimension(parsed(value)))
            lines.append(f"{printer.names.get(name, name)} = {printer.text(value, dimension)}")
        return lines

    def publish(self, steps: Steps) -> None:
        """Bring the outputs up to date, and the concentrations of the ions that it writes."""
        for name in self.component.outputs:
            steps.worked_out(name)
        for name, ion in self.component.writes_ions.items():
            steps.assign(f"{ion}i", f"{steps.worked_out(name)}*{MILLIMOLAR}")

    def initial_value(self, variable: str) -> str:
        """Declare the parameter that has a variable's value at the start, and return its key."""
        names = self.printer.names
        key = self.new_variable(f"{names[variable]}_init", self.printer.dimensions[variable])
        self._initial_names[variable] = names[key]
        self.file.parameters[names[key]] = self.declared(variable)._replace(remark="")
        return key

    def start_of_states(self, refresh: list[str]) -> list[str]:
        """Return the lines of INITIAL for the states. ``refresh`` computes all the rates."""
        lines, steps = [], StepsInPlace({} if refresh else self.varying)
        if any(state.is_gate for state in self.component.states.values()):
            lines += refresh
        for name, state in self.component.states.items():
            first = len(steps.assignments)
            if state.starts_at_zero:
                steps.assign(name, "0")
            elif not state.is_gate:
                steps.assign(name, self.initial_value(name))
            else:
                steps.assign(name, steps.worked_out(derivatives.steady_state(state.change, name)))
            lines += self.statements(steps.assignments[first:])
            if state.is_gate:
                own, given = (self.printer.names[x] for x in (name, self.initial_value(name)))
                lines.append(f"if ({given} >= 0) {{ {own} = {given} }}")
                self.file.parameters[given] = Declared("", "below 0, it starts at its steady state")
                self.file.defaults[given] = AT_REST
        return lines

    def finished(self, initial: list[str], blocks: Iterable[str]) -> Written:
        """Put the file together, from the lines of INITIAL and the blocks that follow it."""
        component, printer, file = self.component, self.printer, self.file
        blocks = list(filter(None, blocks))
        steps = StepsInPlace(self.constants)
        for name in self.constants:
            steps.worked_out(name)
        initial = self.statements(steps.assignments) + initial
        if printer.needs_area:
            area = "area"
            if printer.draws:  # NEURON 9.0 cannot load a mechanism that has both RANDOM and area
                area, file.parameters[OWN_AREA] = OWN_AREA, Declared(" (um2)")
            else:
                file.assigned["area"] = Declared(" (um2)")
            file.assigned[TO_DENSITY] = Declared(" (S/uS-cm2)", "turns nA into mA/cm2")
            initial.insert(0, f"{TO_DENSITY} = {units.PER_AREA:g} (S-um2/uS-cm2)/{area}")
        file.blocks = [*[block("INITIAL", initial)] * bool(initial), *blocks]
        self._declare()
        file.blocks += printer.helpers.values()
        file.blocks += (tables.function(printer.names[x], t) for x, t in component.tables.items())
        return Written(file, printer.names, self._initial_names)


def _has(text: str, name: str) -> bool:
    return bool(re.search(rf"\b{name}\b", text))
