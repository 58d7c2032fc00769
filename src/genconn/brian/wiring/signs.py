"""Read from a model's equations what a weight does to its target's membrane."""

import re
from dataclasses import dataclass
from typing import Any

import brian2
import numpy as np
import sympy
from brian2.parsing.statements import parse_statement
from brian2.parsing.sympytools import str_to_sympy

from .. import internals
from .placing import users_names, whole_of

_USUAL_NAMES = ("v", "V", "vm", "Vm", "v_m", "V_m")
_LONGEST_CHAIN = 6


@dataclass(frozen=True)
class Effect:
    """What a positive weight does. A sign is 1 or -1, or 0 where the equations do not tell."""

    drive: int  # on the voltage, at the threshold
    conductance: int | None  # None if the weight acts as a current


class _System:
    """The equations of a Synapses and of its target. Names of the first end in ``_syn``."""

    def __init__(self, synapses: Any, pathway: str) -> None:
        self._synapses, self._cells = synapses, whole_of(synapses.target)[0]
        self.rates: dict[Any, Any] = {}
        self._meanings: dict[Any, Any] = {}
        for group, own in ((self._cells, False), (synapses, True)):
            for name, equation in getattr(group, "equations", {}).items():
                if equation.expr is not None:
                    is_rate = name in group.equations.diff_eq_names
                    table = self.rates if is_rate else self._meanings
                    table[self._symbol(name, own)] = self._parsed(equation.expr.code, own)
        for name, updater in synapses.summed_updaters.items():
            self._meanings[self._symbol(name, True)] = self._parsed(updater.expression.code, True)
        if isinstance(self._cells, brian2.SpatialNeuron):
            self.rates[self._symbol("v")] = self._symbol("Im")
        code = next((p.code for p in internals.pathways_of(synapses) if p.objname == pathway), "")
        self.jumps = self._jumps(code)
        self.rates = {state: self._spelled_out(rate) for state, rate in self.rates.items()}

    def _symbol(self, name: str, in_synapse: bool = False) -> Any:
        if in_synapse and name in self._synapses.equations:
            name += "_syn"
        return sympy.Symbol(name.removesuffix("_post"), real=True)

    def _parsed(self, code: str, in_synapse: bool) -> Any:
        parsed = _smoothed(str_to_sympy(code))
        return parsed.xreplace({s: self._symbol(s.name, in_synapse) for s in parsed.free_symbols})

    def _spelled_out(self, expression: Any) -> Any:
        for _ in self._meanings:
            if not expression.free_symbols & self._meanings.keys():
                break
            expression = expression.xreplace(self._meanings)
        return expression

    def _jumps(self, code: str) -> dict[Any, Any]:
        """Return what each variable becomes at a spike."""
        after: dict[Any, Any] = {}
        for line in filter(None, map(str.strip, re.split(r"[;\n]", re.sub("#.*", "", code)))):
            name, operator, text, _ = parse_statement(line)
            value = self._parsed(
                text if operator == "=" else f"{name} {operator[:-1]} ({text})", True
            )
            after[self._symbol(name, True)] = self._spelled_out(value).xreplace(after)
        return after

    def _threshold(self) -> Any:
        text = getattr(self._cells, "events", {}).get("spike", "")
        return re.match(r"[\s(]*(\w+)\s*>=?\s*((?:(?! and | or ).)+)", text)

    def membrane(self) -> Any:
        variables, threshold = self._cells.variables, self._threshold()
        names = [threshold[1]] if threshold else []
        volts = [
            s.name
            for s in self.rates
            if s.name in variables and variables[s.name].dim is brian2.volt.dim
        ]
        names += [*_USUAL_NAMES, *(volts if len(volts) == 1 else ())]
        return next((self._symbol(name) for name in names if name in variables), None)

    def gain(self, weight: str, membrane: Any) -> Any:
        """Return the effect of the weight on the voltage, along the shortest chain of variables."""
        w = self._symbol(weight, True)
        gains = {x: sympy.diff(new, w) for x, new in self.jumps.items() if x != w and new.has(w)}
        gains[w] = sympy.Integer(1)
        for _ in range(_LONGEST_CHAIN):
            if membrane in gains:
                return gains[membrane]
            gains |= {
                state: sum(gain * sympy.diff(rate, x) for x, gain in gains.items())
                for state, rate in self.rates.items()
                if state not in gains and rate.free_symbols & gains.keys()
            }
        return None

    def reference_voltage(self, membrane: Any) -> Any:
        if (threshold := self._threshold()) and threshold[1] == membrane.name:
            text = threshold[2].rstrip(") ")
            return self._parsed(text + ")" * (text.count("(") - text.count(")")), False)
        return self._value(membrane.name) or sympy.Symbol("unset", real=True)

    def _value(self, name: str) -> float | None:
        group = self._synapses if name.endswith("_syn") else self._cells
        for owner in (group, self._synapses):
            try:
                own = name.removesuffix("_syn") if group is self._synapses else name
                values = owner.resolve_all([own], users_names())[own].get_value()
                return float(np.mean(values)) if np.size(values) else None
            except (KeyError, NotImplementedError, TypeError, AttributeError):
                continue
        return None

    def sign(self, expression: Any) -> int:
        """What is not set yet, such as a time constant, is taken to be positive as a factor."""
        known = {s: value for s in expression.free_symbols if (value := self._value(s.name))}
        rest = {s: sympy.Dummy(positive=True) for s in expression.free_symbols - known.keys()}
        result = expression.xreplace(known | rest)
        return 1 if result.is_positive else -1 if result.is_negative else 0

    def is_known(self, expression: Any) -> bool:
        return all(self._value(s.name) is not None for s in expression.free_symbols)


def effect_of(synapses: Any, weight: str, pathway: str) -> Effect | None:
    """Return None if the weight does not reach anything that looks like a membrane voltage."""
    try:
        system = _System(synapses, pathway)
    except (SyntaxError, TypeError, ValueError):  # code that is not mathematics
        return Effect(0, None)
    if (v := system.membrane()) is None or (gain := system.gain(weight, v)) is None:
        return None
    if (slope := sympy.diff(gain, v)) == 0:
        return Effect(system.sign(gain), None)
    at_threshold = {v: system.reference_voltage(v)}
    # Only the driving force counts, not a gate that depends on the voltage, such as NMDA's.
    factors = sympy.Mul.make_args(sympy.factor_terms(gain))
    forces = [f for f in factors if f.has(v) and f.is_polynomial(v)]
    if len(forces) != 1:
        return Effect(0, -system.sign(slope.xreplace(at_threshold)))
    rest = system.sign((gain / forces[0]).xreplace(at_threshold))
    force = forces[0].xreplace(at_threshold)
    drive = rest * system.sign(force) if system.is_known(force) else 0
    return Effect(drive, -rest * system.sign(sympy.diff(forces[0], v)))


def _smoothed(expression: Any) -> Any:
    """Take clip within its bounds, and ``int(condition)`` while the condition holds."""

    def calls(*names: str) -> Any:
        return lambda part: part.is_Function and part.func.__name__ in names

    expression = expression.replace(calls("clip"), lambda part: part.args[0])
    return expression.replace(calls("int", "int_"), lambda part: sympy.Integer(1))
