"""Decides which of a mechanism's values stand in its .mod file, and which a cell's class gives."""

from collections.abc import Iterator

import numpy as np

from genconn.equations.groups import is_alike
from genconn.port.spatial import tidied

from ..nmodl.library import MechanismLibrary
from ..plan import Coupling, Insertion, Plan, Plasticity, Values

_ALWAYS_GIVEN = "gbar", "erev", "thresh"
_Use = Insertion | Coupling | Plasticity


def _uses(plan: Plan) -> Iterator[_Use]:
    for population in plan.populations:
        yield from population.insertions
    yield from plan.couplings
    yield from (synapses.plasticity for synapses in plan.synapses if synapses.plasticity)


class Defaults:
    """The default values of the mechanisms' parameters, by mechanism.

    The port relies on the *constants*, which no cell gives. The others are *examples*, which are
    overridden by every cell, and are there for someone who inserts the mechanism elsewhere.
    """

    def __init__(self, plan: Plan, library: MechanismLibrary) -> None:
        self._mechanisms = library.all
        self._files = {mechanism.name: mechanism.file for mechanism in library.all}
        self._constants: dict[str, dict[str, float]] = {name: {} for name in self._files}
        self._examples: dict[str, dict[str, float]] = {name: {} for name in self._files}
        found: dict[tuple[str, str], list[Values]] = {}
        for use in (each for each in _uses(plan) if each.mechanism in self._files):
            for name, values in use.values.items():
                found.setdefault((use.mechanism, name), []).append(values)
        for (mechanism, name), pieces in found.items():
            file = self._files[mechanism]
            numbers = np.concatenate([piece.numbers.ravel() for piece in pieces])
            if name in file.defaults or not len(numbers):
                continue
            is_constant = is_alike(numbers) and all(x.formulas is None for x in pieces)
            is_in_file = not (file.is_point and numbers.any()) or name.endswith("_init")
            is_in_file &= is_constant and name not in _ALWAYS_GIVEN
            chosen = self._constants if is_in_file else self._examples
            chosen[mechanism][name] = float(f"{tidied(numbers[:1])[0]:.7g}")

    def texts(self, has_examples: bool) -> dict[str, str]:
        """Return each .mod file by its name."""
        return {
            each.file_name: each.file.text(
                each.name,
                self._constants[each.name],
                self._examples[each.name] if has_examples else {},
            )
            for each in self._mechanisms
        }

    def explicit(self, use: _Use) -> list[str]:
        """Return the parameters that the code must give a mechanism in one of its uses."""
        if (file := self._files.get(use.mechanism)) is None:
            return list(use.values)
        return [
            name
            for name, values in use.values.items()
            if name not in self._constants[use.mechanism]
            if name not in file.defaults or (values.numbers != file.defaults[name]).any()
        ]
