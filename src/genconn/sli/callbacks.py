"""Call the script at the end of a step, for a script_out or a device that the script defines."""

from ..elements import wildcards
from ..elements.element import Element
from ..object_types import kinds
from ..scripting.outcomes import Unknown
from .commands.basics.text import split_list
from .commands.elements.extended_objects import run_action
from .commands.simulation import writing
from .genesis import Genesis
from .language import syntax as s
from .language.compiler import compile_block


class ScriptCallbacks:
    """The interpreter as the run loop sees it: see `simulation.run_loop.Callbacks`."""

    def __init__(self, genesis: Genesis) -> None:
        self._genesis, self._interpreter = genesis, genesis.interpreter

    def words(self, element: Element) -> list[str]:
        if not element.mechanism.calls_script:
            return [element.kind.actions["PROCESS"]]
        return split_list(_command_of(element))

    def call(self, element: Element) -> None:
        if not element.mechanism.calls_script:
            run_action(self._genesis, element, "PROCESS")
        elif words := self.words(element):
            self._interpreter.call_by_name(words[0], list(words[1:]), True)

    def is_awake(self, element: Element) -> bool:
        """A PROCESS that is one ``if`` on its own fields sleeps until the script changes those."""
        if element.mechanism.calls_script:
            return bool(_command_of(element))
        function = self._interpreter.symbols.get(element.kind.actions.get("PROCESS", ""))
        body = [n for n in getattr(function, "body", [None]) if not isinstance(n, s.Declare)]
        if len(body) != 1 or not isinstance(body[0], s.If) or body[0].otherwise:
            return bool(body)
        for arm in body[0].arms:
            if not all(_is_own(node, element) for node in s.walk(arm.condition)):
                return True
            with self._genesis.tree.inside(element):
                value = compile_block(self._interpreter, [s.Return(arm.place, arm.condition)])()[0]
            if not isinstance(value, int | float) or value:
                return True
        return False

    def may_act(self, element: Element) -> bool:
        if not (words := self.words(element)):
            return False
        call = s.Call(
            self._genesis.script.where, words[0], [[s.Literal(word)] for word in words[1:]]
        )
        for node in self._interpreter.reachable([call]):
            if isinstance(node, s.Assign | s.Foreach) and isinstance(node.target, s.Global):
                return True
            if isinstance(node, s.Call) and not self._is_idle(node):
                return True
        return False

    def _is_idle(self, call: s.Call) -> bool:
        """Return whether a call can only print, draw or compute."""
        name, words = self._interpreter.aliases.get(call.name, call.name), call.spelling()
        are_files_wanted = self._genesis.outputs is not None
        if are_files_wanted and (
            writing.writes_a_file(name, words) or name in writing.SHELL_COMMANDS
        ):
            return False
        if name in ("setfield", "call") and words and words[0] and words[0].startswith("/"):
            elements = wildcards.expand(self._genesis.tree, words[0])
            return all(element.kind.base in kinds.GRAPHICS for element in elements)
        command = self._interpreter.commands.get(name)
        return not call.suffix and (command is None or command.is_harmless)


def _command_of(script_out: Element) -> str:
    if isinstance(text := script_out.fields.get("command", ""), Unknown):
        raise text.reaches(f"the command of {script_out.path}")
    return str(text or "")


def _is_own(node: s.Node, element: Element) -> bool:
    if not isinstance(node, s.Call):
        return isinstance(node, s.Literal | s.Operator)
    words = node.spelling()
    if node.name != "getfield" or node.function or node.suffix or len(words) != 1 or not words[0]:
        return False
    added = element.added.get(words[0])
    return type(added) is not tuple or added[0] == "."
